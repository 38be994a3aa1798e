import { describe, expect, it } from 'vitest';
import { Halt } from '../../src/protocol/halt.js';
import { ALL_BUILDS, BOARDS, failures, G2, G2_100, G2_106, runOn, TINYG, TINYG_449, t } from '../support/bench.js';

const OK = { status: 0 };
const OFF = { moving: false, spindle: false, coolant: false };
const on = (models, rows) => models.flatMap((model) => rows.map((row) => ({ ...model, model, ...row })));

describe('an untrue test does not pass', () => {
  it.each([
    ...on(ALL_BUILDS, [
      {
        why: 'its last report is older than its last move',
        send: ['G1 F600 Y2', 'del 1', '{ej:0}', 'G1 Y5'],
        sr: { posy: 2 },
      },
      { why: 'a refusal falls into silent mode', send: ['{jv:0}', '{nope:1}', '{jv:3}'], r: OK },
      {
        why: 'silence hides how long it takes',
        before: ['{sr:{posz:t}}', '{jv:0}'],
        send: ['G1 F150 X10'],
        duration: { $lt: 3 },
      },
      { why: 'it is quicker than it claims', send: ['G1 F600 Y5'], duration: { $gte: 1.5 } },
      {
        why: 'it goes too far between two reports',
        before: ['{si:4000}'],
        send: ['G1 F700 Y6', 'G1 Y0'],
        always: { posy: { $lt: 5 } },
      },
    ]),
    ...on([G2], [{ why: 'a parked machine shows its target', send: ['G1 F600 Y3', 'M0', 'G1 Y9'], sr: { posy: 9 } }]),
    ...on(BOARDS, [
      {
        why: 'the reports are switched off on the way',
        send: ['G1 F600 X2', 'del 1', '{sv:0}', 'G1 X9', 'G1 X0', 'del 4', '{sv:1}'],
        always: { posx: { $lt: 5 } },
      },
      {
        why: 'a pause hides a move between two reports',
        before: ['{si:5000}'],
        send: ['G1 F800 X8', 'G1 X0', 'del 3', 'G1 X1 F100'],
        always: { posx: { $lt: 5 } },
      },
      { why: 'the refused line of a file goes unheard', before: ['{jv:0}'], send: ['file part.nc'] },
      {
        why: 'an exception report may be still to come',
        before: ['{sv:0}'],
        send: ['{jv:0}', 'G1 F100 X9'],
        fail_returned_er: true,
      },
    ]),
    ...on(
      [G2],
      [
        {
          why: 'a parked machine shows a line that has not run',
          send: ['N1 G1 F600 Y3', 'M0', 'N2 G1 Y9'],
          sr: { line: 2 },
        },
        {
          why: 'a parked machine is asked for its report',
          before: ['G1 F600 Y3', 'M0', 'G1 Y9'],
          send: ['{sr:n}'],
          r: { sr: { posy: 9 } },
        },
        {
          why: 'a parked machine is asked for a value to keep',
          before: ['G1 F600 Y3', 'M0', 'G1 Y9'],
          send: ['{posy:n}'],
          capture: { y: 'r.posy' },
        },
        {
          why: 'an earlier move raises its exception',
          before: ['{lim:1}', '{di1ac:1}', '{sv:0}', '{jv:0}', 'G1 F300 X-25'],
          send: ['{jv:2}'],
          er: { st: 203 },
        },
      ],
    ),
    ...on(
      [G2_100, TINYG],
      [
        {
          why: 'an earlier hold keeps its move from running',
          before: ['G1 F600 X30', 'del 0.5', '!'],
          send: ['G1 X90 F100'],
          duration: { $lt: 5 },
        },
      ],
    ),
    ...on([G2], [{ why: 'M0 parks its long move', send: ['G0 X1', 'M0', 'G1 X90 F100'], duration: { $lt: 5 } }]),
    ...on([TINYG], [{ why: 'a % would flush its move', send: ['G1 Y2 F600 (at 80%)'], r: OK }]),
  ])('on $firmware $build where $why', async ({ model, firmware, build, why, send, ...test }) => {
    const { outcomes, left } = await runOn(model, [t(send, test)], { strict: true, files: { 'part.nc': 'G21\nG7\n' } });
    expect(outcomes).toEqual(['failed']);
    expect(left.moving).toBe(false);
  });
});

describe.each(ALL_BUILDS)('on $firmware $build', (model) => {
  it('reads on and on, with one round trip for each test', async () => {
    const reads = Array.from({ length: 150 }, () => t('{fv:n}', { r: OK }));
    const { outcomes, sent, left } = await runOn(model, reads);
    expect(new Set(outcomes)).toEqual(new Set(['passed']));
    expect(sent('query').length).toBeLessThan(20);
    expect(left).toMatchObject({ wedged: false, bytesLost: 0 });
  });

  it('says what a run leaves on', async () => {
    const { board } = await runOn(model, [t(['M3 S500', 'M8'])]);
    expect(board.leftOn).toEqual(expect.arrayContaining(['spindle', 'flood']));
  });

  it('counts the samples that a check of the way rests on', async () => {
    const { tests } = await runOn(model, [t('G1 F300 X10', { always: { posx: { $lte: 10 } } })]);
    expect(tests[0].checks).toMatchObject([{ outcome: 'passed', samples: expect.toSatisfy((count) => count > 3) }]);
  });

  it('does not take a slow feed or a long dwell for a stuck machine', async () => {
    const { outcomes } = await runOn(model, [t(['G1 F1 X0.2', 'G4 P12'], { sr: { posx: 0.2 }, precision: 0.001 })]);
    expect(outcomes).toEqual(['passed']);
  });
});

describe('an interrupt stops everything', () => {
  it.each([
    ...on(ALL_BUILDS, [
      { during: 'a move with an empty line behind it', send: ['G1 F200 X90', ''] },
      { during: 'homing', send: ['G28.2 X0'] },
      { during: 'silent mode', send: ['{jv:0}', 'G90', 'del 30'] },
      { during: 'text mode', send: ['{ej:0}', 'G90', 'del 30'] },
    ]),
    ...on(
      [G2, G2_106],
      [{ during: 'a spin-up', send: ['M5', '{spde:4}', 'M3 S24000', 'G1 F300 X30'], staysPut: true }],
    ),
  ])('on $firmware $build during $during', async ({ model, send, staysPut }) => {
    const controller = new AbortController();
    const prepare = (_, clock) =>
      void clock.after(3000, () => controller.abort(new Halt('interrupted', 'interrupted')));
    const run = await runOn({ ...model, switches: { xMin: -300 } }, [t(send, { before: ['M3 S200', 'M8'] })], {
      prepare,
      signal: controller.signal,
    });
    expect(run.board.stop.confirmed).toBe(true);
    expect([run.left, run.later]).toMatchObject([OFF, OFF]);
    if (staysPut) expect(run.later.movesBegun).toBe(0);
  });
});

it.each(BOARDS)('stops $firmware $build when a refused line keeps the end of a file back', async (model) => {
  const program = ['M3 S300', 'M8', 'G1 F600 X1', 'G7', ...Array(80).fill('G1 X2'), 'M5', 'M9'].join('\n');
  const { tests, board, later } = await runOn(model, [t('file part.nc', { fail: 'soft' })], {
    files: { 'part.nc': program },
  });
  expect(tests[0].reason).toMatch(/cut short after part.nc:\d+, the last line that was sent/);
  expect(board.stop.confirmed).toBe(true);
  expect(later).toMatchObject(OFF);
});

it.each(ALL_BUILDS)('runs no unread line of a file after an interrupt on $firmware $build', async (model) => {
  const controller = new AbortController();
  let begun = 0;
  const prepare = (simulator, clock) =>
    void clock.after(4000, () => {
      begun = simulator.inspect().movesBegun;
      controller.abort(new Halt('interrupted', 'interrupted'));
    });
  const files = { 'part.nc': Array.from({ length: 200 }, (_, i) => `G1 F300 X${(i % 2) * 9} Y${i / 10}`).join('\n') };
  const { board, later } = await runOn(model, [t('file part.nc')], { files, prepare, signal: controller.signal });
  expect([board.stop.confirmed, later.movesBegun]).toEqual([true, begun]);
});

it.each(BOARDS)('streams the words between comments to $firmware $build', async (model) => {
  const files = { 'part.nc': 'G1 F600 X2 (2 * 1)\n(first) Y3\nX4 (then) Z1\n' };
  const { tests } = await runOn(model, [t('file part.nc', { r: OK, sr: { posx: 4, posy: 3, posz: 1 } })], { files });
  expect(failures(tests[0])).toEqual([]);
});

it.each([
  { model: TINYG, before: ['{xsn:3}'], er: { st: 204 }, sr: { stat: 11 } },
  { model: G2, before: ['{lim:1}', '{di1ac:1}'], er: { st: 203 } },
])('passes a limit that is expected on $model.firmware', async ({ model, ...test }) => {
  const { outcomes } = await runOn(model, [t('G1 F800 X-25', { ...test, timeout: 10 })]);
  expect(outcomes).toEqual(['passed']);
});

it('knows a TinyG that a limit shuts down at rest, and goes on after a reset', async () => {
  const prepare = (simulator, clock) => void clock.after(2000, () => simulator.press('xMin', true));
  const objects = [t('del 3', { before: ['{xsn:3}'], er: { st: 204 }, after: ['reset'] }), t('{fv:n}', { r: OK })];
  expect((await runOn(TINYG, objects, { prepare })).outcomes).toEqual(['passed', 'passed']);
});

it.each(BOARDS)('switches off what a failed run on $firmware $build would leave on', async (model) => {
  const test = t(['G90', `M5 (${'x'.repeat(600)})`], { before: ['M3 S300', 'M8'], fail: 'soft' });
  const { board, later } = await runOn(model, [test]);
  expect([board.stop.confirmed, later]).toMatchObject([true, OFF]);
});

it('names a g2core that sticks, within seconds', async () => {
  const { tests, elapsedMs } = await runOn(G2, [t(['G0 X1', 'M0', 'G0 X2']), t('G0 X2')]);
  expect(tests[1].reason).toMatch(/the machine is stuck/);
  expect(elapsedMs).toBeLessThan(10_000);
});

describe('a reset that was asked for', () => {
  it.each([{ ...G2, usb: true }, { ...G2_100, usb: true }, TINYG, TINYG_449])(
    'is waited out on $firmware $build, and the settings are written back after it',
    async (model) => {
      const objects = [t(['reset']), t('{xvm:777}', { r: OK })];
      const { outcomes, board } = await runOn(model, objects, { restores: true });
      expect(outcomes).toEqual(['passed', 'passed']);
      expect(board.warnings).toContain('Wrote back the settings that had changed: 1.');
    },
  );
});

it.each([
  { model: G2, send: ['{tofz:2}', '{spo:1.5}', '{udb1:"0x7"}'] },
  { model: TINYG, send: ['{ma:0.3}', '{udb1:"0x7"}'] },
])('writes back what the listing of $model.firmware leaves out', async ({ model, send }) => {
  const { board } = await runOn(model, [t(send, { r: OK })], { restores: true });
  expect(board.warnings).toContain(`Wrote back the settings that had changed: ${send.length}.`);
});

it.each([60, 150])('does not count our questions after a resume into the duration, at %i ms of latency', async (ms) => {
  const test = t(['G1 F60 X1', 'del 0.5', '~'], { duration: { $lt: 1.6 }, sr: { posx: 1 } });
  const { tests } = await runOn(G2, [test], { faults: { latency: () => ms } });
  expect(tests[0].checks.at(-1)).toMatchObject({
    path: 'duration',
    outcome: expect.stringMatching(/passed|unchecked/),
  });
});
