import { field, isObject, type Json, type JsonObject } from '../json.js';
import type { Received, WireEvent } from '../protocol/events.js';
import type { Check } from '../record/schema.js';
import { failed, type Rules } from './compare.js';
import { type Evidence, weigh } from './evidence.js';
import { codesIn } from './gcode-words.js';
import { matches } from './matchers.js';

const PROBING = 7;
const NO_CONTACT = 'the probe did not touch, and some firmwares then report the result of the previous probing move';

const isProbing = (line: string) => line.includes('38') && codesIn(line).some((code) => /^g38\.[2-5]$/.test(code));

/** Finds the result of the last probing line in a group of steps. */
export class ProbeWatch {
  result?: { values: JsonObject; source: Check['source'] };
  #unanswered = 0;
  #last?: 'accepted' | 'refused';
  #wasSeenProbing = false;

  /** The last probing line was accepted, and its result has not come. */
  get isDue(): boolean {
    return this.#last === 'accepted' && !this.result;
  }

  /** Some builds tell a result only when asked. Unless the board was seen to probe, the answer could be an old one. */
  get mayBeAsked(): boolean {
    return this.isDue && this.#wasSeenProbing;
  }

  get whyNone(): string {
    if (this.#unanswered > 0) return 'the probing line was not answered';
    if (!this.#last) return 'the test sent no probing line (G38.2 to G38.5)';
    return this.#last === 'refused' ? 'the probing line was refused' : 'the board gave no result for the probing line';
  }

  add(event: WireEvent): void {
    if ('mark' in event) {
      if (event.mark === 'probed' && this.mayBeAsked) this.result = { values: event.values, source: 'polled' };
    } else if (event.dir === 'rx') this.#hear(event);
    else if (!event.own && isProbing(event.data)) {
      this.#unanswered++;
      [this.result, this.#last, this.#wasSeenProbing] = [undefined, undefined, false];
    }
  }

  #hear(received: Received): void {
    const { message, to = '', own, stale } = received;
    const isAnswer = message.kind === 'reply' && !message.followUp && !own && !stale && !isUnmarkedResult(received);
    if (isAnswer && isProbing(to) && this.#unanswered > 0 && --this.#unanswered === 0)
      this.#last = message.refused ? 'refused' : 'accepted';
    if (!this.isDue) return;
    if (message.kind === 'banner') this.#wasSeenProbing = false;
    else if ('body' in message) this.#wasSeenProbing ||= message.body.stat === PROBING;
    const values = resultIn(received);
    if (values) this.result = { values, source: 'reported' };
  }
}

function resultIn(received: Received): JsonObject | undefined {
  const { message } = received;
  if (message.kind === 'probe') return message.body;
  if (message.kind !== 'reply') return undefined;
  return message.probe ?? (isUnmarkedResult(received) && isObject(message.body.prb) ? message.body.prb : undefined);
}

/** Where a further reply to a line is not marked as one, a result is a `prb` that no line asked for. */
function isUnmarkedResult({ message, to = '' }: Received): boolean {
  return (
    message.kind === 'reply' && !message.probe && Object.keys(message.body).join() === 'prb' && !/prb|\$/i.test(to)
  );
}

/** One key of the result. Only a test that expects a miss may rely on where it ended. */
export function probeEvidence(key: string, { result }: ProbeWatch, expected?: JsonObject): Evidence | undefined {
  if (!result) return undefined;
  const { values, source } = result;
  const isSure =
    key === 'e' || matches(1, values.e, 0) || (expected !== undefined && expectsMiss(expected.e, values.e));
  return { value: field(values, key), source, outdated: isSure ? undefined : NO_CONTACT };
}

const expectsMiss = (expected: Json = 1, actual?: Json) => matches(expected, actual, 0) && !matches(expected, 1, 0);

/** The `prb` analyser. */
export function checkProbe(expected: JsonObject, probe: ProbeWatch, rules: Rules): Check[] {
  return Object.entries(expected).flatMap(([key, value]) => {
    const evidence = probeEvidence(key, probe, expected);
    if (!evidence) return failed(`prb.${key}`, value, undefined, probe.whyNone);
    return weigh(`prb.${key}`, value, evidence, key === 'e' ? { ...rules, precision: 0 } : rules);
  });
}
