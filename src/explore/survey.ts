import { flatten } from '../compare/keys.js';
import type { Tuning } from '../firmware/phrasebook/phrasebook.js';
import { isObject, type JsonObject } from '../json.js';
import type { Settings } from '../protocol/driver.js';
import { Halt } from '../protocol/halt.js';
import { ALARM } from '../protocol/vocabulary.js';
import { along, type Point, pointOf } from './geometry.js';
import { EXPRESSIONS, isOffset, type Machine, tunedSettings } from './machine.js';
import { BASE_MODES, MODES } from './program.js';
import type { Session } from './session.js';

const AXES = [...'xyzabc'];
const range = (count: number) => Array.from({ length: count }, (_, index) => index);
/** The codes that some controller gives decimals to, with the highest. */
const WITH_DECIMALS = { G5: 3, G28: 4, G30: 1, G33: 1, G38: 5, G41: 1, G43: 2, G59: 3, G61: 1, G90: 1, G91: 1, G92: 3 };
const WHOLE_CODES = [
  ...range(100).map((n) => `G${n}`),
  ...[...range(102), 114, 115, 204, 220, 400].map((n) => `M${n}`),
];
/** For each letter: a code that every firmware has, and one that none has. */
const GAUGES = { G: ['G21', 'G198'], M: ['M5', 'M198'] } as const;
/** Every controller has these. A machine is not asked for its codes, since a lax parser might run what it should refuse. */
const COMMON_CODES = 'G0 G1 G2 G3 G4 G17 G18 G19 G20 G21 G53 G80 G90 G91 G93 G94'.split(' ');
const STATE_KEYS = [...Object.keys(MODES), 'line', 'tool', 'spc', 'cof', 'com', 'ovf', 'ovr', 'ovs'];

/** How a board was when it was found. */
export interface Found {
  /** All that `--restore-settings` would save. */
  saved: Settings;
  /** The modes, by their keys in `sr`. */
  modes: JsonObject;
  /** The motion mode as `momo` gives it, and F as `feed` gives it. */
  motion: { momo: number; feed: number };
  isLocked: boolean;
}

/** Asks a board for the state that it is to be left in. It sends nothing that changes anything. */
export async function lookAt(session: Session): Promise<Omit<Found, 'saved'>> {
  const keys = Object.keys(BASE_MODES);
  const { settled } = await session.send([], ['stat', 'momo', 'feed', ...keys]);
  const { stat, ...state } = settled?.state ?? {};
  return {
    modes: Object.fromEntries(keys.map((key) => [key, state[key] ?? null])),
    motion: { momo: Number(state.momo ?? Number.NaN), feed: Number(state.feed ?? 0) },
    isLocked: stat === ALARM,
  };
}

/** Learns which axes, codes and settings a board has. It must be idle, and in the base modes. */
export async function survey(session: Session, saved: Settings, prologue: string[], room?: Point): Promise<Machine> {
  const { book, board } = session;
  const listing = (await session.send(book.settings.listing)).replies ?? [];
  const settings: Settings = new Map(listing.flatMap(({ body }) => book.settings.within(body)));
  const report = [saved.get('sr') ?? []].flat().map(String);
  const tuning = [...book.tuning(settings, report, !room), ...(room ? [] : zeroOffsets(saved))].flatMap(
    ({ purpose, values }): Tuning[] => {
      const changes = Object.entries(values).filter(([key, value]) => saved.has(key) && saved.get(key) !== value);
      return changes.length > 0 ? [{ purpose, values: Object.fromEntries(changes) }] : [];
    },
  );
  const axes = AXES.filter((axis) => book.limitsOf(axis, tunedSettings(settings, tuning))).slice(0, 4);
  if (axes.length === 0) throw new Halt('error', `the settings of ${session.record.name} show no axis that can move`);

  const candidates = [...new Set([...STATE_KEYS, ...book.watched]), ...axes.map((axis) => `wco${axis}`)];
  const state = await board.read([...candidates, ...axes.flatMap((axis) => [`mpo${axis}`, `pos${axis}`])]);
  const at = (prefix: string) => pointOf(axes, (axis) => (room ? Number(state[prefix + axis]) : 0));
  const [origin, work] = [at('mpo'), at('pos')];
  const codes = room ? COMMON_CODES : await codesOf(session);
  const isAtZero = (code: string) => AXES.every((axis) => !saved.get(code.toLowerCase() + axis));
  return {
    ...{ dialect: board.dialect, book, axes, codes, settings, tuning, prologue, origin, room },
    listedBy: listingsOf(book, settings),
    stateKeys: candidates.filter((key) => (state[key] ?? null) !== null && !book.unreliable?.includes(key)),
    offset: pointOf(axes, (axis) => along(origin, axis) - along(work, axis)),
    homes: room ? [] : ['G28', 'G30'].filter((code) => codes.includes(code) && isAtZero(code)),
  };
}

/** Cases count on work offsets of zero. The purpose of each is its system, such as `g55`. */
function zeroOffsets(saved: Settings): Tuning[] {
  return [...saved.keys()]
    .filter((key) => isOffset(key))
    .map((key) => ({ purpose: key.slice(0, 3), values: { [key]: 0 } }));
}

function listingsOf({ settings: { readings } }: Machine['book'], settings: Settings): Machine['listedBy'] {
  const listedBy: Machine['listedBy'] = new Map();
  for (const key of settings.keys())
    for (const { line, path } of readings(key)) listedBy.set(line, (listedBy.get(line) ?? new Map()).set(key, path));
  return listedBy;
}

/**
 * Each code is sent with a word behind it that spoils the line, so nothing runs. A parser stops at the first fault, so
 * the status tells whether it got past the code.
 */
async function codesOf(session: Session): Promise<string[]> {
  const { book } = session;
  const letterOf = (code: string) => (code.startsWith('G') ? 'G' : 'M');
  const lineOf = (code: string) => `${code} ${book.spoilers[letterOf(code)]}`;
  const statusesOf = async (codes: string[]): Promise<Map<string, number | undefined>> => {
    const { replies = [] } = await session.send(codes.flatMap((code) => [lineOf(code), ...book.afterRefusal]));
    const isLocked = session.run.stat === ALARM;
    if (isLocked) await session.send(book.unlock);
    const statuses = new Map(codes.map((code) => [code, replies.find(({ line }) => line === lineOf(code))?.status]));
    // Some builds take every fault in a line for an alarm, and must be asked one code at a time.
    for (const code of isLocked && codes.length > 1 ? codes : [])
      statuses.set(code, (await statusesOf([code])).get(code));
    return statuses;
  };
  const gauged = Object.values(GAUGES);
  const gauges = await statusesOf(gauged.flat());
  const passed = async (codes: string[]) =>
    [...(await statusesOf(codes))]
      .filter(([code, status]) => status === gauges.get(GAUGES[letterOf(code)][0]))
      .map(([code]) => code);
  // A parser that takes anything tells nothing, and is tried with what every controller has.
  const tells = gauged.every(([known, unknown]) => gauges.get(known) !== gauges.get(unknown));
  if (!tells) return COMMON_CODES;

  // A parser that ignores the decimals would take G59.1 for G59.
  const lax = await passed(Object.keys(WITH_DECIMALS).map((code) => `${code}.9`));
  const decimals = Object.entries(WITH_DECIMALS).flatMap(([code, highest]) =>
    lax.includes(`${code}.9`) ? [] : range(highest).map((digit) => `${code}.${digit + 1}`),
  );
  const printed = book.expressions && (await session.send(['#1=[1+2]', '(PRINT,#1)'])).replies?.at(-1)?.body;
  const computes = isObject(printed) && [...flatten(printed).values()].some((value) => /\b3\b/.test(`${value}`));
  return [...(await passed([...WHOLE_CODES, ...decimals])), ...(computes ? [EXPRESSIONS] : [])];
}
