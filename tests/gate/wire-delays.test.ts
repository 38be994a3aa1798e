import { describe, expect, test } from 'vitest';
import { compareRecords } from '../../src/compare/compare.js';
import { DEFAULT_POLICY } from '../../src/gate/policy.js';
import { G2, GRBL, GRBLHAL, t } from '../support/bench.js';
import { runStalled } from '../support/stalling.js';

const move = (feed = 60) => t(`G1 F${feed} X1`, { duration: { $gte: 0.9, $lt: 1.4 }, sr: { posx: 1 } });
const during = (afterMs, ms = 900, line = /^G1/) => ({ line, afterMs, ms });
const unpassed = ({ tests }) =>
  tests.flatMap(({ checks }) =>
    checks.flatMap(({ path, outcome, cause }) => (outcome === 'passed' ? [] : `${path} ${cause ?? outcome}`)),
  );
const compared = (...records) => compareRecords(records, { ignore: [], slower: DEFAULT_POLICY.slower });
const changes = (...records) => compared(...records).changes.map(({ summary }) => summary);
const delaysIn = ({ tests }) => tests.flatMap(({ stalls = [] }) => stalls.filter(({ ofWire }) => ofWire));

describe.each([G2, GRBLHAL])('When a busy host holds up the wire to $firmware', (model) => {
  test.each([0, 700])('a move does not take longer for a delay that begins %i ms into it', async (afterMs) => {
    const [quiet, delayed] = [
      await runStalled(model, [move()]),
      await runStalled(model, [move()], { delay: during(afterMs) }),
    ];
    expect(unpassed(delayed)).toEqual(['duration stall']);
    expect([changes(quiet, delayed), changes(delayed, quiet)]).toEqual([[], []]);
    expect(compared(quiet, delayed).leftOut).toMatchObject([{ why: 'stall', tests: [{ what: ['path', 'time'] }] }]);
  });

  test('a late answer to a query does not make the test slower', async () => {
    const objects = [t(model === G2 ? '{xvm:n}' : '$G', { r: { status: 0 } })];
    const delayed = await runStalled(model, objects, { delay: during(0, 1300, /xvm:n|^\$G/) });
    expect(delaysIn(delayed)).toHaveLength(1);
    expect(changes(await runStalled(model, objects), delayed)).toEqual([]);
  });

  test('the checks of a feed hold that reached the board late are unchecked', async () => {
    const hold = t(['G1 F60 X2', 'del 0.5', '!'], { sr: { posx: { $lt: 0.8 } }, after: ['~'] });
    const record = await runStalled(model, [hold], { delay: during(30, 1300) });
    expect([unpassed(record), record.tests[0].late]).toEqual([['sr.posx stall'], 'commands']);
  });

  test('a move that takes 25% longer still shows, if the delay is short', async () => {
    const limited = (rate) => [
      { t: { label: 'Limit X', setup: true, send: [model === G2 ? `{xvm:${rate}}` : `$110=${rate}`] } },
      t('G0 X3'),
    ];
    const slow = await runStalled(model, limited(48), { delay: during(1000, 320, /^G0/) });
    expect(delaysIn(slow)).toHaveLength(1);
    expect(changes(await runStalled(model, limited(60)), slow)).toEqual([
      'the machine cruises slower',
      'the machine takes longer',
    ]);
  });

  test('a wrong position still fails', async () => {
    const record = await runStalled(model, [t('G1 F60 X1', { sr: { posx: 2 } })], { delay: during(0) });
    expect(unpassed(record)).toEqual(['sr.posx failed']);
  });

  test('a wrong end position fails and is a change, although a feed hold and a resume were late', async () => {
    const paused = (end) => t([`G1 F120 X${end}`, 'del 0.2', '!', 'del 0.6', '~'], { label: 'Pause', sr: { posx: 3 } });
    const wrong = await runStalled(model, [paused(4)], { delay: during(0, 300, /^!/) });
    expect([wrong.tests[0].late, unpassed(wrong)]).toEqual(['commands', ['sr.posx failed']]);
    const right = await runStalled(model, [paused(3)]);
    // As if the same lines had ended somewhere else.
    const sameLines = JSON.parse(JSON.stringify(wrong).replaceAll('X4', 'X3'));
    sameLines.tests[0].id = right.tests[0].id;
    expect(changes(right, sameLines).join()).toContain('posx ends at another value');
  });

  test('an ignored feed hold fails if the machine moved on long after the delay', async () => {
    const hold = t(['G1 F60 X3', 'del 0.5', '!'], { sr: { stat: 6 } });
    const faults = { outgoing: (data) => data.replace('!', '') };
    const record = await runStalled(model, [hold], { delay: during(0, 400, /^!/), faults });
    expect([delaysIn(record).length > 0, unpassed(record)]).toEqual([true, ['sr.stat failed']]);
  });

  test('the same silence counts against the board while the host is idle', async () => {
    const record = await runStalled(model, [move()], { delay: during(0), isHostBusy: false });
    expect([delaysIn(record), unpassed(record)]).toEqual([[], ['duration failed']]);
  });

  test('a dwell, a feed hold and a reset are not taken for delays', async () => {
    const objects = [
      t(['G1 F60 X1', 'G4 P0.6', 'G1 X0']),
      t(['G1 F60 X1', 'del 0.5', '!', 'G1 X0', 'del 0.6', '~']),
      t('reset'),
    ];
    expect(delaysIn(await runStalled(model, objects))).toEqual([]);
  });
});

test('a line that waits for room in the planner is not taken for a delay', async () => {
  const moves = Array.from({ length: 50 }, (_, index) => `G1 F300 X${index < 4 ? 3 * (index + 1) : 12 + index / 100}`);
  expect(delaysIn(await runStalled(G2, [t('{sv:0}'), t(moves)]))).toEqual([]);
});

test('Grbl answers nothing while it homes, which is not taken for a delay', async () => {
  const record = await runStalled(GRBL, [t(['$22=1', '$130=5', '$131=5', '$132=5']), t('$H')]);
  expect(record.tests[1].durationMs).toBeGreaterThan(300);
  expect(delaysIn({ tests: record.tests.slice(1) })).toEqual([]);
});
