import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { G2, TINYG, t } from '../support/bench.js';
import { boardOnPty, cli, eventually, inTerminal, start } from '../support/cli.js';
import { folderWith } from '../support/folder.js';

const OFF = { moving: false, spindle: false };

describe.each([G2, TINYG])('the console on $firmware', (model) => {
  async function opened(files) {
    const [board, folder] = [await boardOnPty(model), folderWith(files)];
    const terminal = inTerminal(['console', '-p', board.path], folder);
    await terminal.see(/X 0\.000.*ready\s+> /);
    return { board, folder, terminal };
  }

  it('completes names, explains status codes, highlights exceptions and keeps a history', async () => {
    const { terminal, folder } = await opened();
    terminal.type('{xv\t');
    await terminal.see(/\{xvm/);
    terminal.type(':n}\r');
    await terminal.see(/"xvm":\d+.*status 0 \(ok\)/);
    terminal.type('{er:n}\r');
    await terminal.see(/EXCEPTION .*status 29 \(test exception\)/);
    terminal.type('\x1b[A\x1b[A\r');
    await terminal.see(/"xvm":\d+/);
    terminal.type('\x04');
    expect([await terminal.exit(), terminal.raw()]).toEqual([0, expect.stringContaining('\x1b[41m')]);
    expect(terminal.text()).not.toMatch(/error|NOT CONFIRMED/);
    expect(readFileSync(join(folder, '.test-master-history'), 'utf8')).toContain('{er:n}');
  });

  it('shows a live status line that does not disturb typing, and sends a feed hold while a command waits', async () => {
    const { terminal } = await opened();
    terminal.type('G1 F100 X100\r{f');
    await terminal.see(/X [1-9]\d*\.\d+ .*vel 100 {2}running\s+> \{f/);
    terminal.type('b:n}\r');
    await terminal.see(/"fb":/);
    terminal.type('.forget\r');
    await terminal.see(/will run when the machine is at rest/);
    terminal.type('!\r');
    await terminal.see(/vel 0 {2}held/);
  });

  it('stops the machine at Ctrl-C and stays open, and exits at a second Ctrl-C in a row', async () => {
    const { terminal, board } = await opened();
    terminal.type('M3 S100\rG1 F100 X100\r');
    await eventually(() => board.inspect().moving);
    terminal.type('\x03');
    await terminal.see(/stopped {2}/);
    expect(board.inspect()).toMatchObject(OFF);
    terminal.type('{fb:n}\r');
    await terminal.see(/"fb":.*status 0/);
    terminal.type('\x03');
    await terminal.see(/stopped {2}/);
    terminal.type('\x03');
    expect(await terminal.exit()).toBe(130);
  });

  it('stops the machine when it exits', async () => {
    const { terminal, board } = await opened();
    terminal.type('M3 S100\rG1 F100 X100\r');
    await eventually(() => board.inspect().moving);
    terminal.type('.quit\r');
    expect([await terminal.exit(), board.inspect()]).toMatchObject([0, OFF]);
  });

  const GO = {
    'go.json': [t(['M3 S100', 'G1 F100 Y100'])],
    'big.nc': Array.from({ length: 500 }, (_, i) => `G1 F300 X${i}\n`).join(''),
  };

  it.each([
    ['a .run that is waiting for a move', 'G1 F100 X100\r.run go.json\r', '\x03'],
    ['a file step', 'file big.nc\r', '\x03'],
    ['a running .run', '.run go.json\r', '!\r'],
  ])('cancels %s completely, and stays usable', async (_, start, stop) => {
    const { terminal, board } = await opened(GO);
    terminal.type(start);
    await terminal.see(/running/);
    terminal.type(stop);
    await terminal.see(/stopped {2}/);
    const heard = board.heard().length;
    terminal.type('{fb:n}\r');
    await terminal.see(/"fb":.*status 0/);
    expect([board.inspect(), board.heard().slice(heard)]).toMatchObject([OFF, expect.not.stringContaining('G1')]);
  });

  it('exits at Ctrl-D even while tests run', async () => {
    const { terminal, board } = await opened(GO);
    terminal.type('.run go.json\r');
    await terminal.see(/Y ([2-9]|\d\d)\./);
    terminal.type('\x04');
    expect([await terminal.exit(), board.inspect()]).toMatchObject([0, OFF]);
  });

  it('asks the operator within .run', async () => {
    const { terminal } = await opened({ 'a.json': [t('G21', { ask: 'Fine?' })] });
    terminal.type('.run a.json\r');
    await terminal.see(/Fine\? \[y\/n\]/);
    terminal.type('y\r');
    await terminal.see(/PASSED {2}1 passed in/);
  });

  it('saves a test file that passes again on the same board, although the session depended on timing', async () => {
    const [{ path }, folder] = [await boardOnPty(model), folderWith({ 'root.cfg': '' })];
    const lines = [
      'G0 X0',
      '{sr:n}',
      'G1 F100 X100',
      'del 0.6',
      '!',
      'del 1',
      '%',
      '{pos:n}',
      'G91 G0 X1',
      'G90 G0 X0',
      'G20',
      '{jv:0}',
      '{jv:2}',
    ];
    await cli(['console', '-p', path], folder, { input: [...lines, '.save a.json'].join('\n') });
    expect((await cli(['check', '--strict', 'a.json'], folder)).code).toBe(0);
    for (const port of [path, `sim:${model.firmware}`])
      expect(await cli(['-p', port, '-v', '1', 'a.json'], folder)).toMatchObject({ code: 0 });
  });

  it('ends when the board is unplugged', async () => {
    const { terminal, board } = await opened();
    await board.unplug();
    await terminal.see(/connection lost/);
    expect(await terminal.exit()).toBe(3);
  });

  it('saves piped lines as a file that passes check, passes when run, and can fail', async () => {
    const folder = folderWith({ 'root.cfg': '', 'taken.json': 'mine' });
    const sim = `sim:${model.firmware}`;
    const input = [
      '{xvm:700}',
      'G7',
      '{er:n}',
      '{m:n}',
      'G0 X1',
      'G1 F600 X20',
      'del 0.6',
      '!',
      'del 1',
      '~',
      'G20',
      '.save taken.json',
      '.save a.json',
      '',
    ].join('\r\n');
    expect(await cli(['console', '-p', sim], folder, { input })).toMatchObject({
      code: 2,
      stdout: expect.stringMatching(/taken\.json already exists.*Saved \d tests/s),
    });
    expect(readFileSync(join(folder, 'taken.json'), 'utf8')).toBe('mine');
    expect((await cli(['check', '--strict', 'a.json'], folder)).code).toBe(0);
    expect((await cli(['-p', sim, '--strict', 'a.json'], folder)).code).toBe(0);
    expect((await cli(['-p', `${sim},defect=lost-step`, 'a.json'], folder)).code).toBe(1);
  });

  it('runs a test on the open connection', async () => {
    const folder = folderWith({
      'a.json': [
        t('{xvm:n}', { label: 'wrong', r: { xvm: 1 }, fail: 'hard' }),
        t('{xvm:n}', { label: 'right', r: { xvm: 654 } }),
      ],
    });
    const script = (input) => cli(['console', '-p', `sim:${model.firmware}`], folder, { input: `{xvm:654}\n${input}` });
    expect(await script('.run a.json:3\n')).toMatchObject({ code: 0, stdout: expect.stringContaining('PASS  right') });
    expect(await script('.run a.json\n{fb:n}\n')).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/FAIL {2}wrong.*"fb":/s),
    });
  });

  it('sends no more of a script after a signal', async () => {
    const board = await boardOnPty(model);
    const { child, done } = start(['console', '-p', board.path], folderWith(), {
      input: 'M3 S100\nG1 F100 X100\nG0 Y5\n',
    });
    await eventually(() => board.inspect().moving);
    child.kill('SIGTERM');
    expect([(await done).code, board.inspect(), board.heard().includes('Y5')]).toMatchObject([143, OFF, false]);
  });
});
