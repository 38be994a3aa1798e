// Shows how a fork of Grbl gets a quirk: one row in `BUILDS`, in src/firmware/grbl/traits.ts.
// The fork here is imaginary, so each test adds its row only for its own run. A real fork's row belongs in that file.

import { expect, it, onTestFinished } from 'vitest';
import { dialectOf } from '../../src/firmware/families.js';
import { BUILDS, TRAITS } from '../../src/firmware/grbl/traits.js';
import { GRBL, runOn, t } from '../support/bench.js';

const VERSION = '[VER:1.1h.20190830 ACME:SIM]';

function addRow(quirk) {
  BUILDS.unshift({ ...TRAITS.grbl, recognises: ({ ver }) => /ACME/.test(`${ver}`), ...quirk });
  onTestFinished(() => void BUILDS.shift());
}

/** The quirk: the board loses every line that arrives within 250 ms after it was sent a setting. */
function slowSave(clock) {
  let savedAt = -Infinity;
  const outgoing = (data) => {
    if (data.endsWith('\n') && clock.now() < savedAt + 250) return '';
    if (data.startsWith('$110=')) savedAt = clock.now();
    return data;
  };
  return { outgoing };
}

it('a fork that is slow to save loses no line once it has a row, and other boards are not affected', async () => {
  const fork = { ...GRBL, fork: { identity: () => [VERSION] } };
  const test = t(['$110=600', 'G17'], { r: { status: 0 } });
  const outcomeOn = async (model) => (await runOn(model, [test], { faults: slowSave })).outcomes[0];

  addRow({ afterSaveMs: 300 });
  expect([await outcomeOn(fork), await outcomeOn(GRBL)]).toEqual(['passed', 'failed']);
});

it("a fork's row also applies when a recording is decoded again", () => {
  addRow({ alarms: { 30: 'the lid is open' } });
  const decoder = dialectOf('grbl').decoder();
  for (const line of [VERSION, 'ok']) decoder.received(`${line}\r\n`);
  expect(decoder.received('ALARM:30\r\n').body.msg).toBe('the lid is open');
});
