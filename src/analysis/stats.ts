import type { Json, JsonObject } from '../json.js';
import type { Check } from '../record/schema.js';
import { failed, type Rules } from './compare.js';
import { weigh } from './evidence.js';
import { withoutNoise } from './rounding.js';

const min = (samples: number[]) => samples.reduce((a, b) => Math.min(a, b));
const max = (samples: number[]) => samples.reduce((a, b) => Math.max(a, b));
const sum = (samples: number[]) => samples.reduce((a, b) => a + b);
const mean = (samples: number[]) => sum(samples) / samples.length;

export const STATISTICS = {
  range: (samples: number[]) => max(samples) - min(samples),
  mean,
  /** Of a sample, so it divides by n - 1. */
  stddev(samples: number[]) {
    const centre = mean(samples);
    return Math.sqrt(sum(samples.map((sample) => (sample - centre) ** 2)) / (samples.length - 1));
  },
  min,
  max,
};

export type Statistic = keyof typeof STATISTICS;
export const FEWEST_SAMPLES = 2;

/** Undefined for too few samples. */
export function statisticOf(name: Statistic, samples: number[]): number | undefined {
  return samples.length < FEWEST_SAMPLES ? undefined : withoutNoise(STATISTICS[name](samples));
}

/** The `stats` analyser, for one path. `shortfall` says why the samples are not all that were asked for. */
export function checkStats(
  path: string,
  expected: JsonObject,
  samples: number[],
  shortfall: string | undefined,
  rules: Rules,
): Check[] {
  return (Object.entries(expected) as [Statistic, Json][]).flatMap(([name, wanted]) => {
    const [at, value] = [`stats.${path}.${name}`, statisticOf(name, samples)];
    return shortfall === undefined ? weigh(at, wanted, { value }, rules) : failed(at, wanted, value, shortfall);
  });
}
