// Collects the samples that the repeats of one test measure, and judges them for the `stats` check.

import type { Rules } from '../analysis/compare.js';
import { checkStats, FEWEST_SAMPLES } from '../analysis/stats.js';
import type { JsonObject } from '../json.js';
import type { Attempt } from '../record/schema.js';

const REPEATS_NAMED = 10;

/** One series covers one pass through the test's file. */
export class Series {
  readonly #samples = new Map<string, number[]>();
  readonly #sound = new Set<number>();

  /** The samples of a failed attempt are kept too, so that a retry cannot remove an outlier. */
  add(repeat: number, values: ReadonlyMap<string, number>, isSound: boolean): void {
    for (const [path, value] of values) if (!this.#samples.get(path)?.push(value)) this.#samples.set(path, [value]);
    if (isSound) this.#sound.add(repeat);
    else this.#sound.delete(repeat);
  }

  judge(expected: Record<string, JsonObject>, repeats: number, rules: Rules): Pick<Attempt, 'checks' | 'stats'> {
    const samplesOf = (path: string) => [...(this.#samples.get(path) ?? [])];
    const shortfall = this.#shortfall(Math.max(repeats, FEWEST_SAMPLES));
    return {
      checks: Object.entries(expected).flatMap(([path, wanted]) =>
        checkStats(path, wanted, samplesOf(path), shortfall, rules),
      ),
      stats: Object.keys(expected).map((path) => ({ path, samples: samplesOf(path) })),
    };
  }

  #shortfall(repeats: number): string | undefined {
    const lacking = Array.from({ length: repeats }, (_, index) => index + 1).filter((one) => !this.#sound.has(one));
    if (lacking.length === 0) return undefined;
    const named = `${lacking.slice(0, REPEATS_NAMED).join(', ')}${lacking.length > REPEATS_NAMED ? ', ...' : ''}`;
    return `too few samples: ${repeats - lacking.length} of ${repeats} repeats passed and gave a sample (missing: ${named})`;
  }
}
