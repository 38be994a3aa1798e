import { describe, expect, it } from 'vitest';
import { GRBLHAL, interruptedAfter, leftAfter, runOn, t } from '../support/bench.js';
import { expectStopped } from './scenarios.js';

describe('a tool change on grblHAL', () => {
  const change = t(['G0 Y2', 'T5 M6'], { sr: { state: 'Tool', posy: 2 } });

  it('lets a jog run in the test that sent it', async () => {
    const objects = [
      change,
      t(['realtime tool-done', '$J=G91 Z-2 F200'], { r: { status: 0 }, sr: { state: 'Tool', mpoz: -2 } }),
      t('~', { sr: { state: 'Idle', mpoz: -2 } }),
    ];
    expect((await runOn(GRBLHAL, objects, { strict: true })).outcomes).toEqual(['passed', 'passed', 'passed']);
  });

  it('is not at rest while the board says Tool and still moves', async () => {
    // A slow move gives the same position in two reports in a row.
    const incoming = (line) => line.replace(/^<Run(.*FS:)\d+/, (_, fields) => `<Tool${fields}6`);
    const objects = [t(['G1 F6 Y0.2'], { sr: { mpoy: 0.2 } })];
    expect((await runOn(GRBLHAL, objects, { faults: { incoming } })).outcomes).toEqual(['passed']);
  });

  it('that is found waiting is not left with an error from the handshake', async () => {
    const { events, board } = await runOn(GRBLHAL, [t('del 0.1')], { prepare: leftAfter('T5 M6\n') });
    const lines = events.filter(({ dir, data }) => dir === 'tx' && data.endsWith('\n')).map(({ data }) => data);
    expect(lines.lastIndexOf('\n')).toBeGreaterThan(lines.findLastIndex((line) => line.startsWith('{')));
    expect(board.warnings).toContainEqual(expect.stringMatching(/found in a tool change/));
  });

  it('is stopped by an interrupt during a jog', async () => {
    const objects = [t('M3 S90'), change, t(['realtime tool-done', '$J=G91 Z-40 F200'])];
    const run = await runOn(GRBLHAL, objects, interruptedAfter(3000));
    expectStopped(run);
    expect(run.later.position.z).toBeLessThan(-1);
  });
});
