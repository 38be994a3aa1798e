import { expect, test } from 'vitest';
import { dialectOf } from '../../src/firmware/families.js';
import { ReportTally } from '../../src/runner/report-tally.js';

const WITH_OFFSET = '<Idle|MPos:0.000,0.000,0.000|FS:0,0|WCO:0.000,0.000,0.000>';
const PLAIN = '<Idle|MPos:0.000,0.000,0.000|FS:0,0>';

test.each([
  ['was asked for before the G92', ['?', 'G92 X7', WITH_OFFSET], ['WCO']],
  ['was asked for after the G92', ['G92 X7', '?', WITH_OFFSET], undefined],
])('WCO is still due after a G92 only if the last report that had it is older: one that %s', (_, first, overdue) => {
  const dialect = dialectOf('grblhal');
  const [tally, decoder] = [new ReportTally(dialect), dialect.decoder()];
  for (const data of [...first, 'ok', '?', PLAIN]) {
    const traffic = /^(<|ok)/.test(data) ? { dir: 'rx', message: decoder.received(data) } : { dir: 'tx' };
    tally.add({ t: 0, data, ...traffic }, true);
  }
  expect(tally.summary.overdue).toEqual(overdue);
});
