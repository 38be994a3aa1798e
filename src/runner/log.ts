import { failed } from '../analysis/compare.js';
import type { WireEvent } from '../board/events.js';
import { lineText } from '../board/vocabulary.js';
import type { JsonObject } from '../json.js';
import type { Attempt, Check, Sample, WireLine } from '../record/schema.js';

/** At each end of a test's wire. */
const LINES_KEPT = 100;
const LONGEST_LINE = 1000;
const SAMPLES_KEPT = 500;
const FAULTS_KEPT = 20;
const EXCEPTIONS_KEPT = 1000;
const TRACED = ['posx', 'posy', 'posz', 'posa', 'vel'] as const;

/** What the record keeps of the wire during one attempt at a test, in bounded memory. */
export class Log {
  readonly exceptions: JsonObject[] = [];
  /** Lines that could not be read. */
  readonly faults: Check[] = [];

  #startedAt?: number;
  #now = 0;
  #lines = 0;
  readonly #head: WireLine[] = [];
  readonly #tail: WireLine[] = [];
  #trace: Sample[] = [];
  #latest?: Sample;
  #samples = 0;
  #stride = 1;
  #phase = '';
  /** Only the test's own lines are plotted. */
  #traces = false;
  #moved = false;
  #exceptionsOmitted = 0;

  add(event: WireEvent): void {
    this.#startedAt ??= event.t;
    this.#now = Math.round((event.t - this.#startedAt) * 10) / 10;
    if ('mark' in event) {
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
    // Our polling would drown the rest.
    if (event.own === 'query' && message?.kind !== 'malformed') return;
    const line = { t: this.#now, dir: event.dir, data, own: event.own ? true : undefined };
    if (this.#lines < LINES_KEPT) this.#head.push(line);
    else this.#tail[this.#lines % LINES_KEPT] = line;
    this.#lines++;
  }

  summary(): Pick<Attempt, 'durationMs' | 'exceptions' | 'warnings' | 'wire' | 'wireOmitted' | 'trace'> {
    const oldest = this.#lines % LINES_KEPT;
    const wire = [...this.#head, ...this.#tail.slice(oldest), ...this.#tail.slice(0, oldest)];
    const last = this.#latest && this.#latest !== this.#trace.at(-1) ? [this.#latest] : [];
    const omitted = this.#exceptionsOmitted > 0 ? [`${this.#exceptionsOmitted} more exception reports came`] : [];
    return {
      durationMs: this.#now,
      exceptions: [...this.exceptions],
      warnings: omitted,
      wire,
      wireOmitted: this.#lines - wire.length || undefined,
      trace: this.#moved && this.#latest ? [...this.#trace, ...last] : undefined,
    };
  }

  #sample(report: JsonObject): void {
    const sample: Sample = { ...this.#latest, t: this.#now };
    const keys = TRACED.filter((key) => typeof report[key] === 'number');
    if (keys.length === 0 || !this.#traces) return;
    for (const key of keys) sample[key] = Number(report[key]);
    this.#latest = sample;
    if (this.#samples++ % this.#stride === 0) this.#trace.push(sample);
    if (this.#trace.length < SAMPLES_KEPT) return;
    this.#trace = this.#trace.filter((_, index) => index % 2 === 0);
    this.#stride *= 2;
  }
}
