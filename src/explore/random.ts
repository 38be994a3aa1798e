/** Draws values from a seed. Where a feature has a simple and an elaborate way, `chance` is true for the elaborate one. */
export interface Random {
  /** From 0 up to, but not including, 1. */
  next(): number;
  chance(probability: number): boolean;
  between(low: number, high: number): number;
  /** Between two positive bounds, with each order of magnitude as likely as the next. */
  size(low: number, high: number): number;
  /** Both bounds are included. */
  integer(low: number, high: number): number;
  sign(): number;
  pick<T>(items: readonly T[]): T;
  shuffled<T>(items: readonly T[]): T[];
}

/** A `plain` one draws the same numbers, but takes no chances. Shrinking uses it. */
export function randomFrom(seed: number, plain = false): Random {
  // A Weyl sequence, scrambled by the finaliser of MurmurHash3.
  let state = scramble(seed ^ scramble(Math.floor(seed / 2 ** 32) + 1));
  const next = () => {
    state = (state + 0x9e3779b9) | 0;
    return scramble(state) / 2 ** 32;
  };
  const between = (low: number, high: number) => low + next() * (high - low);
  const integer = (low: number, high: number) => Math.floor(between(low, high + 1));
  return {
    next,
    between,
    integer,
    chance: (probability) => next() < probability && !plain,
    size: (low, high) => low * (high / low) ** next(),
    sign: () => (next() < 0.5 ? -1 : 1),
    pick: <T>(items: readonly T[]) => items[integer(0, items.length - 1)] as T,
    shuffled: (items) =>
      items
        .map((item) => ({ item, rank: next() }))
        .sort((a, b) => a.rank - b.rank)
        .map(({ item }) => item),
  };
}

export const newSeed = (random: Random) => random.integer(0, 2 ** 31);

function scramble(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}
