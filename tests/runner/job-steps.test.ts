import { describe, expect, it } from 'vitest';
import { FLUIDNC, failures, G2, GRBL, GRBLHAL, interruptedAfter, runOn, TINYG, t } from '../support/bench.js';
import { once } from '../support/faults.js';
import { runJob } from './job-program.js';

const OK = { status: 0 };
const GRBL_FAMILY = [GRBL, GRBLHAL, FLUIDNC];
const ALL_FIVE = [G2, TINYG, ...GRBL_FAMILY];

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
    // FluidNC reads a feed hold only after the lines that are already in its buffer.
    expect(most).toSatisfy((lines) => (model === FLUIDNC ? lines >= 2 && lines <= 6 : lines > 20));
    const { t: startedAt } = events.find(({ data }) => data === 'X0.5\n');
    const questions = events.filter(({ data, t }) => data === '?' && t > startedAt + 500 && t <= startedAt + 1500);
    expect(questions).toHaveLength(5);
  });

  it('loses no byte around a line that writes to the EEPROM', async () => {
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

  it('accepts a feed override while it runs', async () => {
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

describe.each([GRBL, GRBLHAL])('a limit switch that trips during a job on $firmware', (model) => {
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
    expect(tests[0].reason).toMatch(/^the job was ended by the failure: every line up to job\.nc:2 had been sent/);
  });

  it('ends an until step that can no longer succeed', async () => {
    const send = ['file job.nc', 'until {posx:{$gt:50}}'];
    const { tests, elapsedMs } = await runJob(model, send, { before: ['$21=1'], er: { st: 1 } }, [], { prepare });
    expect([failures(tests[0])[0].path, elapsedMs < 15_000]).toEqual(['until', true]);
  });

  it('passes a test that expects the alarm', async () => {
    const { outcomes, later } = await run({ er: { st: 1 } });
    expect([outcomes, later.spindle]).toEqual([['passed'], false]);
  });
});

describe.each(ALL_FIVE)('during a job on $firmware,', (model) => {
  const END = { r: OK, sr: { posx: 60 } };

  it('a later step can resume from an M0', async () => {
    const checks = { ...END, sequence: [{ posx: 30 }, { posx: 60 }] };
    const { outcomes } = await runJob(model, ['file job.nc', 'until {stat:6}', 'del 1', '~'], checks, ['M0']);
    expect(outcomes).toEqual(['passed']);
  });

  it('later steps can resume from two M0 pauses', async () => {
    const send = ['file job.nc', 'until {stat:6}', '~', 'until {stat:6}', '~'];
    const { outcomes } = await runJob(model, send, END, ['M0', 'Y1', 'M0'], { faults: { latency: () => 7 } });
    expect(outcomes).toEqual(['passed']);
  });

  it('an at step fails if the job ends before its time', async () => {
    const { tests, sent } = await runJob(model, ['file job.nc lines 1-10', 'at 5 s', '!'], {});
    expect([failures(tests[0])[0].note, sent().at(-1)]).toEqual([expect.stringContaining('had already ended'), 'X4']);
  });

  it('a pause is reported at once, long before the time of an at step', async () => {
    const { tests, elapsedMs } = await runJob(model, ['file job.nc', 'at 100 s', '!'], {}, ['M0']);
    expect(failures(tests[0])[0].note).toMatch(/^job.nc:63 has paused the job/);
    expect(elapsedMs).toBeLessThan(20_000);
  });

  it('a feed hold that the test did not send is reported', async () => {
    const faults = { outgoing: (data) => (data === 'X45\n' ? `!${data}` : data) };
    const { tests, elapsedMs } = await runJob(model, 'file job.nc', {}, Array(100).fill('G91 Y0.5\nG90'), { faults });
    expect(failures(tests[0])[0].note).toMatch(/^the machine is held at or before job.nc:\d+/);
    expect(elapsedMs).toBeLessThan(30_000);
  });

  it.each([
    ['at line 42', 19, 25],
    ['at 4 s', 17, 23],
    ['until {posx:{$gt:20}}', 20, 25],
  ])('a feed hold after "%s" stops the machine at the right place', async (moment, least, most) => {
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

  it('a feed hold in the last moves is reported, although the board has every line', async () => {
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

  it('an at step acts at the right line among arcs', async () => {
    const arcs = Array.from({ length: 24 }, (_, index) => `G2 X${5 * (index + 1)} I2.5`);
    const files = { 'job.nc': ['G21 G90 G17', 'F450', ...arcs].join('\n') };
    const { left } = await runOn(model, [t(['file job.nc', 'at line 12', '!', 'until {stat:6}'])], { files });
    expect(left.physical.x).toSatisfy((x) => x >= 35 && x <= 56);
  });

  it('no spindle is started after a refused line', async () => {
    const { sent } = await runJob(model, 'file job.nc', {}, ['G999', 'M3 S100']);
    expect(sent()).not.toContain('M3 S100');
  });

  it('the G-code of a later step is sent only after the last line of the file', async () => {
    const { outcomes, sent } = await runJob(model, ['file job.nc', 'G0 Y1'], { sr: { posx: 60, posy: 1 } });
    expect([outcomes, sent().slice(-2)]).toEqual([['passed'], ['M9', 'G0 Y1']]);
  });

  it('a pause that no step ends is reported, and the spindle is stopped', async () => {
    const { tests, elapsedMs, later } = await runJob(model, ['M3 S100', 'file job.nc'], END, ['M0']);
    expect(failures(tests[0])[0].note).toMatch(/^job.nc:63 has paused the job \(M0\), and no step/);
    expect(elapsedMs).toBeLessThan(15_000);
    expect(later).toMatchObject({ spindle: false, physical: { x: expect.closeTo(30, 1) } });
  });

  it('the operator is asked to end a pause that no step ends', async () => {
    const asked = [];
    const ask = async ({ text }) => asked.push(text) > 0;
    const { outcomes } = await runJob(model, 'file job.nc', END, ['M0'], { ask });
    expect([outcomes, asked]).toEqual([['passed'], [expect.stringContaining('job.nc:63 has paused the job')]]);
  });

  it('a range of lines can be sent, with some codes left out', async () => {
    const send = ['G1 F300', 'file job.nc lines 55-66 without M0 M6 T'];
    const { outcomes, sent } = await runJob(model, send, { sr: { posx: 31 } }, ['M0', 'T2 M6']);
    expect([outcomes, sent()[1], sent().length]).toEqual([['passed'], 'X26.5', 11]);
  });

  it.each([1500, 6100, 6400])('an interrupt after %i ms ends in a true stop', async (ms) => {
    const send = ['M3 S100', 'file job.nc'];
    const { board, left, later } = await runJob(model, send, {}, ['M8', 'G4 P0.5'], interruptedAfter(ms));
    expect([board.stop.confirmed, later.physical]).toEqual([true, left.physical]);
    expect(later).toMatchObject({ spindle: false, coolant: false });
  });
});

it('a g2core that brakes through many short moves is stopped without a reset', async () => {
  const moves = Array.from({ length: 600 }, (_, index) => `X${(index + 1) / 10}`);
  const files = { 'job.nc': ['{xjm:10}', 'G1 F1000', ...moves].join('\n') };
  const { board, left } = await runOn(G2, [t('file job.nc')], { files, ...interruptedAfter(2000) });
  expect([board.stop.detail, left.resets]).toEqual([expect.stringMatching(/^job killed/), 0]);
});

it.each([G2, TINYG])('a queue flush ends a job on $firmware', async (model) => {
  const send = ['file job.nc', 'at 1 s', '!', 'until {stat:6}', '%'];
  const { outcomes, later } = await runJob(model, send, { timeout: 20, sr: { posx: { $lt: 10 } } });
  expect([outcomes, later.physical.x < 10]).toEqual([['passed'], true]);
});

it('the steps after a file step can complete a tool change on grblHAL', async () => {
  const send = ['file job.nc', 'until {state:"Tool"}', 'realtime tool-done', '$J=G91 Y1 F300', 'until {posy:1}'];
  const steps = [...send, 'until {state:"Tool"}', '~'];
  const { tests } = await runJob(GRBLHAL, steps, { r: OK, sr: { posx: 60, posy: 1, tool: 2 } }, ['T2 M6']);
  expect(notPassed(tests[0])).toEqual([]);
});

it('a job sends the comments that have an effect, and no others', async () => {
  const files = { 'job.nc': '(a note)\n(print, one)\n(MSG, two)\n; another\n(debug, three)' };
  const { sent } = await runOn(FLUIDNC, [t('file job.nc')], { files });
  expect(sent()).toEqual(['(print, one)', '(MSG, two)', '(debug, three)']);
});

it('the progress of a job gives the lines done and the time left', async () => {
  const progress = [];
  const onEvent = (event) => event.type === 'progress' && progress.push(event);
  await runJob(GRBL, 'file job.nc', {}, [], { onEvent });
  const halfway = progress.find(({ fraction }) => fraction > 0.6);
  expect(halfway.lines).toSatisfy((lines) => lines > 70 && lines < 80);
  expect(halfway.secondsLeft).toSatisfy((seconds) => seconds >= 3 && seconds <= 7);
});

it('a machine that keeps moving after an alarm in a job is stopped, even if the test expects the alarm', async () => {
  const alarm = '{"er":{"fb":101.03,"st":203,"msg":"Limit hit"}}\n';
  const faults = { incoming: once(/"posx":1\d\./, (line) => alarm + line) };
  const { tests, later } = await runJob(G2, 'file job.nc', { er: { st: 203 } }, [], { faults });
  expect(failures(tests[0])[0].note).toMatch(/but the machine kept moving$/);
  expect(later.physical.x).toBeLessThan(15);
});

// The job goes on sending while the steps wait, so each await between a moment and the next step can let more lines out.
// If a count changes after an edit of board/job*.ts, until.ts or the exchange, that edit has changed what is sent.
it.each([
  [G2, [64, 64, 11, 65]],
  [TINYG, [47, 41, 9, 40]],
  [GRBL, [51, 49, 43, 52]],
])('a fixed number of job lines goes out before the step after at or until on $firmware', async (model, expected) => {
  const counts = [];
  for (const moment of ['at line 12', 'at 1 s', 'until {stat:5}', 'until {posx:{$gt:5}}']) {
    const { sent } = await runJob(model, ['file job.nc', moment, '!'], {});
    counts.push(sent().indexOf('!'));
  }
  expect(counts).toEqual(expected);
});
