import type { Line } from '../../protocol/driver.js';
import { sizeOf } from '../unanswered-lines.js';
import type { Channel } from './channel.js';
import { type Command, readCommand, SIGNAL } from './command.js';
import { isSafeToRead } from './keys.js';
import { NoReplyPacing } from './no-reply-pacing.js';
import type { Sent } from './ownership.js';
import type { Queries } from './queries.js';
import { mayHaveEarlierDwell } from './tracker/earlier-work.js';
import { holdCertainty, isHeldOrParked, isInputBlocked, mayBeDwelling } from './tracker/questions.js';
import { FENCE_DWELL_MS, takesTime } from './tracker/queued-work.js';

// Gets a test's lines to the board with no byte lost, and does whatever must happen before and after each line.
//
// A *fence* is a line of our own that is sent for its effect, and not for its answer. Here it is an empty line, or a
// dwell of 1 ms. It makes the firmware do something now that it would otherwise do at a moment that we cannot see.

/** How much of a file may be unanswered. Measured on TinyG 440.21: 200 bytes stay below its XOFF at 203. */
const STREAM = { lines: 8, bytes: 200 };

export class Delivery {
  /** The last line, until we have done what must follow it. */
  #needsFollowUp?: Sent;
  #lineNumber?: number;
  readonly #noReplyPacing: NoReplyPacing;
  #waitedBlindly = false;
  #awaitsRest = false;
  /** We have sent a `%` in a feed hold, and have not yet seen the flush end. */
  #isFlushing = false;

  constructor(
    private readonly channel: Channel,
    private readonly queries: Queries,
  ) {
    this.#noReplyPacing = new NoReplyPacing(channel);
  }

  /** In this group of steps we have waited for a fixed time in place of a reply. So its duration is unknown. */
  get waitedBlindly(): boolean {
    return this.#waitedBlindly;
  }

  /** We are keeping a line back until the machine is idle. */
  get awaitsRest(): boolean {
    return this.#awaitsRest;
  }

  beginGroup(): void {
    this.#waitedBlindly = false;
  }

  /** The machine has done everything that we sent. */
  finished(): void {
    this.channel.tracker.apply({ type: 'work done' });
    this.#noReplyPacing.allRead();
  }

  async awaitRoom(line: Line, isWanted: () => boolean): Promise<void> {
    const { channel, queries } = this;
    const { buffer, model } = channel;
    const command = readCommand(line.text);
    if (this.#streams(line, command) && !this.#needsFollowUp) {
      const isFull = () => buffer.lines.length >= STREAM.lines || buffer.bytes + sizeOf(line.text) > STREAM.bytes;
      for (let [oldest] = buffer.lines; oldest && isFull() && isWanted(); [oldest] = buffer.lines)
        await queries.awaitAnswer(oldest);
      return;
    }
    await this.awaitAnswers();
    if (!isWanted()) return;
    await queries.clearLeftovers();
    if (!channel.answers) return this.#noReplyPacing.awaitRoom(line, this.#savesLater(command));
    // A line that is longer than the buffer gets through only while the board is reading. An answer shows that it is.
    if (sizeOf(line.text) > model.room.line) await queries.read('fb');
    if (this.#savesLater(command)) {
      await this.#awaitIdle(isWanted);
      if (isWanted() && (await this.revealDwell())) await this.#awaitIdle(isWanted);
    }
    await this.#awaitAllReplies();
  }

  write(line: Line): Sent {
    const { channel } = this;
    const before = channel.tracker.state;
    const wasInHold =
      holdCertainty(before) !== 'no' || before.signal.last === 'hold' || line.text.includes(SIGNAL.hold);
    const sent = channel.send(line);
    const { command } = sent;
    this.#isFlushing ||= wasInHold && channel.tracker.state.signal.last === 'flush' && !command;
    if (!command) return sent;
    if (command.block && line.text !== '') this.#lineNumber = command.block.number('n');
    if (!this.#streams(line, command)) this.#needsFollowUp = sent;
    this.#waitedBlindly ||= !channel.answers;
    return sent;
  }

  async awaitAnswers(only?: Line): Promise<void> {
    const { channel, queries } = this;
    const { link, buffer } = channel;
    const wanted = only && buffer.lines.findLast(({ line }) => line === only);
    if (wanted) await queries.awaitAnswer(wanted);
    if (!only) {
      if (this.#isFlushing) await this.#awaitFlushed();
      await this.#awaitAllReplies();
    }
    await link.sleep(channel.readyAt - link.clock.now());
    const last = this.#needsFollowUp;
    if (!last || buffer.has(last)) return;
    this.#needsFollowUp = undefined;
    await this.#followUp(last);
  }

  /**
   * TinyG 440.21 and g2core 100.26 have no `dw`, and a running dwell does not show in `qr`. So we queue two tiny dwells
   * behind it: the second stays in the planner, where `qr` shows it, until the real dwell is over.
   * Test: "a dwell after the last move is waited for".
   *
   * False if no dwell can be hidden. With `evenEarlier`, that includes a dwell of an earlier program.
   */
  async revealDwell(evenEarlier = false): Promise<boolean> {
    const { link, tracker, abilities } = this.channel;
    const { work, earlier } = tracker.state;
    const { dwellMs } = work.pauses;
    const mayDwell = dwellMs > 0 || mayBeDwelling(tracker.state) || (evenEarlier && mayHaveEarlierDwell(earlier));
    if (!mayDwell || abilities.keys.includes('dw') || !abilities.keys.includes('qr')) return false;
    await this.#sendFence([this.#tinyDwell, this.#tinyDwell]);
    // In an alarm the board refuses them. Then we can only wait for as long as the dwell takes.
    const wereRefused = tracker.state.work.lines === work.lines;
    this.#waitedBlindly ||= wereRefused;
    if (wereRefused) await link.sleep(dwellMs);
    return true;
  }

  /**
   * On TinyG 440.21 every G-code line sets the reported line number. So the fence repeats the test's last number.
   * Test: "no byte is lost when a G10 offset is saved after the move before it".
   */
  get #tinyDwell(): string {
    return `${this.#lineNumber === undefined ? '' : `N${this.#lineNumber} `}G4 P${FENCE_DWELL_MS / 1000}`;
  }

  /** Whether this line of a file may go out while earlier lines are unanswered. */
  #streams({ from, text }: Line, command: Command): boolean {
    const { channel } = this;
    const isPlain = !!command.block && !text.startsWith('{') && !command.isCycle && channel.savingMsOf(command) === 0;
    return from !== undefined && isPlain && channel.answers && sizeOf(text) <= STREAM.bytes;
  }

  /**
   * TinyG 440.21 saves the offsets of a G10 later, when no move is running. It loses the bytes that arrive then.
   * Test: "no byte is lost when a G10 offset is saved after the move before it".
   */
  #savesLater({ block }: Command): boolean {
    return this.channel.model.saveMs > 0 && !!block?.has('g', 10);
  }

  /** A query of our own that a feed hold keeps unread is not waited for, since a test's JSON can pass it. */
  async #awaitAllReplies(): Promise<void> {
    const { buffer, tracker, abilities } = this.channel;
    const canBePassed = ({ keys }: Sent) => keys && abilities.answersAhead && holdCertainty(tracker.state) !== 'no';
    const next = () => buffer.lines.find((sent) => !canBePassed(sent));
    for (let oldest = next(); oldest; oldest = next()) await this.queries.awaitAnswer(oldest);
  }

  /**
   * g2core 101.06 drops whatever it is sent until a flush is over.
   * Test: "a line after a queue flush is kept back until the flush is over".
   */
  async #awaitFlushed(): Promise<void> {
    const { channel, queries } = this;
    const { link, tracker, abilities, model } = channel;
    this.#isFlushing = false;
    const isOver = async () => {
      if (!abilities.answersAhead || !channel.answers || tracker.state.signal.last === 'reset') return true;
      if (!(await queries.sample())) return !queries.hasRoom;
      return holdCertainty(tracker.state) === 'no' || tracker.state.motion.is !== 'busy';
    };
    await link.poll(isOver, { everyMs: model.pollMs });
  }

  async #followUp(sent: Sent): Promise<void> {
    const { channel, queries } = this;
    const { command, answer, line } = sent;
    const reply = channel.replyTo(sent);
    if (!command || channel.buffer.wasFlushed(sent)) return;
    this.#waitedBlindly ||= answer !== 'none' && !reply;
    if (this.#savesLater(command)) {
      await this.#forceSave(sent, command);
    } else if (answer === 'maybe' && !reply) {
      // g2core 101.03 does not answer an unknown `$name`. If the board knows the name, the reply was lost.
      // Test: "a lost reply to a $ query is noticed".
      const { key = '' } = command;
      if (isSafeToRead(key) && (await queries.read(key)).kind === 'value') channel.link.tellUnanswered(line, 'lost');
    } else if (reply && !reply.refused && !command.block && Object.keys(reply.body)[0] !== command.key) {
      // A listing such as `{m:n}` has more replies to come, and TinyG 449.01 does not mark them. They all arrive before
      // the answer to this query. Test: "the later replies of a listing are not given to the next line".
      await queries.ask(['qr']);
    }
  }

  /** Makes a TinyG save the offsets of a G10 now, while we send nothing that it could lose. */
  async #forceSave(sent: Sent, { block }: Command): Promise<void> {
    const { channel } = this;
    const isAnswered = channel.answers || channel.modes.text;
    // With no reply to send, the board starts to save at the next byte. So that byte is an empty line, which it may
    // lose. If a move was still counted as running, the save starts at the byte after the dwell.
    // Test: "no byte is lost when G10 is saved with replies off after a cycle start".
    if (!isAnswered) return this.#sendFence(['', this.#tinyDwell, ''], sent.savingMs);
    // An idle TinyG 440.21 saves at once, and its reply comes out between two of the writes.
    // Test: "is sent nothing that it would lose while it is still saving".
    const values = [...'xyzabc'].filter((axis) => block?.has(axis)).length;
    if (!channel.replyTo(sent)?.refused) await channel.link.sleep(values * channel.model.saveMs);
    await this.#sendFence([this.#tinyDwell], sent.savingMs);
  }

  async #sendFence(lines: string[], savingMs = 0): Promise<void> {
    const { channel } = this;
    for (const text of lines) {
      const sent = channel.send({ text, own: 'fence', group: channel.link.group }, savingMs);
      if (channel.buffer.has(sent)) await this.queries.awaitAnswer(sent);
      else await channel.link.sleep(channel.readyAt - channel.link.clock.now());
    }
  }

  /**
   * For a G10 on TinyG. In a feed hold the line stays on our side: the save would come whenever the move ends.
   * Test: "a G10 is not sent to a held TinyG until the feed hold is over".
   */
  async #awaitIdle(isWanted: () => boolean): Promise<void> {
    const { link, tracker, model } = this.channel;
    this.#awaitsRest = takesTime(tracker.state.work);
    while (isWanted() && tracker.state.motion.is !== 'idle') {
      await this.queries.sample();
      if (isHeldOrParked(tracker.state)) tracker.apply({ type: 'line kept back' });
      link.wake();
      await link.until(() => !isInputBlocked(tracker.state));
      if (tracker.state.motion.is === 'busy') await link.sleep(model.pollMs);
    }
    this.#awaitsRest = false;
  }
}
