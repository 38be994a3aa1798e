import type { Tuning } from '../firmware/phrasebook/phrasebook.js';
import { field } from '../json.js';
import type { TestRecord } from '../record/schema.js';
import { type Case, linesIn, type Recipe } from './case.js';
import { recipeUpTo } from './causes.js';
import { type FindingFile, findingFile, suiteIn } from './finding-file.js';
import { judge, type Symptom } from './judge.js';
import { type Lane, linesFor, type Trial } from './lane.js';
import { isOffset } from './machine.js';
import type { Result } from './session.js';
import { shrink } from './shrink.js';
import { writeCase } from './write-case.js';

/** A symptom with the trial that shows it. */
export interface Sighting {
  trial: Trial;
  symptom: Symptom;
}

/** A finding that is ready to be filed. */
export interface Evidence extends Sighting {
  file: FindingFile;
  /** The failing test of the file's last run, or of the case where the file could not be run. */
  result: TestRecord | undefined;
  /** What could not be done to confirm it. */
  caveat?: string | undefined;
}

/**
 * How often a finding's file must fail on the new build and pass on the old, each time freshly started. If two builds
 * were the same and an outcome were a coin's toss, five rounds would let one suspect in a thousand through, and each has
 * had to show itself at least three times before.
 */
const ROUNDS = { plain: 3, timed: 5 };
const MOST_TRIES = 40;
const MOST_VALUES_TRIED = 6;
const UNTUNED: Tuning[] = [];
const MOST_SHRINKING_MS = 30_000;
/** In seconds of timeouts, which are some four times the time that is needed. */
const MOST_SLOWDOWN_S = 40;

/** Runs a recipe, and gives the symptom if it shows one like this. */
async function look(lane: Lane, recipe: Recipe, like: Symptom): Promise<Sighting | undefined> {
  const written = lane.write(recipe);
  if (written.stages.length === 0 || !lane.affords(linesIn(written.stages))) return undefined;
  const trial = await lane.run(written);
  const symptoms = judge(trial);
  // What wrote a wrong setting has left it wrong.
  if (symptoms.some(({ kind }) => kind === 'value' || kind === 'text')) lane.need('settings');
  const alike = symptoms.filter(
    ({ side }) => side === like.side || (like.side === 'new' && side === 'alone' && like.law),
  );
  const symptom =
    alike.find(({ signature }) => signature === like.signature) ??
    alike.find((one) => isOfMotion(one) && isOfMotion(like));
  return symptom && { trial, symptom: { ...symptom, side: like.side } };
}

/**
 * Runs a case again on fresh boards. A difference counts only if the old build does the same twice in a row: a value that
 * chance decides differs every time, and would be shrunk for nothing.
 */
export async function seeAgain(lane: Lane, first: Sighting): Promise<Sighting | undefined> {
  const oldValueOf = ({ symptom: { claim } }: Sighting) =>
    JSON.stringify(field(claim?.expected, '$near') ?? claim?.expected);
  const isExact = !first.symptom.law && !['path', 'time'].includes(first.symptom.kind);
  let last = first;
  for (let tries = 0; tries < 2; tries++) {
    lane.startAfresh();
    const seen = await look(lane, first.trial.case.recipe, first.symptom);
    if (!seen || !isExact || oldValueOf(seen) === oldValueOf(last)) return seen;
    last = seen;
  }
  return undefined;
}

const isOfMotion = ({ kind }: Symptom) => kind === 'position' || kind === 'path' || kind === 'time';
const secondsOf = ({ stages }: Case) => stages.reduce((sum, { timeout }) => sum + timeout, 0);
const sizeOf = ({ trial, symptom }: Sighting) => linesIn(trial.case.stages.slice(0, symptom.stage + 1)).length;

/** The smallest case that is found to show the same, by the time `endsAt`. */
export async function shrunk(lane: Lane, start: Sighting, endsAt: number): Promise<Sighting> {
  const deadline = Math.min(endsAt, performance.now() + MOST_SHRINKING_MS);
  let [best, tries] = [start, 0];
  await shrink(start.trial.case.recipe, recipeUpTo(start.trial.case, start.symptom), lane.machine, async (recipe) => {
    if (tries++ >= MOST_TRIES || performance.now() > deadline) return false;
    const seen = await look(lane, recipe, best.symptom);
    const isBetter = seen !== undefined && sizeOf(seen) <= sizeOf(best);
    if (isBetter) best = seen;
    return isBetter;
  });
  return best;
}

/** The sighting on a fresh board with as little of the tuning as it needs, since each value is one more line of its file. */
async function withLeastTuning(
  lane: Lane,
  sighting: Sighting,
  endsAt: number,
): Promise<[Sighting, Tuning[]] | undefined> {
  const { machine } = lane;
  const lookWith = async (tuning: Tuning[]) => {
    if (!lane.affords(linesFor(machine, tuning))) return undefined;
    // A finding that takes a minute on a slow machine is better with a line or two more.
    if (
      secondsOf(writeCase(sighting.trial.case.recipe, machine, tuning)) >
      secondsOf(sighting.trial.case) + MOST_SLOWDOWN_S
    )
      return undefined;
    lane.startAfresh(tuning);
    return look(lane, sighting.trial.case.recipe, sighting.symptom);
  };
  // The guard of a machine needs its reports, and cases count on cleared offsets.
  const usesSystems = /g\s*0?5[5-9]|gco/i.test(linesIn(sighting.trial.case.stages).join());
  const isNeeded = ({ purpose }: Tuning) =>
    machine.room !== undefined || purpose === 'g54' || (usesSystems && isOffset(purpose));
  const bare = machine.tuning.filter(isNeeded);
  const untuned = await lookWith(bare);
  if (untuned) return [untuned, bare];

  const whole = bare.length < machine.tuning.length && (await lookWith(machine.tuning));
  if (!whole) return undefined;
  let best: [Sighting, Tuning[]] = [whole, machine.tuning];
  const tryWithout = async (isDropped: (one: Tuning) => boolean) => {
    const rest = best[1].filter((one) => isNeeded(one) || !isDropped(one));
    const seen =
      performance.now() < endsAt && rest.length > bare.length && rest.length < best[1].length && (await lookWith(rest));
    if (seen) best = [seen, rest];
  };
  await tryWithout(({ purpose }) => purpose !== 'reports');
  for (const dropped of new Set(best[1].map(({ purpose }) => purpose)))
    await tryWithout(({ purpose }) => purpose === dropped);
  best[1] = best[1].flatMap(({ purpose, values }) =>
    Object.entries(values).map(([key, value]) => ({ purpose, values: { [key]: value } })),
  );
  for (const dropped of best[1].slice(0, MOST_VALUES_TRIED)) await tryWithout((one) => one === dropped);
  return best;
}

/** Makes the file of a sighting. Undefined unless that file does as a finding must. */
export async function confirm(lane: Lane, sighting: Sighting, endsAt: number): Promise<Evidence | undefined> {
  try {
    const [seen, tuning] =
      (await withLeastTuning(lane, sighting, Math.min(endsAt, performance.now() + MOST_SHRINKING_MS))) ?? [];
    if (!seen) return undefined;
    const file = fileOf(lane, seen, tuning);
    const result = await failsEveryTime(lane, seen, file);
    if (result) return { ...seen, file, result };
    // A slower machine may show it only now and then.
    const tuned = tuning?.length !== lane.machine.tuning.length && fileOf(lane, sighting);
    const again = tuned && (await failsEveryTime(lane, sighting, tuned));
    return again ? { ...sighting, file: tuned, result: again } : undefined;
  } finally {
    lane.startAfresh();
  }
}

export function fileOf({ machine }: Lane, { trial, symptom }: Sighting, tuning = machine.tuning): FindingFile {
  const replies = (trial.old ?? trial.now).tests[symptom.stage]?.replies?.length;
  return findingFile(trial.case, symptom, machine, tuning, replies);
}

export async function failsEveryTime(lane: Lane, { trial, symptom }: Sighting, file: FindingFile) {
  const tuning = lane.machine.room ? lane.machine.tuning : UNTUNED;
  const suite = suiteIn(file);
  let result: TestRecord | undefined;
  for (let round = 0; round < ROUNDS[symptom.isTimed && !symptom.isCutShort ? 'timed' : 'plain']; round++) {
    if (!lane.affords(file.lines)) return undefined;
    lane.startAfresh(tuning);
    const { now, old } = await lane.run(trial.case, suite);
    result = failureIn(now);
    // A crash or a timeout is no proof of a wrong value.
    if (!result || (old && !hasPassed(old)) || (now.halt !== undefined) !== !!symptom.isCutShort) return undefined;
  }
  return result;
}

export const failureIn = ({ tests }: Result) =>
  tests.find(({ outcome }) => outcome === 'failed' || outcome === 'error');

const hasPassed = ({ tests, halt }: Result) =>
  !halt &&
  tests.every(({ outcome, checks }) => outcome === 'passed' && checks.every((check) => check.outcome === 'passed'));
