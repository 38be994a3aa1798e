import { describe, expect, it } from 'vitest';
import { FLUIDNC, failures, G2, GRBL, GRBLHAL, interruptedAfter, leftAfter, runOn, t } from '../support/bench.js';
import { FLUIDNC_WITH_MACROS } from '../support/hands-off.js';

const OFF = { moving: false, spindle: false, coolant: false };

/** The stop was confirmed, and in the minute after the run nothing happened. */
function expectStopped({ board, left, later }) {
  expect(board.stop?.confirmed, board.stop?.detail).toBe(true);
  expect(left).toMatchObject(OFF);
  expect(later).toMatchObject({ ...OFF, physical: left.physical, movesBegun: left.movesBegun });
}

describe('a job that FluidNC runs by itself', () => {
  const JOB = ['G4 P3', 'M4 S800', 'G90 G1 F900 Y-12'];
  const SWITCHES = { xMax: 2, yMax: 2, zMax: 2 };
  const asMacro = (name) => ({ ...FLUIDNC, switches: SWITCHES, installed: { settings: { [name]: JOB.join('&') } } });
  const STARTS = [
    ['$LocalFS/Run=warm-up.nc', { ...FLUIDNC, installed: { files: { 'warm-up.nc': JOB } } }],
    ['$H', asMacro('/macros/after_homing')],
    ['$X', asMacro('/macros/after_unlock')],
    ['reset', asMacro('/macros/after_reset')],
  ];

  it.each(STARTS)('is over before the test that sent %s is judged', async (step, model) => {
    const objects = [t(step, { sr: { spc: 0, posy: -12 } })];
    const { tests, left, later } = await runOn(model, objects, { strict: true });
    expect(failures(tests[0]).map(({ path }) => path)).toEqual(['sr.spc']);
    expect(later.movesBegun).toBe(left.movesBegun);
  });

  it.each(STARTS)('is ended by an interrupt in its dwell, after %s', async (step, model) => {
    const run = await runOn(model, [t(step)], interruptedAfter(2800));
    expectStopped(run);
    expect(run.later.position.y).toBeGreaterThan(-2);
  });

  it('is waited for when it was running before we connected', async () => {
    const [[line, model]] = STARTS;
    const objects = [t('$G', { sr: { posy: -12 } })];
    const { outcomes, events } = await runOn(model, objects, { prepare: leftAfter(`${line}\n`, 100) });
    expect(outcomes).toEqual(['passed']);
    expect(events.map(({ text }) => text)).toContainEqual(expect.stringMatching(/busy with earlier work/));
  });
});

describe('a stop on FluidNC', () => {
  const BEHIND_A_HOLD = [t(['M8', 'G1 F120 Y-30', 'del 0.4', '!', 'del 0.5', 'M4 S50 G0 X-7', 'del 20'])];

  it('does not let a line that came in the hold run after the reset', async () => {
    const run = await runOn(FLUIDNC, BEHIND_A_HOLD, interruptedAfter(3000));
    expectStopped(run);
    expect(run.later.physical.x).toBe(0);
  });

  it('does not let the after_reset macro run, and says that the board is in an alarm for that', async () => {
    const run = await runOn(FLUIDNC_WITH_MACROS, BEHIND_A_HOLD, interruptedAfter(3000));
    expectStopped(run);
    expect(run.later.physical).toMatchObject({ x: 0, z: 0 });
    expect(run.board.stop.detail).toMatch(/put into an alarm, so that its after_reset macro did not run/);
  });

  it('leaves a board with no macro idle, and not in Hold:1', async () => {
    const { events } = await runOn(FLUIDNC, BEHIND_A_HOLD, interruptedAfter(3000));
    expect(events.findLast(({ message }) => message?.kind === 'report').data).toMatch(/^<Idle/);
  });

  it('sends no further reset once one has started the after_reset macro, and says what is left', async () => {
    // The hold behind the reset comes too late.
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

  it('resets twice out of homing, since the firmware can go on after the first reset', async () => {
    const run = await runOn(FLUIDNC, [t(['M3 S400', '$H'])], interruptedAfter(300));
    expectStopped(run);
    expect(run.later.resets).toBe(2);
  });

  it('is not confirmed by a board that reports rest but answers no line', async () => {
    const incoming = (line) => (options.signal.aborted && !line.startsWith('<') ? '' : line);
    const options = interruptedAfter(500, { incoming });
    const { board } = await runOn(FLUIDNC, [t('del 5')], options);
    expect(board.stop).toMatchObject({ confirmed: false, detail: expect.stringMatching(/answered no line/) });
  });
});

it("a test's reset on FluidNC does not let a line run that was written behind a hold", async () => {
  const { later } = await runOn(FLUIDNC, [t(['!', 'del 0.2', 'G0 X-3', 'del 0.2', 'reset'])]);
  expect(later.movesBegun).toBe(0);
});

describe.each([
  ['a Grbl that shows Hold:0 for 5 s more', { ...GRBL, fork: { resumeDelayMs: 5000 } }],
  ['a g2core that shows a hold while its spindle starts', { ...G2, variant: { resumeSpinUpMs: 2200 } }],
])('a resume on %s', (_, model) => {
  const before = ['M3 S2000', 'G1 F240 Y8', 'del 0.7', '!'];

  it('is judged only once it has acted', async () => {
    const { tests, left, later } = await runOn(model, [t('~', { before, sr: { stat: 6, posy: 8 } })]);
    expect(failures(tests[0]).map(({ path }) => path)).toEqual(['sr.stat']);
    expect(later.movesBegun).toBe(left.movesBegun);
  });

  it('is cancelled by an interrupt that comes while it is still to act', async () => {
    const run = await runOn(model, [t('~', { before })], interruptedAfter(2200));
    expectStopped(run);
    expect(run.sent()).toContain('~');
    expect(run.later.position.y).toBeLessThan(5);
  });

  it('does not outlive the run when a new hold follows it', async () => {
    const { left, later } = await runOn(model, [t(['~', 'del 0.3', '!'], { before })]);
    expect(later).toMatchObject({ physical: left.physical, movesBegun: left.movesBegun });
  });
});

it('a g2core that is found on its way out of a hold is waited for, whoever has resumed it', async () => {
  const model = { ...G2, variant: { resumeSpinUpMs: 7000 } };
  const prepare = leftAfter(['M3 S2000\nG1 F240 Y8\n', '!', '~']);
  // FabMo's fork shows 11 during the spin-up.
  const incoming = (line) => (line.includes('"stat":6') ? line.replace('"hold":0', '"hold":11') : line);
  const { outcomes } = await runOn(model, [t('{fv:n}', { sr: { posy: 8 } })], { prepare, faults: { incoming } });
  expect(outcomes).toEqual(['passed']);
});

it('a resume that never acts is named, and the machine is stopped', async () => {
  const model = { ...GRBL, fork: { resumeDelayMs: 50_000 } };
  const run = await runOn(model, [t('~', { before: ['G1 F240 Y8', 'del 0.7', '!'] })]);
  expect(run.tests[0].reason).toMatch(/the machine is stuck: its state is still Hold:0, \d s after a resume/);
  expectStopped(run);
});

describe('a tool change on grblHAL', () => {
  const change = t(['G0 Y2', 'T5 M6'], { sr: { state: 'Tool', posy: 2 } });

  it('lets a jog run in the test that sent it', async () => {
    const objects = [
      change,
      t(['realtime tool-done', '$J=G91 Z-2 F200'], { r: { status: 0 }, sr: { state: 'Tool', mpoz: -2 } }),
      t('~', { sr: { state: 'Idle', mpoz: -2 } }),
    ];
    expect((await runOn(GRBLHAL, objects, { strict: true })).outcomes).toEqual(['passed', 'passed', 'passed']);
  });

  it('is not at rest while the board says Tool and still moves', async () => {
    // A slow move gives the same position in two reports in a row.
    const incoming = (line) => line.replace(/^<Run(.*FS:)\d+/, (_, fields) => `<Tool${fields}6`);
    const objects = [t(['G1 F6 Y0.2'], { sr: { mpoy: 0.2 } })];
    expect((await runOn(GRBLHAL, objects, { faults: { incoming } })).outcomes).toEqual(['passed']);
  });

  it('that was found waiting keeps no error of our greetings for the owner', async () => {
    const { events, board } = await runOn(GRBLHAL, [t('del 0.1')], { prepare: leftAfter('T5 M6\n') });
    const lines = events.filter(({ dir, data }) => dir === 'tx' && data.endsWith('\n')).map(({ data }) => data);
    expect(lines.lastIndexOf('\n')).toBeGreaterThan(lines.findLastIndex((line) => line.startsWith('{')));
    expect(board.warnings).toContainEqual(expect.stringMatching(/found in a tool change/));
  });

  it('is stopped by an interrupt in a jog', async () => {
    const objects = [t('M3 S90'), change, t(['realtime tool-done', '$J=G91 Z-40 F200'])];
    const run = await runOn(GRBLHAL, objects, interruptedAfter(3000));
    expectStopped(run);
    expect(run.later.position.z).toBeLessThan(-1);
  });
});

it('a stop switches off a coolant that was toggled on and never reported', async () => {
  const model = { ...GRBL, fork: { reportsParserModes: true } };
  const run = await runOn(model, [t(['realtime flood-toggle', 'del 9'])], interruptedAfter(2000));
  expect(run.sent()).toContain('\xa0');
  expectStopped(run);
});
