import { describe, expect, it } from 'vitest';
import { failures, G2, runOn, TINYG, t } from '../support/bench.js';

describe('capture', () => {
  it('keeps a value, with its type, for the rest of the test file', async () => {
    const { outcomes, sent, tests } = await runOn(TINYG, [
      t(['{xvm:n}', '{x:n}'], { capture: { old: 'r.xvm', jerk: 'r[1].x.jm', at: 'sr.posx' }, after: ['{yvm:${old}}'] }),
      t('{xjm:${jerk}}', {
        label: 'was ${old}',
        r: { xjm: '${jerk}' },
        sr: { posx: '${at}', xvm: { $gte: '${old}' } },
      }),
      t('{xvm:n}', { r: { xvm: '${jerk}' } }),
    ]);
    expect([outcomes, tests[1].label]).toEqual([['passed', 'passed', 'failed'], 'was 800']);
    expect(sent().slice(2, 4)).toEqual(['{yvm:800}', '{xjm:20}']);
  });

  it('never sends a line whose value was not captured', async () => {
    const { outcomes, sent, tests } = await runOn(G2, [
      t('{xvm:n}', { capture: { to: 'r.xvm' } }),
      t('{nope:n}', { capture: { to: 'r.nope' }, after: ['G0 Y${to}'] }),
      t(['G21', 'G0 X${to}']),
    ]);
    expect([outcomes, sent()]).toEqual([
      ['passed', 'failed', 'failed'],
      ['{xvm:n}', '{nope:n}'],
    ]);
    expect(failures(tests[2])[0].note).toContain('no value was captured for ${to}');
  });
});

it.each([
  ['send', t(['G0 Y1', 'G0 X${1 / zero}'])],
  ['send', t('G0 Y1', { sr: { posx: '${id + 1}' } })],
  ['before', t('G0 Y1', { before: ['G0 Z${1 / zero}', 'G0 Y2'] })],
  ['after', t('G21', { after: ['G0 Z${id * 2}'] })],
])('arithmetic that fails on a captured value in %s fails the test, and nothing moves', async (path, test) => {
  const read = t(['{posx:n}', '{id:n}'], { capture: { zero: 'r.posx', id: 'r.id' } });
  const { tests, left } = await runOn(G2, [read, test]);
  expect(tests[1].checks).toMatchObject([
    { path, outcome: 'failed', note: expect.stringContaining('cannot be calculated') },
  ]);
  expect(left.physical).toMatchObject({ x: 0, y: 0, z: 0 });
});
