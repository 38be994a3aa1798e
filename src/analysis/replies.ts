import { field, isObject, type JsonObject } from '../json.js';
import type { Check } from '../record/schema.js';
import { FAILURES_SHOWN, failed, isFailed, type Rules, unchecked } from './compare.js';
import { weigh } from './evidence.js';
import { matches } from './matchers.js';
import type { Observation, ObservedReply } from './observation.js';

const WHY_UNANSWERED = {
  lost: (line: string) => `the reply to ${line} was lost: the board answered later queries, but never this line`,
  blocked: (line: string) => `${line} got no reply: the machine is held, parked or shut down, and has not read it`,
  unheard: (line: string) =>
    `${line} gets no reply in the board's present mode, so the board could not tell us if it refused the line`,
  aborted: (line: string) => `${line} was cut short by an alarm, so an ok does not show that it ran`,
  flushed: (line: string) => `${line} got no reply: a flush or reset came first`,
};

export function whyUnanswered({ line, cause }: Observation['unanswered'][number]): string {
  return WHY_UNANSWERED[cause](line);
}

/** The `r` analyser. */
export function checkReplies(
  expected: JsonObject | JsonObject[] | undefined,
  seen: Observation,
  rules: Rules,
): Check[] {
  const wanted = Array.isArray(expected)
    ? expected.flatMap((one, index) =>
        Object.entries(one).map(([key, value]) => ({ path: `r[${index}].${key}`, value })),
      )
    : Object.entries(expected ?? {}).map(([key, value]) => ({ path: `r.${key}`, value }));
  const checksReplies = wanted.length > 0 || Array.isArray(expected);
  // A lost reply fails even a test that checks none, since the line itself may be what was lost.
  const owed = seen.unanswered.filter(
    ({ cause }) => cause === 'lost' || (['blocked', 'aborted'].includes(cause) && checksReplies),
  );
  const [first = { path: 'r', value: 'a reply' }] = Array.isArray(expected) ? [] : wanted;
  const missing = owed.map((line) => failed(first.path, first.value, undefined, whyUnanswered(line)));

  const status = Array.isArray(expected) ? undefined : expected?.status;
  const refused = status !== undefined && matches(status, 0, 0) ? seen.refusals : [];
  missing.push(...refused.map((prompt) => failed('r.status', status ?? 0, prompt, 'refused in text mode')));

  if (seen.replyCount === 0) {
    if (missing.length > 0) return missing;
    const why = 'no line of this test got a reply; real-time commands get none, and replies may be switched off';
    if (wanted.length > 0 || !Array.isArray(expected) || expected.length === 0) {
      return wanted.map(({ path, value }) => unchecked(path, value, why));
    }
    return [unchecked('r.length', expected.length, why)];
  }
  return [
    ...(Array.isArray(expected) ? oneByOne(expected, seen, rules) : everyReply(expected ?? {}, seen, rules)),
    ...missing,
  ];
}

function oneByOne(expected: JsonObject[], seen: Observation, rules: Rules): Check[] {
  const checks = expected.flatMap((one, index) => {
    const reply = seen.replies[index];
    return reply ? checkReply(`r[${index}]`, one, reply, seen, rules) : [];
  });
  const [count] = weigh('r.length', expected.length, { value: seen.replyCount }, { ...rules, precision: 0 });
  return count && (isFailed(count) || checks.length === 0) ? [...checks, count] : checks;
}

/** Gives each failure, and for a key that held in every reply its closest pass. */
function everyReply(expected: JsonObject, seen: Observation, rules: Rules): Check[] {
  // An object speaks of every line, where a list speaks only of the replies that come.
  const unheard = seen.unanswered.find(({ cause }) => cause === 'unheard');
  const foreign = unheard && whyUnanswered(unheard);
  const checks = seen.replies.flatMap((reply) => checkReply('r', expected, reply, seen, rules, foreign));
  const failures = checks.filter(isFailed);
  const passes = new Map<string, Check>();
  for (const check of checks) if (!passes.get(check.path)?.marginal) passes.set(check.path, check);
  for (const { path } of failures) passes.delete(path);
  return [...failures.slice(0, FAILURES_SHOWN), ...passes.values()];
}

function checkReply(
  path: string,
  expected: JsonObject,
  reply: ObservedReply,
  seen: Observation,
  rules: Rules,
  foreign?: string,
): Check[] {
  const note = path !== 'r' || seen.replies.length > 1 ? `in the reply to ${reply.to}` : undefined;
  return Object.entries(expected)
    .flatMap(([key, value]) => {
      const unsettled = seen.whyUnsettled(key, ...(key === 'sr' && isObject(value) ? Object.keys(value) : []));
      const evidence = { value: field(reply.values, key), foreign, unsettled };
      return weigh(`${path}.${key}`, value, evidence, rules);
    })
    .map((check) => (isFailed(check) ? { ...check, reply: reply.raw, note } : check));
}
