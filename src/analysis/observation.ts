import { field, isObject, type Json, type JsonObject } from '../json.js';
import type { Mark, WireEvent } from '../protocol/events.js';
import { lineText } from '../protocol/messages.js';
import { FAILURES_SHOWN } from './compare.js';
import { isMarginal, matches } from './matchers.js';

type MarkOf<Name> = Extract<Mark, { mark: Name }>;

export interface ObservedReply {
  /** The body, with the footer's `status` and `count`. */
  values: JsonObject;
  raw: string;
  /** The line that it answers, or that line's place in a streamed file. */
  to: string;
}

/** What must be judged as it passes, since not all of it can be kept. */
export interface Watch {
  r?: JsonObject | JsonObject[];
  always?: JsonObject;
  precisionOf(key: string): number;
}

const REPLIES_KEPT = 1000;
const TEXT_KEPT = 1024 * 1024;

/** All that one group of steps brought, in bounded memory. Replies to our own lines never enter it. */
export class Observation {
  readonly replies: ObservedReply[] = [];
  replyCount = 0;
  /** Prompts that stand in for refusals in text mode. */
  readonly refusals: string[] = [];
  readonly exceptions: JsonObject[] = [];
  readonly unanswered: MarkOf<'unanswered'>[] = [];
  readonly problems: MarkOf<'problem'>[] = [];
  settled?: MarkOf<'settled'>;
  polled?: MarkOf<'polled'>;
  lastReport?: string;
  text = '';
  textWasCut = false;
  /** For each key of `always`, its first value that fails, else a marginal one, else the last. */
  readonly extremes = new Map<string, Json>();

  readonly #reported = new Map<string, { value: Json; byRequest: boolean }>();
  #started = false;

  constructor(private readonly watch: Watch = { precisionOf: () => 0 }) {}

  add(event: WireEvent): void {
    if ('mark' in event) {
      if (event.mark === 'start') this.#started = true;
      else if (event.mark === 'unanswered') this.unanswered.push(event);
      else if (event.mark === 'problem') this.problems.push(event);
      else if (event.mark === 'settled') this.settled = event;
      else if (event.mark === 'polled') this.polled = event;
      return;
    }
    if (event.dir === 'tx' || event.own || event.stale || !this.#started) return;
    const { message } = event;
    if (message.kind === 'report') this.#report(message.body, event.data, false);
    else if (message.kind === 'exception') this.exceptions.push(message.body);
    else if (message.kind === 'text' || message.kind === 'prompt') this.#print(message.text);
    if (message.kind === 'prompt' && message.refused && event.to !== undefined) this.refusals.push(message.text.trim());
    if ((message.kind === 'reply' || message.kind === 'banner') && event.to !== undefined) {
      const { body, status, count } = message;
      this.#reply({ values: { ...body, status, count }, raw: lineText(event.data), to: event.from ?? event.to });
      if (status === 0 && isObject(body.sr)) this.#report(body.sr, event.data, true);
    }
  }

  /** A key of the synthetic status report. */
  valueOf(key: string): { value: Json; source: 'reported' | 'polled'; listed: boolean } | undefined {
    const { polled } = this;
    const reported = this.#reported.get(key);
    const listed = field(polled?.listed, key);
    // Later reports do not correct what `{sr:n}` showed on the way, and none may have been awaited.
    const isStale = polled?.asked && listed !== undefined && (polled.overrides || reported?.byRequest);
    if (reported && !(isStale && !matches(listed, reported.value, 0))) {
      return { value: reported.value, source: 'reported', listed: true };
    }
    if (listed !== undefined) return { value: listed, source: polled?.asked ? 'polled' : 'reported', listed: true };
    const other = field(polled?.others, key) ?? undefined;
    return other === undefined ? undefined : { value: other, source: 'polled', listed: false };
  }

  unreported(keys: string[]): string[] {
    return keys.filter((key) => !this.#reported.has(key));
  }

  /** The synthetic status report: every key that was reported, and those of `wanted` that were polled. */
  status(wanted: string[]): JsonObject {
    const keys = [...this.#reported.keys(), ...this.unreported(wanted)];
    return Object.fromEntries(keys.flatMap((key) => [this.valueOf(key) ?? []].flat().map(({ value }) => [key, value])));
  }

  #report(body: JsonObject, raw: string, byRequest: boolean): void {
    const { always, precisionOf } = this.watch;
    this.lastReport = raw;
    for (const [key, value] of Object.entries(body)) {
      this.#reported.set(key, { value, byRequest });
      const expected = field(always, key);
      if (expected === undefined) continue;
      const rank = (seen: Json) => (matches(expected, seen, precisionOf(key)) ? Number(isMarginal(expected, seen)) : 2);
      const worst = this.extremes.get(key);
      if (worst === undefined || rank(worst) === 0 || rank(value) > rank(worst)) this.extremes.set(key, value);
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
