// Collects what the record keeps about one attempt at a test: its lines, tool path, exception reports and times. Each
// list has a limit, so a long job needs no more memory than a short one.

import { failed } from '../analysis/compare.js';
import { Timekeeper } from '../analysis/timekeeper.js';
import type { JsonObject } from '../json.js';
import type { Dialect } from '../protocol/driver.js';
import type { WireEvent } from '../protocol/events.js';
import { ReportedState } from '../protocol/reported-state.js';
import { lineText } from '../protocol/vocabulary.js';
import { withRefusal } from '../record/refusals.js';
import type { Attempt, Check, Refusal, Sample, WireLine } from '../record/schema.js';
import { ReportTally } from './report-tally.js';
import { SignalLog } from './signal-log.js';

/** This many lines are kept from the start of a test, and as many from its end. */
const LINES_KEPT = 100;
const LONGEST_LINE = 1000;
const SAMPLES_KEPT = 500;
const FAULTS_KEPT = 20;
const EXCEPTIONS_KEPT = 1000;
const STALLS_KEPT = 100;
const TRACED = ['posx', 'posy', 'posz', 'posa', 'vel'] as const;

type Summary = Pick<
  Attempt,
  | 'durationMs'
  | 'time'
  | 'stalls'
  | 'late'
  | 'refusals'
  | 'signals'
  | 'reports'
  | 'exceptions'
  | 'warnings'
  | 'wire'
  | 'wireOmitted'
  | 'trace'
>;

export class AttemptLog {
  readonly exceptions: JsonObject[] = [];
  /** A failed check for each damaged line. */
  readonly faults: Check[] = [];
  readonly timekeeper: Timekeeper;

  readonly #signals: SignalLog;
  readonly #motion = new ReportedState<number>();
  readonly #reports: ReportTally;
  readonly #stalls: NonNullable<Attempt['stalls']> = [];
  /** The total of the host's stalls. The times of events leave stalls out, but the times in the record include them. */
  #stalledMs = 0;
  #startedAt?: number;
  #now = 0;
  #lines = 0;
  readonly #head: WireLine[] = [];
  readonly #tail: WireLine[] = [];
  #trace: Sample[] = [];
  #latest?: Sample;
  #samples = 0;
  /** Every so many samples, one is kept. It doubles whenever the tool path reaches its limit. */
  #stride = 1;
  #phase = '';
  /** True during `send`. The tool path of the other groups is not kept. */
  #traces = false;
  #moved = false;
  #exceptionsOmitted = 0;
  #refusals?: Refusal[];

  constructor(dialect: Dialect) {
    this.timekeeper = new Timekeeper(dialect);
    this.#signals = new SignalLog(dialect);
    this.#reports = new ReportTally(dialect);
  }

  add(event: WireEvent): void {
    this.#startedAt ??= event.t;
    this.#now = Math.round((event.t + this.#stalledMs - this.#startedAt) * 10) / 10;
    this.timekeeper.add(event);
    this.#signals.add(event, this.#now, this.#phase);
    this.#reports.add(event, this.#phase === 'send');
    this.#refusals = withRefusal(this.#refusals, event, this.#phase);
    if ('mark' in event) {
      if (event.mark === 'stalled') this.#stalled(event.ms);
      if (event.mark === 'delayed') this.#delayed(event.ms);
      if (event.mark === 'begin') [this.#phase, this.#traces] = [event.take.phase, false];
      if (event.mark === 'start') this.#traces = this.#phase === 'send';
      if (event.mark === 'start' && event.from) this.#sample(event.from);
      if (event.mark === 'settled') this.#moved ||= this.#traces && event.moved;
      if (event.mark === 'sample') this.#sample(event.values);
      if (event.mark === 'polled' && event.asked) this.#sample(event.listed);
      return;
    }
    const data = lineText(event.data).slice(0, LONGEST_LINE);
    const message = event.dir === 'rx' ? event.message : undefined;
    if (message?.kind === 'report') this.#sample(message.body);
    if (message?.kind === 'exception') {
      if (this.exceptions.length < EXCEPTIONS_KEPT) this.exceptions.push(message.body);
      else this.#exceptionsOmitted++;
    }
    if (message?.kind === 'malformed' && this.faults.length < FAULTS_KEPT) {
      this.faults.push(failed('wire', 'a well-formed line', data, message.problem));
    }
    // Our own queries are left out, because there are so many that they would hide the test's lines.
    if (event.own === 'query' && message?.kind !== 'malformed') return;
    const line = { t: this.#now, dir: event.dir, data, own: event.own ? true : undefined };
    if (this.#lines < LINES_KEPT) this.#head.push(line);
    else this.#tail[this.#lines % LINES_KEPT] = line;
    this.#lines++;
  }

  summary(): Summary {
    const oldest = this.#lines % LINES_KEPT;
    const wire = [...this.#head, ...this.#tail.slice(oldest), ...this.#tail.slice(0, oldest)];
    const last = this.#latest && this.#latest !== this.#trace.at(-1) ? [this.#latest] : [];
    const omitted = this.#exceptionsOmitted > 0 ? [`${this.#exceptionsOmitted} more exception reports came`] : [];
    return {
      durationMs: this.#now,
      time: this.timekeeper.time,
      stalls: this.#stalls.length > 0 ? [...this.#stalls] : undefined,
      late: this.timekeeper.late,
      refusals: this.#refusals,
      signals: this.#signals.signals.length > 0 ? structuredClone(this.#signals.signals) : undefined,
      reports: this.#reports.summary,
      exceptions: [...this.exceptions],
      warnings: omitted,
      wire,
      wireOmitted: this.#lines - wire.length || undefined,
      trace: this.#moved && this.#latest ? [...this.#trace, ...last] : undefined,
    };
  }

  #stalled(ms: number): void {
    if (this.#stalls.length < STALLS_KEPT) this.#stalls.push({ t: this.#now, ms: Math.round(ms) });
    this.#stalledMs += ms;
  }

  #delayed(ms: number): void {
    if (this.#stalls.length < STALLS_KEPT) this.#stalls.push({ t: Math.round(this.#now - ms), ms, ofWire: true });
  }

  #sample(report: JsonObject): void {
    const values: Record<string, number> = {};
    const keys = TRACED.filter((key) => typeof report[key] === 'number');
    if (keys.length === 0) return;
    for (const key of keys) values[key] = Number(report[key]);
    this.#motion.add(values);
    this.#signals.see({ t: this.#now, ...this.#motion.values });
    if (!this.#traces) return;
    const sample = { ...this.#latest, t: this.#now, ...values, vel: this.#motion.values.vel };
    this.#latest = sample;
    if (this.#samples++ % this.#stride === 0) this.#trace.push(sample);
    if (this.#trace.length < SAMPLES_KEPT) return;
    this.#trace = this.#trace.filter((_, index) => index % 2 === 0);
    this.#stride *= 2;
  }
}
