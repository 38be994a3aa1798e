import type { Tuning } from '../firmware/phrasebook/phrasebook.js';
import { field } from '../json.js';
import type { TestRecord } from '../record/schema.js';
import { type Case, linesIn, nameOf, type Recipe, type Use } from './case.js';
import { recipeUpTo } from './causes.js';
import { FEATURES } from './features/index.js';
import { type FindingFile, findingFile, suiteIn } from './finding-file.js';
import { judge, type Symptom } from './judge.js';
import { type Lane, linesFor, type Trial } from './lane.js';
import { isOffset } from './machine.js';
import type { Result } from './session.js';
import { omitLines, shrink } from './shrink.js';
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
const MOST_TRIES = 100;
/** At these tries the smallest case so far is run again, so that little time goes into shrinking what chance made. */
const CHECKED_AT_TRIES = [4, 9, 16];
const MOST_LONGER_MS = 3000;
const MOST_VALUES_TRIED = 6;
const UNTUNED: Tuning[] = [];
const MOST_SHRINKING_MS = 90_000;
/** A finding of more lines than this has single lines taken out. */
const SHORT_ENOUGH = 3;
/** In seconds of timeouts, which are some four times the time that is needed. */
const MOST_SLOWDOWN_S = 40;

/** Runs a recipe, and gives the symptom if it shows one like this, or failing that one with one of these other signatures. */
async function look(lane: Lane, recipe: Recipe, like: Symptom, others: string[] = []): Promise<Sighting | undefined> {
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
    alike.find((one) => isOfMotion(one) && isOfMotion(like)) ??
    alike.find(({ signature }) => others.includes(signature));
  return symptom && { trial, symptom: { ...symptom, side: like.side } };
}

/**
 * Runs a case again on fresh boards, up to its symptom and behind the features of `before`. Shrinking takes long, so a
 * symptom must first show itself twice in a row in the same way. A value that chance decides differs every time.
 */
export async function seeAgain(lane: Lane, first: Sighting, before: Recipe = []): Promise<Sighting | undefined> {
  // A long case may show a bug in one place, and a difference that chance made in another.
  const others = judge(first.trial).flatMap((one) => (one.side === 'new' && !isOfMotion(one) ? one.signature : []));
  const recipe = [...before, ...recipeUpTo(first.trial.case, first.symptom)];
  let last = first;
  for (let tries = 0; tries < 2; tries++) {
    lane.startAfresh();
    const seen = await look(lane, recipe, first.symptom, others);
    if (!seen || seen.symptom.law) return seen;
    const needsSecond = tries === 0 && seen.symptom.isTimed && isOfMotion(seen.symptom);
    if (!needsSecond && gistOf(seen.symptom) === gistOf(last.symptom)) return seen;
    last = seen;
  }
  return undefined;
}

/** What must stay the same: the old build's value, or for a time, whether the new build is the faster. */
function gistOf({ kind, summary, claim }: Symptom): string {
  if (kind === 'path') return kind;
  if (kind === 'time') return /faster|less time|under/.test(summary) ? 'faster' : 'slower';
  return JSON.stringify(field(claim?.expected, '$near') ?? claim?.expected);
}

const isOfMotion = ({ kind }: Symptom) => kind === 'position' || kind === 'path' || kind === 'time';
const secondsOf = ({ stages }: Case) => stages.reduce((sum, { timeout }) => sum + timeout, 0);
const msOf = ({ trial }: Sighting) => trial.now.tests.reduce((sum, { durationMs }) => sum + durationMs, 0);
const sizeOf = ({ trial, symptom }: Sighting) => linesIn(trial.case.stages.slice(0, symptom.stage + 1)).length;

/** Smaller recipes that are likely to show the same, smallest first: the lines at the symptom, those with the modes, and all up to it. */
function guessesFor({ trial, symptom }: Sighting): Recipe[] {
  const upToIt = recipeUpTo(trial.case, symptom);
  const isThere = (use: Use) => trial.case.stages[symptom.stage]?.authors.includes(nameOf(use));
  const isMode = ({ feature }: Use) => {
    const { role, place } = FEATURES.get(feature) ?? {};
    return place === 'first' || (role !== 'moves' && place === undefined);
  };
  return [upToIt.filter(isThere), upToIt.filter((use) => isThere(use) || isMode(use)), upToIt];
}

/**
 * The smallest case that is found to show the same, by the time `endsAt`. Undefined if it turns out to be chance. To save
 * time the boards are not restarted between tries, unless the result then depends on what earlier tries left behind.
 */
export async function shrunk(lane: Lane, start: Sighting, endsAt: number): Promise<Sighting | undefined> {
  const deadline = Math.min(endsAt, performance.now() + MOST_SHRINKING_MS);
  const quickly = await shrinkOn(lane, start, deadline, false);
  if (!quickly || quickly === start) return quickly;
  lane.startAfresh();
  if (await look(lane, quickly.trial.case.recipe, quickly.symptom)) return quickly;
  return shrinkOn(lane, start, deadline, true);
}

async function shrinkOn(lane: Lane, start: Sighting, deadline: number, restarts: boolean) {
  let [best, tries, isChance] = [start, 0, false];
  const lookAt = (recipe: Recipe) => {
    if (restarts) lane.startAfresh();
    return look(lane, recipe, best.symptom);
  };
  const showsAgain = async () => {
    const seen = await lookAt(best.trial.case.recipe);
    return !!seen && (!!seen.symptom.law || isOfMotion(seen.symptom) || gistOf(seen.symptom) === gistOf(best.symptom));
  };
  const stillFails = async (recipe: Recipe) => {
    if (isChance || tries++ >= MOST_TRIES || performance.now() > deadline) return false;
    // A busy host may hide a true bug once, so after a miss it gets two more runs.
    if (CHECKED_AT_TRIES.includes(tries) && !(await showsAgain()))
      isChance = !((await showsAgain()) && (await showsAgain()));
    const seen = isChance ? undefined : await lookAt(recipe);
    // Without the line that made a search short, a case of one line less can take a minute.
    const isBetter = !!seen && sizeOf(seen) <= sizeOf(best) && msOf(seen) <= msOf(start) + MOST_LONGER_MS;
    if (isBetter) best = seen;
    return isBetter;
  };
  await shrink(start.trial.case.recipe, guessesFor(start), lane.machine, stillFails);
  // With a line missing, only the old build can tell what is right, and a machine could leave its room.
  const mayOmit = lane.old && !lane.machine.room && (best.symptom.law ?? 'alive') === 'alive';
  if (mayOmit) await omitLines(best.trial.case, async (recipe) => sizeOf(best) > SHORT_ENOUGH && stillFails(recipe));
  return isChance ? undefined : best;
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
