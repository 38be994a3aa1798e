import type { Line } from '../../protocol/driver.js';
import type { Attribution } from '../../protocol/events.js';
import type { Link } from '../../protocol/link.js';
import { type Message, type Reply, RUNNING } from '../../protocol/vocabulary.js';
import { assigned, type Command, readCommand, SIGNAL, type SignalName, signalsIn } from './command.js';
import { Echoes } from './echoes.js';
import type { Found } from './handshake.js';
import { type Abilities, FACTORY_MODES, type Model, type Modes } from './model.js';
import { ownershipOf, type Sent, silenceOf } from './ownership.js';
import { ReportSettings } from './report-settings.js';
import { Reports } from './reports.js';
import { RxBuffer } from './rx-buffer.js';
import { isInputBlocked, isShutDown, mayShowTarget } from './tracker/questions.js';
import { Tracker } from './tracker/tracker.js';

// Writes lines and reads messages, and passes each on to whatever must know of it. Nothing here waits.

/** The gap after a line that gets no answer. Chosen: TinyG 440.21 takes about 30 ms to save one value. */
const NO_REPLY_GAP_MS = 50;
/** How many values one line may save. Chosen: more than TinyG has settings, and one offset for each of its axes. */
const SAVED_VALUES = { defaults: 300, offsets: 6 };

export class Channel {
  readonly model: Model;
  readonly abilities: Abilities;
  readonly buffer: RxBuffer;
  readonly tracker: Tracker;
  readonly reportSettings: ReportSettings;
  readonly reports: Reports;
  readonly echoes = new Echoes();
  readonly #replies = new WeakMap<Sent, Reply>();
  #modes: Modes;
  #readyAt = 0;
  /** The last line of a test. It gets the replies that no line waits for: the rest of a listing, or a probe's result. */
  #lastLine?: Sent;
  /** The first line after a rest. A report that comes before its reply is about an earlier group of steps. */
  #firstLine?: Sent;
  /** The last group of steps that did more than read. */
  #actingGroup?: number;

  /** `before` is the channel that this one replaces, after a stop or a new handshake. */
  constructor(
    readonly link: Link,
    { model, abilities, modes, intervalMs }: Found,
    before?: Channel,
  ) {
    this.model = model;
    this.abilities = abilities;
    this.#modes = modes;
    this.buffer = new RxBuffer(model, link);
    this.tracker = new Tracker({ ...model.tracking, fatalState: model.dialect.fatalState }, before?.tracker.state);
    this.reportSettings = new ReportSettings(intervalMs);
    this.reports = new Reports(link.clock, this.reportSettings);
    link.readWith((raw) => this.#read(raw));
  }

  get modes(): Readonly<Modes> {
    return this.#modes;
  }

  /** The board would answer a query, and the query would change none of its modes. */
  get answers(): boolean {
    return !this.#modes.text && !this.model.silentLevels.includes(this.#modes.jv) && !isShutDown(this.tracker.state);
  }

  /** The board would answer a `$` query in JSON, and would send no report because of it. */
  get answersQuietly(): boolean {
    return this.model.hasQuietQueries && this.#modes.ej === 1;
  }

  /** When the board will have dealt with the last line that gets no answer. */
  get readyAt(): number {
    return this.#readyAt;
  }

  /** The reports show the machine's state, even if the board cannot be asked. */
  get reportsShowState(): boolean {
    return this.reports.areUpToDate && !mayShowTarget(this.tracker.state);
  }

  /** In text mode: the board has answered the last line with its prompt. */
  get wasPrompted(): boolean {
    return this.#lastLine?.answer === 'prompt';
  }

  /** How long the board must be silent to show that nothing is running. */
  get silenceMs(): number {
    return this.reports.silenceMs + this.tracker.state.work.pauses.dwellMs;
  }

  /** How long the board may take to save what a line writes. TinyG loses the bytes that arrive meanwhile. */
  savingMsOf({ restoresDefaults, block, writes }: Command): number {
    const values = restoresDefaults ? SAVED_VALUES.defaults : block?.has('g', 10) ? SAVED_VALUES.offsets : writes;
    return this.model.saveMs * values;
  }

  /** Writes a test's line or a fence, with any real-time commands that it holds. */
  send(line: Line, savingMs?: number): Sent {
    const { model, buffer } = this;
    const { signals, rest } = model.splitSignals(line.text);
    const command = signals && !rest ? undefined : readCommand(rest);
    const { answer, modes } = command
      ? model.predict(rest, command, this.#modes)
      : { answer: 'none' as const, modes: this.#modes };
    const sent: Sent = { line, answer, command, savingMs: savingMs ?? (command ? this.savingMsOf(command) : 0) };
    const wasAnswering = this.answers;
    this.#modes = modes;
    // A real-time command gets no line end, which would stay in g2core's buffer as an empty line. But `%` needs one:
    // outside a feed hold, g2core 101.03 takes `%` for the start of a line, and so swallows the next line.
    // Test: "a queue flush outside a feed hold does not swallow the next line".
    const endsLine = command !== undefined || (model.readsJsonFirst && signals.includes(SIGNAL.flush));
    this.#write(sent, endsLine ? '\n' : '');
    if (endsLine && (signals || line.text === '')) buffer.pin(line.text.length + 1);
    else if (!command) buffer.pass(signals.length);

    if (command) this.#noteCommand(sent, command);
    if (command && answer === 'none') this.#acceptWithoutAnswer(sent, command, rest, wasAnswering);
    if (!command?.onlyReads) this.#actingGroup = line.group;
    for (const signal of signalsIn(signals)) this.#noteSignal(signal, line);
    this.link.wake();
    return sent;
  }

  /** Writes a read-only line of our own, whose reply will hold these keys. */
  sendQuery(text: string, keys: string[], onReply?: Line['onReply']): Sent {
    const line: Line = { text, own: 'query', group: this.link.group, onReply };
    const sent: Sent = { line, keys, answer: 'reply', savingMs: 0 };
    this.#write(sent, '\n');
    return sent;
  }

  replyTo(sent: Sent): Reply | undefined {
    return this.#replies.get(sent);
  }

  /** Stops waiting for the answers to these lines. */
  giveUp(lines: readonly Sent[]): void {
    for (const sent of lines) if (this.buffer.has(sent)) this.#finishLine(sent);
    this.link.wake();
  }

  #write(sent: Sent, ending: string): void {
    const { text, own } = sent.line;
    this.echoes.sent(text);
    this.link.write(text + ending, own);
    this.buffer.add(sent);
  }

  #noteCommand(sent: Sent, command: Command): void {
    const endsRest = this.tracker.state.motion.is === 'idle' && this.#actingGroup !== sent.line.group;
    if (endsRest && sent.answer === 'reply') this.#firstLine = sent;
    if (!command.onlyReads) this.tracker.apply({ type: 'line passed' });
    this.reportSettings.sent(command);
    this.reports.sent(command, this.#modes.text);
  }

  /** No answer will say whether the board took this line, so we assume that it did. */
  #acceptWithoutAnswer(sent: Sent, command: Command, text: string, wasAnswering: boolean): void {
    const { link } = this;
    this.#lastLine = sent;
    if (!this.answers) this.#readyAt = link.clock.now() + Math.max(NO_REPLY_GAP_MS, sent.savingMs);
    if (text !== '' && !text.startsWith('{')) this.buffer.unpin();
    this.tracker.apply({ type: 'line accepted', command });
    // If a single setting switches the replies off, the silence itself shows that the board took it.
    const showsBySilence = wasAnswering && command.writes === 1;
    if (text.trim() !== '' && !showsBySilence) link.tellUnanswered(sent.line, 'unheard');
  }

  #noteSignal(signal: SignalName, line: Line): void {
    const { buffer } = this;
    this.tracker.apply({ type: 'signal sent', signal });
    this.reports.signalled(signal);
    this.#firstLine = undefined;
    if (signal === 'hold' || signal === 'resume') return;
    buffer.flush();
    if (signal === 'reset') this.link.expectRestart();
    const answer = signal === 'reset' ? 'banner' : this.abilities.confirmsFlush ? 'flush' : undefined;
    // Two flushes in a row get only one answer.
    if (answer && !buffer.awaits(answer)) buffer.add({ line: { ...line, text: SIGNAL[signal] }, answer, savingMs: 0 });
  }

  *#read(raw: string) {
    for (const { data, message } of this.echoes.read(raw)) yield { data, message, ...this.#route(message) };
  }

  /** Takes note of a message, and says which line it belongs to. */
  #route(message: Message): Attribution | undefined {
    const { link, tracker, buffer } = this;
    if (message.kind === 'exception') tracker.apply({ type: 'exception', body: message.body });
    if (message.kind === 'report') {
      this.reports.add(message.body);
      tracker.apply({ type: 'report', body: message.body, at: link.clock.now() });
      const isStale = this.#firstLine && buffer.has(this.#firstLine) && tracker.state.seen.stat !== RUNNING;
      return isStale ? { stale: true } : undefined;
    }
    if (message.kind === 'reply' && !message.followUp && !this.answers) this.#noteUnexpectedReply(message.status);

    const ownership = ownershipOf(message, buffer.lines);
    if (ownership) {
      this.giveUp(ownership.passedOver);
      this.#finishLine(ownership.owner, message);
    } else if (message.kind === 'banner') {
      link.boardResetItself();
    }
    const { line } = ownership?.owner ?? (message.kind === 'reply' ? this.#lastLine : undefined) ?? {};
    if (line) return link.attributionOf(line);
    return message.kind === 'reply' ? { own: 'connect' } : undefined;
  }

  /** A reply came although we thought that replies were off. So the board refused the line that switches them off. */
  #noteUnexpectedReply(status: number): void {
    const { ej, jv } = this.#modes;
    const last = this.#lastLine?.command;
    // Two replies are no such sign. A board may answer `{ej:0}` before it switches to text, and at `jv` 6 g2core still
    // answers each line that it refuses. Test: "a test ends when only errors get a reply".
    const isExpected = status === 0 ? last && assigned(last, 'ej') === 0 : jv === 6;
    if (isExpected) return;
    this.#modes = { text: false, ej: ej || 1, jv: this.model.silentLevels.includes(jv) ? FACTORY_MODES.jv : jv };
  }

  /** The line was answered, or we have given up its answer. */
  #finishLine(sent: Sent, answer?: Message): void {
    const { buffer, tracker } = this;
    const { command, keys, line } = sent;
    const wasFlushed = buffer.wasFlushed(sent);
    buffer.remove(sent, answer !== undefined);
    // If the board reads a query that a feed hold had kept out, the feed hold is over.
    const mayHaveStarted = keys ? isInputBlocked(tracker.state) && !this.abilities.answersAhead : !command?.onlyReads;
    if (mayHaveStarted) tracker.apply({ type: 'line passed' });
    if (!keys && answer) this.#lastLine = sent;

    const isRefused = (answer?.kind === 'reply' || answer?.kind === 'prompt') && answer.refused;
    if (command && !command.onlyReads && (answer || !wasFlushed))
      tracker.apply({ type: isRefused ? 'line refused' : 'line accepted', command });
    if (answer?.kind === 'reply') {
      this.#replies.set(sent, answer);
      line.onReply?.(answer);
    }
    if (sent.answer === 'banner') this.#noteRestart();
    const silence = answer ? undefined : silenceOf(sent, wasFlushed, this.answers);
    if (silence) this.link.tellUnanswered(line, silence);
  }

  #noteRestart(): void {
    this.tracker.apply({ type: 'restart' });
    this.reportSettings.forget();
    this.reports.restarted();
    this.buffer.unpin();
    // TinyG 440.21 keeps its verbosity over a reset. g2core keeps no setting.
    // Test: "replies are known to stay off after a reset".
    this.#modes = { ...FACTORY_MODES, ...(this.model.saveMs > 0 && { jv: this.#modes.jv }) };
  }
}
