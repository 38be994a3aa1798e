import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { G2, TINYG, t } from '../support/bench.js';
import { boardOnPty, eventually, inTerminal, readJson, start } from '../support/cli.js';
import { folderWith } from '../support/folder.js';

const JOB = [
  t('{fb:n}', { r: { status: 0 } }),
  t(['M3 S100', 'M8', 'G1 F100 X100'], { sr: { posx: 100 }, after: ['G0 Y1'] }),
  t('G0 Y2'),
];
const OFF = { moving: false, spindle: false, coolant: false };

describe.each([G2, TINYG])('on $firmware over a serial port', (model) => {
  async function cutting(faults, objects = JOB) {
    const board = await boardOnPty(model, faults);
    const folder = folderWith({ 'a.json': objects });
    const run = start(['-p', board.path, 'a.json', '--json', 'run.json'], folder);
    await eventually(() => board.inspect().moving);
    const outcomes = () =>
      [readJson(folder, 'run.json')].flatMap(({ outcome, tests }) => [outcome, ...tests.map(({ outcome }) => outcome)]);
    return { ...run, board, folder, outcomes };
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

  it('Ctrl-C at a terminal does the same', async () => {
    const board = await boardOnPty(model);
    const terminal = inTerminal(['-p', board.path, 'a.json'], folderWith({ 'a.json': JOB }));
    await eventually(() => board.inspect().moving);
    terminal.type('\x03');
    expect([await terminal.exit(), board.inspect()]).toMatchObject([130, OFF]);
  });

  it('a second Ctrl-C resets the board and exits', async () => {
    const STOP = /\x04|!%/;
    const { child, done, board, outcomes } = await cutting({ outgoing: (data) => data.replace(STOP, '') });
    child.kill('SIGINT');
    await eventually(() => STOP.test(board.heard()));
    // Any sooner, it would be the same interrupt.
    await sleep(150);
    child.kill('SIGINT');
    expect(await done).toMatchObject({
      code: 130,
      stderr: expect.stringMatching(/STOP NOT CONFIRMED {2}a second interrupt reset the board/),
    });
    await eventually(() => !board.inspect().moving);
    expect([board.heard().at(-1), board.inspect(), outcomes()[0]]).toMatchObject(['\x18', OFF, 'interrupted']);
  });

  it('a closed output pipe stops the machine before another line is sent', async () => {
    const objects = [t(['M3 S100', 'G1 F100 X2']), t('G0 Y2')];
    const { child, done, board, outcomes } = await cutting({}, objects);
    child.stdout.destroy();
    expect(await done).toMatchObject({ code: 141, stderr: 'error: the output pipe was closed\n' });
    expect([board.inspect(), board.heard().includes('G0 Y2'), outcomes()]).toMatchObject([
      OFF,
      false,
      ['interrupted', 'passed', 'not-run'],
    ]);
  });

  it.each([
    ['while idle', [t(['G1 F100 X0.5', 'del 60'])], {}, (board) => !board.inspect().moving],
    ['under traffic', [t('G1 F100 X100')], { incoming: (line) => line + '{"qr":1}\n'.repeat(300) }, () => true],
  ])('an unplug %s is a bench fault', async (_, objects, faults, isDue) => {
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
