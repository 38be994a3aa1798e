import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { failures, G2, runOn, TINYG, t } from '../support/bench.js';

const OK = { status: 0 };

describe('snapshots', () => {
  const objects = [t('{x:n}', { snapshot: true }), t('G7', { snapshot: true, r: OK })];

  it('are written only on request, for each firmware, and never from a failing test', async () => {
    const { folder, outcomes } = await runOn(G2, objects, { updateSnapshots: true });
    const again = async (model, options) => (await runOn(model, [], { folder, ...options })).outcomes[0];
    expect(outcomes).toEqual(['passed', 'failed']);
    expect([
      await again(G2),
      await again(TINYG),
      await again(TINYG, { updateSnapshots: true }),
      await again(G2),
    ]).toEqual(['passed', 'failed', 'passed', 'passed']);
    expect(Object.keys(JSON.parse(readFileSync(join(folder, 'tests.snap'), 'utf8')).snapshots)).toHaveLength(1);
  });

  it('fail on a changed value and on a new key', async () => {
    const { folder } = await runOn(G2, objects, { updateSnapshots: true });
    const faults = { incoming: (line) => line.replace('"am":1', '"am":2,"new":0') };
    expect(failures((await runOn(G2, [], { folder, faults })).tests[0]).map(({ path }) => path)).toEqual([
      'snapshot[0].x.am',
      'snapshot[0].x.new',
    ]);
  });

  it('stop the run before it starts when their file is damaged', async () => {
    const { folder } = await runOn(G2, objects);
    writeFileSync(join(folder, 'tests.snap'), '{"formatVersion": 1, "snap');
    await expect(runOn(G2, [], { folder, updateSnapshots: true })).rejects.toThrow(
      /cannot use the snapshots in .*tests.snap/,
    );
  });
});
