import { describe, expect, it } from 'vitest';
import { BOARDS, failures, G2, runOn, TINYG, t } from '../support/bench.js';

const OK = { status: 0 };
const HOLD = ['G1 F600 X30', 'del 1', '!'];

describe.each(BOARDS)('on $firmware $build,', (model) => {
  it('a feed hold lasts into the next test, and a late reply is given to no later test', async () => {
    const { outcomes, tests, left } = await runOn(model, [
      t(HOLD, { sr: { stat: 6 }, after: ['G7', 'G0 Y1'] }),
      t('{stat:n}', { r: [{ stat: 6 }] }),
      t('~', { r: { status: 0 }, sr: { posx: 30, posy: 1, stat: 3 } }),
    ]);
    expect(outcomes).toEqual(['passed', 'passed', 'passed']);
    expect(tests[2].checks[0]).toMatchObject({ path: 'r.status', outcome: 'unchecked' });
    expect(left.atRest).toBe(true);
  });

  it('a held machine can still be queried', async () => {
    const { tests } = await runOn(model, [t(HOLD), t('{fb:n}', { sr: { stat: 6, xvm: '*' } })]);
    expect(tests[1].checks.map(({ outcome, source }) => `${outcome} ${source}`)).toContain('passed polled');
    expect(tests[1].outcome).toBe('passed');
  });

  it('a feed hold and a resume are sent on time while an earlier line is unread', async () => {
    const { events } = await runOn(model, [t(['G2 F400 I20', 'G90', 'del 0.5', '!', 'del 0.5', '~'])]);
    const at = (line) => events.find(({ dir, data }) => dir === 'tx' && data.trim() === line).t;
    expect(at('!') - at('G90')).toBeCloseTo(500, -1);
    expect(at('~') - at('!')).toBeCloseTo(500, -1);
  });
});

describe('in a feed hold with G-code unread on g2core,', () => {
  it('an r check fails for a line that the board has not read', async () => {
    const { tests } = await runOn(G2, [t([...HOLD, 'del 0.5', 'G0 Y1'], { r: OK })]);
    expect(failures(tests[0])[0].note).toContain('G0 Y1 got no reply: the machine is held');
  });

  it('room for a resume is kept in the input buffer, however many tests follow', async () => {
    const queries = Array.from({ length: 150 }, () => t('{xvm:n}', { r: OK }));
    const { tests, left } = await runOn(G2, [
      t([...HOLD, 'del 0.5', 'G0 Y1']),
      ...queries,
      t('~', { sr: { posy: 1 } }),
    ]);
    expect(failures(tests.at(-2))[0].note).toContain('could fill its buffer');
    expect(tests.at(-1).outcome).toBe('passed');
    expect(left.wedged).toBe(false);
  });
});

it('a later test can resume a machine that M0 has parked', async () => {
  const { outcomes, tests } = await runOn(G2, [
    t(['G1 F1200 X5', 'M0', 'X10']),
    t('{fb:n}', { r: OK }),
    t('~', { sr: { mpox: 10 } }),
  ]);
  expect(outcomes).toEqual(['passed', 'passed', 'passed']);
  expect(tests[0].warnings[0]).toContain('parked');
});

it('a G10 is not sent to a held TinyG until the feed hold is over', async () => {
  const { outcomes, left } = await runOn(TINYG, [t([...HOLD, 'G10 L2 P2 X7']), t('~', { sr: { g55x: 7, posx: 30 } })]);
  expect([outcomes, left.bytesLost]).toEqual([['passed', 'passed'], 0]);
});
