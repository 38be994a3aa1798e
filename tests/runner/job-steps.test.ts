import { describe, expect, it } from 'vitest';
import { withoutWords } from '../../src/board/job-lines.js';
import { speedsUpAgain } from '../../src/firmware/synthetos/stop-rules.js';
import { parseAt, splitFileStep } from '../../src/suite/language/file-step.js';
import { FLUIDNC, failures, G2, GRBL, GRBLHAL, interruptedAfter, runOn, TINYG, t } from '../support/bench.js';
import { once } from '../support/faults.js';
import { runStalled } from '../support/stalling.js';

const OK = { status: 0 };
const GRBL_FAMILY = [GRBL, GRBLHAL, FLUIDNC];
const ALL_FIVE = [G2, TINYG, ...GRBL_FAMILY];

/** Line N + 2 moves to X = N / 2, up to X60. The lines of `middle` stand behind X30, from line 63 on. */
function program(middle = []) {
  const moves = Array.from({ length: 120 }, (_, index) => `X${(index + 1) / 2}`);
  return ['G21 G90', 'G1 F300', ...moves.slice(0, 60), ...middle, ...moves.slice(60), 'M5', 'M9'].join('\n');
}

const runJob = (model, send, checks, middle, options) =>
  runOn(model, [t(send, { precision: 0.01, ...checks })], { files: { 'job.nc': program(middle) }, ...options });
const notPassed = ({ checks }) => checks.filter(({ outcome }) => outcome !== 'passed');

describe.each(GRBL_FAMILY)('a job on $firmware', (model) => {
  it('fills the receive buffer, gives each reply to its line, and asks for the status five times a second', async () => {
    const { tests, events, left } = await runJob(model, 'file job.nc', { r: OK, sr: { posx: 60 } });
    let [unanswered, most] = [0, 0];
    for (const { dir, to } of events.filter(({ own }) => !own)) {
      unanswered += dir === 'tx' ? 1 : to ? -1 : 0;
      most = Math.max(most, unanswered);
    }
    expect([notPassed(tests[0]), unanswered, left.bytesLost]).toEqual([[], 0, 0]);
    // FluidNC would hear a hold only after the lines in its buffer.
    expect(most).toSatisfy((lines) => (model === FLUIDNC ? lines >= 2 && lines <= 6 : lines > 20));
    const { t: startedAt } = events.find(({ data }) => data === 'X0.5\n');
    const questions = events.filter(({ data, t }) => data === '?' && t > startedAt + 500 && t <= startedAt + 1500);
    expect(questions).toHaveLength(5);
  });

  it('loses no byte around a line that saves', async () => {
    const checks = { r: OK, sr: { posx: 60, g55x: 7 } };
    const { tests, left } = await runJob(model, 'file job.nc', checks, ['G10 L2 P2 X7', 'G28.1']);
    expect([notPassed(tests[0]), left.bytesLost]).toEqual([[], 0]);
  });

  it('names the refused line, and runs nothing after the stop', async () => {
    const { tests, board, left, later } = await runJob(model, ['M3 S100', 'file job.nc'], {}, ['G1 G0 X1']);
    expect(failures(tests[0])[0].note).toBe('job.nc:63 was refused: G1 G0 X1');
    expect([board.stop.confirmed, left.spindle, later.physical]).toEqual([true, false, left.physical]);
    expect(left.physical.x).toBeLessThan(31);
  });

  it('takes an override in mid-job', async () => {
    const send = ['file job.nc', 'at 1 s', 'realtime feed-10', 'realtime feed-10'];
    const { tests } = await runJob(model, send, { sequence: [{ vel: 300 }, { vel: { $in: [240, 270] } }] });
    expect(notPassed(tests[0])).toEqual([]);
  });

  it('sends no more jogs after a jog cancel', async () => {
    const jogs = Array.from({ length: 200 }, () => '$J=G91 X1 F300').join('\n');
    const send = ['file jogs.nc', 'at 1 s', 'realtime jog-cancel'];
    const { sent, later } = await runOn(model, [t(send)], { files: { 'jogs.nc': jogs } });
    expect(later.physical.x).toBeLessThan(8);
    expect(sent().at(-1)).toBe('\x85');
    expect(sent().length).toBeLessThan(120);
  });
});

describe.each([GRBL, GRBLHAL])('a limit in mid-job on $firmware', (model) => {
  const prepare = (simulator, clock) => clock.after(4000, () => simulator.press('xMin', true));
  const run = (checks) => runJob(model, 'file job.nc', { before: ['$21=1', 'M3 S100'], ...checks }, [], { prepare });

  it('ends the stream at once, and fails the test', async () => {
    const { tests, sent, elapsedMs, later } = await run({});
    expect(failures(tests[0])[0]).toMatchObject({ actual: 'an alarm', note: expect.stringMatching(/job\.nc:\d+/) });
    expect(elapsedMs).toBeLessThan(10_000);
    expect(later).toMatchObject({ spindle: false, physical: { x: expect.toSatisfy((x) => x < 21) } });
    expect(sent().filter((line) => line === 'M9').length).toBeLessThan(2);
  });

  it('fails the test also when the board has accepted every line', async () => {
    const files = { 'job.nc': 'G1 F300 X30\nX0' };
    const { tests, later } = await runOn(model, [t('file job.nc', { before: ['$21=1'], r: OK })], { files, prepare });
    expect([failures(tests[0])[0].actual, later.moving]).toEqual(['an alarm', false]);
  });

  it('gives up a wait that the alarm has cut short', async () => {
    const send = ['file job.nc', 'until {posx:{$gt:50}}'];
    const { tests, elapsedMs } = await runJob(model, send, { before: ['$21=1'], er: { st: 1 } }, [], { prepare });
    expect([failures(tests[0])[0].path, elapsedMs < 15_000]).toEqual(['until', true]);
  });

  it('passes a test that expects the alarm', async () => {
    const { outcomes, later } = await run({ er: { st: 1 } });
    expect([outcomes, later.spindle]).toEqual([['passed'], false]);
  });
});

describe.each(ALL_FIVE)('the steps behind a file on $firmware', (model) => {
  const END = { r: OK, sr: { posx: 60 } };

  it('resume a job that pauses', async () => {
    const checks = { ...END, sequence: [{ posx: 30 }, { posx: 60 }] };
    const { outcomes } = await runJob(model, ['file job.nc', 'until {stat:6}', 'del 1', '~'], checks, ['M0']);
    expect(outcomes).toEqual(['passed']);
  });

  it('resume a job that pauses twice', async () => {
    const send = ['file job.nc', 'until {stat:6}', '~', 'until {stat:6}', '~'];
    const { outcomes } = await runJob(model, send, END, ['M0', 'Y1', 'M0'], { faults: { latency: () => 7 } });
    expect(outcomes).toEqual(['passed']);
  });

  it('fail where the job is over before its moment', async () => {
    const { tests, sent } = await runJob(model, ['file job.nc lines 1-10', 'at 5 s', '!'], {});
    expect([failures(tests[0])[0].note, sent().at(-1)]).toEqual([expect.stringContaining('had ended by then'), 'X4']);
  });

  it('name a pause long before their moment', async () => {
    const { tests, elapsedMs } = await runJob(model, ['file job.nc', 'at 100 s', '!'], {}, ['M0']);
    expect(failures(tests[0])[0].note).toMatch(/^job.nc:63 has paused the job/);
    expect(elapsedMs).toBeLessThan(20_000);
  });

  it('name a hold that the test did not send', async () => {
    const faults = { outgoing: (data) => (data === 'X45\n' ? `!${data}` : data) };
    const { tests, elapsedMs } = await runJob(model, 'file job.nc', {}, Array(100).fill('G91 Y0.5\nG90'), { faults });
    expect(failures(tests[0])[0].note).toMatch(/^the machine is held at or before job.nc:\d+/);
    expect(elapsedMs).toBeLessThan(30_000);
  });

  it.each([
    ['at line 42', 19, 25],
    ['at 4 s', 17, 23],
    ['until {posx:{$gt:20}}', 20, 25],
  ])('hold it %s', async (moment, least, most) => {
    let [machine, heldAt] = [];
    const send = ['file job.nc', moment, '!', 'until {stat:6}', 'ask Look at X', '~'];
    const prepare = (simulator) => {
      machine = simulator;
    };
    const ask = async () => {
      heldAt = machine.inspect().physical.x;
      return true;
    };
    const { outcomes } = await runJob(model, send, END, [], { prepare, ask });
    expect(outcomes).toEqual(['passed']);
    expect(heldAt).toSatisfy((x) => x >= least && x <= most);
  });

  it('name a hold in the last moves, when the board has every line', async () => {
    const faults = (clock) => ({
      outgoing(data, tap) {
        if (data === 'X0\n') clock.after(2000, () => tap.write('!'));
        return data;
      },
    });
    const files = { 'job.nc': 'M3 S100\nG1 F300 X30\nX0' };
    const { tests, later } = await runOn(model, [t('file job.nc', { r: OK })], { files, faults });
    expect([failures(tests[0])[0].actual, later.spindle]).toEqual(['a pause', false]);
  });

  it('act at the right line among arcs', async () => {
    const arcs = Array.from({ length: 24 }, (_, index) => `G2 X${5 * (index + 1)} I2.5`);
    const files = { 'job.nc': ['G21 G90 G17', 'F450', ...arcs].join('\n') };
    const { left } = await runOn(model, [t(['file job.nc', 'at line 12', '!', 'until {stat:6}'])], { files });
    expect(left.physical.x).toSatisfy((x) => x >= 35 && x <= 56);
  });

  it('start no spindle behind a refused line', async () => {
    const { sent } = await runJob(model, 'file job.nc', {}, ['G999', 'M3 S100']);
    expect(sent()).not.toContain('M3 S100');
  });

  it('send G-code only once the job is whole on the board', async () => {
    const { outcomes, sent } = await runJob(model, ['file job.nc', 'G0 Y1'], { sr: { posx: 60, posy: 1 } });
    expect([outcomes, sent().slice(-2)]).toEqual([['passed'], ['M9', 'G0 Y1']]);
  });

  it('name a pause that nothing ends, and stop the spindle', async () => {
    const { tests, elapsedMs, later } = await runJob(model, ['M3 S100', 'file job.nc'], END, ['M0']);
    expect(failures(tests[0])[0].note).toMatch(/^job.nc:63 has paused the job \(M0\), and no step/);
    expect(elapsedMs).toBeLessThan(15_000);
    expect(later).toMatchObject({ spindle: false, physical: { x: expect.closeTo(30, 1) } });
  });

  it('ask an operator to end such a pause', async () => {
    const asked = [];
    const ask = async ({ text }) => asked.push(text) > 0;
    const { outcomes } = await runJob(model, 'file job.nc', END, ['M0'], { ask });
    expect([outcomes, asked]).toEqual([['passed'], [expect.stringContaining('job.nc:63 has paused the job')]]);
  });

  it('stream a range of lines without some codes', async () => {
    const send = ['G1 F300', 'file job.nc lines 55-66 without M0 M6 T'];
    const { outcomes, sent } = await runJob(model, send, { sr: { posx: 31 } }, ['M0', 'T2 M6']);
    expect([outcomes, sent()[1], sent().length]).toEqual([['passed'], 'X26.5', 11]);
  });

  it.each([1500, 6100, 6400])('end in a true stop when interrupted after %i ms', async (ms) => {
    const send = ['M3 S100', 'file job.nc'];
    const { board, left, later } = await runJob(model, send, {}, ['M8', 'G4 P0.5'], interruptedAfter(ms));
    expect([board.stop.confirmed, later.physical]).toEqual([true, left.physical]);
    expect(later).toMatchObject({ spindle: false, coolant: false });
  });
});

it('stops a g2core that brakes through many short moves without a reset', async () => {
  const moves = Array.from({ length: 600 }, (_, index) => `X${(index + 1) / 10}`);
  const files = { 'job.nc': ['{xjm:10}', 'G1 F1000', ...moves].join('\n') };
  const { board, left } = await runOn(G2, [t('file job.nc')], { files, ...interruptedAfter(2000) });
  expect([board.stop.detail, left.resets]).toEqual([expect.stringMatching(/^job killed/), 0]);
});

it.each([G2, TINYG])('ends a job at a flush on $firmware', async (model) => {
  const send = ['file job.nc', 'at 1 s', '!', 'until {stat:6}', '%'];
  const { outcomes, later } = await runJob(model, send, { timeout: 20, sr: { posx: { $lt: 10 } } });
  expect([outcomes, later.physical.x < 10]).toEqual([['passed'], true]);
});

it("answers grblHAL's tool change", async () => {
  const send = ['file job.nc', 'until {state:"Tool"}', 'realtime tool-done', '$J=G91 Y1 F300', 'until {posy:1}'];
  const steps = [...send, 'until {state:"Tool"}', '~'];
  const { tests } = await runJob(GRBLHAL, steps, { r: OK, sr: { posx: 60, posy: 1, tool: 2 } }, ['T2 M6']);
  expect(notPassed(tests[0])).toEqual([]);
});

it('sends the comments that do something, and no others', async () => {
  const files = { 'job.nc': '(a note)\n(print, one)\n(MSG, two)\n; another\n(debug, three)' };
  const { sent } = await runOn(FLUIDNC, [t('file job.nc')], { files });
  expect(sent()).toEqual(['(print, one)', '(MSG, two)', '(debug, three)']);
});

it('tells how many lines are done, and how long the rest will take', async () => {
  const progress = [];
  const onEvent = (event) => event.type === 'progress' && progress.push(event);
  await runJob(GRBL, 'file job.nc', {}, [], { onEvent });
  const halfway = progress.find(({ fraction }) => fraction > 0.6);
  expect(halfway.lines).toSatisfy((lines) => lines > 70 && lines < 80);
  expect(halfway.secondsLeft).toSatisfy((seconds) => seconds >= 3 && seconds <= 7);
});

describe.each([G2, GRBL, GRBLHAL])('the job check on $firmware', (model) => {
  const before = model === GRBL ? ['$10=3'] : [];
  const job = { stops: 0, planned: { $gte: 5 } };
  // grblHAL's planner holds 100 moves, and is judged only once so many have followed a stop.
  const pause = ['G4 P0.5', ...Array.from({ length: 150 }, (_, index) => `Y${(index + 1) / 2}`)];

  it('passes a job that stops only where it says so', async () => {
    const { tests } = await runJob(model, 'file job.nc', { before, job }, pause);
    expect(tests[0].checks.map(({ outcome }) => outcome)).toEqual(['passed', 'passed']);
  });

  it('names the line at which a slow link let the machine stop', async () => {
    const moves = Array.from({ length: 40 }, (_, index) => `G1 F300 X${3 + index / 100} (${'-'.repeat(100)})`);
    const options = { files: { 'job.nc': moves.join('\n') }, faults: { latency: () => 200 } };
    const { tests } = await runOn(model, [t('file job.nc', { job: { stops: 0 } })], options);
    expect(failures(tests[0])).toMatchObject([
      { path: 'job.stops', note: expect.stringMatching(/first stopped at job.nc:\d+; the host kept up/) },
    ]);
  });

  it('blames the host for a stop that the host has caused', async () => {
    const stall = { line: /^X5\n/, afterMs: 1000, ms: 12_000 };
    const files = { 'job.nc': `${program()}\n${Array.from({ length: 400 }, (_, i) => `X${60 + i / 50}`).join('\n')}` };
    const { tests } = await runStalled(model, [t('file job.nc', { job: { stops: 0 } })], { stall, files });
    expect(tests[0].checks).toMatchObject([
      { outcome: 'unchecked', note: expect.stringMatching(/the host (was|stalled)/) },
    ]);
  });
});

describe.each([GRBL, GRBLHAL])('a stop too short for a report on $firmware', (model) => {
  const stopsIn = async (lines) => {
    const files = { 'job.nc': ['M3 S100', 'G1 F480', ...lines].join('\n') };
    const { tests } = await runOn(model, [t('file job.nc', { job: { stops: 0 } })], { files });
    return tests[0].checks[0].actual;
  };

  it('counts where the machine stops for each S word', async () =>
    expect(await stopsIn(['X10', 'X20 S200', 'X30 S300', 'X40 S400'])).toBe(3));

  it('does not count a corner, a turn back or a slow feed', async () =>
    expect(await stopsIn(['X10', 'Y10', 'Y0', 'X20', 'X21 F30', 'X30 F480'])).toBe(0));
});

it('stops a machine that runs on after an alarm, though the test expects that alarm', async () => {
  const alarm = '{"er":{"fb":101.03,"st":203,"msg":"Limit hit"}}\n';
  const faults = { incoming: once(/"posx":1\d\./, (line) => alarm + line) };
  const { tests, later } = await runJob(G2, 'file job.nc', { er: { st: 203 } }, [], { faults });
  expect(failures(tests[0])[0].note).toMatch(/but the machine ran on$/);
  expect(later.physical.x).toBeLessThan(15);
});

it('leaves the stops unchecked where the reports hold no speed', async () => {
  const { tests } = await runJob(GRBLHAL, 'file job.nc', { before: ['$10=3'], job: { stops: 0 } });
  expect(tests[0].checks).toMatchObject([{ outcome: 'unchecked', note: expect.stringContaining('no speed') }]);
});

it('leaves the planner unchecked on a Grbl that does not report it', async () => {
  const { tests } = await runJob(GRBL, 'file job.nc', { job: { planned: { $gte: 5 } } });
  expect(tests[0].checks).toMatchObject([{ outcome: 'unchecked', note: expect.stringContaining('$10=3') }]);
});

it.each([
  ['T2 M06 (drill)', ['M6'], 'T2 (drill)'],
  ['N10 T2 M6', ['M6', 'T'], ''],
  ['G0 G43 H2 Z15', ['G43'], 'G0 Z15'],
  ['G28 G91 Z0', ['G28'], 'G91 '],
  ['G53 G0 Z0', ['G53'], 'G0 '],
  ['G04 X2.', ['G4'], ''],
  ['M60 (M6)', ['M6'], 'M60 (M6)'],
])('%j without %j is %j', (line, codes, rest) => expect(withoutWords(line, codes)).toBe(rest));

it.each([
  ['my part.nc', { path: 'my part.nc' }],
  ['a.nc lines 5-', { path: 'a.nc', range: [5, Infinity] }],
  ['a.nc without m06, t lines 2-9', { path: 'a.nc', range: [2, 9], without: ['M6', 'T'] }],
  ['a.nc lines 9-2', { problem: expect.stringContaining('lines needs a range') }],
  ['a.nc without X', { problem: expect.stringContaining('without needs codes') }],
  ['a.nc without G0', { problem: expect.stringContaining('G0 cannot be left out') }],
])('reads the step "file %s"', (argument, parts) => expect(splitFileStep(argument)).toEqual(parts));

it.each(['line 0', '5', 'line x', '1.2.3 s'])('refuses the step "at %s"', (argument) =>
  expect(parseAt(argument).problem).toContain('at needs a line or a time'),
);

it.each([
  [[900, 700, 300, 0], false],
  [[900, 850, 900], true],
  [[900, 0, 500], false],
  [[600, 900], false],
])('tells from the speeds %j whether a hold has failed to brake', (speeds, hasFailed) =>
  expect(speedsUpAgain(speeds)).toBe(hasFailed),
);
