import { isObject, type JsonObject } from '../../json.js';
import {
  type Dialect,
  type Driver,
  type Identity,
  type KeyReading,
  type Line,
  type Needs,
  type Planned,
  readingOf,
  type Settled,
  type Turn,
} from '../../protocol/driver.js';
import type { Polled, Stop } from '../../protocol/events.js';
import type { Link } from '../../protocol/link.js';
import type { Output } from '../../protocol/vocabulary.js';
import { Channel } from './channel.js';
import { SIGNAL } from './command.js';
import { Coverage } from './coverage.js';
import { Delivery } from './delivery.js';
import { sizeOf } from './flight.js';
import { type Found, handshake } from './handshake.js';
import { outputKeys, outputsOn } from './outputs.js';
import { Queries } from './queries.js';
import { settle } from './settle.js';
import { awaitReportOf, poll } from './state.js';
import { stopMachine } from './stop.js';
import { FENCE_DWELL_MS, mayBlock, SPARE_SLOTS } from './work.js';

/** How long a real-time command waits for earlier lines, where they may be blocked and where they should not be. */
const GRACE_MS = { blocked: 50, free: 500 };

/** g2core and TinyG. */
export class SynthetosDriver implements Driver {
  readonly identity: Identity;
  readonly dialect: Dialect;
  readonly notices: string[];
  readonly isChangingTool = false;
  planned: Planned | undefined;
  readonly #channel: Channel;
  readonly #queries: Queries;
  readonly #delivery: Delivery;
  /** The last group of steps ended with no proof that the machine was at rest. */
  #mayBeAtWork = false;
  #inheritsWork = false;
  #coverage?: Coverage;

  constructor(link: Link, found: Found, earlier?: Channel) {
    this.identity = found.identity;
    this.dialect = found.model.dialect;
    this.notices = found.notices;
    this.#channel = new Channel(link, found, earlier);
    this.#queries = new Queries(this.#channel);
    this.#delivery = new Delivery(this.#channel, this.#queries);
  }

  get answers(): boolean {
    return this.#channel.answers;
  }

  get stalled(): boolean {
    return this.#channel.machine.stalled;
  }

  get mayStillStart(): boolean {
    const { machine } = this.#channel;
    return machine.work.resume !== 'none' && machine.seemsHeld;
  }

  get patienceMs(): number {
    const { machine, flight, abilities } = this.#channel;
    const mayBeBlocked = mayBlock(machine.work) || machine.work.signal !== '' || this.#delivery.awaitsRest;
    const deafMs = Math.max(0, ...flight.lines.map((sent) => sent.deafMs));
    return GRACE_MS[mayBeBlocked ? 'blocked' : 'free'] + 4 * abilities.roundTripMs + deafMs;
  }

  get unanswered(): Line[] {
    return this.#channel.flight.lines.flatMap(({ line, keys }) => (keys ? [] : line));
  }

  async begin({ keys, watches, timed }: Needs, plots: boolean): Promise<JsonObject | undefined> {
    const isIdle = this.answers && this.#channel.machine.condition === 'idle';
    if (timed && isIdle && (await this.#delivery.revealDwell(true))) await this.#outlastDwell({}, () => false);
    const from = plots && !this.stalled ? await this.#queries.read('sr') : undefined;
    const schedule = keys && (await this.#queries.schedule());
    if (watches && schedule && isObject(from)) await awaitReportOf(this.#channel, from, schedule);
    this.#coverage = watches ? new Coverage(this.#channel.link.clock) : undefined;
    this.#inheritsWork = this.#mayBeAtWork;
    this.#channel.reports.beginGroup();
    this.#delivery.beginGroup();
    return isObject(from) ? from : undefined;
  }

  turnOf(text: string): Turn {
    const { model, machine, flight, abilities } = this.#channel;
    const { signals, rest } = model.splitSignals(text);
    if (signals && rest === '') {
      // Outside a hold a flush stops nothing, so it must not cost the lines before it.
      const isInHold = machine.work.signal === SIGNAL.hold || machine.seemsHeld || machine.stalled;
      if (signals === SIGNAL.flush && !isInHold) return 'last';
      return /[%\x04\x18]/.test(signals) ? 'discarding' : 'at once';
    }
    const passes = abilities.answersAhead && text.startsWith('{');
    const isWrittenNow = passes || flight.unread.every(({ keys }) => keys);
    const fits = flight.bytes + sizeOf(text) <= model.room.line;
    if (flight.isPinned && (machine.stalled || machine.seemsHeld) && isWrittenNow && !fits) return 'never';
    return passes ? 'passing' : 'in order';
  }

  awaitRoom(line: Line, isWanted: () => boolean): Promise<void> {
    return this.#delivery.awaitRoom(line, isWanted);
  }

  write(line: Line): void {
    const { command } = this.#delivery.write(line);
    this.#coverage?.sent(command, this.answers && this.#channel.reporting.isDense);
  }

  awaitAnswers(only?: Line): Promise<void> {
    return this.#delivery.awaitAnswers(only);
  }

  async settle(needs: Needs, yields: () => boolean): Promise<Settled | undefined> {
    const { machine, reports, reporting } = this.#channel;
    const coverage = this.#coverage;
    const look = () => coverage?.look(this.answers && reporting.isDense);
    look();
    const onSample = () => {
      coverage?.look(true);
      look();
    };
    let settled = await settle(this.#channel, this.#queries, needs, yields, onSample);
    if (settled) coverage?.look(true);
    if (settled?.rest === 'idle' && (await this.#delivery.revealDwell())) {
      const { lostFinalReport } = settled;
      settled = await this.#outlastDwell(needs, yields);
      settled &&= { ...settled, lostFinalReport };
    }
    if (!settled) return undefined;

    const { reportsVouch } = this.#channel;
    const isTimed = !this.#mayBeAtWork && !this.#delivery.wasBlind;
    this.#mayBeAtWork = settled.rest === 'silent' && !reportsVouch;
    if (settled.rest === 'idle') for (const told of [reports, reporting]) told.rested();
    if (settled.rest === 'idle' || (settled.rest === 'silent' && reportsVouch)) this.#delivery.finished();
    else if (settled.rest === 'silent') machine.caughtUp();
    const mayBeParked = settled.rest === 'idle' && machine.mayBeParked;
    const doubts = { unwatched: this.#coverage?.hasGap, inheritsWork: this.#inheritsWork, mayBeParked };
    return { ...settled, doubts, waitedMs: isTimed ? 0 : Infinity };
  }

  poll(needs: Needs): Promise<Polled> {
    return poll(this.#channel, this.#queries, needs);
  }

  async read(key: string): Promise<KeyReading> {
    return readingOf(await this.#queries.read(key));
  }

  async isPaused(): Promise<boolean> {
    const { machine } = this.#channel;
    await this.#queries.sample();
    return machine.condition === 'held' || machine.condition === 'parked';
  }

  /** A TinyG answers no query while a line is waiting for its planner. */
  async lookAtPlanner(exactly: boolean): Promise<void> {
    const { machine, flight, abilities } = this.#channel;
    const size = machine.slots - SPARE_SLOTS;
    const isFull = !exactly && !abilities.answersAhead && flight.unread.length > 0;
    const free = isFull ? SPARE_SLOTS : await this.#queries.read('qr');
    this.planned = typeof free === 'number' ? { count: machine.slots - free, size, isExact: !isFull } : undefined;
  }

  async showsTruePosition(): Promise<boolean> {
    return (await this.#queries.sample('thorough')) && this.#channel.machine.showsTruePosition;
  }

  async outputs(): Promise<Output[]> {
    const { abilities, machine } = this.#channel;
    const values: JsonObject = {};
    for (const key of outputKeys(abilities)) values[key] = (await this.#queries.read(key)) ?? null;
    return outputsOn(values) ?? machine.switchedOn;
  }

  stop(): Promise<Stop> {
    return stopMachine(this.#channel);
  }

  async reconnect(): Promise<Driver> {
    const { link, modes } = this.#channel;
    const found = await handshake(link, { sent: [], heard: [], at: -Infinity }, modes.text);
    return new SynthetosDriver(link, found, this.#channel);
  }

  /** Waits until the fence behind a dwell is worked off. */
  async #outlastDwell({ timed }: Needs, yields: () => boolean): Promise<Settled | undefined> {
    const settled = await settle(this.#channel, this.#queries, { timed }, yields);
    if (settled?.rest !== 'idle') return settled;
    // Its own two dwells take no slot while they run.
    await this.#channel.link.sleep(2 * FENCE_DWELL_MS);
    this.#channel.machine.dwellsAreOver();
    return settled;
  }
}
