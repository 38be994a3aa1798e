import { field, isObject, type Json, type JsonObject } from '../json.js';
import type { Mark, Received, WireEvent } from '../protocol/events.js';
import { isPosition, lineText, showsMotion } from '../protocol/vocabulary.js';
import { FAILURES_SHOWN } from './compare.js';
import type { Evidence } from './evidence.js';
import { isMarginal, matches } from './matchers.js';
import { ProbeWatch } from './probe.js';
import { SequenceWatch } from './sequence-watch.js';
import { Stopwatch } from './stopwatch.js';

type MarkOf<Name> = Extract<Mark, { mark: Name }>;

export interface ObservedReply {
  /** The body, with its `status` and the footer's `count`. */
  values: JsonObject;
  refused: boolean;
  raw: string;
  /** The line that it answers, or that line's place in a streamed file. */
  to: string;
}

/** What must be judged as it passes, since not all of it can be kept. */
export interface Watch {
  r?: JsonObject | JsonObject[];
  always?: JsonObject;
  sequence?: JsonObject[];
  precisionOf(key: string): number;
}

/** What the reports showed of one key of `always`. */
interface Course {
  /** Its first value that fails, else a marginal one, else the last. */
  extreme: Json;
  /** The reports in motion since its first value. */
  samples: number;
}

const REPLIES_KEPT = 1000;
const TEXT_KEPT = 1024 * 1024;
export const PARKED =
  'the machine is parked with moves still queued, and the board shows the position at which those moves would end';
export const MAY_BE_PARKED =
  'the machine may have been found parked with moves still queued, or else its planner has an unusual size';
const OF_THE_LAST_LINE = /^(line|n|feed|momo|unit|coor|dist|admo|frmo|plan|path|tool|ofs[a-z]?)$/;
const INHERITED =
  'the machine may still have been busy with earlier lines, because the board was not answering queries after them';
const UNASKED = 'the board was not answering queries, and the value may have changed since it was last reported';

/** All that one group of steps brought, in bounded memory. Replies to our own lines never enter it. */
export class Observation {
  readonly replies: ObservedReply[] = [];
  replyCount = 0;
  /** Prompts that stand in for refusals in text mode. */
  readonly refusals: string[] = [];
  readonly exceptions: JsonObject[] = [];
  readonly unanswered: MarkOf<'unanswered'>[] = [];
  readonly problems: MarkOf<'problem'>[] = [];
  readonly jobs: MarkOf<'job'>[] = [];
  readonly asked: MarkOf<'asked'>[] = [];
  readonly probe = new ProbeWatch();
  readonly stopwatch = new Stopwatch();
  readonly sequence: SequenceWatch;
  settled?: MarkOf<'settled'>;
  polled?: MarkOf<'polled'>;
  lastReport?: string;
  text = '';
  textWasCut = false;
  readonly courses = new Map<string, Course>();

  readonly #reported = new Map<string, { value: Json; byRequest: boolean }>();
  /** The latest signs of motion, from before the first step on. */
  #motion: JsonObject = {};
  #started = false;

  constructor(private readonly watch: Watch = { precisionOf: () => 0 }) {
    this.sequence = new SequenceWatch(watch.sequence ?? [], watch.precisionOf);
  }

  /** A step could not be taken, so those after it were not. */
  get wasCutShort(): boolean {
    return this.problems.length > 0 || this.asked.some(({ done }) => !done);
  }

  add(event: WireEvent): void {
    if (this.#started) this.probe.add(event);
    this.stopwatch.add(event);
    if ('mark' in event) this.#mark(event);
    else if (!this.#started) return;
    else if (event.dir === 'tx') this.sequence.sent(event.data);
    else this.#hear(event);
  }

  #mark(event: Mark): void {
    if (event.mark === 'start') {
      [this.#started, this.#motion] = [true, { ...event.from }];
      this.sequence.startFrom(event.from);
    } else if (event.mark === 'sample') this.#follow(event.values);
    else if (event.mark === 'paused') this.sequence.atRest(event.listed, event.others, event.rest === 'parked');
    else if (event.mark === 'job') this.jobs.push(event);
    else if (event.mark === 'asked') this.asked.push(event);
    else if (event.mark === 'unanswered') this.unanswered.push(event);
    else if (event.mark === 'problem') this.problems.push(event);
    else if (event.mark === 'settled') this.settled = event;
    else if (event.mark === 'polled') {
      this.polled = event;
      if (event.asked) this.sequence.atRest(event.listed, event.others, this.whyUnsettled('pos') !== undefined);
    }
  }

  #hear(event: Received): void {
    const { message } = event;
    if (message.kind === 'banner') {
      // What a board reported before its reset holds no longer.
      this.#reported.clear();
      this.#motion = {};
      this.sequence.startFrom();
    }
    if (event.own === 'query' && message.kind === 'report' && !event.stale) this.#follow(message.body);
    if (event.own || event.stale) return;
    if (message.kind === 'report') this.#report(message.body, event.data, false);
    else if (message.kind === 'queue') this.#follow(message.body, 'queue');
    else if (message.kind === 'exception') this.exceptions.push(message.body);
    else if (message.kind === 'text' || message.kind === 'prompt') this.#print(message.text);
    if (message.kind === 'prompt' && message.refused && event.to !== undefined) this.refusals.push(message.text.trim());
    if ((message.kind === 'reply' || message.kind === 'banner') && event.to !== undefined) {
      const { body, status, count } = message;
      const values = { ...body, status, ...(count !== undefined && { count }) };
      const refused = message.kind === 'reply' && message.refused;
      this.#reply({ values, refused, raw: lineText(event.data), to: event.from ?? event.to });
      if (status === 0 && isObject(body.sr)) this.#report(body.sr, event.data, true);
    }
  }

  /** The replies as the record and the API give them. */
  get plainReplies(): { line: string; status: number; count: number; body: JsonObject }[] {
    return this.replies.map(({ to, values: { status, count = 0, ...body } }) => ({
      line: to,
      status: Number(status),
      count: Number(count),
      body,
    }));
  }

  /** Why the end of the work that the lines asked for was not seen. */
  get whyUnfinished(): string | undefined {
    const { rest, stayedHeld } = this.settled ?? {};
    return rest === 'parked' || stayedHeld ? `the machine is ${rest}, so some of the lines have not run` : undefined;
  }

  /** Why what the board said by itself may have been caused by other lines than these. */
  get whyForeign(): string | undefined {
    return this.settled?.inheritsWork ? INHERITED : undefined;
  }

  /** Why the board's word on these keys is not the state of a machine at rest. */
  whyUnsettled(...keys: string[]): string | undefined {
    const runsAhead = (key: string) => isPosition(key) || OF_THE_LAST_LINE.test(key);
    if (!keys.some(runsAhead)) return undefined;
    return this.settled?.rest === 'parked' ? PARKED : this.settled?.mayBeParked ? MAY_BE_PARKED : undefined;
  }

  /** Why the board's reports may not show the truth about these keys. */
  whyUnproven(...keys: string[]): string | undefined {
    return Object.entries(this.polled?.unproven ?? {}).find(([key]) => keys.includes(key))?.[1];
  }

  /** A key of the synthetic status report. `listed` where the board's own reports hold it. */
  stateOf(key: string): (Evidence & { value: Json; listed: boolean }) | undefined {
    const { polled } = this;
    const reported = this.#reported.get(key);
    const listed = field(polled?.listed, key);
    const other = field(polled?.others, key) ?? undefined;
    const unsettled = this.whyUnsettled(key) ?? this.whyUnproven(key);
    if (listed !== undefined) {
      // Later reports do not correct what `{sr:n}` showed on the way, and none may have been awaited.
      const stands = reported && (matches(listed, reported.value, 0) || !(polled?.overrides || reported.byRequest));
      if (stands && polled?.asked) return { value: reported.value, source: 'reported', listed: true, unsettled };
      return { value: listed, source: polled?.asked ? 'polled' : 'reported', listed: true, unsettled };
    }
    if (other !== undefined) return { value: other, source: 'polled', listed: reported !== undefined, unsettled };
    return reported && { value: reported.value, source: 'reported', listed: true, outdated: UNASKED };
  }

  /** The synthetic status report: the newest value of every key that was reported, and of those that are wanted. */
  status(wanted: string[]): JsonObject {
    const newest = (key: string) => field(this.polled?.listed, key) ?? this.stateOf(key)?.value;
    const keys = [...new Set([...this.#reported.keys(), ...wanted])];
    return Object.fromEntries(keys.flatMap((key) => [newest(key) ?? []].flat().map((value) => [key, value])));
  }

  #report(body: JsonObject, raw: string, byRequest: boolean): void {
    this.lastReport = raw;
    for (const [key, value] of Object.entries(body)) this.#reported.set(key, { value, byRequest });
    this.#follow(body);
  }

  /** Takes in a status or a queue report on the way. */
  #follow(body: JsonObject, kind: 'status' | 'queue' = 'status'): void {
    this.sequence.report(body, kind);
    const { always, precisionOf } = this.watch;
    for (const [key, value] of Object.entries(body)) {
      if (key === 'vel' || key === 'stat') this.#motion[key] = value;
      const expected = field(always, key);
      if (expected === undefined) continue;
      const rank = (seen: Json) => (matches(expected, seen, precisionOf(key)) ? Number(isMarginal(expected, seen)) : 2);
      const { extreme = value, samples = 0 } = this.courses.get(key) ?? {};
      this.courses.set(key, { extreme: rank(extreme) === 0 || rank(value) > rank(extreme) ? value : extreme, samples });
    }
    for (const [key, course] of this.courses) {
      if (kind === 'queue' ? Object.hasOwn(body, key) : showsMotion(this.#motion)) course.samples++;
    }
  }

  #reply(reply: ObservedReply): void {
    const { r = {}, precisionOf } = this.watch;
    const fails = () =>
      Object.entries(r).some(([key, expected]) => !matches(expected, field(reply.values, key), precisionOf(key)));
    this.replyCount++;
    const kept = this.replies.length;
    if (
      Array.isArray(r)
        ? kept < Math.max(REPLIES_KEPT, r.length)
        : kept < REPLIES_KEPT || (kept < REPLIES_KEPT + FAILURES_SHOWN && fails())
    ) {
      this.replies.push(reply);
    }
  }

  #print(line: string): void {
    if (this.text.length < TEXT_KEPT) this.text += `${line}\n`;
    else this.textWasCut = true;
  }
}
