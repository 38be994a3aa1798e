import { describe, expect, it } from 'vitest';
import { BOARDS, G2, runOn, TINYG, t } from '../support/bench.js';
import { lackingKey, rewritingOutput, variantOf } from './scenarios.js';

const OK = { status: 0 };

describe.each(BOARDS)('when $firmware $build reports running while it is at rest,', (model) => {
  const lying = rewritingOutput((line) => line.replace(/"stat":[134]/, '"stat":5'));

  it('only a check of the state fails, and there is a warning', async () => {
    const objects = [t('G90', { r: OK }), t('G1 F600 X5', { sr: { posx: 5 } }), t('M5', { sr: { stat: 3 } })];
    const { outcomes, tests, rests } = await runOn(model, objects, lying);
    expect(outcomes).toEqual(['passed', 'passed', 'failed']);
    expect(tests[1].warnings.join()).toContain('stuck at running');
    expect(rests.filter(({ truth }) => !truth.atRest)).toEqual([]);
  });

  it('the machine is stopped without a reset', async () => {
    const { board, left } = await runOn(model, [t(['M3 S100', 'G0 X1'], { fail: 'hard', sr: { posx: 2 } })], lying);
    expect([board.stop.confirmed, left.resets, left.spindle]).toEqual([true, 0, false]);
  });
});

it('a dwell is timed on a build that leaves the values out of its replies', async () => {
  const { tests } = await runOn(variantOf(G2, { bodiesFrom: 3 }), [
    t(['G4 P1', '{jv:2}'], { duration: { $gte: 1 }, sr: { stat: 1 } }),
  ]);
  expect(tests[0].checks.map(({ outcome }) => outcome)).toEqual(['passed', 'passed']);
});

it('a test waits for queued work on a build that is slow to start it', async () => {
  const { outcomes, rests } = await runOn(variantOf(G2, { startDelayMs: 1500 }), [t('M8', { sr: { cof: 0 } })]);
  expect([outcomes, rests.at(-1).rest]).toEqual([['failed'], 'idle']);
});

it('an until step sees the position change on a build that reports no velocity', async () => {
  const objects = [t(['G1 F600 X10', 'until {posx:{$gt:2}}', '!'], { sr: { posx: { $lt: 9 } } })];
  const options = rewritingOutput((line) =>
    lackingKey('vel')
      .faults.incoming(line)
      .replace(/"vel":[\d.]+,/, ''),
  );
  expect((await runOn(TINYG, objects, options)).outcomes).toEqual(['passed']);
});
