import { readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { G2, TINYG, t } from '../support/bench.js';
import { boardOnPty, eventually, inTerminal, readJson, start } from '../support/cli.js';
import { folderWith } from '../support/folder.js';

const JOB = [
  t('{fb:n}', { r: { status: 0 } }),
  t(['M3 S100', 'M8', 'G1 F100 X100'], { sr: { posx: 100 }, after: ['G0 Y1'] }),
  t('G0 Y2'),
];
const PAUSE_TIME = new URL('../support/pause-time-between-interrupts.js', import.meta.url);
const OFF = { moving: false, spindle: false, coolant: false };

describe.each([G2, TINYG])('during a run on $firmware over a serial port,', (model) => {
  async function startRun(faults, objects = JOB, env = {}) {
    const board = await boardOnPty(model, faults);
    const folder = folderWith({ 'a.json': objects });
    const run = start(['-p', board.path, 'a.json', '--json', 'run.json'], folder, { env });
    const outcomes = () =>
      [readJson(folder, 'run.json')].flatMap(({ outcome, tests }) => [outcome, ...tests.map(({ outcome }) => outcome)]);
    return { ...run, board, folder, outcomes };
  }

  /** Starts a run, and waits until its first move has begun. */
  async function cutting(...args) {
    const run = await startRun(...args);
    await eventually(() => run.board.inspect().movesBegun > 0);
    return run;
  }

  it.each([
    ['SIGINT', 130],
    ['SIGTERM', 143],
    ['SIGHUP', 129],
  ])('%s stops the machine and writes the record', async (signal, code) => {
    const { child, done, board, folder, outcomes } = await cutting();
    child.kill(signal);
    expect(await done).toMatchObject({
      code,
      stderr: `error: interrupted by ${signal}\n`,
      stdout: expect.stringContaining('stopped  '),
    });
    expect(board.inspect()).toMatchObject(OFF);
    expect(board.heard()).not.toContain('G0 Y');
    expect(outcomes()).toEqual(['interrupted', 'passed', 'error', 'not-run']);
    expect(readdirSync(folder).sort()).toEqual(['a.json', 'run.json']);
  });

  it('Ctrl-C at a terminal stops the machine', async () => {
    const board = await boardOnPty(model);
    const terminal = inTerminal(['-p', board.path, 'a.json'], folderWith({ 'a.json': JOB }));
    await eventually(() => board.inspect().moving);
    terminal.type('\x03');
    expect([await terminal.exit(), board.inspect()]).toMatchObject([130, OFF]);
  });

  it('a second Ctrl-C resets the board and exits', async () => {
    const STOP = /\x04|!%/;
    const ignoringTheStop = { outgoing: (data) => data.replace(STOP, '') };
    const env = { NODE_OPTIONS: `--import=${PAUSE_TIME}` };
    // After a dwell of our own, the stop need not first look for an earlier program's, which takes a timer.
    const objects = [t('G4 P0.01'), ...JOB];
    const { child, done, board, outcomes } = await cutting(ignoringTheStop, objects, env);
    child.kill('SIGINT');
    await eventually(() => STOP.test(board.heard()));
    child.kill('SIGINT');
    expect(await done).toMatchObject({
      code: 130,
      stderr: expect.stringMatching(/STOP NOT CONFIRMED {2}a second interrupt reset the board/),
    });
    await eventually(() => !board.inspect().moving);
    expect([board.heard().at(-1), board.inspect(), outcomes()[0]]).toMatchObject(['\x18', OFF, 'interrupted']);
  });

  it('a closed output pipe stops the machine before another line is sent', async () => {
    const objects = [t(['M3 S100', 'G1 F100 X0.5']), t('G0 Y2')];
    // The pipe is closed before the board gets the move, so the first test cannot end sooner.
    const outgoing = (data) => {
      if (data.includes('G1')) run.child.stdout.destroy();
      return data;
    };
    const run = await startRun({ outgoing }, objects);
    const { done, board, outcomes } = run;
    expect(await done).toMatchObject({ code: 141, stderr: 'error: the output pipe was closed\n' });
    expect([board.inspect(), board.heard().includes('G0 Y2'), outcomes()]).toMatchObject([
      OFF,
      false,
      ['interrupted', 'passed', 'not-run'],
    ]);
  });

  it.each([
    ['while idle', [t(['G1 F100 X0.5', 'del 200'])], {}, (board) => !board.inspect().moving],
    ['under traffic', [t('G1 F100 X100')], { incoming: (line) => line + '{"qr":1}\n'.repeat(300) }, () => true],
  ])('an unplug %s exits 3, with the stop not confirmed', async (_, objects, faults, isDue) => {
    const { done, board, outcomes } = await cutting(faults, objects);
    await eventually(() => isDue(board));
    await board.unplug();
    expect(await done).toMatchObject({
      code: 3,
      stderr: expect.stringMatching(/connection lost.*\nSTOP NOT CONFIRMED/),
    });
    expect(outcomes()).toEqual(['error', 'error']);
  });
});
