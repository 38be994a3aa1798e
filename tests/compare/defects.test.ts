import { expect, test } from 'vitest';
import { compareRecords } from '../../src/compare/compare.js';
import { DEFAULT_POLICY } from '../../src/gate/policy.js';
import { portOf } from '../../src/runner/ports.js';
import { runPlan } from '../../src/runner/run.js';
import { Snapshots } from '../../src/runner/snapshots.js';
import { loadPlan } from '../../src/suite/load.js';
import { FILES } from '../shipped-suite/run-fixtures.js';

/** One file of the shipped suite, with every check taken out, on the simulator. */
async function unchecked(name, spec) {
  const { plan } = loadPlan(FILES.filter((file) => file.endsWith(`${name}.json`)));
  for (const test of plan.suites.flatMap(({ tests }) => tests)) {
    Object.assign(test, { expect: { showReplies: true, showExceptions: true }, failReturnedEr: false });
  }
  const port = await portOf(spec, {});
  const target = { ...port, name: spec, connect: (listener) => port.connect({ listener }) };
  return runPlan(plan, [target], { snapshots: new Snapshots(plan) });
}

const sound = new Map();

test.each([
  ['wrong-inch-factor', 'moves', /posx ends at another value/],
  ['lost-step', 'moves', /posx ends at another value/],
  ['wrong-feed-rate', 'moves', /cruises faster/],
  ['ignored-incremental', 'moves', /posx ends at another value/],
  ['ignored-g92', 'offsets', /pos/],
  ['stale-line-number', 'gcode', /line has another value/],
  ['incomplete-program-end', 'gcode', /dist ends as 1, not 0/],
  ['short-dwell', 'dwell', /less time/],
  ['ignored-hold', 'feedhold', /ends idle, not held/],
  ['spindle-left-on', 'spindle-coolant', /spc ends as 1, not 0/],
  ['coolant-left-on', 'spindle-coolant', /cof ends as 1, not 0/],
  ['wrong-arc-direction', 'arcs', /different tool path/],
  ['ignored-plane', 'arcs', /different tool path|status/],
  ['ignored-offset', 'positions', /posx ends at another value/],
  ['forgotten-g28', 'positions', /posx ends at another value/],
  ['accepted-bad-gcode', 'gcode', /status 0, not 131/],
  ['ignored-flush', 'feedhold', /over 2 times as long/],
  ['ignored-soft-limit', 'limits', /status 0, not 22\d/],
  ['missing-range-check', 'settings', /status 0, not 1\d\d/],
  ['forgotten-setting', 'settings', /has another value/],
])('compare shows the defect %s in %s.json with every check removed', async (defect, name, change) => {
  if (!sound.has(name)) sound.set(name, await unchecked(name, 'sim'));
  const broken = await unchecked(name, `sim:g2core,defect=${defect}`);
  const { changes } = compareRecords([sound.get(name), broken], { ignore: [], slower: DEFAULT_POLICY.slower });
  expect(changes.map(({ summary }) => summary).join('\n')).toMatch(change);
});
