import { describe, expect, it } from 'vitest';
import { FLUIDNC, failures, interruptedAfter, leftAfter, runOn, t } from '../support/bench.js';
import { FLUIDNC_WITH_MACROS } from '../support/hands-off.js';
import { expectStopped, OFF } from './scenarios.js';

describe('a file or macro that FluidNC runs by itself', () => {
  const JOB = ['G4 P3', 'M4 S800', 'G90 G1 F900 Y-12'];
  const SWITCHES = { xMax: 2, yMax: 2, zMax: 2 };
  const asMacro = (name) => ({ ...FLUIDNC, switches: SWITCHES, installed: { settings: { [name]: JOB.join('&') } } });
  const STARTS = [
    ['$LocalFS/Run=warm-up.nc', { ...FLUIDNC, installed: { files: { 'warm-up.nc': JOB } } }],
    ['$H', asMacro('/macros/after_homing')],
    ['$X', asMacro('/macros/after_unlock')],
    ['reset', asMacro('/macros/after_reset')],
  ];

  it.each(STARTS)('is waited for before the test that sent %s is judged', async (step, model) => {
    const objects = [t(step, { sr: { spc: 0, posy: -12 } })];
    const { tests, left, later } = await runOn(model, objects, { strict: true });
    expect(failures(tests[0]).map(({ path }) => path)).toEqual(['sr.spc']);
    expect(later.movesBegun).toBe(left.movesBegun);
  });

  it.each(STARTS)('is stopped by an interrupt during its dwell, after %s', async (step, model) => {
    const run = await runOn(model, [t(step)], interruptedAfter(2800));
    expectStopped(run);
    expect(run.later.position.y).toBeGreaterThan(-2);
  });

  it('is waited for when it was already running before the connection', async () => {
    const [[line, model]] = STARTS;
    const objects = [t('$G', { sr: { posy: -12 } })];
    const { outcomes, events } = await runOn(model, objects, { prepare: leftAfter(`${line}\n`, 100) });
    expect(outcomes).toEqual(['passed']);
    expect(events.map(({ text }) => text)).toContainEqual(expect.stringMatching(/busy with earlier work/));
  });
});

describe('a stop on FluidNC', () => {
  const BEHIND_A_HOLD = [t(['M8', 'G1 F120 Y-30', 'del 0.4', '!', 'del 0.5', 'M4 S50 G0 X-7', 'del 20'])];

  it('does not let a line received during the feed hold run after the reset', async () => {
    const run = await runOn(FLUIDNC, BEHIND_A_HOLD, interruptedAfter(3000));
    expectStopped(run);
    expect(run.later.physical.x).toBe(0);
  });

  it('keeps the after_reset macro from running, and says that this left the board in an alarm', async () => {
    const run = await runOn(FLUIDNC_WITH_MACROS, BEHIND_A_HOLD, interruptedAfter(3000));
    expectStopped(run);
    expect(run.later.physical).toMatchObject({ x: 0, z: 0 });
    expect(run.board.stop.detail).toMatch(/put into an alarm, so that its after_reset macro did not run/);
  });

  it('leaves a board without macros in Idle, not in Hold:1', async () => {
    const { events } = await runOn(FLUIDNC, BEHIND_A_HOLD, interruptedAfter(3000));
    expect(events.findLast(({ message }) => message?.kind === 'report').data).toMatch(/^<Idle/);
  });

  it('sends no second reset once a reset has started the after_reset macro, and is not confirmed', async () => {
    // The feed hold that follows the reset comes too late.
    const outgoing = (data) => data.replace(/^\x18!+/, '\x18');
    const model = { ...FLUIDNC, installed: { settings: { '/macros/after_reset': 'G91 G1 F100 Z-9&M4 S700' } } };
    const { board, later } = await runOn(model, [t(['G1 F120 Y-30', 'del 20'])], interruptedAfter(3000, { outgoing }));
    expect(board.stop).toMatchObject({
      confirmed: false,
      detail: expect.stringMatching(/after_reset macro had begun/),
    });
    expect(later).toMatchObject({ ...OFF, resets: 1 });
    expect(later.physical.z).toBeGreaterThan(-1);
  });

  it('resets twice during homing, because the firmware can go on after the first reset', async () => {
    const run = await runOn(FLUIDNC, [t(['M3 S400', '$H'])], interruptedAfter(300));
    expectStopped(run);
    expect(run.later.resets).toBe(2);
  });

  it('is not confirmed by a board that reports rest but answers no line', async () => {
    const incoming = (line) => (options.signal.aborted && !line.startsWith('<') ? '' : line);
    const options = interruptedAfter(500, { incoming });
    const { board } = await runOn(FLUIDNC, [t('del 5')], options);
    expect(board.stop).toMatchObject({ confirmed: false, detail: expect.stringMatching(/did not reply to any line/) });
  });
});

it('a reset step on FluidNC does not let a line run that was sent during a feed hold', async () => {
  const { later } = await runOn(FLUIDNC, [t(['!', 'del 0.2', 'G0 X-3', 'del 0.2', 'reset'])]);
  expect(later.movesBegun).toBe(0);
});
