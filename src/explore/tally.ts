import type { Explored } from '../record/explored.js';
import { type Case, nameOf } from './case.js';
import { FEATURES, offerOf } from './features/index.js';
import type { Machine } from './machine.js';

/** Counts what a run has covered, in memory that does not grow with its length. */
export class Tally {
  readonly still = { count: 0, ms: 0 };
  readonly moving = { count: 0, ms: 0 };
  skipped = 0;
  unconfirmed = 0;
  #last?: { ms: number };
  readonly #cases = new Map<string, number>();
  readonly #tried = new Set<string>();

  get count(): number {
    return this.still.count + this.moving.count;
  }

  add({ recipe }: Case, ms: number): void {
    const share = recipe.some(({ feature }) => FEATURES.get(feature)?.role === 'moves') ? this.moving : this.still;
    share.count++;
    share.ms += ms;
    this.#last = share;
    for (const use of recipe) this.#tried.add(nameOf(use));
    for (const name of new Set(recipe.map(({ feature }) => feature)))
      this.#cases.set(name, (this.#cases.get(name) ?? 0) + 1);
  }

  /** For the time that it took to get the board back after a case. */
  addToLast(ms: number): void {
    if (this.#last) this.#last.ms += ms;
  }

  featuresOn(machine: Machine): Explored['features'] {
    return [...FEATURES]
      .filter(([, { weight, context }]) => weight !== 0 || context)
      .map(([name, feature]) => {
        const { why, ...offer } = offerOf(name, machine);
        const choices = [...new Set(offer.choices)];
        const tried = choices.filter((choice) => this.#tried.has(nameOf({ feature: name, choice }))).length;

        return { name, about: feature.about, cases: this.#cases.get(name) ?? 0, tried, variants: choices.length, why };
      });
  }
}
