import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { G2, TINYG, t } from '../support/bench.js';
import { boardOnPty, cli, inTerminal, ROOT, readJson } from '../support/cli.js';
import { folderWith } from '../support/folder.js';

const PASS = t('{xam:n}', { label: 'Read a setting', r: { status: 0, xam: 1 } });
const MOVE = t('G0 X1', { label: 'Move', r: { status: 0 }, sr: { posx: 1, stat: 3 } });
const FAIL = t('G7', { label: 'Bad code', r: { status: 0 } });
const suite = (objects) => folderWith({ 'test-master.cfg': 'a.json\n', 'a.json': objects, 'other.json': [PASS] });

describe.each([
  {
    ...G2,
    id: 'SIM0-0000-0000-0000',
    reply: '{"r":{},"f":[1,131,3]}',
    stop: 'job killed; motion, spindle and coolant are off',
  },
  {
    ...TINYG,
    id: 'SIM000-AAA',
    reply: '{"r":{},"f":[1,131,3,6002]}',
    stop: 'held and flushed; motion, spindle and coolant are off (M5 and M9 have run; the board cannot report its outputs)',
  },
])('a run on $firmware over a serial port', ({ id, reply, stop, ...model }) => {
  async function run(objects, ...args) {
    const { path, heard } = await boardOnPty(model);
    const folder = suite(objects);
    const { code, stdout, stderr } = await cli(['--port', path, ...args], folder);
    return { code, stderr, folder, heard, stdout: stdout.replaceAll(path, 'PORT').replace(/ in [\d.]+ m?s\n/, '\n') };
  }
  const HEAD = `${model.firmware} build ${model.build}, id ${id}, on PORT, simulated\n`;
  const NOTE = '\nnote  This run was simulated on PORT, not run on hardware.\n';
  const UNKNOWN =
    'note  The line G7 is unknown to test-master. On a real machine, an unknown line could move an axis or erase settings.\n';
  const passed = (label, line) => `PASS  ${label.padEnd(44)}  a.json:${line}\n`;
  const failed = (line) => `FAIL  Bad code                                      a.json:${line}
      r.status  expected 0 (ok), got 131 (unsupported G code)
      reply  ${reply}
      rerun  test-master a.json:${line} -v 3 --port PORT
`;

  it('prints each passed test and exits 0', async () => {
    expect(await run([PASS, MOVE])).toMatchObject({
      code: 0,
      stderr: '',
      stdout: `${HEAD}${passed('Read a setting', 1)}${passed('Move', 3)}${NOTE}PASSED  2 passed\n`,
    });
  });

  it('explains a failed test, goes on, and exits 1', async () => {
    expect(await run([FAIL, PASS])).toMatchObject({
      code: 1,
      stdout: `${UNKNOWN}${HEAD}${failed(1)}${passed('Read a setting', 3)}${NOTE}FAILED  1 passed, 1 failed\nfailed  a.json:1  Bad code\n`,
    });
  });

  it('stops at a hard failure', async () => {
    const { heard, ...result } = await run([FAIL, MOVE], '--fail', 'hard');
    expect(result).toMatchObject({
      code: 1,
      stderr: 'error: a hard failure at a.json:1 ended the run\n',
      stdout: `${UNKNOWN}${HEAD}${failed(1)}stopped  ${stop}\n${NOTE}FAILED  0 passed, 1 failed, 1 not run\nfailed  a.json:1  Bad code\n`,
    });
    expect(heard()).not.toContain('G0 X1');
  });

  it('shows only the summary at verbosity 0', async () => {
    expect(await run([PASS, FAIL], '-v', '0')).toMatchObject({
      code: 1,
      stdout: `${NOTE}FAILED  1 passed, 1 failed\nfailed  a.json:3  Bad code\n`,
    });
  });

  it('shows only failures at verbosity 1', async () => {
    expect(await run([PASS, FAIL], '-v', '1')).toMatchObject({
      code: 1,
      stdout: `${UNKNOWN}${HEAD}${failed(3)}${NOTE}FAILED  1 passed, 1 failed\nfailed  a.json:3  Bad code\n`,
    });
  });

  it('shows every check, the wire log and the final status at verbosity 3', async () => {
    const { code, stdout } = await run([MOVE], '-v', '3');
    expect(code).toBe(0);
    expect(stdout).toContain(
      `${passed('Move', 1)}      r.status  expected 0 (ok), got 0 (ok)\n      sr.posx  expected 1, got 1\n`,
    );
    expect(stdout).toMatch(/ ms > {2}G0 X1\n.* ms < {2}\{"r":\{\},"f":\[1,0,6/s);
    expect(stdout).toMatch(/\n {6}status {2}\{.*"posx":1[,}]/);
  });

  it('writes the run record, alone on standard output if asked', async () => {
    const { stdout, stderr } = await run([MOVE, FAIL], '--json', '-');
    expect(stderr).toContain('FAIL  Bad code');
    expect(JSON.parse(stdout)).toMatchObject({
      formatVersion: 1,
      outcome: 'failed',
      boards: [{ name: 'PORT', port: 'PORT', ...model, id, simulated: true }],
      summary: { passed: 1, failed: 1, skipped: 0, error: 0, notRun: 0 },
      tests: [
        {
          file: 'a.json',
          line: 1,
          label: 'Move',
          board: 'PORT',
          kind: 'test',
          status: { posx: 1 },
          exceptions: [],
          warnings: [],
        },
        {
          outcome: 'failed',
          checks: [{ path: 'r.status', expected: 0, actual: 131, outcome: 'failed', source: 'reported' }],
        },
      ],
    });
  });

  it.each([
    ['a missing file', ['b.json'], /b\.json.*missing-file/s],
    ['a selection of nothing', ['--grep', 'zzz'], /the selection matches no test/],
    ['a report that cannot be written', ['--json', 'a.json/run.json'], /a\.json\/run\.json/],
    ['a recording over a test file', ['--record', 'a.json'], /overwrite the input/],
    ['1200 baud', ['--baud', '1200'], /erase/],
    ['a decimal comma', ['--delay', '0,5'], /decimal point/],
    ['a bad verbosity', ['-v', '4'], /0, 1, 2 or 3/],
    ['a misspelt command', ['chek'], /test-master check/],
    ['a report over a test file that is not run', ['a.json', '--json', 'other.json'], /overwrite a test file/],
    ['a bad shard', ['--shard', '3/2'], /I\/N/],
  ])('sends nothing and exits 2 for %s', async (_, args, message) => {
    const { code, stderr, heard } = await run([PASS], ...args);
    expect([code, stderr, heard()]).toEqual([2, expect.stringMatching(message), '']);
  });
});

it('a run exits 3 for a missing port, and still writes the record', async () => {
  const folder = suite([PASS]);
  const { code, stderr } = await cli(['--port', join(folder, 'ttyNONE'), '--json', 'run.json'], folder);
  expect([code, stderr]).toEqual([3, expect.stringMatching(/^error: .*ttyNONE/)]);
  expect(readJson(folder, 'run.json')).toMatchObject({ outcome: 'error', summary: { notRun: 1 } });
});

it('a failure is shown with its meaning, the last report and a rerun command', async () => {
  const held = t(['G1 F600 X30', 'del 0.75', '!'], {
    label: 'Feed to X30',
    precision: 0.001,
    sr: { stat: 3, posx: 30 },
  });
  const { stdout } = await cli([], suite([held]), { env: { TEST_MASTER_PORT: 'sim' } });
  expect(stdout).toMatch(
    /FAIL {2}Feed to X30 +a\.json:1\n {6}sr\.stat {2}expected 3 \(stopped\), got 6 \(held\)\n {6}sr\.posx {2}expected 30 ±0\.001, got 7\.\d+\n {6}last report {2}\{"sr":.*\n {6}rerun {2}test-master a\.json:1 -v 3\n/,
  );
});

it('a run obeys verbosity, response and display in a test file, and lists what was unchecked', async () => {
  const objects = [
    t('G7', { label: 'silent', verbosity: 0, r: { status: 0 } }),
    t('G7', { label: 'no raw line', verbosity: 3, r: { status: 0, response: false } }),
    t('{er:n}', { label: 'hidden', er: { display: false } }),
    t('{er:n}', { label: 'shown', verbosity: 1, er: {} }),
    t('~', { label: 'resume', verbosity: 0, r: { status: 0 } }),
  ];
  const { stdout } = await cli(['-p', 'sim'], suite(objects));
  expect(stdout).not.toMatch(/FAIL {2}silent|"f":/);
  expect(stdout.match(/exception {2}\{/g)).toHaveLength(1);
  expect(stdout).toContain('unchecked  a.json:9  resume: r.status\n');
});

it('a run starts with notes on warnings, cut-off files and the random seed', async () => {
  const random = t('G4 P${p}', { precison: 1, each: { p: { $random: [0, 1] } }, r: { status: 0 } });
  const folder = folderWith({ 'test-master.cfg': 'a.json # EOF\nb.json\n', 'a.json': [random] });
  const { stdout } = await cli(['-p', 'sim', '--seed', '7'], folder);
  expect(stdout).toMatch(
    /^note {2}1 warning .*\nnote {2}EOF .* leaves out the 1 file after it\.\nnote {2}.*--seed 7\.\n/,
  );
});

it('a run warns that {defa:t} wipes the settings, unless they are restored', async () => {
  const { path } = await boardOnPty(G2);
  const folder = suite([t(['{xvm:77}', '{defa:t}', '{yvm:88}'], { r: { status: '*' } })]);
  expect((await cli(['-p', path], folder)).stdout).toMatch(
    /^note {2}a\.json sends a line, such as \{defa:t\} or \$RST=\$, that resets the board's settings/,
  );
  const { stdout } = await cli(['-p', 'sim', '--restore-settings'], folder);
  expect(stdout).toMatch(/Saved \d+ settings to board-.*setting {2}a\.json changed yvm from 50000 to 88/s);
  expect(stdout).not.toContain('wipes');
});

it('--failed runs only the tests that failed before, and --retries tries them again', async () => {
  const folder = suite([PASS, FAIL]);
  await cli(['-p', 'sim', '--json', 'run.json'], folder);
  const { stdout } = await cli(['-p', 'sim', '--failed', 'run.json', '--retries', '2', '--json', '-'], folder);
  expect(JSON.parse(stdout).tests.map(({ label, attempts }) => [label, attempts.length])).toEqual([['Bad code', 2]]);
});

it('the rerun command names the board that failed, and the flags that the failure needs', async () => {
  const folder = suite([t('~', { r: { status: 0 }, require: { firmware: 'tinyg' } })]);
  const { stdout } = await cli(['-p', 'sim', '-p', 'sim:tinyg', '--strict', '--timeout', '9'], folder);
  const [, rerun] = /rerun {2}test-master (.*)/.exec(stdout);
  expect([rerun, (await cli(rerun.split(' '), folder)).code]).toEqual([
    'a.json:1 -v 3 --port sim:tinyg --timeout 9 --strict',
    1,
  ]);
});

it('no label, path or board output can send commands to a terminal or a shell', async () => {
  const { path } = await boardOnPty(G2, { incoming: (line) => line.replace('bogus', '\\u001b[2J') });
  const folder = folderWith({ "it's $(x).json": [t('{er:n}', { label: 'a\x1b[31m\nPASS', r: { status: 0 } })] });
  const { stdout } = await cli(['-p', path, "it's $(x).json", '-v', '3'], folder);
  expect(stdout).not.toContain('\x1b');
  expect(stdout).toContain('FAIL  a\\x1b[31m\\nPASS');
  expect(stdout).toContain(`rerun  test-master 'it'\\''s $(x).json:1' -v 3`);
});

describe('a run in a terminal', () => {
  const COLOUR = /\x1b\[3\dm/;

  it('shows colour and a progress line', async () => {
    const terminal = inTerminal(['-p', 'sim'], suite([PASS, MOVE]));
    await terminal.see(/1\/2 {2}Move.*PASSED/s);
    expect([await terminal.exit(), terminal.raw()]).toEqual([0, expect.stringMatching(COLOUR)]);
  });

  it('respects NO_COLOR', async () => {
    const terminal = inTerminal(['-p', 'sim'], suite([PASS]), { NO_COLOR: '1' });
    await terminal.see(/PASSED/);
    expect(terminal.raw()).not.toMatch(/\x1b\[\d+m/);
  });

  it('asks the operator, and takes only a clear answer', async () => {
    const terminal = inTerminal(
      ['-p', 'sim'],
      suite([t('M8', { ask: 'Is coolant on?' }), t('M9', { ask: 'Is it off?' })]),
    );
    for (const [question, answer] of [
      [/Is coolant on\?.*\[y\/n\]/, '\r'],
      [/Is coolant on\?/, 'y\r'],
      [/PASS.*Is it off\?/s, 'no\r'],
    ]) {
      await terminal.see(question);
      terminal.type(answer);
    }
    await terminal.see(/ask {2}expected "yes", got "no": Is it off\?/);
    expect(await terminal.exit()).toBe(1);
  });
});

const CORPUS = join(ROOT, '../shared/corpus/g2-0.99');

describe.skipIf(!existsSync(CORPUS)).each([
  ['001-smoke/smoke.json', 3, '"status":131', '"status":132'],
  ['002-config/01-json/json-baseline.json', 23, /"g59c": *100.1/, '"g59c":100.2'],
])('the public file %s', (file, count, right, wrong) => {
  it('passes unchanged, and fails with one value changed', async () => {
    const folder = folderWith({ 'changed.json': readFileSync(join(CORPUS, file), 'utf8').replace(right, wrong) });
    const run = async (path) =>
      cli(['-p', (await boardOnPty(G2)).path, '--root', CORPUS, '--fail', 'soft', path], folder);
    expect(await Promise.all([run(join(CORPUS, file)), run('changed.json')])).toMatchObject([
      { code: 0, stdout: expect.stringContaining(`PASSED  ${count} passed`) },
      { code: 1, stdout: expect.stringContaining(`FAILED  ${count - 1} passed, 1 failed`) },
    ]);
  });
});
