import type { Line } from '../../protocol/driver.js';
import { Halt } from '../../protocol/halt.js';
import type { Channel } from './channel.js';
import { SIGNAL } from './command.js';
import { sizeOf } from './flight.js';
import { mayBlock, SPARE_SLOTS } from './work.js';

/** Paces lines in text and silent mode, where only silence, a prompt or the reports show that the board has read them. */
export class UnheardLines {
  /** The room that each may still take in the board's buffer. */
  #sizes: number[] = [];

  constructor(private readonly channel: Channel) {}

  /** Throws rather than let the buffer fill. */
  async awaitRoom(line: Line, needsRest: boolean): Promise<void> {
    const { channel } = this;
    const { link, machine, model } = channel;
    const { work } = machine;
    const isHolding = work.signal === SIGNAL.hold;
    if (mayBlock(work) || (needsRest && work.moves > 0)) {
      await link.untilQuiet(() => false, channel.silenceMs);
      machine.caughtUp();
    }
    if ((channel.reportsVouch && !isHolding) || channel.wasPrompted || (work.moves === 0 && !work.signal))
      this.allRead();
    // Lines that the planner is sure to have room for take none in the buffer.
    const isReading = !work.hasArc && !work.hasCycle && !work.awaitsInput && !isHolding && !this.#sizes.some(Boolean);
    this.#sizes.push(isReading && this.#sizes.length < machine.slots - SPARE_SLOTS ? 0 : sizeOf(line.text));
    if (this.#sizes.length === 1 || this.#sizes.reduce((sum, size) => sum + size) <= model.room.line) return;
    const why = 'with replies off, nothing shows that the board reads, and more could fill its buffer';
    throw new Halt('failed', `${line.from ?? line.text} was not sent: ${why}`, 'withheld');
  }

  allRead(): void {
    this.#sizes = [];
  }
}
