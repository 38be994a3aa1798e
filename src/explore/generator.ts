import { nameOf, type Recipe, type Use } from './case.js';
import type { Feature } from './features/feature.js';
import { FEATURES, offerOf } from './features/index.js';
import type { Machine } from './machine.js';
import { newSeed, type Random, randomFrom } from './random.js';

interface Offer {
  name: string;
  feature: Feature;
  /** The choices by kind. A choice that is listed twice is drawn twice as often. */
  kinds: string[][];
}

/** What costs no motion goes first: the cases without motion of this many rounds. */
const STILL_ROUNDS_FIRST = 12;
/** Of the cases without motion, the part that may queue work on the board, and so takes ten times as long. */
const QUEUEING = 0.03;
/** Of so many features that are drawn, the one that has met the others least is taken. */
const CANDIDATES = 3;
/** A feature is drawn so much more often until each kind of its choices has had a turn. */
const UNTRIED_BONUS = 2;
const VARIANTS_KEPT = 50;
/** A mode or an offset shows only in the moves behind it. */
const LAST_MOVES = ['feed', 'feed', 'arc', 'arc', 'circle', 'rapid', 'over-feed'];
/** The features that come first, where the order is not left to chance. */
const EARLY: Feature['group'][] = ['settings', 'modes', 'other codes', 'offsets', 'outputs'];

/**
 * Draws recipes. Each uses only a few features, chosen anew each time, so that rare pairs meet often (swarm testing).
 * The sequence depends only on the seed and the board, never on the time.
 */
export class Generator {
  readonly #random: Random;
  /** Apart, so that a variant more or less leaves all other cases as they are. */
  readonly #variantRandom: Random;
  readonly #offers: Offer[];
  readonly #met = new Map<string, number>();
  /** The choices that each feature and each kind has yet to try before it repeats one. */
  readonly #untried = new Map<unknown, unknown[]>();
  readonly #used = new Map<string, number>();
  readonly #variants: Recipe[] = [];
  #drawn = 0;
  #owesVariant = false;

  constructor(
    private readonly machine: Machine,
    seed: number,
  ) {
    this.#random = randomFrom(seed);
    this.#variantRandom = randomFrom(newSeed(this.#random));
    this.#offers = [...FEATURES].flatMap(([name, feature]) => {
      const offer = offerOf(name, machine);
      if (offer.why) return [];
      const kinds = new Map<unknown, string[]>();
      for (const [index, choice] of offer.choices.entries()) {
        const kind = feature.kindOf?.(choice, machine) ?? index;
        kinds.set(kind, [...(kinds.get(kind) ?? []), choice]);
      }
      return { name, feature, kinds: [...kinds.values()] };
    });
  }

  next(): Recipe {
    const variant = this.#owesVariant && this.#variants.shift();
    this.#owesVariant = !variant && this.#drawn % 11 === 0;
    if (variant) return variant;
    const perRound = this.machine.book.stillCasesPerMove;
    // On a machine, all that moves nothing is a read.
    const place = this.#drawn++ - (this.machine.room ? 1 : STILL_ROUNDS_FIRST) * perRound;
    return place >= 0 && place % (perRound + 1) === 0 ? this.#moving() : this.#still();
  }

  /** Takes note of a recipe that brought an answer not seen before. A variant of it will follow. */
  favour(recipe: Recipe): void {
    const random = this.#variantRandom;
    const variant = recipe.map((use) => (random.chance(0.5) ? { ...use, seed: newSeed(random) } : use));
    const { name, kinds } = random.pick(this.#offers.filter(({ feature }) => feature.role === 'quick'));
    const added = { feature: name, choice: random.pick(random.pick(kinds)), seed: newSeed(random) };
    if (this.#variants.length < VARIANTS_KEPT) this.#variants.push([added, ...variant]);
  }

  #still(): Recipe {
    const random = this.#random;
    const isPlain = !random.chance(0.3);
    const others = isPlain ? [] : random.chance(QUEUEING / 0.3) ? ['quick', 'still'] : ['quick'];
    const before = this.#choose(others, random.integer(1, 2));
    return this.#uses([...before, ...this.#choose(['alone'], random.integer(1, 2), before)]);
  }

  #moving(): Recipe {
    const random = this.#random;
    const named = (name: string) => this.#offers.filter((offer) => offer.name === name);
    const main = this.#choose(['moves'], random.integer(1, 3));
    const context = [
      ...this.#offers.filter(({ feature }) => random.chance(feature.context ?? 0)),
      ...this.#choose(['quick', 'still'], random.integer(0, 2), main),
    ];
    const rank = ({ feature }: Offer) => (feature.role === 'moves' ? EARLY.length : EARLY.indexOf(feature.group));
    const mixed = random.shuffled([...new Set(context), ...main]);
    const ordered = random.chance(0.25) ? mixed : mixed.toSorted((a, b) => rank(a) - rank(b));
    // Away from zero, a wrong sign or factor shows.
    const first = random.chance(0.5) ? named(this.machine.room ? 'feed' : 'rapid') : [];
    const last = random.chance(ordered.at(-1)?.feature.group === 'motion' ? 0.15 : 0.8)
      ? named(random.pick(LAST_MOVES))
      : [];
    const reads = [
      ...this.machine.book.readouts.state
        .filter(() => random.chance(0.6))
        .map((choice) => ({ feature: 'readout', choice })),
      ...named('parameters').flatMap(({ name, kinds }) =>
        kinds
          .flat()
          .filter(() => random.chance(0.4))
          .map((choice) => ({ feature: name, choice })),
      ),
    ];
    return [
      ...this.#uses([...first, ...ordered]),
      ...this.#uses(last).slice(0, 2),
      ...reads.map((use) => ({ ...use, seed: newSeed(random) })),
    ];
  }

  #choose(roles: string[], count: number, beside: Offer[] = []): Offer[] {
    const pool = this.#offers.filter(({ feature }) => roles.includes(feature.role));
    const chosen: Offer[] = [];
    const pairsOf = ({ name }: Offer) => [...beside, ...chosen].map((other) => [name, other.name].sort().join());
    const meetings = (offer: Offer) =>
      pairsOf(offer).reduce((sum, pair) => sum + (this.#met.get(pair) ?? 0), 0) / (offer.feature.weight ?? 1);
    while (pool.length > 0 && chosen.length < count) {
      const candidates = Array.from({ length: CANDIDATES }, () => this.#weighted(pool));
      const offer = candidates.reduce((best, other) => (meetings(other) < meetings(best) ? other : best));
      for (const pair of pairsOf(offer)) this.#met.set(pair, (this.#met.get(pair) ?? 0) + 1);
      chosen.push(offer);
    }
    return chosen;
  }

  #weighted(pool: Offer[]): Offer {
    const weightOf = ({ name, feature, kinds }: Offer) =>
      (feature.weight ?? 1) * ((this.#used.get(name) ?? 0) < kinds.length ? UNTRIED_BONUS : 1);
    let left = this.#random.next() * pool.reduce((sum, offer) => sum + weightOf(offer), 0);
    for (const offer of pool) {
      left -= weightOf(offer);
      if (left < 0) return offer;
    }
    return this.#random.pick(pool);
  }

  #uses(offers: Offer[]): Use[] {
    return offers.flatMap(({ name, feature, kinds }) => {
      const length = this.#random.integer(1, feature.burst ?? 1);
      this.#used.set(name, (this.#used.get(name) ?? 0) + length);
      return Array.from({ length }, () => ({
        feature: name,
        choice: this.#inTurn(this.#inTurn(kinds)),
        seed: newSeed(this.#random),
      }));
    });
  }

  /** Every item once, in a new order each time round. */
  #inTurn<T>(items: T[]): T {
    const left = (this.#untried.get(items) ?? []) as T[];
    if (left.length === 0) this.#untried.set(items, Object.assign(left, this.#random.shuffled(items)));
    return left.pop() as T;
  }
}

/** What a case has tried, as one name for each feature and choice. */
export const namesIn = (recipe: Recipe) => [...new Set(recipe.map(nameOf))];
