import { describe, expect, it } from 'vitest';
import { ALL_BUILDS, BOARDS, failures, runOn, TINYG, TINYG_449, t } from '../support/bench.js';

const OK = { status: 0 };

describe.each(BOARDS)('on $firmware $build,', (model) => {
  it('a line that is too long fails its test before any line of the test is sent', async () => {
    const limit = model === TINYG ? 254 : 511;
    const comment = (bytes) => `(${'x'.repeat(bytes - 2)})`;
    const { outcomes, tests, sent } = await runOn(model, [
      t(comment(limit), { r: OK }),
      t(['G0 X1', comment(limit + 1)]),
      t('{fb:n}', { r: OK }),
    ]);
    expect(outcomes).toEqual(['passed', 'failed', 'passed']);
    expect(failures(tests[1])).toMatchObject([
      { path: 'send', note: expect.stringMatching(`too long.* ${limit + 1} bytes`) },
    ]);
    expect(sent()).toEqual([comment(limit), '{fb:n}']);
  });

  it('test-master adds only read-only queries, and no fixed wait', async () => {
    const objects = Array.from({ length: 50 }, () => t('{xvm:n}', { r: OK, sr: { stat: 1 } }));
    const { sent, events, record, elapsedMs } = await runOn(model, objects);
    expect(record.summary.passed).toBe(50);
    expect(new Set(events.filter(({ dir }) => dir === 'tx').map(({ own }) => own))).toEqual(
      new Set(['connect', 'query', undefined]),
    );
    for (const line of [...sent('query'), ...sent('connect')]) expect(line).toMatch(/^ ?\{[\w?]+:n(,\w+:n)*\}$/);
    expect(elapsedMs).toBeLessThan(1000);
  });

  it('no query is sent during a move whose status reports are checked', async () => {
    const { events, tests } = await runOn(model, [t('G1 F600 X30', { sr: { posx: 30, posy: 0 } })]);
    const reports = events.filter(({ message }) => message?.kind === 'report' && message.body.stat);
    const [from, to] = [
      reports.find(({ message }) => message.body.stat === 5).t + 20,
      reports.find(({ message }) => message.body.stat === 3).t,
    ];
    expect(events.filter(({ dir, t }) => dir === 'tx' && t > from && t < to)).toEqual([]);
    expect(tests[0].checks[0]).toMatchObject({ outcome: 'passed', source: 'reported' });
  });
});

describe.each(ALL_BUILDS)('on $firmware $build,', (model) => {
  it('a long run of read-only tests needs one round trip for each test', async () => {
    const reads = Array.from({ length: 150 }, () => t('{fv:n}', { r: OK }));
    const { outcomes, sent, left } = await runOn(model, reads);
    expect(new Set(outcomes)).toEqual(new Set(['passed']));
    expect(sent('query').length).toBeLessThan(20);
    expect(left).toMatchObject({ wedged: false, bytesLost: 0 });
  });
});

it.each(BOARDS)('the words between the comments of a G-code file are sent to $firmware $build', async (model) => {
  const files = { 'part.nc': 'G1 F600 X2 (2 * 1)\n(first) Y3\nX4 (then) Z1\n' };
  const { tests } = await runOn(model, [t('file part.nc', { r: OK, sr: { posx: 4, posy: 3, posz: 1 } })], { files });
  expect(failures(tests[0])).toEqual([]);
});

it.each([
  ['a G10 that follows dwells and a cycle start', TINYG, [['G4 P0.1', 'G4 P0.1', '~', 'G10 L2 P2 Z1'], 'G4 P0.1']],
  ['a setting that overtakes a G10 in a feed hold', TINYG_449, [['G0 Y1', '!', 'G10 L2 P2 Z0'], '{xvm:700}']],
])('no byte is lost while TinyG saves %s', async (_, model, sends) => {
  const objects = sends.map((send) => t(send));
  expect((await runOn(model, objects)).left.bytesLost).toBe(0);
});

describe('TinyG', () => {
  it.each([
    [440.21, 'G10 L2 P3 X4 Y5 Z6'],
    [440.21, 'G10 L2 P4 X1 Y2 Z3 A4 B5 C6'],
    [440.2, 'G10 L2 P6 X7 Y8 Z9 A1'],
  ])('%s is sent nothing that it would lose while it is still saving %s', async (build, line) => {
    const objects = [t([line, 'G0 X1'], { r: { status: 0 }, sr: { posx: 1 } })];
    const { outcomes, left } = await runOn({ ...TINYG, build }, objects, { strict: true });
    expect([outcomes, left.bytesLost]).toEqual([['passed'], 0]);
  });
});
