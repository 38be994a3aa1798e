import { expect, it } from 'vitest';
import { G2, runOn, TINYG, t } from '../support/bench.js';

const OK = { status: 0 };

it.each([
  { model: G2, send: ['{tofz:2}', '{spo:1.5}', '{udb1:"0x7"}'] },
  { model: TINYG, send: ['{ma:0.3}', '{udb1:"0x7"}'] },
])(
  '--restore-settings writes back the settings that the listing of $model.firmware leaves out',
  async ({ model, send }) => {
    const { board } = await runOn(model, [t(send, { r: OK })], { restores: true });
    expect(board.warnings).toContain(`Wrote back the settings that had changed: ${send.length}.`);
  },
);

it.each([G2, TINYG])(
  '--restore-settings takes no state of $firmware for a setting, though a test tries to write it',
  async (model) => {
    const keys = 'stat macs cycs mots hold vel feed unit coor momo plan path dist admo frmo tool qr rx'.split(' ');
    const tests = [
      t(
        keys.map((key) => `{${key}:1}`),
        { r: { status: '*' } },
      ),
      t(['G55 G91 G18 G61.1 T2 M6', 'G1 F600 X1'], { r: OK }),
    ];
    const { board } = await runOn(model, tests, { restores: true });
    expect(board.fault).toBeUndefined();
    expect(board.warnings.filter((warning) => /changed/.test(warning))).toEqual([]);
  },
);
