import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { t } from '../support/bench.js';
import { cli, inTerminal, readJson } from '../support/cli.js';
import { folderWith, writeFiles } from '../support/folder.js';

const tests = (far) => [
  t(['G0 X10', 'ask Zero the caliper', 'G1 F600 X20'], {
    ask: 'How far?',
    answer: { $near: far, $tol: 0.1 },
    capture: { far: 'answer' },
    sequence: [{ posx: 10 }, { vel: 600 }, { stat: 3 }],
    er: [],
  }),
  t('G38.2 Z${-far} F100', {
    before: ['reset', '{di5fn:4}'],
    after: ['G0 Z0'],
    fail_refused: true,
    repeat: 2,
    prb: { e: 1 },
    stats: { 'prb.z': { min: { $lt: -4 } } },
  }),
];

it('a run at a terminal repeats a question until the answer is valid, and replays with its answers, probes and --meta', async () => {
  const folder = folderWith({ 'test-master.cfg': 'a.json', 'a.json': tests(10) });
  const flags = ['--meta', 'serial=A=1042', '--meta', 'operator=Zoë', '--record', 'wire.jsonl', '--json', 'run.json'];
  const terminal = inTerminal(['-p', 'sim', '--strict', ...flags], folder);
  for (const [question, answer] of [
    [/Zero the caliper.*Enter when done/, '\r'],
    [/How far\?.*a number/, 'ten\r'],
    [/not a number.*How far\?/, '10,05\r'],
  ]) {
    await terminal.see(question);
    terminal.type(answer);
  }
  expect(await terminal.exit()).toBe(0);
  expect(readFileSync(join(folder, 'wire.jsonl'), 'utf8')).toContain('G38.2 Z-10.05 F100');

  const verdicts = ({ meta, tests }) => [meta, tests.map(({ outcome, checks, stats }) => [outcome, checks, stats])];
  const replayed = async () => JSON.parse((await cli(['replay', 'wire.jsonl', '--json', '-'], folder)).stdout);
  const run = readJson(folder, 'run.json');
  expect(run.meta).toEqual({ serial: 'A=1042', operator: 'Zoë' });
  expect(verdicts(await replayed())).toEqual(verdicts(run));
  writeFiles(folder, { 'a.json': tests(11) });
  expect((await replayed()).tests[0].checks.at(-1)).toMatchObject({ actual: 10.05, outcome: 'failed' });
});

it.each([[['serial=']], [['serial=1', '--meta', 'serial=2']]])('a run refuses --meta %j', async (words) => {
  const { code, stderr } = await cli(['-p', 'sim', '--meta', ...words], folderWith());
  expect([code, stderr]).toEqual([2, expect.stringContaining('--meta')]);
});
