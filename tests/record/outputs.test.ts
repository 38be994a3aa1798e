import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { devNull } from 'node:os';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { prepareOutputs } from '../../src/commands/outputs.js';
import { report } from '../../src/commands/report.js';
import { readRecord } from '../../src/record/read.js';
import { writeAtomically } from '../../src/record/write.js';
import { failed, passed, printed, record, scratch, shard } from './records.js';

const run = record([passed('one'), failed('two')]);
const read = (path) => fs.readFileSync(path, 'utf8');
const onUnix = test.skipIf(process.platform === 'win32');

test('preparing a report touches no file, and writing it replaces the file and makes its folders', async () => {
  const { folder, path, save } = scratch();
  const outputs = prepareOutputs({ json: save('run.json', 'old'), tap: path('new/folder/run.tap') });
  expect([outputs.usesStdout, read(path('run.json'))]).toEqual([false, 'old']);
  await outputs.write(run);
  expect(readRecord(path('run.json'))).toEqual(run);
  expect(read(path('new/folder/run.tap'))).toContain('not ok 2 - two');
  expect(fs.readdirSync(folder).sort()).toEqual(['new', 'run.json']);
});

test('preparing a report refuses a path that cannot be written', () => {
  const { folder, path, save } = scratch();
  const input = save('suite.json', '{}');
  fs.linkSync(input, path('alias.json'));
  const refuses = (flags, cause) => expect(() => prepareOutputs(flags, [input])).toThrow(cause);
  refuses({ json: folder }, `cannot write --json to ${folder}: it is a folder`);
  refuses({ json: `${path('new')}/` }, 'it is a folder');
  refuses({ json: '' }, 'the path is empty');
  refuses({ html: path('suite.json/report.html') }, 'cannot write --html');
  refuses({ json: path('out'), html: path('out/report.html') }, 'it is a folder');
  refuses({ json: path('a'), tap: `${folder}/./a` }, '--json is written to the same place');
  refuses({ junit: '-', tap: '-' }, 'cannot write --tap to standard output: --junit is written to the same place');
  refuses({ json: path('alias.json') }, `it would overwrite the input ${input}`);
});

test('the other reports are written when one cannot be', async () => {
  const { path } = scratch();
  const outputs = prepareOutputs({ json: path('run.json'), tap: path('run.tap') });
  fs.mkdirSync(path('run.json'));
  await expect(outputs.write(run)).rejects.toThrow(/--json .* it is a folder/);
  expect(read(path('run.tap'))).toContain('1..2');
});

onUnix('links are followed, even to a file yet to be made, and a mode is kept', () => {
  const { path } = scratch();
  fs.symlinkSync('real', path('link'));
  writeAtomically(path('link'), 'first');
  fs.chmodSync(path('real'), 0o600);
  writeAtomically(path('link'), 'second');
  expect([read(path('real')), fs.statSync(path('real')).mode & 0o777]).toEqual(['second', 0o600]);
  expect(fs.lstatSync(path('link')).isSymbolicLink()).toBe(true);
});

onUnix('a FIFO is written through, and stays one', async () => {
  const { path } = scratch();
  execFileSync('mkfifo', [path('fifo')]);
  const reader = spawn('sh', ['-c', 'cat "$0" > "$1"', path('fifo'), path('copy')]);
  writeAtomically(path('fifo'), 'x'.repeat(300_000));
  await once(reader, 'close');
  expect([read(path('copy')).length, fs.statSync(path('fifo')).isFIFO()]).toEqual([300_000, true]);
  expect(prepareOutputs({ json: devNull, tap: devNull }).usesStdout).toBe(false);
});

function reportInChild() {
  const path = scratch().save('run.json', record(Array.from({ length: 3000 }, (_, n) => passed(`test ${n}`))));
  const script = `const { report } = await import('./dist/commands/report.js');
    process.exit(await report([process.argv[1]], { json: '-' }));`;
  return spawn(process.execPath, ['--input-type=module', '-e', script, path]);
}

test('standard output is complete in a pipe, even if the process then exits at once', async () => {
  expect(JSON.parse(await text(reportInChild().stdout)).tests).toHaveLength(3000);
});

test('a closed pipe is no error', async () => {
  const child = reportInChild();
  child.stdout.destroy();
  expect(await Promise.all([text(child.stderr), once(child, 'close')])).toEqual(['', [0, null]]);
});

test('report prints the terminal form of a failed run, and exits 0', async () => {
  const { code, out } = await printed(() => report([scratch().save('run.json', run)], {}));
  expect(code).toBe(0);
  expect(out).toContain('expected 3 (stopped), got 6 (held)');
});

test('report names a missing shard, and never overwrites a record that it reads', async () => {
  const path = scratch().save('1.json', shard(1, 2));
  expect((await printed(() => report([path], {}))).out).toContain('shard 2/2 is missing');
  await expect(report([path], { json: path })).rejects.toThrow('would overwrite the input');
});
