import { describe, expect, it } from 'vitest';
import { BOARDS, G2, runOn, TINYG, t } from '../support/bench.js';

const OK = { status: 0 };

describe.each(BOARDS)('on $firmware $build,', (model) => {
  it('an exception report from a before or after list is recorded', async () => {
    const { board, tests } = await runOn(model, [
      { before_all: { before: ['{er:n}'] } },
      { after_all: { after: ['{er:n}'] } },
      t('{fb:n}', { after: ['{er:n}'], fail_returned_er: true }),
    ]);
    expect([board.exceptions, tests[0].exceptions]).toMatchObject([[{ st: 29 }, { st: 29 }], [{ st: 29 }]]);
    expect(tests[0].outcome).toBe('passed');
  });
});

it.each([
  { model: TINYG, before: ['{xsn:3}'], er: { st: 204 }, sr: { stat: 11 } },
  { model: G2, before: ['{lim:1}', '{di1ac:1}'], er: { st: 203 } },
])('a test that expects a limit switch to trip passes on $model.firmware', async ({ model, ...test }) => {
  const { outcomes } = await runOn(model, [t('G1 F800 X-25', { ...test, timeout: 10 })]);
  expect(outcomes).toEqual(['passed']);
});

it('a TinyG that a limit switch shuts down at rest is recognised, and the run goes on after a reset', async () => {
  const prepare = (simulator, clock) => void clock.after(2000, () => simulator.press('xMin', true));
  const objects = [t('del 3', { before: ['{xsn:3}'], er: { st: 204 }, after: ['reset'] }), t('{fv:n}', { r: OK })];
  expect((await runOn(TINYG, objects, { prepare })).outcomes).toEqual(['passed', 'passed']);
});
