import { field, type Json } from '../json.js';
import { type Command, query } from '../protocol/command.js';
import { type Dialect, FACTORY_MODES, HELD, type Modes } from '../protocol/dialect.js';
import type { Attribution } from '../protocol/events.js';
import { isRefusal, type Message } from '../protocol/messages.js';
import { awaitAnswer } from './answers.js';
import { attributionOf, Flight, type Line, sizeOf } from './flight.js';
import { Halt } from './halt.js';
import type { Greeting } from './handshake.js';
import type { Link } from './link.js';
import { Machine } from './machine.js';

/** Our queries leave this much of the window to the test's own lines. */
const RESERVED_BYTES = 200;

/** Writes lines, matches answers to them and asks the board. What is sent when is the sender's business. */
export class Channel {
  readonly machine: Machine;
  readonly flight = new Flight((line, answer) => this.#landed(line, answer));
  /** Numbers the groups of steps, so that a late reply is not taken for a later test's. */
  exchange = 0;
  closed = false;
  modes: Modes;
  /** When the board will have saved the last setting that nothing answers. */
  deafUntil = 0;
  readonly #settings = new Map<string, Json>();

  constructor(
    readonly link: Link,
    readonly dialect: Dialect,
    { modes, sample, intervalMs }: Greeting,
  ) {
    this.modes = modes;
    this.machine = new Machine(dialect, link.clock, sample, intervalMs);
    link.route = (message) => this.#route(message);
  }

  /** A query would be answered, and would change nothing. */
  get answers(): boolean {
    return !this.modes.text && !this.dialect.silentLevels.includes(this.modes.jv);
  }

  line(text: string, fields: Partial<Line>): Line {
    const overtakes = this.dialect.overtakes(text);
    return { text, answer: 'reply', state: 'waiting', exchange: this.exchange, overtakes, deafMs: 0, ...fields };
  }

  /** A stop lifts the link's halt for its own lines, which must not revive what it ended. */
  assertOpen(): void {
    if (this.link.halted) throw this.link.halted;
    if (this.closed) throw new Halt('interrupted', 'the machine was stopped');
  }

  put(line: Line): void {
    this.assertOpen();
    this.link.write(`${line.text}\n`, line.own);
    this.flight.add(line);
    if (line.answer === 'none' && line.deafMs > 0) this.deafUntil = this.link.clock.now() + line.deafMs;
    if (line.command) {
      this.machine.disturb();
      this.#forget(line.command);
      if (line.answer === 'none') this.machine.accepted(line.command);
    }
    this.link.wake();
  }

  async drain(): Promise<void> {
    for (let line = this.flight.lines[0]; line; line = this.flight.lines[0]) await awaitAnswer(this, line);
  }

  /** Sends a query if the board has room for it. */
  putQuery(keys: string[], text = query(keys), onAnswer?: Line['onAnswer']): Line | undefined {
    const line = this.line(text, { keys, own: 'query', onAnswer });
    const room = this.dialect.window - (line.overtakes ? RESERVED_BYTES : 0) - this.flight.bytes;
    if (!this.answers || sizeOf(text) > room) return undefined;
    this.put(line);
    return line;
  }

  /** Undefined where the board cannot be asked. The line may come back without a reply. */
  async ask(keys: string[], text = query(keys), onAnswer?: Line['onAnswer']): Promise<Line | undefined> {
    if (!this.dialect.overtakes(text)) {
      if (this.machine.stalled && this.flight.lines.length > 0) return undefined;
      await this.drain();
    }
    let reports = 0;
    const line = this.putQuery(keys, text, (answered) => {
      reports = this.machine.reports;
      if (answered.reply && keys[0] === 'sv') this.#settings.set('sv', answered.reply.body.sv ?? null);
      onAnswer?.(answered);
    });
    if (line) await awaitAnswer(this, line);
    // The verbose report that the query provoked must not land in the next test.
    if (line?.reply && this.dialect.reportsAtOnce && this.#settings.get('sv') === 2) {
      await this.link.until(() => this.machine.reports > reports, 100);
    }
    return line;
  }

  /** Null for a key that the board does not know, undefined where it cannot be asked. */
  async read(key: string): Promise<Json | undefined> {
    for (let attempt = 0; attempt < 3; attempt++) {
      const line = await this.ask([key]);
      if (!line) break;
      if (line.reply) return line.reply.status === 0 ? (field(line.reply.body, key) ?? null) : null;
    }
    return undefined;
  }

  /** Like `read`, but remembered until a line may have changed it. */
  async setting(key: string): Promise<Json | undefined> {
    const value = this.#settings.has(key) ? this.#settings.get(key) : await this.read(key);
    if (value !== undefined) this.#settings.set(key, value);
    return value;
  }

  /** Takes a sample of the machine, and says whether it differs from the last. Undefined if none came. */
  async probe(quietly = false): Promise<boolean | undefined> {
    const { dialect, machine } = this;
    const { disturbances } = machine;
    const values: Record<string, number> = {};
    for (const keys of quietly ? [['qr'], ['stat']] : dialect.probes) {
      if (keys.join() === 'hold' && values.stat !== HELD) continue;
      const line = await this.ask(keys, quietly ? dialect.quietQuery?.(keys.join(), this.modes) : undefined);
      if (!line?.reply) return undefined;
      for (const [key, value] of Object.entries(line.reply.body)) if (typeof value === 'number') values[key] = value;
    }
    const { stat, qr, hold } = values;
    if (stat === undefined || disturbances !== machine.disturbances) return undefined;
    const changed = machine.sample(
      { stat, qr, hold },
      this.flight.lines.some(({ overtakes }) => !overtakes),
    );
    this.link.wake();
    return changed;
  }

  #forget({ compact, restoresDefaults, settings }: Command): void {
    // A group splits a name, as in {sp:{de:1}}, so only its first two letters are looked for.
    const touches = (key: string) => restoresDefaults || compact.includes(key.slice(0, 2));
    for (const key of this.#settings.keys()) if (touches(key)) this.#settings.delete(key);
    if (this.modes.text || (settings > 0 && (touches('sv') || touches('sr')))) this.machine.reported = {};
    // No JSON report will say that the machine has stopped.
    if (this.modes.text || (!this.answers && settings > 0 && touches('sv'))) this.machine.reportedRunning = false;
  }

  #route(message: Message): Attribution | undefined {
    if (message.kind === 'report') this.machine.report(message.body);
    if (this.modes.text) this.machine.reportedRunning = false;
    const line = this.flight.answer(message);
    if (message.kind === 'banner' && !line)
      this.link.halt(new Halt('failed', 'the board reset itself: it sent its start-up banner'));
    if (message.kind === 'reply' && !message.followUp && !this.answers) {
      // The line that should have silenced it was refused. At jv 6 only errors are answered.
      const silent = this.dialect.silentLevels.includes(this.modes.jv);
      if (this.modes.jv !== 6 || message.status === 0)
        this.modes = { text: false, ej: this.modes.ej || 1, jv: silent ? FACTORY_MODES.jv : this.modes.jv };
    }
    return line ? attributionOf(line, this.exchange) : message.kind === 'reply' ? { own: 'connect' } : undefined;
  }

  #landed(line: Line, answer?: Message): void {
    const refused = answer?.kind === 'reply' ? isRefusal(answer.status) : answer?.kind === 'prompt' && answer.refused;
    if (!line.keys || line.stalled) this.machine.disturb();
    if (line.command && !refused && (answer || !line.doomed)) this.machine.accepted(line.command);
    if (answer?.kind === 'banner') {
      this.machine.restarted();
      this.#settings.clear();
      this.modes = { ...FACTORY_MODES, ...(this.dialect.persists && { jv: this.modes.jv }) };
    }
    const owed = line.answer === 'reply' || line.answer === 'banner';
    if (!answer && !line.own && (line.doomed || owed) && line.exchange === this.exchange) {
      this.link.emit({ mark: 'unanswered', line: line.from ?? line.text, cause: line.doomed ? 'flushed' : 'lost' });
    }
    if (answer) line.onAnswer?.(line);
  }
}
