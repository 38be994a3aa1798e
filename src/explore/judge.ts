import { LOST_FINAL_REPORT } from '../analysis/evidence.js';
import { explainCheck } from '../analysis/explain.js';
import { matches } from '../analysis/matchers.js';
import { compareTests } from '../compare/compare.js';
import { MUCH_SLOWER } from '../compare/duration.js';
import { PHRASEBOOKS } from '../firmware/phrasebook/index.js';
import { field, isObject } from '../json.js';
import type { Check, TestRecord } from '../record/schema.js';
import { type Claim, pathOf, type Stage } from './case.js';
import { isChance } from './chance.js';
import { leftItsRoom, type Trial } from './lane.js';
import { type Kind, LAWS, type LawName, lawNamed } from './laws.js';
import { pin } from './pin.js';
import type { Result } from './session.js';

/**
 * Where a thing is wrong.
 * - `new`: in the new build, and not in the old.
 * - `alone`: in the only build that was run.
 * - `both`, `old`: in both builds, or only in the old. These fail nothing.
 */
export type Side = 'new' | 'alone' | 'both' | 'old';

/** One thing that went wrong in a trial. */
export interface Symptom {
  side: Side;
  kind: Kind;
  /** The same wherever the same thing goes wrong. */
  signature: string;
  /** In words, for a label. */
  summary: string;
  detail: string;
  stage: number;
  /** The check that shows it. Unset where any check would, as with a crash. */
  claim?: Claim | undefined;
  /** Unset where only the old build says that it is wrong. */
  law?: LawName;
  /** It ends the test, as a crash or a timeout does. */
  isCutShort?: boolean;
  /** It may depend on the moment at which something came. */
  isTimed: boolean;
}

const GRAVITY = Object.keys(LAWS);

/** What is wrong in a trial, most telling first. */
export function judge(trial: Trial): Symptom[] {
  const { stages } = trial.case;
  const broken = brokenLaws(stages, trial.now);
  if (broken[0]?.law === 'room') return broken;
  if (!trial.old) {
    // With nothing to compare, a line of unknown meaning may well take long, or restart the board.
    const [first] = broken.filter(({ isCutShort, stage }) => !isCutShort || stages[stage]?.isKnown || trial.now.isDead);
    return first ? [first] : [];
  }
  const before = brokenLaws(stages, trial.old);
  const isIn = (others: Symptom[]) => (one: Symptom) =>
    others.some(({ law, stage, claim }) => law === one.law && stage === one.stage && claim === one.claim);
  const upTo = (symptoms: Symptom[]) => symptoms[0]?.stage ?? Infinity;
  const own = broken.find((one) => !isIn(before)(one) && holdsOn(trial.old, one));
  const shared = broken.find(isIn(before));
  if (upTo(before) < upTo(broken) && before[0]) return [{ ...before[0], side: 'old' }];
  const isReal = shared && (!shared.isCutShort || stages[shared.stage]?.isKnown || trial.now.isDead);
  return [
    ...(own ? [{ ...own, side: 'new' as const }] : []),
    ...differencesIn(trial, trial.old),
    ...(isReal ? [{ ...shared, side: 'both' as const }] : []),
  ];
}

/** Whether the old build was seen to keep the law that the new one broke. */
function holdsOn(old: Result | undefined, { stage, claim }: Symptom): boolean {
  const test = old?.tests[stage];
  const checks = test?.checks.filter(({ path }) => claim && isPathOf(claim, path)) ?? [];
  return !!test && !test.cause && checks.every(({ outcome }) => outcome === 'passed') && (!claim || checks.length > 0);
}

const isPathOf = (claim: Claim, path: string) =>
  path === pathOf(claim) || path.startsWith(`${pathOf(claim)}${claim.key ? '.' : ''}`);

/** The laws that the first faulty stage breaks, gravest first. What comes after it follows from it. */
function brokenLaws(stages: Stage[], result: Result): Symptom[] {
  let isVoid = false;
  for (const [index, stage] of stages.entries()) {
    const test = result.tests[index];
    if (!test || (leftItsRoom(result) && index < result.tests.length - 1)) continue;
    const symptom = (law: LawName, detail: string, claim?: Claim, particular = ''): Symptom => {
      const { kind, broken, isTimed } = lawNamed(law);
      const signature = `${law} ${particular}`.trim();
      return {
        side: 'alone',
        kind,
        signature,
        summary: broken,
        detail,
        stage: index,
        claim,
        law,
        isTimed: !!isTimed || stage.isRacy,
      };
    };
    if (result.halt && index === result.tests.length - 1)
      return [{ ...symptom(lawOfHalt(result, test), result.halt.message), isCutShort: true }];

    // After a line that the board was free to refuse, and did, the laws no longer know its state.
    const refusal = Math.min(...stage.mayRefuse.filter((reply) => test.replies?.[reply]?.status !== 0));
    const counts = ({ reply = Infinity }: Claim) => !isVoid && (refusal === Infinity || reply < refusal);
    const symptoms = test.checks.flatMap((check): Symptom[] => {
      if (check.outcome !== 'failed') return [];
      const detail = `${check.path} ${explainCheck(check)}`;
      if (check.note === LOST_FINAL_REPORT) return [symptom('finalReport', LOST_FINAL_REPORT)];
      if (/^(wire|r|r\.length)$/.test(check.path)) return stage.isKnown && !isVoid ? [symptom('replies', detail)] : [];
      const claim = stage.claims.find((one) => isBrokenBy(one, check));
      if (!claim?.law || !counts(claim) || !isEvidence(claim, check, stage, test)) return [];
      const line = claim.reply === undefined ? undefined : stage.send[claim.reply];
      const said =
        claim.part === 'sequence'
          ? missedPoint(check)
          : `${line ? `${line}: ` : ''}${check.path.replace(/^r\[\d+\]\./, '')} ${explainCheck({ ...check, note: undefined })}`;
      return [symptom(claim.law, said, claim, particularOf(claim, check, line, test))];
    });
    if (symptoms.length > 0) return symptoms.sort((a, b) => GRAVITY.indexOf(`${a.law}`) - GRAVITY.indexOf(`${b.law}`));
    isVoid ||= refusal < Infinity;
  }
  return [];
}

/** The check's own explanation lists every report, which is too much for a label. */
function missedPoint({ expected }: Check): string {
  const ranges = Object.entries(isObject(expected) ? expected : {}).map(([key, range]) => {
    const [from, to] = [field(range, '$gte'), field(range, '$lte')];
    return to === undefined ? `${key} of ${from} or more` : `${key} from ${from} to ${to}`;
  });
  return `no report shows ${ranges.join(' and ')}`;
}

/** A machine that is still on its way when its time is up has not hung. */
function lawOfHalt(result: Result, { cause }: TestRecord): LawName {
  const isMoving = cause?.kind === 'timeout' && !result.isDead && result.wasMoving;
  return leftItsRoom(result) ? 'room' : isMoving ? 'tooLate' : 'alive';
}

/** The two bounds of `duration` are one check. */
const isBrokenBy = (claim: Claim, { path, actual }: Check) =>
  isPathOf(claim, path) && (claim.part !== 'duration' || !matches(claim.expected, actual, 0));

function isEvidence(
  { part, law }: Claim,
  { actual }: Check,
  { longestGapMs }: Stage,
  { trace = [], stalls }: TestRecord,
): boolean {
  // A board may lack a key in some state, but a sender cannot do without the offset.
  if (part === 'sr') return actual !== undefined || law === 'offset';
  // A point on the way may have fallen between two reports.
  const hasGap = trace.some(({ t }, index) => index > 0 && t - (trace[index - 1]?.t ?? t) > longestGapMs);
  return part !== 'sequence' || !(hasGap || stalls);
}

/** What sets one breach of a law apart from another. */
function particularOf({ law, key }: Claim, { actual }: Check, line: string | undefined, test: TestRecord): string {
  if (law === 'accepted') return `${actual}`;
  if (law === 'refused') return `${line}`;
  if (law === 'quiet') return `${test.exceptions[0]?.st}`;
  if (law === 'untouched' || law === 'readBack') return `${key?.replace(/^sys\.|\./g, '')}`;
  return law === 'modes' || law === 'outputs' ? `${key}` : '';
}

/** What `compare` finds between the two builds, each difference as a check that the old one passes. */
function differencesIn({ case: { stages }, now }: Trial, old: Result): Symptom[] {
  const book = PHRASEBOOKS[now.board.firmware ?? 'g2core'];
  const { differences } = compareTests([old, now], { ignore: book.notCompared ?? [], slower: MUCH_SLOWER });
  return differences.flatMap(({ test, difference }): Symptom[] => {
    const index = now.tests.indexOf(test);
    const [stage, before] = [stages[index], old.tests[index]];
    const pinned =
      stage && before && !before.cause && !isChance(difference, stage, test, book) && pin(difference, before, test);
    if (!pinned) return [];
    const { summary, detail = '' } = difference;
    const { kind, claim, signature } = pinned;
    const isTimed = stage.isRacy || kind === 'time' || kind === 'path';
    return [
      {
        side: 'new',
        kind,
        signature,
        summary: `Unlike the old build, ${summary}`,
        detail,
        stage: index,
        claim,
        isTimed,
      },
    ];
  });
}
