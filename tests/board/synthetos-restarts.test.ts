import { describe, expect, it } from 'vitest';
import { BOARDS, G2, G2_100, runOn, TINYG, TINYG_449, t } from '../support/bench.js';
import { once } from '../support/faults.js';
import { rewritingOutput } from './scenarios.js';

const OK = { status: 0 };

describe.each(BOARDS)('a restart of $firmware $build is noticed', (model) => {
  const job = [t('G1 F600 X10', { r: OK }), t('G1 X12', { sr: { posx: 12 } })];
  it.each([
    ['with a custom message', (banner) => banner.replace('SYSTEM READY', 'Acme mill')],
    ['with no message', (banner) => banner.replace(/,"msg":"SYSTEM READY"/, '')],
    ['that follows half a line', (banner) => `{"r":{"qr":31},"f"${banner}`],
  ])('from a banner %s', async (_, change) => {
    const restart = once(/"vel":[1-9]/, (line, tap) => tap.write('\x18') ?? line, /X10/);
    const hasMoved = ({ sent }) => sent.some((data) => data.includes('X10'));
    const options = rewritingOutput((line, tap) =>
      /READY/.test(line) && hasMoved(tap) ? change(line) : restart(line, tap),
    );
    const { outcomes, tests } = await runOn(model, job, options);
    expect(outcomes).toEqual(['failed', 'not-run']);
    expect(tests[0].reason).toContain('the board reset itself');
  });
});

it('the several start-up messages of TinyG 449.01 count as one restart', async () => {
  expect((await runOn(TINYG_449, [t('reset'), t('{fb:n}', { r: OK })])).outcomes).toEqual(['passed', 'passed']);
});

describe('a reset step', () => {
  it.each([{ ...G2, usb: true }, { ...G2_100, usb: true }, TINYG, TINYG_449])(
    'is waited for on $firmware $build, and the settings are written back after it',
    async (model) => {
      const objects = [t(['reset']), t('{xvm:777}', { r: OK })];
      const { outcomes, board } = await runOn(model, objects, { restores: true });
      expect(outcomes).toEqual(['passed', 'passed']);
      expect(board.warnings).toContain('Wrote back the settings that had changed: 1.');
    },
  );
});
