import type { Recipe, Use } from './case.js';
import { FEATURES, offerOf } from './features/index.js';
import type { Machine } from './machine.js';

/** How often a feature is tried with other numbers and no frills, where its own numbers need the frills. */
const RESEEDS = 2;

/**
 * Makes a recipe smaller for as long as it `stillFails`: first by leaving features out, then by putting simpler ones in
 * their place. Each try moves a machine, so the tries are few, and none is made twice.
 */
export async function shrink(
  start: Recipe,
  /** A smaller recipe that is likely to fail too. */
  guess: Recipe,
  machine: Machine,
  stillFails: (recipe: Recipe) => Promise<boolean>,
): Promise<Recipe> {
  let best = start;
  const tried = new Set<string>();
  const take = async (candidate: Recipe) => {
    const key = JSON.stringify(candidate);
    const isBetter = candidate.length > 0 && !tried.has(key) && tried.add(key) && (await stillFails(candidate));
    if (isBetter) best = candidate;
    return isBetter;
  };
  const leaveOut = async () => {
    for (let size = Math.max(1, best.length >> 1); size > 0; size >>= 1)
      for (let end = best.length; end > 0; end -= size)
        await take(best.toSpliced(Math.max(0, end - size), Math.min(size, end)));
  };

  if (guess.length < start.length) await take(guess);
  await leaveOut();
  for (let index = best.length - 1; index >= 0; index--) {
    const use = best[index];
    for (const simpler of use ? simplerThan(use, machine) : []) if (await take(best.with(index, simpler))) break;
  }
  await leaveOut();
  return best;
}

/** Simplest first. */
function simplerThan(use: Use, machine: Machine): Use[] {
  const { simpler = [], role } = FEATURES.get(use.feature) ?? {};
  const others = [...new Set([...(role === 'moves' ? ['feed'] : []), ...simpler])].filter(
    (name) => name !== use.feature,
  );
  const standIns = others.flatMap((feature) => {
    const offer = offerOf(feature, machine);
    if (offer.why) return [];
    const choice = offer.choices.find((one) => one === use.choice) ?? offer.choices[0];
    return { feature, choice, seed: use.seed, plain: true };
  });
  const plain = Array.from({ length: 1 + RESEEDS }, (_, index) => ({ ...use, seed: use.seed + index, plain: true }));
  return [...standIns, ...plain];
}
