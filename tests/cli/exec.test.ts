import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { connect } from '../../src/index.js';
import { t } from '../support/bench.js';
import { cli, eventually, hostedPort, readJson } from '../support/cli.js';
import { folderWith } from '../support/folder.js';

const pidsIn = (folder) => readFileSync(join(folder, 'pids'), 'utf8').trim().split('\n').map(Number);
const hasEnded = (pid) => !existsSync(`/proc/${pid}`) || /\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));

describe.skipIf(process.platform !== 'linux')('the exec: port', () => {
  it('runs tests on a program, marks the run as simulated, and kills a program that will not exit', async () => {
    const folder = folderWith({ 'a.json': [t('{xvm:n}', { r: { status: 0 } })] });
    const env = { TEST_MASTER_PORT: hostedPort('sim', 'stays', 'pid=pids') };
    const { code } = await cli(['a.json', '--json', 'run.json'], folder, { env });
    expect(code).toBe(0);
    expect(readJson(folder, 'run.json').boards).toMatchObject([{ port: env.TEST_MASTER_PORT, simulated: true }]);
    await eventually(() => pidsIn(folder).every(hasEnded));
  });

  it('starts a program again that exits on a reset', async () => {
    const folder = folderWith({ 'a.json': [t(['reset', '{xvm:n}'], { r: { status: 0 } })] });
    const { code } = await cli(['a.json', '-p', hostedPort('sim', 'exits-on-reset', 'pid=pids')], folder);
    expect([code, pidsIn(folder).length]).toEqual([0, 2]);
  });

  it('shows the end of the standard error of a program that dies', async () => {
    const folder = folderWith({ 'a.json': [t('G0 X7', { r: { status: 0 } })] });
    const { code, stderr } = await cli(['a.json', '-p', hostedPort('sim', 'dies-on=X7')], folder);
    expect(code).toBe(3);
    expect(stderr).toMatch(/ended with exit code 86.*\nERROR: AddressSanitizer.*\n +#0 in plan_line/);
  });

  it('names a command that is missing or empty', async () => {
    const folder = folderWith({ 'a.json': [t('G0 X7', { r: { status: 0 } })] });
    const [missing, empty] = await Promise.all(
      ['exec:./no-such-firmware', 'exec: '].map((port) => cli(['a.json', '-p', port], folder)),
    );
    expect(missing).toMatchObject({ code: 3, stderr: expect.stringMatching(/exit code 127.*no-such-firmware/s) });
    expect(empty).toMatchObject({ code: 2, stderr: expect.stringContaining('exec: needs a command') });
  });

  it('is refused by the API', async () => {
    const made = join(folderWith({}), 'made');
    await expect(connect(`exec:touch ${made}`)).rejects.toThrow('is not a port');
    expect(existsSync(made)).toBe(false);
  });
});
