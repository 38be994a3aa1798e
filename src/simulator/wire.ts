import type { Timeline } from './timeline.js';

const BYTE_MS = 10_000 / 115_200;

interface Receiver {
  /** Sticky. Bytes travel in short runs, which end wherever the board has to act. */
  run: RegExp;
  arrive(character: string, time: number): void;
  holdsOff?(): boolean;
}

/** The bytes on their way to a board, at 115200 baud. */
export class Wire {
  private waiting = '';
  private carrying = false;

  constructor(
    private readonly timeline: Timeline,
    private readonly receiver: Receiver,
  ) {}

  send(text: string): void {
    this.waiting += text;
    this.carry();
  }

  /** For after the timeline has been cleared. */
  reset(): void {
    this.waiting = '';
    this.carrying = false;
  }

  carry(): void {
    const { timeline, receiver } = this;
    if (this.carrying || receiver.holdsOff?.()) return;
    receiver.run.lastIndex = 0;
    const run = receiver.run.exec(this.waiting)?.[0];
    if (!run) return;
    const start = timeline.now;
    this.waiting = this.waiting.slice(run.length);
    this.carrying = true;
    timeline.after(run.length * BYTE_MS, () => {
      this.carrying = false;
      for (const [index, character] of [...run].entries()) receiver.arrive(character, start + (index + 1) * BYTE_MS);
      this.carry();
    });
  }
}
