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
const STILL_ROUNDS_FIRST = 6;
/** In turns of a feature whose weight is 1. */
const SAME_TURN = 0.3;
/** A feature is drawn more often while it has untried kinds of choices: once more for every so many, up to a limit. */
const UNTRIED = { perBonus: 6, mostBonus: 3 };
const VARIANTS_KEPT = 50;
/** A variant of a longer recipe would mostly repeat it. */
const LONGEST_VARIED = 6;
/**
 * A case with motion is sparse, usual or dense. `context` multiplies each mode's chance to be in it, and `moves` is the
 * range of its features that move. All but a dense case start with what the laws can follow. A dense one shows the bugs that need three
 * features at once, and pays only once for setting its modes and for undoing them.
 */
const DENSITIES = [
  { context: 0.8, moves: [1, 3], isLawful: true },
  { context: 1.2, moves: [2, 4], isLawful: true },
  { context: 2.4, moves: [3, 5], isLawful: false },
] as const;
/** No mode is in every dense case, since one mode can hide the bug of another. */
const MOST_CONTEXT = 0.65;
/** A mode or an offset shows only in the moves behind it. */
const LAST_MOVES = ['feed', 'feed', 'arc', 'rapid', 'over-feed', 'jog'];
/** These use the most modes. One follows the modes at once, before a reset or a program's end can clear them. */
const FIRST_MOVES = ['arc', 'arc', 'arc', 'arc', 'circle', 'drill', 'go-home', 'rotary'];
/** The order of a case, where that is not left to chance. */
const ORDER = ['first', 'settings', 'modes', 'other codes', 'offsets', 'outputs', 'among moves'];

/** After most features of these groups, only another build can judge the rest of the case. */
const mayEndLaws = ({ feature }: Offer) => ['settings', 'other codes', 'faults'].includes(feature.group);

function rankOf({ feature: { place, role, group } }: Offer): number {
  return ORDER.indexOf(place ?? (role === 'moves' ? 'among moves' : group));
}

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
  /** Grows with each draw of a feature, by less the more weight it has. */
  readonly #turns = new Map<Offer, number>();
  readonly #used = new Map<string, number>();
  readonly #variants: Recipe[] = [];
  #drawn = 0;
  #isVariantDue = false;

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
    const variant = this.#isVariantDue && this.#variants.shift();
    this.#isVariantDue = !variant && this.#drawn % 11 === 0;
    if (variant) return variant;
    const perRound = this.machine.book.stillCases.perMove;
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
    if (this.#variants.length < VARIANTS_KEPT && recipe.length <= LONGEST_VARIED)
      this.#variants.push([added, ...variant]);
  }

  #still(): Recipe {
    const random = this.#random;
    const queued = random.chance(this.machine.book.stillCases.queueing) ? this.#choose(['still'], 1) : [];
    const quick = this.#choose(random.chance(0.25) ? ['quick'] : [], random.integer(1, 2));
    // Many settings are converted when they are read and written in inches, each by its own rule.
    const units = this.machine.book.settings.followUnits && random.chance(0.25) ? this.#named('units') : [];
    const before = [...new Set([...units, ...quick, ...queued])];
    return this.#uses([...before, ...this.#choose(['alone'], random.integer(1, 2), before)]);
  }

  #moving(): Recipe {
    const random = this.#random;
    const { context: factor, moves, isLawful } = random.pick(DENSITIES);
    const main = this.#choose(['moves'], random.integer(moves[0], moves[1]));
    const context = [
      ...this.#offers.filter(({ feature }) => random.chance(Math.min(MOST_CONTEXT, factor * (feature.context ?? 0)))),
      ...this.#choose(['quick', 'still'], random.integer(0, 2), main),
    ];
    const geometry = this.#named(this.#inTurn(FIRST_MOVES));
    const mixed = [...geometry, ...random.shuffled([...new Set(context), ...main])];
    const rank = (offer: Offer) => (isLawful && mayEndLaws(offer) ? ORDER.indexOf('among moves') : rankOf(offer));
    const ordered = random.chance(0.2) ? random.shuffled(mixed) : mixed.toSorted((a, b) => rank(a) - rank(b));
    // Away from zero, a wrong sign or factor shows.
    const first = random.chance(0.5) ? this.#named(this.machine.room ? 'feed' : 'rapid') : [];
    const last = random.chance(ordered.at(-1)?.feature.group === 'motion' ? 0.15 : 0.9)
      ? this.#named(random.pick(LAST_MOVES))
      : [];
    const uses = this.#uses([...first, ...ordered]);
    const endings = uses.filter(({ feature, choice = '' }) => FEATURES.get(feature)?.endsCase?.(choice, this.machine));
    const others = uses.filter((use) => !endings.includes(use));
    return [...others, ...endings.slice(0, 1), ...this.#uses(last), ...this.#closingReads()];
  }

  /** Reading costs little beside motion, and shows what a case has left in the board's state. */
  #closingReads(): Use[] {
    const random = this.#random;
    const { state } = this.machine.book.readouts;
    const parameters = this.#named('parameters').flatMap(({ kinds }) => kinds.flat());
    return [
      ...state.filter(() => random.chance(0.85)).map((choice) => ({ feature: 'readout', choice })),
      ...parameters.filter(() => random.chance(0.4)).map((choice) => ({ feature: 'parameters', choice })),
    ].map((use) => ({ ...use, seed: newSeed(random) }));
  }

  #named(name: string): Offer[] {
    return this.#offers.filter((offer) => offer.name === name);
  }

  /** A run has time for only a few draws of each feature, so each gets its share by turns, and not by luck. */
  #choose(roles: string[], count: number, beside: Offer[] = []): Offer[] {
    const pool = this.#offers.filter(({ feature }) => roles.includes(feature.role) && feature.weight !== 0);
    const chosen: Offer[] = [];
    const pairsOf = ({ name }: Offer) => [...beside, ...chosen].map((other) => [name, other.name].sort().join());
    const meetings = (offer: Offer) => pairsOf(offer).reduce((sum, pair) => sum + (this.#met.get(pair) ?? 0), 0);
    while (pool.length > 0 && chosen.length < count) {
      const byTurn = pool
        .map((offer) => ({ offer, turn: (this.#turns.get(offer) ?? 0) + this.#random.next() / this.#weightOf(offer) }))
        .sort((a, b) => a.turn - b.turn);
      // Of two that are about as due, the one that has met the others less is taken.
      const { offer } = byTurn
        .filter(({ turn }, index) => index < 2 && turn <= (byTurn[0]?.turn ?? 0) + SAME_TURN)
        .reduce((best, other) => (meetings(other.offer) < meetings(best.offer) ? other : best));
      this.#turns.set(offer, (this.#turns.get(offer) ?? 0) + 1 / this.#weightOf(offer));
      for (const pair of pairsOf(offer)) this.#met.set(pair, (this.#met.get(pair) ?? 0) + 1);
      chosen.push(offer);
    }
    return chosen;
  }

  #weightOf({ name, feature, kinds }: Offer): number {
    const untried = Math.max(0, kinds.length - (this.#used.get(name) ?? 0));
    return (feature.weight ?? 1) * (1 + Math.min(UNTRIED.mostBonus, Math.floor(untried / UNTRIED.perBonus)));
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
