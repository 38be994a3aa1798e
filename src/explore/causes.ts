import { type Case, nameOf, type Recipe } from './case.js';
import { FEATURES } from './features/index.js';
import type { Symptom } from './judge.js';

// Tells whether two findings are one bug. Nothing outside the firmware can know that for sure, so it goes by the features
// that each needs once it is shrunk, and by what goes wrong.

/** What a bug is known by. */
export interface Fingerprint extends Pick<Symptom, 'side' | 'kind' | 'signature'> {
  /** The names of the features and choices that it needs. */
  needs: string[];
}

/** A wrong move shows as any of these. */
const OF_MOTION = ['position', 'path', 'time'];

/** The part of a case's recipe that comes before the symptom. */
export function recipeUpTo({ recipe, stages }: Case, { stage }: Symptom): Recipe {
  const authors = stages.slice(0, stage + 1).flatMap((one) => one.authors);
  return recipe.slice(0, recipe.findLastIndex((use) => authors.includes(nameOf(use))) + 1);
}

export const fingerprintOf = (found: Case, symptom: Symptom): Fingerprint => ({
  side: symptom.side,
  kind: symptom.kind,
  signature: symptom.signature,
  needs: [...new Set(recipeUpTo(found, symptom).map(nameOf))],
});

const featureOf = (name: string) => name.replace(/:.*/s, '');
export const featuresOf = ({ needs }: Fingerprint) => needs.map(featureOf);
/** A signature is a law or a kind, and then what it is about, such as a setting. */
const lawOf = ({ signature }: Fingerprint) => signature.replace(/ .*/s, '');
const subjectOf = ({ signature }: Fingerprint) => signature.replace(/^\S* |\./g, '');
const isAlike = (a: Fingerprint, b: Fingerprint) =>
  a.kind === b.kind || (OF_MOTION.includes(a.kind) && OF_MOTION.includes(b.kind));

/** An arc is refused where the move ahead of it has ended in the wrong place. */
const spoilsArc = (known: Fingerprint, seen: Fingerprint) =>
  known.kind === 'position' &&
  lawOf(seen) === 'accepted' &&
  featuresOf(seen).some((name) => /^(arc|circle)$/.test(name));

/** Its names, and those of the features that are part of them. */
function namesWithin(one: Fingerprint): string[] {
  const rows = featuresOf(one).flatMap((name) => FEATURES.get(name) ?? []);
  return [
    ...one.needs,
    ...rows.flatMap(({ simpler = [], role }) => [...simpler, ...(role === 'moves' ? ['feed'] : [])]),
  ];
}

/** Whether a known bug accounts for what a whole case showed, so that the case need not be shrunk. */
export function explains(known: Fingerprint, seen: Fingerprint): boolean {
  if (known.side !== seen.side) return false;
  if (known.needs.length === 0) return known.signature === seen.signature;
  const within = namesWithin(seen);
  // One change of a build often shows in many ways. Faults that nobody has just made are more likely to be several.
  if (
    known.needs.every((name) => within.includes(name)) &&
    (known.signature === seen.signature ||
      (isAlike(known, seen) && known.kind !== 'status') ||
      spoilsArc(known, seen) ||
      known.side === 'new')
  )
    return true;
  if (known.kind === 'value' && seen.kind === 'value' && subjectOf(known) === subjectOf(seen)) return true;
  if (known.signature !== seen.signature) return false;
  const features = within.map(featureOf);
  return (
    (['text', 'alive'].includes(known.kind) && known.side === 'new') ||
    featuresOf(known).every((name) => features.includes(name))
  );
}

/** The same for two findings that are both shrunk. */
export function isSameBug(a: Fingerprint, b: Fingerprint): boolean {
  if (explains(a, b) || explains(b, a)) return true;
  if (a.side !== b.side) return false;
  const groupOf = (name: string) => FEATURES.get(name)?.group;
  const shared = featuresOf(a).filter((name) => featuresOf(b).includes(name) && groupOf(name) !== 'motion');
  if (a.side !== 'new') {
    const isOfSettings = (one: Fingerprint) => featuresOf(one).some((name) => groupOf(name) === 'settings');
    if (isOfSettings(a) && isOfSettings(b) && lawOf(a) === lawOf(b)) return true;
    return shared.length > 0 && (a.signature === b.signature || (OF_MOTION.includes(a.kind) && isAlike(a, b)));
  }
  const sharesGroup = featuresOf(a).some((name) => featuresOf(b).map(groupOf).includes(groupOf(name)));
  return shared.length > 0 || (isAlike(a, b) && sharesGroup);
}
