import type { Line } from '../../protocol/driver.js';
import type { Attribution } from '../../protocol/events.js';
import type { Link } from '../../protocol/link.js';
import { type Message, type Reply, RUNNING } from '../../protocol/vocabulary.js';
import { assigned, type Command, readCommand, SIGNAL } from './command.js';
import { Echoes } from './echoes.js';
import { Flight } from './flight.js';
import type { Found } from './handshake.js';
import { Machine } from './machine.js';
import { type Abilities, FACTORY_MODES, type Model, type Modes } from './model.js';
import { ownershipOf, type Sent, silenceOf } from './ownership.js';
import { Reporting } from './reporting.js';
import { Reports } from './reports.js';
import { mayShowTarget } from './rest.js';

/** The gap after a line that nothing answers. */
const BLIND_MS = 50;
/** How many values restoring the defaults, and one G10, may write. */
const VALUES = { defaults: 300, offsets: 6 };

/** Writes lines, and brings what is known up to date with each that is written or heard. It never waits. */
export class Channel {
  readonly model: Model;
  readonly abilities: Abilities;
  readonly flight: Flight;
  readonly machine: Machine;
  readonly reporting: Reporting;
  readonly reports: Reports;
  readonly echoes = new Echoes();
  readonly #replies = new WeakMap<Sent, Reply>();
  #modes: Modes;
  #readyAt = 0;
  /** Takes the replies that no line waits for: the rest of a listing, or a probe's result. */
  #last?: Sent;
  /** The line that ends a rest. A report ahead of its reply tells of an earlier group of steps. */
  #opening?: Sent;
  /** The last group of steps that did more than read. */
  #actingGroup?: number;

  constructor(
    readonly link: Link,
    { model, abilities, modes, intervalMs }: Found,
    earlier?: Channel,
  ) {
    this.model = model;
    this.abilities = abilities;
    this.#modes = modes;
    this.flight = new Flight(model);
    this.machine = new Machine(model, link.clock, earlier?.machine);
    this.reporting = new Reporting(intervalMs);
    this.reports = new Reports(link.clock, this.reporting);
    link.readWith((raw) => this.#read(raw));
  }

  get modes(): Readonly<Modes> {
    return this.#modes;
  }

  /** A query would be answered, and would change nothing. */
  get answers(): boolean {
    return !this.#modes.text && !this.model.silentLevels.includes(this.#modes.jv) && !this.machine.isDown;
  }

  /** A `$` query would be answered in JSON, and provoke no report. */
  get answersQuietly(): boolean {
    return this.model.hasQuietQueries && this.#modes.ej === 1;
  }

  /** When the board will have dealt with the last line that nothing answers. */
  get readyAt(): number {
    return this.#readyAt;
  }

  /** The reports tell the machine's state, even if it cannot be asked. */
  get reportsVouch(): boolean {
    return this.reports.areUpToDate && !mayShowTarget(this.machine.work);
  }

  /** In text mode, the last line that it was sent has earned its prompt. */
  get wasPrompted(): boolean {
    return this.#last?.answer === 'prompt';
  }

  /** How long a silence must last to show that nothing is running. */
  get silenceMs(): number {
    return this.reports.silenceMs + this.machine.work.dwellMs;
  }

  /** How long saving what it writes may make the board deaf. */
  deafMsOf({ restoresDefaults, block, writes }: Command): number {
    return this.model.saveMs * (restoresDefaults ? VALUES.defaults : block?.has('g', 10) ? VALUES.offsets : writes);
  }

  /** Writes a line of a test's, with whatever signals it holds. */
  send(line: Line, deafMs?: number): Sent {
    const { model, flight, machine, link } = this;
    const { signals, rest } = model.splitSignals(line.text);
    const command = signals && !rest ? undefined : readCommand(rest);
    const before = this.#modes;
    const { answer, modes } = command
      ? model.predict(rest, command, before)
      : { answer: 'none' as const, modes: before };
    const sent: Sent = { line, answer, command, deafMs: deafMs ?? (command ? this.deafMsOf(command) : 0) };
    const wasAnswering = this.answers;
    this.#modes = modes;
    // A line end would be left over behind a signal. But outside a hold g2core takes `%` for the start of a line.
    const endsLine = command !== undefined || (model.picksOutJson && signals.includes(SIGNAL.flush));
    this.#write(sent, endsLine ? '\n' : '');
    if (endsLine && (signals || line.text === '')) flight.pin(line.text.length + 1);
    else if (!command) flight.pass(signals.length);

    if (command) {
      if (machine.condition === 'idle' && answer === 'reply' && this.#actingGroup !== line.group) this.#opening = sent;
      if (!command.onlyReads) machine.disturb();
      this.reporting.sent(command);
      this.reports.sent(command, modes.text);
    }
    if (command && answer === 'none') {
      this.#last = sent;
      if (!this.answers) this.#readyAt = link.clock.now() + Math.max(BLIND_MS, sent.deafMs);
      if (rest !== '' && !rest.startsWith('{')) flight.unpin();
      machine.accepted(command);
      // A lone setting that silences the board has shown by that silence that it was taken.
      if (rest.trim() !== '' && !(wasAnswering && command.writes === 1)) link.tellUnanswered(line, 'unheard');
    }
    if (!command?.onlyReads) this.#actingGroup = line.group;
    for (const signal of signals) this.#signalled(signal, line);
    link.wake();
    return sent;
  }

  /** Writes a read-only line of ours, whose reply will hold these keys. */
  putQuery(text: string, keys: string[], onReply?: Line['onReply']): Sent {
    const line: Line = { text, own: 'query', group: this.link.group, onReply };
    const sent: Sent = { line, keys, answer: 'reply', deafMs: 0 };
    this.#write(sent, '\n');
    return sent;
  }

  replyTo(sent: Sent): Reply | undefined {
    return this.#replies.get(sent);
  }

  giveUp(lines: readonly Sent[]): void {
    for (const sent of lines) if (this.flight.has(sent)) this.#land(sent);
    this.link.wake();
  }

  #write(sent: Sent, ending: string): void {
    const { text, own } = sent.line;
    this.echoes.sent(text);
    this.link.write(text + ending, own);
    this.flight.add(sent);
  }

  #signalled(signal: string, line: Line): void {
    const { flight, machine, link } = this;
    // ENQ only asks.
    if (!Object.values<string>(SIGNAL).includes(signal)) return;
    machine.signalled(signal);
    this.reports.signalled(signal);
    this.#opening = undefined;
    if (signal === SIGNAL.hold || signal === SIGNAL.resume) return;
    flight.flush();
    if (signal === SIGNAL.reset) link.expectRestart();
    const answer = signal === SIGNAL.reset ? 'banner' : this.abilities.confirmsFlush ? 'flush' : undefined;
    // Two flushes in a row get one answer.
    if (answer && !flight.lines.some((sent) => sent.answer === answer))
      flight.add({ line: { ...line, text: signal }, answer, deafMs: 0 });
  }

  *#read(raw: string) {
    for (const { data, message } of this.echoes.read(raw)) yield { data, message, ...this.#route(message) };
  }

  #route(message: Message): Attribution | undefined {
    const { link, machine, flight } = this;
    if (message.kind === 'exception') machine.raised(message.body);
    if (message.kind === 'report') {
      this.reports.add(message.body);
      machine.reported(message.body);
      return this.#opening && flight.has(this.#opening) && machine.stat !== RUNNING ? { stale: true } : undefined;
    }
    if (message.kind === 'reply' && !message.followUp && !this.answers) this.#heardAfterAll(message.status);

    const ownership = ownershipOf(message, flight.lines);
    if (ownership) {
      this.giveUp(ownership.passedOver);
      this.#land(ownership.owner, message);
    } else if (message.kind === 'banner') {
      link.boardResetItself();
    }
    const { line } = ownership?.owner ?? (message.kind === 'reply' ? this.#last : undefined) ?? {};
    if (line) return link.attributionOf(line);
    return message.kind === 'reply' ? { own: 'connect' } : undefined;
  }

  /** The line that should have silenced the board was refused. At `jv` 6 refusals are still answered. */
  #heardAfterAll(status: number): void {
    const { ej, jv } = this.#modes;
    const last = this.#last?.command;
    // Some builds answer the line that switches to text before they switch.
    if (status === 0 ? last && assigned(last, 'ej') === 0 : jv === 6) return;
    this.#modes = { text: false, ej: ej || 1, jv: this.model.silentLevels.includes(jv) ? FACTORY_MODES.jv : jv };
  }

  #land(sent: Sent, answer?: Message): void {
    const { flight, machine } = this;
    const { command, keys, line } = sent;
    const wasFlushed = flight.wasFlushed(sent);
    flight.remove(sent, answer !== undefined);
    // A stalled line that is read after all shows that the hold is over.
    if (keys ? machine.stalled && !this.abilities.answersAhead : !command?.onlyReads) machine.disturb();
    if (!keys && answer) this.#last = sent;

    const isRefused = (answer?.kind === 'reply' || answer?.kind === 'prompt') && answer.refused;
    if (command && !command.onlyReads && (answer || !wasFlushed)) machine.accepted(command, isRefused);
    if (answer?.kind === 'reply') {
      this.#replies.set(sent, answer);
      line.onReply?.(answer);
    }
    if (sent.answer === 'banner') this.#restarted();
    const silence = answer ? undefined : silenceOf(sent, wasFlushed, this.answers);
    if (silence) this.link.tellUnanswered(line, silence);
  }

  #restarted(): void {
    this.machine.restarted();
    this.reporting.forget();
    this.reports.restarted();
    this.flight.unpin();
    this.#modes = { ...FACTORY_MODES, ...(this.model.saveMs > 0 && { jv: this.#modes.jv }) };
  }
}
