import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { G2, t } from '../support/bench.js';
import { boardOnPty, cli, eventually, ROOT, start } from '../support/cli.js';
import { folderWith, writeFiles } from '../support/folder.js';

const OK = { status: 0 };
const tests = ({ posx = 10, xam = 0, move = 'G1 F600 X10', after = ['G80'] } = {}) => [
  { before_all: { before: ['{er:n}', 'G21'] } },
  t(move, {
    label: 'move',
    r: OK,
    sr: { posx, posy: 0, xvm: '*' },
    always: { vel: { $lte: 600 } },
    duration: { $gt: 1 },
    after,
  }),
  t('{xam:n}', { label: 'read', r: { xam }, capture: { mode: 'r.xam' }, require: { yam: 1 } }),
  t(['G4 P${p}', '{xam:${mode}}'], { label: 'random', each: { p: { $random: [0.1, 0.9] } }, r: OK }),
  t('file part.nc', { label: 'file', r: OK }),
  t('~', { label: 'unchecked', r: OK }),
];
const verdicts = ({ tests, boards }) => [
  tests.map(({ label, board, outcome, checks, status, attempts, round }) => ({
    label,
    board,
    outcome,
    checks,
    status,
    round,
    attempts: attempts?.length,
  })),
  boards.map(({ exceptions }) => exceptions),
];
const judged = async (folder, ...args) => {
  const { code, stdout, stderr } = await cli([...args, '--json', '-'], folder);
  return { code, stderr, ...JSON.parse(stdout || '{}') };
};
async function recorded(objects = tests(), ...flags) {
  const folder = folderWith({
    'test-master.cfg': 'a.json\nb.json\n',
    'a.json': objects,
    'b.json': [t('{fb:n}', { label: 'build', r: OK })],
    'part.nc': 'G0 X1\nX2\n',
  });
  const run = await judged(
    folder,
    '--record',
    'wire.jsonl',
    ...(flags.includes('-p') ? flags : ['-p', 'sim', ...flags]),
  );
  const replay = (files = {}, ...args) => writeFiles(folder, files) ?? judged(folder, 'replay', 'wire.jsonl', ...args);
  return { folder, run, replay, wire: readFileSync(join(folder, 'wire.jsonl'), 'utf8') };
}

describe('replay', () => {
  it.each([
    [[]],
    [['-p', 'sim:tinyg']],
    [['-p', 'sim', '-p', 'sim:tinyg']],
    [['-p', 'sim', '-p', 'sim', '--split']],
    [['--repeat', '2', '--retries', '1']],
    [['--grep', 'move|build', '--strict']],
    [['--fail', 'hard']],
    [['--timeout', '0.5']],
    [['--restore-settings']],
    [['-p', 'sim:g2core,defect=lost-final-report']],
  ])('gives the same verdicts for a run with %j', async (flags) => {
    const { run, replay } = await recorded(tests(), ...flags);
    const again = await replay();
    expect([again.code, again.outcome, again.replayed, verdicts(again)]).toEqual([
      run.code,
      run.outcome,
      true,
      verdicts(run),
    ]);
  });

  it('gives new verdicts after an expected value was edited', async () => {
    const { run, replay } = await recorded(tests(), '--retries', '1');
    const outcomes = ({ tests }) => tests.slice(0, 2).map(({ outcome }) => outcome);
    expect(outcomes(run)).toEqual(['passed', 'failed']);
    expect(outcomes(await replay({ 'a.json': tests({ posx: 11, xam: 1 }) }))).toEqual(['failed', 'passed']);
    expect((await replay({ 'copy.json': tests({ xam: 1 }).slice(0, 3) }, 'copy.json')).code).toBe(0);
  });

  it("repeats the operator's choices under --step and --debug", async () => {
    const folder = folderWith({
      'a.json': [t('G21', { r: OK }), t('G7', { r: OK, fail: 'hard' }), t('G90', { r: OK })],
    });
    const { stdout } = await cli(
      ['-p', 'sim', 'a.json', '--step', '--debug', '--record', 'wire.jsonl', '--json', '-'],
      folder,
      { input: 's\nc\n{fb:n}\n.go\n' },
    );
    const again = await judged(folder, 'replay', 'wire.jsonl');
    expect(again.tests.map(({ outcome }) => outcome)).toEqual(['skipped', 'failed', 'passed']);
    expect([verdicts(again), again.stderr]).toEqual([
      verdicts(JSON.parse(stdout)),
      expect.stringContaining('rerun  test-master replay wire.jsonl a.json:3'),
    ]);
  });

  it('judges the recorded input again', async () => {
    const { replay, wire } = await recorded();
    expect((await replay({ 'wire.jsonl': wire.replaceAll('\\"xam\\":1', '\\"xam\\":0') })).tests[1].outcome).toBe(
      'passed',
    );
  });

  it('judges one file of a longer recording', async () => {
    const { code, stderr, summary } = await (await recorded()).replay({}, 'b.json');
    expect([code, summary.passed, stderr]).toEqual([
      0,
      1,
      expect.stringContaining('that the test files no longer send'),
    ]);
  });

  it.each([
    [
      { 'a.json': tests({ move: 'G1 F600 X11' }) },
      'a.json:3: the lines to send no longer match the recording: in send, step 1 is now "G1 F600 X11", but "G1 F600 X10" was recorded',
    ],
    [{ 'a.json': tests({ after: [] }) }, 'in after, step 1 is now nothing, but "G80" was recorded'],
    [{ 'a.json': [{ defaults: { delay: 1 } }, ...tests()] }, 'step 2 is now "del 1"'],
    [{ 'part.nc': 'G0 X1\nX3\n' }, 'a.json:9: the lines to send no longer match'],
    [{ 'b.json': [t('{fb:n}', { label: 'build' }), t('{id:n}')] }, 'b.json:3: the lines to send no longer match'],
  ])('says where the lines to send no longer match the recording: case %#', async (files, message) => {
    const { code, stderr, outcome } = await (await recorded()).replay(files);
    expect([code, outcome, stderr]).toEqual([2, 'error', expect.stringContaining(message)]);
  });

  it('never passes a gate', async () => {
    const { folder } = await recorded(tests({ xam: 1 }).slice(0, 3));
    expect((await cli(['replay', 'wire.jsonl', '--json', 'run.out'], folder)).stdout).toMatch(
      /replayed from a recording.*PASSED/s,
    );
    expect(await cli(['gate', 'run.out', '--allow-simulated'], folder)).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('replayed'),
    });
  });

  it('reads the recording of a run that was killed', async () => {
    const board = await boardOnPty(G2);
    const folder = folderWith({ 'a.json': [t('{fb:n}', { r: OK }), t('G1 F100 X100', { r: OK }), t('G21')] });
    const { child, done } = start(['-p', board.path, 'a.json', '--record', 'wire.jsonl'], folder);
    await eventually(() => board.inspect().moving);
    child.kill('SIGKILL');
    await done;
    writeFileSync(join(folder, 'wire.jsonl'), '{"t":9,"dir":"r', { flag: 'a' });
    expect(await judged(folder, 'replay', 'wire.jsonl')).toMatchObject({
      code: 3,
      tests: [{ outcome: 'passed' }, { outcome: 'error', reason: 'the recording ends here' }, { outcome: 'not-run' }],
    });
  });

  it.each([
    [
      'a damaged line',
      (wire) => wire.replace('"mark":"end"}', '"mark":"en'),
      /wire\.jsonl:\d+: the recording is damaged/,
    ],
    [
      'a wrong type',
      (wire) => wire.replace('"moved":false', '"moved":3'),
      /wire\.jsonl:\d+: the recording is damaged: moved/,
    ],
    [
      'a newer version',
      (wire) => wire.replace('"formatVersion":1', '"formatVersion":2'),
      /format version 2, which is newer/,
    ],
    ['another kind of file', () => '{"t":0,"dir":"tx","data":"G21"}\n', /not a recording of a run/],
    ['an empty file', () => '', /the recording is empty/],
  ])('refuses %s', async (_, spoil, message) => {
    const { replay, wire } = await recorded();
    expect(await replay({ 'wire.jsonl': spoil(wire) })).toEqual({ code: 2, stderr: expect.stringMatching(message) });
  });

  it('opens a stored recording and snapshot of format version 1', async () => {
    const folder = folderWith();
    cpSync(join(ROOT, 'tests/cli/version-1'), folder, { recursive: true });
    expect(existsSync(join(folder, 'a.snap'))).toBe(true);
    expect(await judged(folder, 'replay', 'wire.jsonl')).toMatchObject({ code: 1, summary: { passed: 2, failed: 1 } });
  });
});

it('a grblHAL recording, whose positions depend on earlier lines, is replayed with new expected values', async () => {
  const objects = (posx) => [
    t(['$10=1', 'G10 L2 P1 X12.7', 'G20']),
    t('G0 X0.1', { sr: { posx }, always: { posx: { $lte: posx } } }),
  ];
  const folder = folderWith({ 'a.json': objects(0.1) });
  const replay = async () => (await cli(['replay', 'wire.jsonl'], folder)).stdout;
  expect((await cli(['a.json', '-p', 'sim:grblhal', '--strict', '--record', 'wire.jsonl'], folder)).code).toBe(0);
  expect(await replay()).toMatch(/PASSED {2}2 passed/);
  writeFiles(folder, { 'a.json': objects(0.05) });
  expect(await replay()).toMatch(
    /sr\.posx +expected 0\.05, got 0\.1\n.*always\.posx +expected <= 0\.05, got 0\.050\d/s,
  );
});
