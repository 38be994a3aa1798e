import type { JsonObject } from '../../json.js';
import {
  type Dialect,
  type Driver,
  type Identity,
  type KeyReading,
  type Line,
  type Needs,
  type Planned,
  type Settled,
  type Turn,
  valueIn,
} from '../../protocol/driver.js';
import type { Polled, Stop } from '../../protocol/events.js';
import type { Link } from '../../protocol/link.js';
import type { Output } from '../../protocol/vocabulary.js';
import { PATIENCE_MS } from '../shared-timing.js';
import { sizeOf } from '../unanswered-lines.js';
import { Channel } from './channel.js';
import { SIGNAL, signalsIn } from './command.js';
import { Delivery } from './delivery.js';
import { awaitReportOf, pollStatus } from './final-status.js';
import { type Found, handshake } from './handshake.js';
import { linkAllowanceMs } from './model.js';
import { outputKeys, outputsOn } from './outputs.js';
import { Queries } from './queries.js';
import { ReportGaps } from './report-gaps.js';
import { settle } from './settle.js';
import { stopMachine } from './stop.js';
import { holdCertainty, isHeldOrParked, isInputBlocked, mayBeParked, showsTruePosition } from './tracker/questions.js';
import { FENCE_DWELL_MS, mayBlockInput, SPARE_SLOTS } from './tracker/queued-work.js';

// The driver for g2core and TinyG. It only joins the parts: delivery.ts sends, settle.ts waits for rest, stop.ts stops,
// and tracker/ holds what is known about the machine.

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
  #mayStillBeBusy = false;
  /** That was so when the present group began. */
  #beganUnsure = false;
  /** Only while the reports of a move are checked. */
  #gaps?: ReportGaps;

  constructor(link: Link, found: Found, before?: Channel) {
    this.identity = found.identity;
    this.dialect = found.model.dialect;
    this.notices = found.notices;
    this.#channel = new Channel(link, found, before);
    this.#queries = new Queries(this.#channel);
    this.#delivery = new Delivery(this.#channel, this.#queries);
  }

  get answers(): boolean {
    return this.#channel.answers;
  }

  get isInputBlocked(): boolean {
    return isInputBlocked(this.#channel.tracker.state);
  }

  get mayStillStart(): boolean {
    const { state } = this.#channel.tracker;
    return state.signal.resume !== 'none' && holdCertainty(state) !== 'no';
  }

  get patienceMs(): number {
    const { tracker, buffer, abilities } = this.#channel;
    const { work, signal } = tracker.state;
    const mayBeBlocked = mayBlockInput(work) || signal.last !== 'none' || this.#delivery.awaitsRest;
    const savingMs = Math.max(0, ...buffer.lines.map((sent) => sent.savingMs));
    return PATIENCE_MS[mayBeBlocked ? 'blocked' : 'free'] + linkAllowanceMs(abilities) + savingMs;
  }

  get unanswered(): Line[] {
    return this.#channel.buffer.lines.flatMap(({ line, keys }) => (keys ? [] : line));
  }

  async begin({ keys, watches, timed }: Needs, wantsStartPosition: boolean): Promise<JsonObject | undefined> {
    const channel = this.#channel;
    // An earlier program's dwell must not count towards this test's duration.
    const isIdle = this.answers && channel.tracker.state.motion.is === 'idle';
    if (timed && isIdle && (await this.#delivery.revealDwell(true))) await this.#awaitFence({}, () => false);
    const from = wantsStartPosition && !this.isInputBlocked ? await this.#queries.readStatus() : undefined;
    const schedule = keys && (await this.#queries.schedule());
    if (watches && schedule && from) await awaitReportOf(channel, from, schedule);
    this.#gaps = watches ? new ReportGaps(channel.link.clock) : undefined;
    this.#beganUnsure = this.#mayStillBeBusy;
    channel.reports.beginGroup();
    this.#delivery.beginGroup();
    return from;
  }

  turnOf(text: string): Turn {
    const { model, tracker, buffer, abilities } = this.#channel;
    const { signals, rest } = model.splitSignals(text);
    const mayNotRead = holdCertainty(tracker.state) !== 'no' || this.isInputBlocked;
    if (signals && rest === '') {
      // Outside a feed hold a flush stops nothing, so the lines before it must still be sent.
      if (signals === SIGNAL.flush && !mayNotRead && tracker.state.signal.last !== 'hold') return 'last';
      return signalsIn(signals).every((name) => name === 'hold' || name === 'resume') ? 'at once' : 'discarding';
    }
    const passes = abilities.answersAhead && text.startsWith('{');
    const isWrittenNow = passes || buffer.unread.every(({ keys }) => keys);
    const fits = buffer.bytes + sizeOf(text) <= model.room.line;
    if (buffer.isPinned && mayNotRead && isWrittenNow && !fits) return 'never';
    return passes ? 'passing' : 'in order';
  }

  awaitRoom(line: Line, isWanted: () => boolean): Promise<void> {
    return this.#delivery.awaitRoom(line, isWanted);
  }

  write(line: Line): void {
    const { command } = this.#delivery.write(line);
    this.#gaps?.sent(command, this.#reportsOften);
  }

  awaitAnswers(only?: Line): Promise<void> {
    return this.#delivery.awaitAnswers(only);
  }

  async settle(needs: Needs, yields: () => boolean): Promise<Settled | undefined> {
    const gaps = this.#gaps;
    gaps?.setWatched(this.#reportsOften);
    const onSample = () => {
      gaps?.setWatched(true);
      gaps?.setWatched(this.#reportsOften);
    };
    let settled = await settle(this.#channel, this.#queries, needs, yields, onSample);
    if (settled) gaps?.setWatched(true);
    if (settled?.rest === 'idle' && (await this.#delivery.revealDwell())) {
      const { lostFinalReport } = settled;
      settled = await this.#awaitFence(needs, yields);
      settled &&= { ...settled, lostFinalReport };
    }
    return settled && this.#endGroup(settled);
  }

  poll(needs: Needs): Promise<Polled> {
    return pollStatus(this.#channel, this.#queries, needs);
  }

  read(key: string): Promise<KeyReading> {
    return this.#queries.read(key);
  }

  async isPaused(): Promise<boolean> {
    await this.#queries.sample();
    return isHeldOrParked(this.#channel.tracker.state);
  }

  async lookAtPlanner(exactly: boolean): Promise<void> {
    const { tracker, buffer, abilities } = this.#channel;
    const size = tracker.state.planner.slots - SPARE_SLOTS;
    // TinyG 440.21 answers no query while a line is waiting for its planner. So the planner is full.
    // Test: "the planner counts as full while a line of a job is unread".
    const isFull = !exactly && !abilities.answersAhead && buffer.unread.length > 0;
    const free = isFull ? SPARE_SLOTS : valueIn(await this.#queries.read('qr'));
    const { slots } = tracker.state.planner;
    this.planned = typeof free === 'number' ? { count: slots - free, size, isExact: !isFull } : undefined;
  }

  async showsTruePosition(): Promise<boolean> {
    return (await this.#queries.sample('full')) && showsTruePosition(this.#channel.tracker.state);
  }

  async outputs(): Promise<Output[]> {
    const { abilities, tracker } = this.#channel;
    const values: JsonObject = {};
    for (const key of outputKeys(abilities)) values[key] = valueIn(await this.#queries.read(key)) ?? null;
    return outputsOn(values) ?? [...tracker.state.outputsOn];
  }

  stop(): Promise<Stop> {
    return stopMachine(this.#channel);
  }

  async reconnect(): Promise<Driver> {
    const { link, modes } = this.#channel;
    const found = await handshake(link, { sent: [], heard: [], at: -Infinity }, modes.text);
    return new SynthetosDriver(link, found, this.#channel);
  }

  /** The board's own reports show enough of a move. */
  get #reportsOften(): boolean {
    return this.answers && this.#channel.reportSettings.areFrequent;
  }

  /** Takes note of the rest, and adds what remains in doubt. */
  #endGroup(settled: Settled): Settled {
    const { tracker, reports, reportSettings, reportsShowState } = this.#channel;
    const { rest } = settled;
    const isTimed = !this.#mayStillBeBusy && !this.#delivery.waitedBlindly;
    this.#mayStillBeBusy = rest === 'silent' && !reportsShowState;
    if (rest === 'idle') {
      reports.rested();
      reportSettings.rested();
    }
    if (this.#mayStillBeBusy) tracker.apply({ type: 'silent for long' });
    else if (rest === 'idle' || rest === 'silent') this.#delivery.finished();
    const doubts = {
      unwatched: this.#gaps?.hasGap,
      inheritsWork: this.#beganUnsure,
      mayBeParked: rest === 'idle' && mayBeParked(tracker.state),
    };
    return { ...settled, doubts, waitedMs: isTimed ? 0 : Infinity };
  }

  /** Waits until the machine has run the fence that `revealDwell` has queued. */
  async #awaitFence({ timed }: Needs, yields: () => boolean): Promise<Settled | undefined> {
    const settled = await settle(this.#channel, this.#queries, { timed }, yields);
    if (settled?.rest !== 'idle') return settled;
    // The fence's own two dwells do not show in `qr` while they run.
    await this.#channel.link.sleep(2 * FENCE_DWELL_MS);
    this.#channel.tracker.apply({ type: 'fence done' });
    return settled;
  }
}
