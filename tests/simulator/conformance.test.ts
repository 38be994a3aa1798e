import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { folderWith } from '../support/folder.js';

const SCRIPT = fileURLToPath(new URL('../../scripts/conformance.js', import.meta.url));
const RECORDINGS = fileURLToPath(new URL('../../../shared/recordings', import.meta.url));
const conformance = (...args: string[]) => promisify(execFile)(process.execPath, [SCRIPT, ...args]);

it.skipIf(!existsSync(RECORDINGS))(
  'the simulator matches 95% of the recorded replies and 90% of the recorded states at rest',
  async () => {
    const results = JSON.parse((await conformance('--json')).stdout);
    expect(results).toHaveLength(7);
    for (const { replies, states } of results) {
      expect(replies.differences.length / replies.total).toBeLessThanOrEqual(0.05);
      expect(states.differences.length / states.total).toBeLessThanOrEqual(0.1);
    }
  },
);

it('the conformance script fails and names a reply and a state that differ from a g2core recording', async () => {
  const events = [
    { t: 0, dir: 'tx', data: '{xvm:n}\n' },
    { t: 1, dir: 'rx', data: '{"r":{"xvm":7},"f":[1,0,9]}\n' },
    { t: 400, dir: 'tx', data: 'G0 X1\n' },
    { t: 401, dir: 'rx', data: '{"r":{},"f":[1,0,6]}\n' },
    { t: 650, dir: 'rx', data: '{"sr":{"posx":2,"stat":3}}\n' },
  ];
  const root = folderWith({ 'g2core-101.03/one.jsonl': events.map((event) => JSON.stringify(event)).join('\n') });
  const { code, stdout } = await conformance(root).catch((error) => error);
  expect(code).toBe(1);
  expect(stdout).toMatch(/"xvm":7.*"xvm":50000.*posx 2.*posx 1.*replies 1 of 2 \(50.0%\), settled states 0 of 1/s);
});

it('the conformance script also finds differences from a Grbl recording', async () => {
  const events = [
    { t: 0, dir: 'tx', data: 'G0 X1\n' },
    { t: 2, dir: 'rx', data: 'ok\r\n' },
    { t: 900, dir: 'tx', data: '?M7\n' },
    { t: 901, dir: 'rx', data: '<Idle|MPos:2.000,0.000,0.000|FS:0,0|WCO:0.000,0.000,0.000>\r\nerror:1\r\n' },
  ];
  const root = folderWith({ 'grbl-1.1h/one.jsonl': events.map((event) => JSON.stringify(event)).join('\n') });
  const { code, stdout } = await conformance(root).catch((error) => error);
  expect(code).toBe(1);
  expect(stdout).toMatch(/error:1\n.*error:20.*MPos:2.*MPos:1.*replies 1 of 2 \(50.0%\), settled states 0 of 1/s);
});
