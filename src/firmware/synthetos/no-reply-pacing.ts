import type { Line } from '../../protocol/driver.js';
import { Halt } from '../../protocol/halt.js';
import { sizeOf } from '../unanswered-lines.js';
import type { Channel } from './channel.js';
import { mayBlockInput, SPARE_SLOTS } from './tracker/queued-work.js';

// Paces lines while replies are off (text mode, or `jv` 0). Then only silence, a prompt or the status reports show
// that the board has read a line.

export class NoReplyPacing {
  /** For each line that may be unread, the room that it takes in the board's buffer. */
  #sizes: number[] = [];

  constructor(private readonly channel: Channel) {}

  /** Throws if the line could fill the board's buffer. With `needsRest`, it also waits for earlier moves to end. */
  async awaitRoom(line: Line, needsRest: boolean): Promise<void> {
    const { channel } = this;
    const { link, tracker, model } = channel;
    const { work, signal } = tracker.state;
    if (mayBlockInput(work) || (needsRest && work.moves > 0)) {
      await link.untilQuiet(() => false, channel.silenceMs);
      tracker.apply({ type: 'silent for long' });
    }
    const hasSentHold = signal.last === 'hold';
    const hasNoMove = work.moves === 0 && signal.last === 'none';
    if ((channel.reportsShowState && !hasSentHold) || channel.wasPrompted || hasNoMove) this.allRead();
    // A line goes straight to the planner if the board is reading and a slot is sure to be free.
    const isReading = work.longTasks.length === 0 && !hasSentHold && !this.#sizes.some(Boolean);
    const hasSlot = this.#sizes.length < tracker.state.planner.slots - SPARE_SLOTS;
    this.#sizes.push(isReading && hasSlot ? 0 : sizeOf(line.text));
    if (this.#sizes.length === 1 || this.#sizes.reduce((sum, size) => sum + size) <= model.room.line) return;
    const why = 'replies are off, so the board may not be reading, and another line could overflow its buffer';
    throw new Halt('failed', `${line.from ?? line.text} was not sent: ${why}`, 'withheld');
  }

  allRead(): void {
    this.#sizes = [];
  }
}
