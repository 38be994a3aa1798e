import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { G2 } from '../support/bench.js';
import { boardOnPty, eventually, start } from '../support/cli.js';
import { fourFiles, runWithRecord } from './four-files.js';

describe('--flash', () => {
  it('runs with the port closed, waits for the board, and records the build that then answers', async () => {
    const folder = fourFiles();
    const { path } = await boardOnPty({ firmware: 'g2core', build: 100.26 });
    const port = join(folder, 'ttyBOARD');
    const flash = `echo "$TEST_MASTER_PORT" > flashed; echo flashing; (sleep 1; ln -s ${path} "$TEST_MASTER_PORT") >/dev/null 2>&1 &`;
    expect(await runWithRecord(folder, '-p', port, '--flash', flash)).toMatchObject({
      code: 0,
      boards: [{ build: 100.26 }],
      stderr: expect.stringContaining('flashing'),
    });
    expect(readFileSync(join(folder, 'flashed'), 'utf8')).toBe(`${port}\n`);
  });

  it('runs no test when the flash command fails', async () => {
    const { path, heard } = await boardOnPty(G2);
    expect(await runWithRecord(fourFiles(), '-p', path, '--flash', 'exit 7')).toMatchObject({
      code: 3,
      summary: { notRun: 4 },
      stderr: expect.stringContaining('exit code 7'),
    });
    expect(heard()).toBe('');
  });

  it('ends at Ctrl-C', async () => {
    const { child, seen, done } = start(['-p', 'sim', '--flash', 'echo flashing; sleep 600; true'], fourFiles());
    await eventually(() => seen.stderr.includes('flashing'));
    child.kill('SIGINT');
    expect((await done).code).toBe(130);
  });
});
