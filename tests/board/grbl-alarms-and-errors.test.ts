import { describe, expect, it } from 'vitest';
import { explainCheck } from '../../src/analysis/explain.js';
import { FLUIDNC, failures, GRBL, GRBLHAL, leftAfter, runOn, t } from '../support/bench.js';
import { once } from '../support/faults.js';
import { fluidncWith, outcomesOf } from './scenarios.js';

describe('on FluidNC,', () => {
  it.each(['Info', 'None'])(
    'a move that is dropped after a soft limit fails its test, with the message level at %s',
    async (level) => {
      const model = fluidncWith({ '/axes/y/soft_limits': 'true', 'Message/Level': level });
      const objects = [t('G0 Y55', { er: { st: 2 } }), t('G1 F200 Y-2', { r: { status: 0 } })];
      const { outcomes, later } = await runOn(model, objects);
      expect([outcomes, later.movesBegun]).toEqual([['passed', 'failed'], 0]);
    },
  );

  it('a move fails its test when the board was found locked by an alarm', async () => {
    const prepare = leftAfter('$Alarm/Send=2\n', 700);
    expect(await outcomesOf(FLUIDNC, [t('G0 Y-2', { r: { status: 0 } })], { prepare })).toEqual(['failed']);
  });

  it.each(['Router \\B ready', '[Workshop]'])('a restart is noticed from the custom banner %s', async (banner) => {
    const model = fluidncWith({ 'Start/Message': banner });
    const incoming = once(/^ok/, (line, tap) => tap.write('\x18') ?? line, /G17/);
    const objects = [t('reset', { sr: { stat: 3 } }), t(['G17', 'del 1']), t('$G')];
    const { outcomes, tests } = await runOn(model, objects, { faults: { incoming } });
    expect(outcomes).toEqual(['passed', 'failed', 'not-run']);
    expect(tests[1].reason).toMatch(/the board reset itself/);
  });

  it('the banner that $GS prints is not taken for a restart', async () => {
    expect(await outcomesOf(FLUIDNC, [t('$GS', { r: { status: 0 } })], { strict: true })).toEqual(['passed']);
  });
});

describe('on grblHAL,', () => {
  it('an emergency stop is reported at once', async () => {
    // The simulator has no emergency stop input. A hard limit locks grblHAL in the same way, with another message.
    const incoming = (line) =>
      line.replace('ALARM:1\r', 'ALARM:10\r').replace('Reset to', 'Emergency stop - clear, then reset to');
    const prepare = async (simulator, clock) => {
      await leftAfter('$21=1\n')(simulator, clock);
      clock.after(1000, () => simulator.press('xMax', true));
    };
    const { tests, elapsedMs } = await runOn(GRBLHAL, [t('G4 P20', { r: { status: 0 } })], {
      prepare,
      faults: { incoming },
    });
    expect(tests[0]).toMatchObject({ outcome: 'failed', exceptions: [{ st: 10, msg: 'emergency stop' }] });
    expect(elapsedMs).toBeLessThan(4000);
  });

  it('an error carries over to the next line of the same test, but not to the next test', async () => {
    const objects = [
      t(['G13', 'G0 Y2'], { r: [{ status: 20 }, { status: 20 }], sr: { posy: 0 } }),
      t('G0 Y1', { r: { status: 0 }, sr: { posy: 1 } }),
    ];
    expect((await runOn(GRBLHAL, objects, { strict: true })).outcomes).toEqual(['passed', 'passed']);
  });
});

it.each([
  [GRBLHAL, 57, /a % where none may stand/],
  [GRBLHAL, 72, /division by zero/],
  [GRBLHAL, 92, /bad cutter compensation/],
  [FLUIDNC, 60, /the file system did not mount/],
  [FLUIDNC, 162, /read-only/],
  [FLUIDNC, 181, /\(\w[^)]+\)$/],
])('a failed check on %j gives the meaning of error %i', async (model, code, meaning) => {
  const incoming = once(/^ok/, () => `error:${code}\r\n`, /G18/);
  const { tests } = await runOn(model, [t('G18', { r: { status: 0 } })], { faults: { incoming } });
  expect(explainCheck(failures(tests[0])[0])).toMatch(meaning);
});

describe('on a firmware that locks itself after M2,', () => {
  const model = { ...GRBL, fork: { locksAtProgramEnd: true } };
  const move = t('G0 Y1', { r: { status: 0 } });

  it('the error names the M2 that test-master sent, and says how to avoid it', async () => {
    const { outcomes, board } = await runOn(model, [{ before_all: { before: ['G17'] } }, move]);
    expect(outcomes).toEqual(['not-run']);
    expect(board.fault).toMatch(/locked itself after M2, which test-master sends.*"setup": true.*with \$X/);
  });

  it.each([
    ['a setup test', t('G17', { setup: true })],
    ['$X', { before_all: { before: ['$X', 'G17'] } }],
  ])('the run passes with %s, as the error advises', async (_, first) => {
    expect((await runOn(model, [first, move])).record.outcome).toBe('passed');
  });
});
