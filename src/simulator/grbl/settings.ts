import { ERROR, rejectIf } from './codes.js';

/** The settings that change what the simulator does. The last four are those of X, with Y and Z behind them. */
export const SETTING = {
  idleDelay: 1,
  invertLimits: 5,
  invertProbe: 6,
  reportMask: 10,
  junctionDeviation: 11,
  arcTolerance: 12,
  reportInches: 13,
  softLimits: 20,
  hardLimits: 21,
  homing: 22,
  homesToMin: 23,
  locateRate: 24,
  seekRate: 25,
  debounce: 26,
  pullOff: 27,
  maxRpm: 30,
  minRpm: 31,
  mode: 32,
  legacyRealtime: 39,
  sleep: 62,
  spinUp: 394,
  reportInterval: 481,
  stepsPerMm: 100,
  maxRate: 110,
  acceleration: 120,
  travel: 130,
} as const;

export interface Setting {
  initial: number;
  decimals: number;
  /** What is stored of a value. Throws if it is out of range. */
  accept(value: number): number;
}

type Kind = Omit<Setting, 'initial'>;
/** A kind, and the defaults of its settings by their numbers. */
type Row = [Kind, Record<number, number>];

export function table(...rows: Row[]): Map<number, Setting> {
  const all = rows.flatMap(([kind, defaults]) =>
    Object.entries(defaults).map(([id, initial]) => [Number(id), { ...kind, initial }] as const),
  );
  return new Map(all.sort(([a], [b]) => a - b));
}

export const perAxis = (first: number, initial: number) => ({
  [first]: initial,
  [first + 1]: initial,
  [first + 2]: initial,
});
const zeros = (...ids: number[]) => Object.fromEntries(ids.map((id) => [id, 0]));
export const MOTION = { 11: 0.01, 12: 0.002, 27: 1, ...perAxis(110, 500), ...perAxis(120, 10), ...perAxis(130, 200) };

// Grbl has no upper limits: a whole number wraps round.
const wrap = (value: number) => Math.trunc(value) % 256;
export const byte: Kind = { decimals: 0, accept: wrap };
export const flag: Kind = { decimals: 0, accept: (value) => Number(wrap(value) > 0) };
export const real = (decimals: number): Kind => ({ decimals, accept: Math.fround });
const pulse: Kind = {
  decimals: 0,
  accept(value) {
    rejectIf(wrap(value) < 3, ERROR.pulseTooShort);
    return wrap(value);
  },
};

export const GRBL_SETTINGS = table(
  [pulse, { 0: 10 }],
  [byte, { 1: 25, 10: 1, 26: 250, ...zeros(2, 3, 23) }],
  [flag, zeros(4, 5, 6, 13, 20, 21, 22, 32)],
  [real(0), { 30: 1000, 31: 0 }],
  [real(3), { ...MOTION, 24: 25, 25: 500, ...perAxis(100, 250) }],
);

const ranged = (decimals: number, min = 0, max = Infinity, zeroIsOff = false): Kind => ({
  decimals,
  accept(value) {
    rejectIf((value < min || value > max) && !(zeroIsOff && value === 0), ERROR.outOfRange);
    rejectIf(decimals === 0 && !Number.isInteger(value), ERROR.badNumber);
    return Math.fround(value);
  },
});
const upTo = (max: number) => ranged(0, 0, max);
/** Bits that are all dropped unless the first is set. */
const gated = (max: number): Kind => ({ decimals: 0, accept: (value) => (upTo(max).accept(value) % 2) * value });

export const GRBLHAL_SETTINGS = table(
  [ranged(1, 2), { 0: 5 }],
  [upTo(1), { 39: 1, ...zeros(6, 13, 19, 20, 40, 60, 62, 64, 384, 485) }],
  [upTo(2), { 32: 0, 42: 2 }],
  [upTo(3), { 63: 3, 15: 0 }],
  [gated(3), { 21: 0 }],
  [gated(65_535), { 22: 0 }],
  [upTo(7), { 4: 7, 9: 1, 44: 4, 45: 3, 346: 1, ...zeros(2, 3, 5, 18, 23, 37, 41, 46, 486) }],
  [upTo(65_535), { 1: 25, 10: 511, 26: 250, 676: 15, ...zeros(14, 17, 61, 65, 341, 680) }],
  [ranged(0, 1, 128), { 43: 1 }],
  [ranged(0, 30, 1000), { 398: 100 }],
  [ranged(0, 100, 1000, true), { 481: 0 }],
  [ranged(1), { 24: 25, 25: 500, 33: 5000, 56: 5, 57: 100, 59: 500, 342: 30, 343: 25, 344: 200, 345: 200 }],
  [ranged(1, 0, 20), { 29: 0 }],
  [ranged(1, 0, 100), { 34: 0, 35: 0, 36: 100 }],
  [ranged(1, -100_000), { 58: -5 }],
  [ranged(1, 0.5, 20, true), { 392: 4, 393: 1, ...zeros(394, 539, 673) }],
  [ranged(3), { ...MOTION, 28: 0.1, 30: 1000, 31: 0 }],
  [ranged(5), perAxis(100, 250)],
);
