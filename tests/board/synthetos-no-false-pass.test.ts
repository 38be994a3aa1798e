import { describe, expect, it } from 'vitest';
import { ALL_BUILDS, BOARDS, G2, G2_100, runOn, TINYG, t } from '../support/bench.js';
import { lackingKey, onEach, outcomesOf, rewritingOutput } from './scenarios.js';

const OK = { status: 0 };

describe('a test whose claim is false or unproven fails under --strict', () => {
  it.each([
    ...onEach(ALL_BUILDS, [
      {
        why: 'its last status report is older than its last move',
        send: ['G1 F600 Y2', 'del 1', '{ej:0}', 'G1 Y5'],
        sr: { posy: 2 },
      },
      { why: 'a line is refused while replies are off', send: ['{jv:0}', '{nope:1}', '{jv:3}'], r: OK },
      {
        why: 'no reply or report shows how long its move takes',
        before: ['{sr:{posz:t}}', '{jv:0}'],
        send: ['G1 F150 X10'],
        duration: { $lt: 3 },
      },
      { why: 'its move is quicker than it claims', send: ['G1 F600 Y5'], duration: { $gte: 1.5 } },
      {
        why: 'its move goes too far between two status reports',
        before: ['{si:4000}'],
        send: ['G1 F700 Y6', 'G1 Y0'],
        always: { posy: { $lt: 5 } },
      },
    ]),
    ...onEach(
      [G2],
      [
        {
          why: 'a parked machine shows its target as its position',
          send: ['G1 F600 Y3', 'M0', 'G1 Y9'],
          sr: { posy: 9 },
        },
      ],
    ),
    ...onEach(BOARDS, [
      {
        why: 'status reports are switched off between its moves',
        send: ['G1 F600 X2', 'del 1', '{sv:0}', 'G1 X9', 'G1 X0', 'del 4', '{sv:1}'],
        always: { posx: { $lt: 5 } },
      },
      {
        why: 'a del step hides a move between two status reports',
        before: ['{si:5000}'],
        send: ['G1 F800 X8', 'G1 X0', 'del 3', 'G1 X1 F100'],
        always: { posx: { $lt: 5 } },
      },
      { why: 'a line of its G-code file is refused while replies are off', before: ['{jv:0}'], send: ['file part.nc'] },
      {
        why: 'an exception report may still be to come',
        before: ['{sv:0}'],
        send: ['{jv:0}', 'G1 F100 X9'],
        fail_returned_er: true,
      },
    ]),
    ...onEach(
      [G2],
      [
        {
          why: 'a parked machine shows the number of a line that has not run',
          send: ['N1 G1 F600 Y3', 'M0', 'N2 G1 Y9'],
          sr: { line: 2 },
        },
        {
          why: 'it asks a parked machine for a status report',
          before: ['G1 F600 Y3', 'M0', 'G1 Y9'],
          send: ['{sr:n}'],
          r: { sr: { posy: 9 } },
        },
        {
          why: 'it captures the position of a parked machine',
          before: ['G1 F600 Y3', 'M0', 'G1 Y9'],
          send: ['{posy:n}'],
          capture: { y: 'r.posy' },
        },
        {
          why: 'the expected exception comes from an earlier move',
          before: ['{lim:1}', '{di1ac:1}', '{sv:0}', '{jv:0}', 'G1 F300 X-25'],
          send: ['{jv:2}'],
          er: { st: 203 },
        },
      ],
    ),
    ...onEach(
      [G2_100, TINYG],
      [
        {
          why: 'an earlier feed hold keeps its move from running',
          before: ['G1 F600 X30', 'del 0.5', '!'],
          send: ['G1 X90 F100'],
          duration: { $lt: 5 },
        },
      ],
    ),
    ...onEach([G2], [{ why: 'M0 parks its long move', send: ['G0 X1', 'M0', 'G1 X90 F100'], duration: { $lt: 5 } }]),
    ...onEach([TINYG], [{ why: 'a % in a comment would flush its move', send: ['G1 Y2 F600 (at 80%)'], r: OK }]),
  ])('on $firmware $build when $why', async ({ model, firmware, build, why, send, ...test }) => {
    const { outcomes, left } = await runOn(model, [t(send, test)], { strict: true, files: { 'part.nc': 'G21\nG7\n' } });
    expect(outcomes).toEqual(['failed']);
    expect(left.moving).toBe(false);
  });
});

describe.each(ALL_BUILDS)('on $firmware $build,', (model) => {
  it('an always check records how many samples it is based on', async () => {
    const { tests } = await runOn(model, [t('G1 F300 X10', { always: { posx: { $lte: 10 } } })]);
    expect(tests[0].checks).toMatchObject([{ outcome: 'passed', samples: expect.toSatisfy((count) => count > 3) }]);
  });
});

it('a failed check gives the current value when the last status report is out of date', async () => {
  const options = rewritingOutput((line) =>
    line.startsWith('{"sr":{"posx":10,') ? '{"sr":{"vel":0,"stat":3}}\n' : line,
  );
  const { tests } = await runOn(G2, [t('G1 F600 X10', { sr: { posx: 10 } })], options);
  expect(tests[0].checks).toMatchObject([{ outcome: 'failed', note: 'the board now has 10, but never reported it' }]);
});

it('an always check is unchecked over an arc during which the board could not be queried', async () => {
  const test = t('G2 X10 Y-10 I10 J0 F600', { before: ['{sv:0}'], always: { posy: { $lte: 9 } } });
  expect((await runOn(TINYG, [test])).tests[0].checks[0].outcome).toBe('unchecked');
});

it.each(['{sv:0}', '{si:4000}'])('an always check sees the motion after a queued M100 (%s)', async (setting) => {
  const send = ['G1 Y1 F100', `M100 (${setting})`, 'G1 X8 F600', 'G1 X0'];
  const { tests } = await runOn(G2, [t(send, { sr: { posx: 0 }, always: { posx: { $lte: 1 } } })]);
  expect(tests[0].checks.map(({ path, outcome }) => `${path} ${outcome}`)).toEqual([
    'sr.posx passed',
    'always.posx failed',
  ]);
});

it.each([[{ $gt: 0.95, $lt: 1.5 }], [{ $not: { $gt: 0.95, $lt: 1.5 } }], [{ $near: 1, $tol: 0.1 }]])(
  'the duration check %j is unchecked when its limit lies within the uncertainty of the measurement',
  async (duration) => {
    const { tests } = await runOn(G2_100, [t('G4 P1', { duration })], lackingKey('qr'));
    expect(tests[0].checks[0]).toMatchObject({ outcome: 'unchecked', note: expect.stringContaining('between') });
  },
);

it.each([60, 150])('the queries after a resume do not count in the duration, with %i ms of latency', async (ms) => {
  const test = t(['G1 F60 X1', 'del 0.5', '~'], { duration: { $lt: 1.6 }, sr: { posx: 1 } });
  const { tests } = await runOn(G2, [test], { faults: { latency: () => ms } });
  expect(tests[0].checks.at(-1)).toMatchObject({
    path: 'duration',
    outcome: expect.stringMatching(/passed|unchecked/),
  });
});

it('a sequence check on g2core sees a move start, although filtered reports never showed the stop before it', async () => {
  const send = ['G1 F240 Y6', 'del 0.5', '!', 'until {stat:6}', 'del 0.3', '~'];
  const objects = [t(send, { before: ['G0 Z4'], sequence: [{ stat: 5 }, { stat: 6 }, { stat: 5 }, { stat: 3 }] })];
  expect(await outcomesOf(G2, objects, { strict: true })).toEqual(['passed']);
});
