import { describe, expect, it } from 'vitest';
import { FLUIDNC, GRBL, runOn, t } from '../support/bench.js';
import { once } from '../support/faults.js';

const OK = { status: 0 };

it('the next line waits 50 ms after a save on Grbl', async () => {
  const { events } = await runOn(GRBL, [t(['$110=600', 'G17'])]);
  const reply = events.find(({ to }) => to === '$110=600');
  expect(events.find(({ data }) => data === 'G17\n').t - reply.t).toBeGreaterThan(49.9);
});

describe('on FluidNC,', () => {
  it('a tab is sent as a space, since it would switch the echo on', async () => {
    expect((await runOn(FLUIDNC, [t('G0\tX1')])).sent()).toEqual(['G0 X1']);
  });

  it('the explanation that follows an error does not reach the next reply', async () => {
    const { events } = await runOn(FLUIDNC, [t(['G5.5', 'G17'])]);
    expect(events.map(({ data }) => data)).toContainEqual(expect.stringMatching(/^\[MSG:ERR/));
    expect(events.find(({ to }) => to === 'G17').message.body).toEqual({});
  });

  it('a restart counts as the answer to the line that asked for it', async () => {
    const incoming = once(/^ok/, (_, tap) => tap.write('\x18'), /^\$Bye/);
    const outgoing = (data) => data.replace('$Bye', 'G17');
    const { outcomes, events } = await runOn(FLUIDNC, [t('$Bye'), t('G0 X1', { r: OK })], {
      faults: { incoming, outgoing },
    });
    expect(outcomes).toEqual(['passed', 'passed']);
    expect(events.find(({ message }) => message?.kind === 'banner').to).toBe('$Bye');
  });

  it('a reset step is followed by a feed hold and a second reset if a line may be unread', async () => {
    const { sent } = await runOn(FLUIDNC, [t(['G4 P5', 'del 0.2', 'reset'])]);
    expect(sent('fence')).toEqual([expect.stringMatching(/^\x18!+$/), '\x18']);
  });

  it('an alarm counts once, though the locked board repeats it for each unread line', async () => {
    // The simulator does not do this by itself. So the dwell loses its reply, and the alarm is repeated for it.
    const loseReply = once(/^ok/, () => '', /^G4/);
    const incoming = (line, tap) => (/Reset to continue/.test(line) ? `${line}ALARM:1\r\n` : loseReply(line, tap));
    const prepare = (simulator, clock) => void clock.after(1000, () => simulator.press('xMax', true));
    const model = { ...FLUIDNC, installed: { settings: { '/axes/x/motor0/hard_limits': 'true' } } };
    const { events } = await runOn(model, [t('G4 P9', { er: { st: 1 } })], { prepare, faults: { incoming } });
    expect(events.filter(({ data }) => data === 'ALARM:1\r\n').map(({ own }) => own)).toEqual([undefined, 'fence']);
  });
});
