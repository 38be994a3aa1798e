import type { Case, Recipe, Use } from './case.js';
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
  /** Smaller recipes that are likely to fail too, smallest first. */
  guesses: Recipe[],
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

  for (const guess of guesses) if (guess.length < best.length) await take(guess);
  await leaveOut();
  for (let index = best.length - 1; index >= 0; index--) {
    const use = best[index];
    for (const simpler of use ? simplerThan(use, machine) : []) if (await take(best.with(index, simpler))) break;
  }
  await leaveOut();
  return best;
}

/** Takes single lines out of a case, last first, for as long as it `stillFails`. */
export async function omitLines({ recipe, lineCounts }: Case, stillFails: (recipe: Recipe) => Promise<boolean>) {
  let best = recipe;
  for (let index = recipe.length - 1; index >= 0; index--)
    for (let line = (lineCounts[index] ?? 0) - 1; line >= 0; line--) {
      const use = best[index] as Use;
      const candidate = best.with(index, { ...use, omits: [...(use.omits ?? []), line] });
      if (await stillFails(candidate)) best = candidate;
    }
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
