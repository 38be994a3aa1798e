import { describe, expect, it } from 'vitest';
import { GRBL, GRBLHAL, leftAfter, runOn, t } from '../support/bench.js';

it.each([GRBL, GRBLHAL])('no query line is sent between a reset and the banner on $firmware', async (model) => {
  const { outcomes, events } = await runOn(model, [t(['!', 'reset', 'G0 Y1'], { r: { status: 0 } })], { strict: true });
  const restart = events.slice(
    events.findIndex(({ data }) => data === '\x18'),
    events.findIndex(({ message }) => message?.kind === 'banner'),
  );
  expect([outcomes, restart.filter(({ dir, data }) => dir === 'tx' && data.endsWith('\n'))]).toEqual([['passed'], []]);
});

describe('on grblHAL,', () => {
  it('with $39=0, no status query ends up inside the line after a $ command', async () => {
    const model = { ...GRBLHAL, switches: { xMax: 2, yMax: 2, zMax: 2 } };
    const objects = [t(['$H', 'G91 G0 Y-2'], { r: { status: 0 }, sr: { posy: -3 } })];
    const prepare = leftAfter(['$39=0\n', '$22=1\n']);
    expect((await runOn(model, objects, { prepare, strict: true })).outcomes).toEqual(['passed']);
  });

  it('no reply is lost when the board prints its modes by itself during a long spin-up', async () => {
    const prepare = leftAfter(['$10=1023\n', '$394=4\n']);
    const objects = [t(['G0 Y0.2', 'M4 S300', 'M5'], { r: { status: 0 } })];
    const { outcomes, events } = await runOn(GRBLHAL, objects, { prepare, strict: true });
    expect(outcomes).toEqual(['passed']);
    // Only the line that the board prints by itself has the new speed with the spindle still off.
    expect(events.map(({ data }) => data)).toContainEqual(expect.stringMatching(/^\[GC:.* M5 .* S300/));
  });
});
