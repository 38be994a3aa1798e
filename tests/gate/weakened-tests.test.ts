import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { decide } from '../../src/gate/decide.js';
import { policySchema } from '../../src/gate/policy.js';
import { run } from '../../src/index.js';
import { portOf } from '../../src/runner/ports.js';
import { runPlan } from '../../src/runner/run.js';
import { Snapshots } from '../../src/runner/snapshots.js';
import { loadPlan } from '../../src/suite/load.js';
import { t } from '../support/bench.js';
import { folderWith, writeFiles } from '../support/folder.js';

const BROKEN = 'sim:g2core,defect=lost-step';
const READ = t('{xam:n}', { label: 'read', r: { status: 0 } });
const move = (more) => t('G0 X1', { label: 'move', sr: { posx: 1 }, ...more });

/** Runs of one folder, each a minute after the last. */
function bench() {
  const folder = folderWith({ 'root.cfg': '' });
  let minute = 0;
  return async (objects, { ports = ['sim'], files, line = '', load, updates, ...options } = {}) => {
    writeFiles(folder, { 'a.json': objects, ...files });
    const paths = [`a.json${line}`, ...Object.keys(files ?? {}).filter((name) => name.endsWith('.json'))];
    const { plan } = loadPlan(
      paths.map((name) => join(folder, name)),
      load,
    );
    const targets = await Promise.all(
      ports.map(async (name) => {
        const port = await portOf(name, {});
        return { ...port, name, connect: (listener) => port.connect({ listener }) };
      }),
    );
    const record = await runPlan(plan, targets, { snapshots: new Snapshots(plan, updates), ...options });
    return stored({ ...record, startedAt: new Date(60_000 * minute++).toISOString() });
  };
}

const stored = (record) => JSON.parse(JSON.stringify(record));

/** As the first release wrote it. */
const released = ({ asked, tests, ...record }) => ({
  ...record,
  tests: tests.map(({ digest, terms, replies, settled, text, mismatches, ...test }) => test),
});

function judge(records, { policy = {}, baseline } = {}) {
  const terms = { today: '2030-01-31', allowSimulated: true, policy: policySchema.parse(policy), baseline };
  const decision = decide([records].flat(), terms);
  const verdict = [decision.verdict, ...new Set(decision.reasons.map(({ rule }) => rule))].join(' ');
  return { ...decision, verdict, text: decision.reasons.map(({ message }) => message).join('\n') };
}

describe.for([
  ['a baseline', (record) => record],
  ['a baseline of the first release', released],
])('against %s', ([, aged]) => {
  test.for([
    ['another value', { sr: { posx: 0.975 } }, 'sr.posx was 1, and is now 0.975'],
    ['a bound', { sr: { posx: { $gt: 0.9 } } }, 'sr.posx was 1, and is now > 0.9'],
    ['any value', { sr: { posx: '*' } }, 'sr.posx was 1, and is now any value'],
    ['a wider precision', { precision: 0.1 }, 'precision was 0, and is now 0.1'],
    ['a key that is switched off', { sr: { XXXposx: 1, stat: 3 } }, 'sr.posx was 1, and is no longer checked'],
    ['a snapshot', { sr: undefined, snapshot: true }, 'sr.posx was 1, and is no longer checked'],
    ['other lines', { send: ['G92 X1'] }, 'and is now ["G92 X1"]'],
  ])('a check that became %s is shown', async ([, edit, message]) => {
    const runs = bench();
    const baseline = aged(await runs([move()]));
    const edited = edit.send ? { ...move(), t: { label: 'move', ...edit } } : move(edit);
    const record = await runs([edited], { ports: [BROKEN], updates: true });
    const { verdict, text, changes } = judge(record, { baseline });
    expect([record.outcome, verdict.split(' ').slice(0, 2), changes.edited.length]).toEqual([
      'passed',
      ['review', 'edited'],
      1,
    ]);
    expect(text).toContain(message);
  });

  test('a run is allowed with other random and captured values, new tests and stricter checks', async () => {
    const runs = bench();
    const suite = (bound, ...more) => [
      t('{xvm:${v}}', { each: { v: { $random: [1000, 9000] } }, r: { xvm: '${v}' }, capture: { was: 'r.xvm' } }),
      t('{xvm:n}', { r: { xvm: '${was}' } }),
      t('{xam:n}', { label: 'checks nothing' }),
      move({ sr: { posx: bound } }),
      ...more,
    ];
    const baseline = aged(await runs(suite({ $gt: 0 }), { load: { seed: 1 } }));
    const record = await runs(suite({ $gt: 0.5, $lte: 1 }, READ), { load: { seed: 2 }, strict: true, repeat: 2 });
    expect(judge(record, { baseline })).toMatchObject({ verdict: 'allow', text: '' });
    expect(judge(record, { baseline }).notes.map(({ rule }) => rule)).toEqual(['allowed', 'meant', 'stricter']);
  });

  test('an exception that is now expected is shown', async () => {
    const runs = bench();
    const baseline = aged(await runs([t('{er:n}', { r: { status: 29 } })]));
    const record = await runs([t('{er:n}', { r: { status: 29 }, er: { st: 29 } })]);
    expect(judge(record, { baseline }).verdict).toBe('review edited');
  });

  test('a snapshot that an earlier run wrote again is shown', async () => {
    const runs = bench();
    const suite = [t(['{xvm:1234}', '{xvm:n}'], { snapshot: true })];
    const forgetful = ['sim:g2core,defect=forgotten-setting'];
    await runs(suite, { updates: true });
    const baseline = aged(await runs(suite));
    expect(judge(await runs(suite, { ports: forgetful, updates: true })).verdict).toBe('review snapshot');
    expect(judge(await runs(suite, { ports: forgetful }), { baseline }).text).toMatch(
      /snapshot\[1\]\.xvm was 1234, and is now/,
    );
  });

  test('a run is not its own baseline, nor older than it', async () => {
    const runs = bench();
    const [first, second] = [await runs([READ]), await runs([READ])];
    expect(judge(second, { baseline: aged(first) }).verdict).toBe('allow');
    expect(judge(second, { baseline: aged(stored(second)) })).toMatchObject({
      verdict: 'review baseline',
      text: 'the run is its own baseline',
    });
    expect(judge(first, { baseline: aged(second) }).text).toMatch(/^the run began at .* before its baseline/);
  });

  test('a change in behaviour is a note, or needs a review if the policy says so', async () => {
    const runs = bench();
    const suite = [move({ sr: { posx: { $gt: 0 } } })];
    const [baseline, record] = [aged(await runs(suite)), await runs(suite, { ports: [BROKEN] })];
    expect(judge(record, { baseline })).toMatchObject({
      verdict: 'allow',
      notes: [{}, { message: expect.stringMatching(/^1 change in behaviour/) }],
    });
    expect(judge(record, { baseline, policy: { behaviour: { review: true } } }).text).toMatch(
      /^posx ends at another value, in 1 test/,
    );
    expect(judge(record, { baseline, policy: { behaviour: { review: true, ignore: ['posx', 'mpox'] } } }).verdict).toBe(
      'allow',
    );
  });
});

test.for([
  ['a longer timeout', [move({ timeout: 5 })], [move({ timeout: 50 })], {}, 'timeout was 5, and is now 50'],
  ['a hook', [move()], [{ before_each: { before: ['G21'] } }, move()], {}, 'the lines of its hooks have changed'],
  ['a setup step', [move({ setup: true }), READ], [move({ setup: true, sr: {} }), READ], {}, 'no longer checked'],
  ['a streamed file', [t('file p.nc')], [t('file p.nc')], { 'p.nc': 'G21\n' }, 'the lines of file p.nc have changed'],
])('an edit of %s is shown', async ([, before, after, files, message]) => {
  const runs = bench();
  const baseline = await runs(before, { files: { 'p.nc': 'G0 X1\n' } });
  expect(judge(await runs(after, { files }), { baseline })).toMatchObject({
    verdict: 'review edited',
    text: expect.stringContaining(message),
  });
});

describe('with no baseline', () => {
  test.for([
    [
      '--grep',
      [READ, move()],
      { load: { select: { grep: /read/ } } },
      'review selection',
      '--grep read left out 1 test',
    ],
    [
      '--skip-tag',
      [READ, move({ tags: ['m'] })],
      { load: { select: { skipTags: ['m'] } } },
      'review selection',
      'a.json::move',
    ],
    ['file:line', [READ, move()], { line: ':1' }, 'review selection', 'a.json:1 left out 1 test'],
    [
      'the operator',
      [READ, move()],
      { beforeTest: async ({ label }) => (label === 'move' ? 'skip' : 'run') },
      'review selection',
      'operator',
    ],
    ['a misspelt require', [READ, move({ require: { xma: 1 } })], {}, 'review require', 'requires xma 1'],
    ['a misspelt firmware', [READ, move({ require: { firmware: 'g2' } })], {}, 'review warning', 'unknown-firmware'],
    ['a misplaced check', [READ, { t: { send: ['G0 X1'], sr: { posx: 1 } } }], {}, 'review warning', 'misplaced-key'],
    ["a setup step's failed check", [move({ setup: true }), READ], {}, 'review setup', 'sr.posx expected 1'],
    [
      '--timeout',
      [t('G1 F60 X2', { timeout: 1, r: { status: 0 } })],
      { load: { overrides: { timeout: 9 } } },
      'review override',
      "--timeout 9 replaced the test's own value of 1 s",
    ],
    ['--delay', [READ], { load: { overrides: { delay: 0.5 } } }, 'review override', '--delay 0.5'],
    [
      'skipping every test',
      [move({ require: { xam: 0 } })],
      { shard: { index: 1, count: 1 } },
      'block empty',
      'no test ran',
    ],
  ])('%s does not get a broken firmware allowed', async ([, objects, options, verdict, message]) => {
    const record = await bench()(objects, { ports: [BROKEN], ...options });
    expect(record.outcome).toBe('passed');
    expect(judge(record)).toMatchObject({ verdict, text: expect.stringContaining(message) });
  });

  test("a setup step's failed check is found in a record of the first release too", async () => {
    const record = released(await bench()([move({ setup: true }), READ]));
    record.tests[0].warnings = ['sr.posx expected 1, got 0.975'];
    expect(judge(record).verdict).toBe('review setup');
  });

  test('flags that make no test easier to pass are allowed', async () => {
    const load = { overrides: { timeout: 20, fail: 'hard', verbosity: 0 }, select: { skipTags: ['spindle'] } };
    const suite = [READ, move({ timeout: 30 }), t('G21', { require: { firmware: 'tinyg' }, r: { status: 0 } })];
    expect(judge(await bench()(suite, { load })).verdict).toBe('allow');
  });

  test('runs that complete each other are allowed, but only on one firmware', async () => {
    const runs = bench();
    const suite = [READ, move({ tags: ['m'] })];
    const rest = await runs(suite, { load: { select: { skipTags: ['m'] } } });
    const tagged = (port) => runs(suite, { ports: [port], load: { select: { tags: ['m'] } } });
    expect(judge([rest, await tagged('sim')]).verdict).toBe('allow');
    expect(judge([rest, await tagged('sim:tinyg')]).verdict).toBe('review selection');
  });

  test('--split between two firmwares leaves each half untested', async () => {
    // Which board is free first is chance, so the tests are dealt out here.
    const split = async (...ports) => {
      const record = await bench()([READ, move()], { ports });
      return { ...record, tests: [record.tests[0], record.tests[3]] };
    };
    expect(judge(await split('sim', 'sim:g2core')).verdict).toBe('allow');
    expect(judge(await split('sim', 'sim:tinyg')).verdict).toBe('review split');
  });
});

describe('the policy', () => {
  const spin = (tags) => t('M5', { label: 'spin', tags, r: { status: 0 } });
  const noSpindle = { load: { select: { skipTags: ['spindle'] } } };
  const policy = { selections: [{ skipTags: ['spindle'], reason: 'no spindle here' }] };

  test('can allow a selection, also against a baseline that ran every test', async () => {
    const runs = bench();
    const baseline = await runs([READ, spin(['spindle'])]);
    const record = await runs([READ, spin(['spindle'])], noSpindle);
    expect(judge(record, { baseline }).verdict).toBe('block gone selection');
    expect(judge(record, { baseline, policy }).verdict).toBe('allow');
    expect(judge(record, { policy: { selections: [{ skipTags: ['spindle'], firmware: 'tinyg' }] } }).verdict).toBe(
      'review selection',
    );
    expect(judge(await runs([READ, spin(['spindle'])]), { baseline: record }).text).toContain(
      'its selection left out 1 test',
    );
  });

  test('does not allow leaving out a test that got its tag after the baseline', async () => {
    const runs = bench();
    const baseline = await runs([READ, move()]);
    expect(judge(await runs([READ, move({ tags: ['spindle'] })], noSpindle), { baseline, policy }).verdict).toBe(
      'block gone',
    );
  });

  test('can allow missing keys, overrides and warnings, and require paths', async () => {
    const record = await bench()([t('{xam:n}', { timeout: 1 }), move({ require: { xma: 1 } })], {
      load: { overrides: { timeout: 9 } },
    });
    const meant = {
      selections: [{ missingKeys: ['xma'] }],
      overrides: { timeout: 9 },
      acceptedWarnings: ['no-checks'],
    };
    expect(judge(record).verdict).toBe('review override require warning');
    expect(judge(record, { policy: { ...meant, paths: record.asked.paths } }).verdict).toBe('allow');
    expect(judge(record, { policy: { ...meant, paths: ['test-master.cfg'] } }).verdict).toBe('review selection');
  });
});

test('the record of the API says what was asked, and at which commit', async () => {
  const commit = 'ab'.repeat(20);
  const folder = folderWith({
    'git/worktrees/w/HEAD': 'ref: refs/heads/main\n',
    'git/worktrees/w/commondir': '../..\n',
    'git/packed-refs': `# pack-refs\n${commit} refs/heads/main\n`,
    '.git': 'gitdir: git/worktrees/w\n',
    'suite/a.json': [READ, move()],
  });
  const path = join(folder, 'suite/a.json');
  const { asked, tests } = await run(path, { port: 'sim', grep: /read/, vars: { v: 1 }, strict: true });
  expect(asked).toMatchObject({
    paths: [path],
    selection: { grep: 'read' },
    overrides: { vars: { v: 1 }, strict: true },
    commit,
  });
  expect(asked.leftOut).toEqual([expect.stringContaining('::move#')]);
  expect([tests[0].terms, tests[0].digest]).toEqual([
    { send: ['{xam:n}'], 'r.status': 0 },
    expect.stringMatching(/^\w{12}$/),
  ]);
});
