// Connects a repeated test to its series of samples, for the `stats` check.

import type { Json, JsonObject } from '../json.js';
import { fillValue, type Values } from '../suite/language/variables.js';
import type { Test } from '../suite/plan/plan.js';
import type { SuiteRun } from './context.js';
import { rulesOf } from './send.js';
import { Series } from './series.js';

/** Adds the samples of one repeat. `isSound` is false if one of its checks failed, or a line was damaged. */
export function addToSeries(suiteRun: SuiteRun, test: Test, samples: Map<string, number>, isSound: boolean): void {
  if (!test.series || test.skipped) return;
  const series = suiteRun.series.get(test.series.id) ?? new Series();
  suiteRun.series.set(test.series.id, series);
  series.add(test.series.repeat, samples, isSound && samples.size === Object.keys(test.expect.stats ?? {}).length);
}

/** Judges `stats` at a test's last repeat. Undefined for any other repeat, or if no repeat was tried. */
export function judgeSeries(suiteRun: SuiteRun, test: Test, captured: Values) {
  const { series, expect } = test;
  if (!series || series.repeat < series.repeats) return undefined;
  const expected = fillValue(expect.stats as Json, captured) as Record<string, JsonObject>;
  return suiteRun.series.get(series.id)?.judge(expected, series.repeats, rulesOf(suiteRun.run, test));
}
