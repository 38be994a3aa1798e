import { expect, test } from 'vitest';
import { dialectOf } from '../../src/firmware/families.js';
import { ReportTally } from '../../src/runner/report-tally.js';

const WITH_OFFSET = '<Idle|MPos:0.000,0.000,0.000|FS:0,0|WCO:0.000,0.000,0.000>';
const PLAIN = '<Idle|MPos:0.000,0.000,0.000|FS:0,0>';

test.each([
  ['a full report does not', ['G92 X7', '\x87', WITH_OFFSET], ['WCO']],
  ['a plain report does', ['G92 X7', '?', WITH_OFFSET], undefined],
])('before the reply to a G92, %s count as the report that must bring WCO', (_, first, overdue) => {
  const dialect = dialectOf('grblhal');
  const [tally, decoder] = [new ReportTally(dialect), dialect.decoder()];
  for (const data of [...first, 'ok', '?', PLAIN]) {
    const traffic = /^(<|ok)/.test(data) ? { dir: 'rx', message: decoder.received(data) } : { dir: 'tx' };
    tally.add({ t: 0, data, ...traffic }, true);
  }
  expect(tally.summary.overdue).toEqual(overdue);
});
