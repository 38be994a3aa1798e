import type { Line } from '../../protocol/driver.js';
import type { Channel } from './channel.js';
import { type Command, readCommand, SIGNAL } from './command.js';
import { sizeOf } from './flight.js';
import { isSafeToRead } from './keys.js';
import type { Sent } from './ownership.js';
import type { Queries } from './queries.js';
import { UnheardLines } from './unheard.js';
import { FENCE_DWELL_MS } from './work.js';

/** How much of a file may be unanswered. */
const STREAM = { lines: 8, bytes: 200 };

/** Gets a test's lines to the board whole, with whatever must go before and after each. */
export class Delivery {
  /** The last line, while what must follow it is still to be done. */
  #open?: Sent;
  #lineNumber?: number;
  readonly #unheard: UnheardLines;
  #wasBlind = false;
  #awaitsRest = false;
  #leavesHold = false;

  constructor(
    private readonly channel: Channel,
    private readonly queries: Queries,
  ) {
    this.#unheard = new UnheardLines(channel);
  }

  /** In this group of steps, a wait of ours has stood in for a reply. */
  get wasBlind(): boolean {
    return this.#wasBlind;
  }

  /** A line is kept back until the machine is idle. */
  get awaitsRest(): boolean {
    return this.#awaitsRest;
  }

  beginGroup(): void {
    this.#wasBlind = false;
  }

  /** The machine has done everything that it was sent. */
  finished(): void {
    this.channel.machine.finished();
    this.#unheard.allRead();
  }

  async awaitRoom(line: Line, isWanted: () => boolean): Promise<void> {
    const { channel, queries } = this;
    const { flight, model } = channel;
    const command = readCommand(line.text);
    if (this.#streams(line, command) && !this.#open) {
      const isFull = () => flight.lines.length >= STREAM.lines || flight.bytes + sizeOf(line.text) > STREAM.bytes;
      for (let [oldest] = flight.lines; oldest && isFull() && isWanted(); [oldest] = flight.lines)
        await queries.awaitAnswer(oldest);
      return;
    }
    await this.awaitAnswers();
    if (!isWanted()) return;
    await queries.clearLeftovers();
    if (!channel.answers) return this.#unheard.awaitRoom(line, this.#savesLater(command));
    // An answer shows that the board is reading, so that a line longer than its buffer gets through.
    if (sizeOf(line.text) > model.room.line) await queries.read('fb');
    if (this.#savesLater(command)) {
      await this.#awaitIdle(isWanted);
      if (isWanted() && (await this.revealDwell())) await this.#awaitIdle(isWanted);
    }
    await this.#drain();
  }

  write(line: Line): Sent {
    const { channel } = this;
    const { machine } = channel;
    const wasHolding = machine.seemsHeld || (machine.work.signal + line.text).includes(SIGNAL.hold);
    const sent = channel.send(line);
    const { command } = sent;
    this.#leavesHold ||= wasHolding && machine.work.signal === SIGNAL.flush && !command;
    if (!command) return sent;
    if (command.block && line.text !== '') this.#lineNumber = command.block.number('n');
    if (!this.#streams(line, command)) this.#open = sent;
    this.#wasBlind ||= !channel.answers;
    return sent;
  }

  async awaitAnswers(only?: Line): Promise<void> {
    const { channel, queries } = this;
    const { link, flight } = channel;
    const passing = only && flight.lines.findLast(({ line }) => line === only);
    if (passing) await queries.awaitAnswer(passing);
    if (!only) {
      if (this.#leavesHold) await this.#awaitFlushed();
      await this.#drain();
    }
    await link.sleep(channel.readyAt - link.clock.now());
    const open = this.#open;
    if (!open || flight.has(open)) return;
    this.#open = undefined;
    await this.#follow(open);
  }

  /**
   * On a board that cannot show a running dwell, makes it show: of two tiny dwells behind it, the second stays in the
   * planner until it is over. False if there is none to show.
   */
  async revealDwell(evenInherited = false): Promise<boolean> {
    const { link, machine, abilities } = this.channel;
    const { dwellMs, lines } = machine.work;
    const mayDwell = dwellMs > 0 || machine.mayBeDwelling || (evenInherited && machine.mayInheritDwell);
    if (!mayDwell || abilities.keys.includes('dw') || !abilities.keys.includes('qr')) return false;
    await this.#fence([this.#tinyDwell, this.#tinyDwell]);
    // In an alarm they are refused, and the dwell can only be waited out.
    const wereRefused = machine.work.lines === lines;
    this.#wasBlind ||= wereRefused;
    if (wereRefused) await link.sleep(dwellMs);
    return true;
  }

  /** On TinyG any G-code line sets the reported line number, so this repeats the last. */
  get #tinyDwell(): string {
    return `${this.#lineNumber === undefined ? '' : `N${this.#lineNumber} `}G4 P${FENCE_DWELL_MS / 1000}`;
  }

  #streams({ from, text }: Line, command: Command): boolean {
    const isPlain = command.block && !text.startsWith('{') && !command.isCycle && this.channel.deafMsOf(command) === 0;
    return from !== undefined && !!isPlain && this.channel.answers && sizeOf(text) <= STREAM.bytes;
  }

  /** TinyG saves the offsets of a G10 when it next finds no cycle open, and is deaf meanwhile. */
  #savesLater({ block }: Command): boolean {
    return this.channel.model.saveMs > 0 && !!block?.has('g', 10);
  }

  #valuesIn({ block }: Command): number {
    return [...'xyzabc'].filter((axis) => block?.has(axis)).length;
  }

  /** A query of ours that a hold keeps unread is no reason to keep a test's JSON back. */
  async #drain(): Promise<void> {
    const { flight, machine, abilities } = this.channel;
    const next = () => flight.lines.find(({ keys }) => !(keys && abilities.answersAhead && machine.seemsHeld));
    for (let oldest = next(); oldest; oldest = next()) await this.queries.awaitAnswer(oldest);
  }

  /** Until a flush is over, a build may drop whatever it is sent. */
  async #awaitFlushed(): Promise<void> {
    const { channel } = this;
    const { link, machine, abilities, model } = channel;
    this.#leavesHold = false;
    while (abilities.answersAhead && channel.answers && machine.work.signal !== SIGNAL.reset) {
      const isOver = () => !machine.seemsHeld || machine.condition !== 'busy';
      if ((await this.queries.sample()) ? isOver() : !this.queries.hasRoom) return;
      await link.sleep(model.pollMs);
    }
  }

  async #follow(sent: Sent): Promise<void> {
    const { channel, queries } = this;
    const { command, answer, line } = sent;
    const reply = channel.replyTo(sent);
    if (!command || channel.flight.wasFlushed(sent)) return;
    this.#wasBlind ||= answer !== 'none' && !reply;
    if (this.#savesLater(command)) {
      // With no reply to send, the board starts saving at the next byte, so that must be one it may lose. Where a
      // cycle was open, that is the byte after the dwell.
      const isHeard = channel.answers || channel.modes.text;
      // Where it was idle it saves now, and its reply comes out between the writes (440.21; tests/board/traps).
      if (isHeard && !reply?.refused) await channel.link.sleep(this.#valuesIn(command) * channel.model.saveMs);
      await this.#fence(isHeard ? [this.#tinyDwell] : ['', this.#tinyDwell, ''], sent.deafMs);
    } else if (answer === 'maybe' && !reply) {
      // An unknown `$name` earns no reply. A name that the board knows has lost its own.
      const { key = '' } = command;
      const isKnown = isSafeToRead(key) && ((await queries.read(key)) ?? null) !== null;
      if (isKnown) channel.link.tellUnanswered(line, 'lost');
    } else if (reply && !reply.refused && !command.block && Object.keys(reply.body)[0] !== command.key) {
      // A listing has more replies to come, and not every build marks them. They all come ahead of this one.
      await queries.ask(['qr']);
    }
  }

  async #fence(lines: string[], deafMs = 0): Promise<void> {
    const { channel } = this;
    for (const text of lines) {
      const sent = channel.send({ text, own: 'fence', group: channel.link.group }, deafMs);
      if (channel.flight.has(sent)) await this.queries.awaitAnswer(sent);
      else await channel.link.sleep(channel.readyAt - channel.link.clock.now());
    }
  }

  async #awaitIdle(isWanted: () => boolean): Promise<void> {
    const { link, machine, model } = this.channel;
    this.#awaitsRest = machine.work.moves + machine.work.dwellMs > 0;
    while (isWanted() && machine.condition !== 'idle') {
      await this.queries.sample();
      // In a hold the offsets would be saved whenever its move ends, and whatever was sent then would be lost.
      if (machine.condition === 'held' || machine.condition === 'parked') machine.stall();
      link.wake();
      await link.until(() => !machine.stalled);
      if (machine.condition === 'busy') await link.sleep(model.pollMs);
    }
    this.#awaitsRest = false;
  }
}
