import { describe, expect, it } from 'vitest';
import { failures, G2, GRBL, GRBLHAL, runOn, t } from '../support/bench.js';
import { runStalled } from '../support/stalling.js';
import { jobProgram, runJob } from './job-program.js';

describe.each([G2, GRBL, GRBLHAL])('the job check on $firmware', (model) => {
  const before = model === GRBL ? ['$10=3'] : [];
  const job = { stops: 0, planned: { $gte: 5 } };
  // grblHAL's planner holds 100 moves, so its fill is judged only once that many moves have followed a stop.
  const pause = ['G4 P0.5', ...Array.from({ length: 150 }, (_, index) => `Y${(index + 1) / 2}`)];

  it('passes a job that stops only where its G-code says so', async () => {
    const { tests } = await runJob(model, 'file job.nc', { before, job }, pause);
    expect(tests[0].checks.map(({ outcome }) => outcome)).toEqual(['passed', 'passed']);
  });

  it('names the line at which a slow connection let the machine stop', async () => {
    const moves = Array.from({ length: 40 }, (_, index) => `G1 F300 X${3 + index / 100} (${'-'.repeat(100)})`);
    const options = { files: { 'job.nc': moves.join('\n') }, faults: { latency: () => 200 } };
    const { tests } = await runOn(model, [t('file job.nc', { job: { stops: 0 } })], options);
    expect(failures(tests[0])).toMatchObject([
      { path: 'job.stops', note: expect.stringMatching(/first stopped at job.nc:\d+; the host kept up/) },
    ]);
  });

  it('is unchecked for a stop that a stall of the host has caused', async () => {
    const stall = { line: /^X5\n/, afterMs: 1000, ms: 12_000 };
    const files = {
      'job.nc': `${jobProgram()}\n${Array.from({ length: 400 }, (_, i) => `X${60 + i / 50}`).join('\n')}`,
    };
    const { tests } = await runStalled(model, [t('file job.nc', { job: { stops: 0 } })], { stall, files });
    expect(tests[0].checks).toMatchObject([
      { outcome: 'unchecked', note: expect.stringMatching(/the host (was|stalled)/) },
    ]);
  });
});

describe.each([GRBL, GRBLHAL])('for stops too short to show in a report on $firmware, the job check', (model) => {
  const stopsIn = async (lines) => {
    const files = { 'job.nc': ['M3 S100', 'G1 F480', ...lines].join('\n') };
    const { tests } = await runOn(model, [t('file job.nc', { job: { stops: 0 } })], { files });
    return tests[0].checks[0].actual;
  };

  it('counts a stop at each S word', async () =>
    expect(await stopsIn(['X10', 'X20 S200', 'X30 S300', 'X40 S400'])).toBe(3));

  it('does not count a corner, a reversal or a slow feed', async () =>
    expect(await stopsIn(['X10', 'Y10', 'Y0', 'X20', 'X21 F30', 'X30 F480'])).toBe(0));
});

it('the job check leaves the stops unchecked when the reports have no speed', async () => {
  const { tests } = await runJob(GRBLHAL, 'file job.nc', { before: ['$10=3'], job: { stops: 0 } });
  expect(tests[0].checks).toMatchObject([{ outcome: 'unchecked', note: expect.stringContaining('no speed') }]);
});

it('the job check leaves the planner unchecked on a Grbl that does not report it', async () => {
  const { tests } = await runJob(GRBL, 'file job.nc', { job: { planned: { $gte: 5 } } });
  expect(tests[0].checks).toMatchObject([{ outcome: 'unchecked', note: expect.stringContaining('$10=3') }]);
});
