import { rounded } from '../analysis/rounding.js';
import type { Difference } from '../compare/change.js';
import { flatten, isPosition, isSame } from '../compare/keys.js';
import { field, type Json, type JsonObject } from '../json.js';
import type { Sample, TestRecord } from '../record/schema.js';
import type { Claim } from './case.js';
import type { Kind } from './laws.js';

// `compare` says that two builds differ. A finding must be a test, so each difference is turned into a check on what the
// old build did. Nothing is judged here: the check counts only once it has passed on the old build and failed on the new.

export interface Pinned {
  kind: Kind;
  claim: Claim;
  signature: string;
}

type Pinner = (difference: Difference, old: TestRecord, now: TestRecord) => Omit<Pinned, 'signature'> | undefined;

const TRACED = ['posx', 'posy', 'posz', 'posa'] as const;

/** Halfway to the new value leaves the most room for noise on both sides, but a reader wants the old value itself. */
function about(old: Json, now: Json | undefined): Json {
  if (typeof old !== 'number' || typeof now !== 'number' || (Number.isInteger(old) && Number.isInteger(now)))
    return old;
  return { $near: old, $tol: Number(Math.min(Math.abs(now - old) / 3, 0.05).toPrecision(1)) };
}

const pinReply: Pinner = ({ kind, key = '' }, old, now) => {
  for (const [reply, before] of (old.replies ?? []).entries()) {
    const after = now.replies?.[reply];
    if (kind === 'status' && after?.status !== before.status)
      return { kind: 'status', claim: { part: 'r', reply, key: 'status', expected: before.status } };
    const values = flatten(after?.body ?? {});
    const isNamed = (path: string) =>
      kind === 'value' ? path === key : key.split(',').includes(path.replace(/.*\./, ''));
    const [path, value] =
      [...flatten(before.body)].find(([one, was]) => isNamed(one) && !isSame(was, values.get(one))) ?? [];
    if (kind !== 'status' && path !== undefined && value !== undefined)
      return { kind: 'value', claim: { part: 'r', reply, key: path, expected: about(value, values.get(path)) } };
  }
  return undefined;
};

const pinState: Pinner = ({ key = '', old: from, new: to }, old) => {
  const name = key === 'rest' ? 'stat' : key;
  const value = field(old.settled?.state, name) ?? from;
  if (value === undefined) return undefined;
  if (key.startsWith('prb.'))
    return {
      kind: 'position',
      claim: { part: 'prb', expected: { e: field(old.probe, 'e') ?? 1, [key.slice(4)]: about(value, to) } },
    };
  return { kind: isPosition(key) ? 'position' : 'state', claim: { part: 'sr', key: name, expected: about(value, to) } };
};

/** A key of a reply, of the state, or a field of the report that `?` brings. */
const pinKey: Pinner = (difference, old, now) => {
  const { key = '', keyOf, isGone } = difference;
  if (keyOf === 'reply') return pinReply(difference, old, now);
  const name = keyOf === 'report' && old.reports?.last ? `field_${key.toLowerCase()}` : key;
  return isGone ? { kind: 'value', claim: { part: 'sr', key: name, expected: '*' } } : undefined;
};

const literally = (text: string) => text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');

const pinText: Pinner = ({ key, old: from }, old, now) => {
  if (key !== undefined && typeof from === 'string' && old.reports?.last) {
    const $regex = `^${literally(from)
      .replace(/(^|,)0/g, '$1-?\\d+')
      .replaceAll('0', '\\d')}$`;
    return { kind: 'text', claim: { part: 'sr', key: `field_${key.toLowerCase()}`, expected: { $regex } } };
  }
  const [before = [], after = []] = [old, now].map(({ text = '' }) => text.split(/\r?\n/).map((line) => line.trim()));
  const [gone, added] = [before.find((line) => !after.includes(line)), after.find((line) => !before.includes(line))];
  const matcher = (line: string) => ({ $regex: `(^|\\n)\\s*${literally(line)}\\s*(\\n|$)` });
  const expected = gone ? matcher(gone) : added && { $not: matcher(added) };
  return expected ? { kind: 'text', claim: { part: 'text', expected } } : undefined;
};

const pinExceptions: Pinner = ({ old: from }, old) => {
  const codeOf = (body: Json | undefined): JsonObject => ({ st: field(body, 'st') ?? '*' });
  return {
    kind: 'exception',
    claim: { part: 'er', expected: from === undefined ? old.exceptions.map(codeOf) : codeOf(from) },
  };
};

const pinDuration: Pinner = ({ old: from, new: to }) => {
  const [before, after] = [Number(from) / 1000, Number(to) / 1000];
  const bound = rounded((before + after) / 2, 2);
  return { kind: 'time', claim: { part: 'duration', expected: { [after > before ? '$lte' : '$gte']: bound } } };
};

const pinPath: Pinner = ({ key, old: from, new: to }, { trace: old = [] }, { trace: now = [] }) => {
  if (key === 'vel') {
    const between = rounded((Number(from) + Number(to)) / 2, 1);
    const claim: Claim =
      Number(to) > Number(from)
        ? { part: 'always', key, expected: { $lte: between } }
        : { part: 'sequence', expected: [{ vel: { $gte: between } }] };
    return { kind: 'time', claim };
  }
  // The side on which one path reaches furthest beyond the other.
  const reach = (trace: Sample[], axis: (typeof TRACED)[number], sign: number) =>
    Math.max(...trace.map((sample) => sign * (sample[axis] ?? -sign * Infinity)));
  const [widest] = TRACED.flatMap((axis) =>
    [1, -1].map((sign) => ({ axis, sign, before: reach(old, axis, sign), after: reach(now, axis, sign) })),
  )
    .filter(({ before, after }) => Math.abs(after - before) > 0.02 && Number.isFinite(after - before))
    .sort((a, b) => Math.abs(b.after - b.before) - Math.abs(a.after - a.before));
  if (!widest) return { kind: 'path', claim: { part: 'sequence', expected: waypointsOn(old) } };
  const { axis, sign, before, after } = widest;
  const bound = (isWithin: boolean) => ({
    [sign > 0 === isWithin ? '$lte' : '$gte']: rounded((sign * (before + after)) / 2, 3),
  });
  const claim: Claim =
    after > before
      ? { part: 'always', key: axis, expected: bound(true) }
      : { part: 'sequence', expected: [{ [axis]: bound(false) }] };
  return { kind: 'path', claim };
};

/** Boxes around three parts of a path, for one that keeps its bounds and goes another way within them. */
function waypointsOn(trace: Sample[]): JsonObject[] {
  const moving = trace.filter(({ vel }) => vel !== 0);
  return [0.15, 0.4, 0.65].map((from) => {
    const part = moving.slice(Math.floor(from * moving.length), Math.ceil((from + 0.2) * moving.length));
    const boxes = TRACED.flatMap((axis) => {
      const values = part.flatMap((sample) => sample[axis] ?? []);
      const box = { $gte: rounded(Math.min(...values) - 0.01, 3), $lte: rounded(Math.max(...values) + 0.01, 3) };
      return values.length > 0 ? [[axis, box]] : [];
    });
    return Object.fromEntries(boxes);
  });
}

const PINNERS: Partial<Record<Difference['kind'], Pinner>> = {
  exception: pinExceptions,
  path: pinPath,
  state: pinState,
  status: pinReply,
  replies: (_, { replies = [] }) => ({
    kind: 'status',
    claim: { part: 'r', expected: replies.map(({ status }) => ({ status })) },
  }),
  key: pinKey,
  value: pinReply,
  text: pinText,
  duration: pinDuration,
};

/** Undefined for a difference that no check can state, such as a key that only the new build has. */
export function pin(difference: Difference, old: TestRecord, now: TestRecord): Pinned | undefined {
  const pinned = PINNERS[difference.kind]?.(difference, old, now);
  if (!pinned) return undefined;
  const { kind, claim } = pinned;
  const particular = {
    status: `${JSON.stringify(difference.old)} to ${JSON.stringify(difference.new)}`,
    exception: `${field(difference.new ?? difference.old, 'st')}`,
    state: claim.key,
    value: claim.key,
    // The start of the line, such as `[GC`.
    text: claim.key ?? /^\W*\w*/.exec(`${difference.old ?? difference.new}`)?.[0],
  };
  return { ...pinned, signature: `${kind} ${field(particular as JsonObject, kind) ?? ''}`.trim() };
}
