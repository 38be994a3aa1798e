import type { JsonObject } from '../../json.js';
import type { Line } from '../../protocol/driver.js';
import type { Purpose } from '../../protocol/events.js';
import type { Reply } from '../../protocol/vocabulary.js';
import { type Channel, REPORT_MS } from './channel.js';
import { type Command, REALTIME, RESET_INTO_HOLD, readCommand } from './command.js';
import type { Answered } from './ledger.js';
import { READ_BANNER } from './own-lines.js';
import { isHolding } from './rest.js';

const ASK_MODES = '$G';
/** For how long the lines in FluidNC's buffer may keep it from hearing a hold, at the pace that it reads them now. */
const BACKLOG_MS = 40;

/**
 * Gets lines to a board that has no flow control, and asks it what each has changed. A test's lines go one at a time.
 * A job's routine lines keep the receive buffer full, by counting characters as other senders do.
 */
export class Delivery {
  /** The last answered line that has been followed up. */
  #done?: Answered;
  /** The last line or real-time command of a test's. */
  #lastText = '';
  /** A real-time command that must follow once the unanswered line has been read. */
  #owedBytes?: string;
  #waitsOut = false;
  #waitedMs = 0;
  /** Our own lines that are to go before any other. */
  readonly #chores = new Set<string>();

  constructor(private readonly channel: Channel) {}

  get stalled(): boolean {
    const { rest, owed, isDeaf } = this.channel;
    return owed.length > 0 && (rest === 'held' || isDeaf);
  }

  /** The board may lose even a real-time command. */
  get isSaving(): boolean {
    return this.#waitsOut || this.channel.owed.some(({ command }) => command.saves);
  }

  /** How long, in all, waits of our own may have kept the machine from its work. */
  get waitedMs(): number {
    return this.#waitedMs;
  }

  /** Something must still be asked, and the board would read it. */
  get hasChores(): boolean {
    return this.channel.needsMarker || this.#nextChore !== undefined;
  }

  async awaitAnswers(): Promise<void> {
    const { channel } = this;
    const isChanging = () => channel.phase.name === 'restarting' || channel.phase.name === 'alarming';
    for (;;) {
      await channel.link.until(() => channel.owed.length === 0 && !isChanging());
      const chore = this.#nextChore;
      const bytes = this.#owedBytes;
      if (bytes) {
        this.#owedBytes = undefined;
        this.#write(bytes, 'fence');
      } else if (channel.ledger.last !== this.#done) await this.#followUp();
      else if (channel.needsMarker) channel.writeMarker();
      else if (chore && this.#chores.delete(chore)) this.#write(chore, 'query');
      else return;
    }
  }

  async awaitRoom(line: Line, isWanted: () => boolean): Promise<void> {
    const { channel } = this;
    const { link, watch, decoder, traits } = channel;
    const { unit, onlyReads, isRoutine, stops } = readCommand(line.text);
    // A line that switches an output waits for the replies before it, so that it never runs behind a refused line.
    if (line.from && isRoutine && !stops && this.#mayJoin) {
      await link.until(() => this.#hasRoomFor(line.text) || channel.owed.length === 0 || !isWanted());
      if (this.#mayJoin || !isWanted()) return;
    }
    await this.awaitAnswers();
    if (!isWanted()) return;
    // The buffer has run dry, so the machine may have stopped. A `?` ahead of the line shows that.
    if (line.from && watch.isClose && !watch.isAsking && !channel.isMute) watch.ask();
    // The first line that FluidNC gets in a hold runs even after a reset, so that line must be a harmless one of ours.
    const mayBeHeld = isHolding(watch.state) || [REALTIME.hold, REALTIME.door].includes(this.#lastText);
    if (traits.runsOnAfterReset && mayBeHeld && !onlyReads && !channel.isDeaf) {
      this.#write(ASK_MODES, 'query');
      await this.awaitAnswers();
    }
    // Reports do not say which line is running, so they could not be put into its units.
    if (unit !== undefined && unit !== decoder.unit && !channel.rest) {
      const startedAt = link.clock.now();
      await link.until(() => channel.rest !== undefined);
      if (watch.times.busy > startedAt) this.#waitedMs += link.clock.now() - startedAt;
    }
  }

  write(line: Line): Command {
    const { channel } = this;
    this.#lastText = line.text;
    // Grbl runs the jog that was waiting for its planner after the cancel, and from the old target.
    const isJogWaiting = channel.owed.some((sent) => sent.line.from && sent.command.jogs);
    if (line.text === REALTIME['jog-cancel'] && isJogWaiting) this.#owedBytes = line.text;
    if (line.text !== REALTIME.reset || !channel.traits.runsOnAfterReset || !channel.ledger.mayHoldLine)
      return channel.write(line);
    // FluidNC would run the line that it has fetched. The hold keeps that from moving, and a second reset drops it.
    this.#owedBytes = REALTIME.reset;
    return channel.write({ ...line, text: RESET_INTO_HOLD });
  }

  /** On grblHAL an error sticks to every later line until an empty one. One list of steps must not spoil the next. */
  async clearError(): Promise<void> {
    const { channel } = this;
    await this.awaitAnswers();
    if (!this.#errorSticks || !channel.readsLines) return;
    this.#write('', 'fence');
    await this.awaitAnswers();
  }

  /** Sends a line that only reads. Undefined if it is refused, or if the board reads no line. */
  async ask(text: string): Promise<JsonObject | undefined> {
    const { channel } = this;
    await channel.askUntil(() => channel.watch.state !== '');
    if (!channel.readsLines || this.stalled) return undefined;
    await this.awaitAnswers();
    let body: JsonObject | undefined;
    const onReply = (reply: Reply) => {
      body = reply.refused ? undefined : reply.body;
    };
    channel.write({ text, own: 'query', group: channel.link.group, onReply });
    await channel.link.until(() => channel.owed.length === 0 || this.stalled);
    return body;
  }

  /** Has the board tell what its reports leave out. */
  learnWhatIsHidden(): void {
    const { decoder } = this.channel;
    if (decoder.unit === undefined) this.#chores.add(ASK_MODES);
    if (decoder.lacksMask) this.#chores.add('$10');
    else if (decoder.hidesOffset && !decoder.knowsOffset) this.#chores.add(ASK_MODES).add('$#');
  }

  /** With a full buffer of 40 ms moves, FluidNC 4.0.5 ran on for over a second after a hold (tests/runner/job-steps). */
  #hasRoomFor(text: string): boolean {
    const { channel } = this;
    const { traits, ledger, owed } = channel;
    const isBehind = traits.hearsBehindLines && owed.length >= Math.max(2, ledger.answeredWithin(BACKLOG_MS));
    return !isBehind && channel.hasRoomFor(text);
  }

  /** Only routine lines of a job are unanswered, and nothing else is to be done first. */
  get #mayJoin(): boolean {
    const { owed, phase, ledger } = this.channel;
    const isStream = owed.length > 0 && owed.every(({ line, command }) => line.from && command.isRoutine);
    return isStream && !ledger.needsResync && phase.name !== 'alarming' && this.#chores.size === 0;
  }

  /** A line of ours that a tool change leaves unread would keep the operator's jogs back. */
  get #nextChore(): string | undefined {
    const { isDeaf, phase } = this.channel;
    const [chore] = isDeaf || (phase.name === 'tool change' && !phase.readsLines) ? [] : this.#chores;
    return chore;
  }

  get #errorSticks(): boolean {
    const { last } = this.channel.ledger;
    return !!last?.reply.refused && last.line.text !== '';
  }

  async #followUp(): Promise<void> {
    const { channel } = this;
    const { link, ledger, traits, decoder, watch } = channel;
    const { last } = ledger;
    this.#done = last;
    if (!last) return;
    const { command, reply, at, line, isMarker } = last;
    if (reply.refused) {
      // Between a test's lines an error is left to stick, as it would for any sender.
      if (this.#errorSticks && (line.own || traits.explainsErrors) && !channel.isDeaf) this.#write('', 'fence');
      return;
    }
    const saves = command.saves && (traits.savesG92 || !command.compact.includes('g92'));
    if (saves || command.restarts) await this.#awaitSaved(at);
    const selectsUnit = command.unit !== undefined && command.unit !== decoder.toldUnit;
    if (command.mayChangeModes || selectsUnit) await this.#askModes(command);
    // Not every firmware hurries to report a new offset, and until then no report has a work position.
    const needsOffset = isMarker || (command.shifts && (!line.from || watch.isClose));
    if (needsOffset) await channel.askUntil(() => decoder.knowsOffset || decoder.hidesOffset);
    if (!command.onlyReads && watch.times.busy < at) this.#waitedMs += link.clock.now() - at;
    if (traits.hasConfigFile && command.saves && !command.isGcode) this.#chores.add(READ_BANNER);
    if (!command.onlyReads || isMarker || '10' in reply.body) this.learnWhatIsHidden();
  }

  /** grblHAL saves after its reply, once the machine is idle, and answers no question until it is done. */
  async #awaitSaved(repliedAt: number): Promise<void> {
    const { channel } = this;
    const { link, traits } = channel;
    this.#waitsOut = true;
    await link.until(() => channel.rest !== undefined || ['restarting', 'job'].includes(channel.phase.name));
    await link.sleep(repliedAt + traits.afterSaveMs - link.clock.now());
    this.#waitsOut = false;
  }

  /** FluidNC reads no line of ours until a macro or a file is over, so the reply also shows that none is running. */
  async #askModes({ runsMore }: Command): Promise<void> {
    const { channel } = this;
    const { link, traits, decoder, watch } = channel;
    if (runsMore && traits.modesByte) {
      await channel.askUntil(() => 'state' in watch.given);
      if (channel.phase.name === 'tool change') {
        this.#write(traits.modesByte, 'query');
        await link.until(() => decoder.toldUnit !== undefined, REPORT_MS);
        watch.disturb();
        return;
      }
    }
    if (channel.isDeaf || channel.owed.length > 0 || channel.phase.name === 'restarting') return;
    this.#write(ASK_MODES, 'query');
    await link.until(() => channel.owed.length === 0);
  }

  #write(text: string, own: Purpose): void {
    this.channel.write({ text, own, group: this.channel.link.group });
  }
}
