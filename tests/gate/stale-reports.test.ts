import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { FORMATS, renderReport } from '../../src/commands/outputs.js';
import { main } from '../../src/commands/program.js';
import { decide } from '../../src/gate/decide.js';
import { readRecord } from '../../src/record/read.js';
import { passed, record } from '../record/records.js';
import { t } from '../support/bench.js';
import { eventually, start } from '../support/cli.js';
import { folderWith } from '../support/folder.js';

const YESTERDAY = record([passed('one')]);

afterEach(() => void vi.restoreAllMocks());

async function afterYesterday() {
  vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  const reports = await Promise.all(
    FORMATS.map(async (format) => [`run.${format}`, await renderReport(format, YESTERDAY)]),
  );
  const others = {
    'a.json': [t('G21', { r: { status: 0 } })],
    'bad.json': '{t: {',
    'notes.md': '# mine',
    'policy.json': '{"formatVersion":1}',
  };
  const folder = folderWith({ ...Object.fromEntries(reports), ...others });
  const read = (name) => readFileSync(join(folder, name), 'utf8');
  return {
    folder,
    read,
    all: () => readdirSync(folder).map(read),
    verdict: () => decide([readRecord(join(folder, 'run.json'))], { today: '2030-01-31' }).verdict,
    cli: (line) => main(line.split(' ').map((word) => word.replace(/\w+\.\w+$/, (name) => join(folder, name)))),
  };
}

test.for([
  'bad.json -p sim --json run.json',
  'run a.json -p sim --json=run.json --grep nothing',
  'a.json --timeout soon --json run.json',
  'a.json --no-such-flag --json run.json',
  'a.json -p sim --failed run.json --json run.json',
  'a.json -p sim:nonsense --json run.json',
  'replay missing.jsonl --json run.json',
  'report missing.json --json run.json',
])('%s leaves nothing that the gate allows, and loses no result', async (line) => {
  const { cli, verdict, read } = await afterYesterday();
  expect([verdict(), await cli(line), verdict()]).toEqual(['allow', 2, 'block']);
  expect(JSON.parse(read('run.json'))).toMatchObject({
    reason: expect.stringContaining('could not start'),
    tests: YESTERDAY.tests,
  });
});

test('a run that fails to start leaves no earlier report that says passed', async () => {
  const { cli, read } = await afterYesterday();
  await cli(`bad.json ${FORMATS.map((format) => `--${format} run.${format}`).join(' ')}`);
  for (const format of FORMATS) expect(read(`run.${format}`)).toContain('could not start');
});

test.for([
  'bad.json --json a.json --markdown notes.md --html policy.json --junit new.xml',
  'report run.json missing.json --json run.json',
  'gate --json run.json --policy missing.json',
  'gat --json run.json --baseline missing.json',
  'compare --json run.json run.tap',
])('%s changes no file', async (line) => {
  const { cli, all } = await afterYesterday();
  const before = all();
  expect([await cli(line), all()]).toEqual([2, before]);
});

test('a run that is killed leaves nothing that the gate allows', async () => {
  const { folder, verdict } = await afterYesterday();
  // The flash command outlives the killed run, and ends when the test's folder is removed.
  const script = "console.log('flashing'); setInterval(() => fs.existsSync('a.json') || process.exit(), 50)";
  const flash = `"${process.execPath}" -e "${script}"`;
  const { child, seen } = start(['a.json', '-p', 'sim', '--json', 'run.json', '--flash', flash], folder);
  await eventually(() => seen.stderr.includes('flashing'));
  child.kill('SIGKILL');
  expect(verdict()).toBe('block');
});
