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
