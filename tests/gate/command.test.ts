import { readFileSync } from 'node:fs';
import kleur from 'kleur';
import { expect, test } from 'vitest';
import { commandLine } from '../../src/command-line.js';
import { gate } from '../../src/commands/gate.js';
import { report } from '../../src/commands/report.js';
import { readPolicy } from '../../src/gate/read-policy.js';
import { doubtful, failed, passed, printed, record, scratch, shard } from '../record/records.js';
import { cli } from '../support/cli.js';

kleur.enabled = false;

test('gate prints the verdict, every reason in order, and the changes', async () => {
  const { save } = scratch();
  const baseline = save('old.json', record([passed('hold'), failed('arc'), passed('probe'), passed('feed')]));
  const run = save(
    'new.json',
    record([doubtful[0], failed('hold'), passed('arc'), passed('feed', { id: 'x' }), passed('\x1b')]),
  );
  expect(await printed(() => gate([run], { baseline }))).toEqual({
    code: 1,
    out: `block
block   failed       moves.json:3 "hold" on a: sr.stat expected 3 (stopped), got 6 (held)
block   gone         moves.json:3 "probe" on g2core: it is in the baseline, but not in this run
review  flaky        moves.json:3 "retried" on a: passed only on attempt 2

Since the baseline: 1 newly broken, 1 fixed, 2 added, 1 removed, 1 edited
  newly broken  moves.json:3 "hold" on g2core
  fixed         moves.json:3 "arc" on g2core
  added         moves.json:3 "\\x1b" on g2core
  added         moves.json:3 "retried" on g2core
  removed       moves.json:3 "probe" on g2core
  edited        moves.json:3 "feed" on g2core

Next: Fix the failures, or accept them as known failures with: ${commandLine('adopt', run, '--baseline', baseline, '--policy', 'policy.json5')}
`,
  });
});

test('the stored record and policy of version 1 are allowed until the known failure expires', async () => {
  const policy = 'tests/record/version-1/policy.json5';
  const at = (time) => printed(() => gate(['tests/record/version-1/record.json'], { policy }, new Date(time)));
  expect(await at('2030-01-31T23:59:59Z')).toEqual({ code: 0, out: expect.stringMatching(/^allow\n.*two microns/s) });
  expect(await at('2030-02-01T00:00:00Z')).toEqual({ code: 1, out: expect.stringMatching(/^block\n.*expired/) });
});

test('--json prints the decision alone', async () => {
  const { save } = scratch();
  const run = save('run.json', record(doubtful));
  const { code, out } = await printed(() => gate([run], { json: true }));
  expect([code, JSON.parse(out).verdict, JSON.parse(out).reasons.length]).toEqual([4, 'review', 3]);
});

test('a missing shard still blocks after report has merged the others', async () => {
  const { path, save } = scratch();
  await report([save('1.json', shard(1, 3)), save('3.json', shard(3, 3))], { json: path('merged.json') });
  expect((await printed(() => gate([path('merged.json')], {}))).out).toMatch(
    /^block\nblock +shard +shard 2\/3 is missing for g2core 101.03\n\nNext: Give the gate each shard once.*\n$/,
  );
  expect((await printed(() => gate([path('merged.json'), save('2.json', shard(2, 3))], {}))).out).toBe('allow\n');
});

test('a file is not its own baseline', async () => {
  const run = scratch().save('run.json', record([passed('one')]));
  expect((await printed(() => gate([run], { baseline: run }))).code).toBe(4);
});

test('an empty path, as from an unset variable, is an error', async () => {
  const run = scratch().save('run.json', record([passed('one')]));
  await expect(gate([run], { baseline: '' })).rejects.toThrow('cannot read the run record');
  await expect(gate([run], { policy: '' })).rejects.toThrow('the policy');
});

const entry = (fields) => `{knownFailures: [\n{id: 'x', reason: 'bug'},\n{${fields}}]}`;

test.each([
  ['', ':1:1: a policy is one object'],
  [Buffer.from('// \xcd\xf3\xe1\xe5\xed\n{}', 'latin1'), ':1:4: this text is in an unknown code page'],
  ['{} {}', ':1:4: a policy is one object'],
  ['// note\n{builds: {g2core: 101,03}}', ':2:22: a number has a decimal comma'],
  ['{\n  bilds: {}}', ':2:3: bilds: unknown key; did you mean "builds"?'],
  ['{builds: {marlin: 1}}', ':1:11: builds.marlin: unknown key; the keys here are g2core, tinyg'],
  ['{"__proto__": {}}', ':1:2: __proto__: unknown key'],
  ['{builds: {}}', ':1:2: builds: names no firmware'],
  ['{builds: {g2core: "101.03"}}', ':1:11: builds.g2core: must be a build number'],
  ['{builds: {g2core: 1},\nbuilds: {tinyg: 1}}', ':2:1: this key is given twice'],
  ['{slower: {ratio: NaN}}', ':1:11: slower.ratio:'],
  ['{selections: [{reason: "r"}]}', ':1:15: selections[0]: needs "skipTags"'],
  ['{selections: [{grep: "("}]}', ':1:16: selections[0].grep: must be a regular expression'],
  ['{formatVersion: 2}', ':1:2: formatVersion: must be 1'],
  [entry("id: 'y'"), ':3:1: knownFailures[1].reason: is missing'],
  [entry("id: 'y', reason: ' '"), ':3:11: knownFailures[1].reason: must say why'],
  [entry("file: 'f', reason: 'r'"), ':3:1: knownFailures[1]: name the test either by'],
  [entry("id: 'y', label: 'l', reason: 'r'"), ':3:1: knownFailures[1]: name the test either by'],
  [entry("expires: '2030-02-30', id: 'y', reason: 'r'"), ':3:2: knownFailures[1].expires: must be a date'],
  [entry("expires: '01/02/2030', id: 'y', reason: 'r'"), ':3:2: knownFailures[1].expires: must be a date'],
  [entry("builds: {from: 2, to: 1}, id: 'y', reason: 'r'"), ':3:2: knownFailures[1].builds: "from" is greater'],
  [entry("builds: {}, id: 'y', reason: 'r'"), ':3:2: knownFailures[1].builds: needs "from", "to" or both'],
])('the policy %j is refused with the line and column of its mistake', (text, message) => {
  const path = scratch().save('policy.json5', text);
  expect(() => readPolicy(path)).toThrow(`${path}${message}`);
});

test('the policy in the docs is valid', () => {
  const [, example] = /```json5 policy\.json5\n(.*?)```/s.exec(readFileSync('docs/reference/policies.md', 'utf8'));
  expect(readPolicy(scratch().save('policy.json5', example)).knownFailures).toHaveLength(1);
});

test('when the gate blocks beside a policy that it was not given, it says so', async () => {
  const { folder, save } = scratch();
  save('run.json', record([failed('one')]));
  save('policy.json5', '{}');
  const next = async (...flags) => /Next: .*/.exec((await cli(['gate', 'run.json', ...flags], folder)).stdout)[0];
  expect(await next()).toMatch(/^Next: policy.json5 is in this folder, but was not used/);
  expect(await next('--policy', 'policy.json5')).toMatch(/^Next: Fix the failures/);
});
