import { describe, expect, test } from 'vitest';
import { compareRecords, compareTests } from '../../src/compare/compare.js';
import { DEFAULT_POLICY } from '../../src/gate/policy.js';
import { G2, GRBLHAL, t } from '../support/bench.js';
import { runStalled } from '../support/stalling.js';

const compared = (records, slower = DEFAULT_POLICY.slower) => compareRecords(records, { ignore: [], slower });
const summaries = (...args) => compared(...args).changes.map(({ summary }) => summary);

/** The same tests on a sound board, and on one whose wire is tampered with. */
const pair = async (model, objects, faults) => [
  await runStalled(model, objects),
  await runStalled(model, objects, { faults }),
];
const swapped = (from, to) => ({ outgoing: (data) => data.replace(from, to) });
const edited = (record, edit) => ({ ...record, tests: record.tests.map((one) => edit(structuredClone(one))) });
const shifted = (record, axis) =>
  edited(record, (one) => {
    for (const key of [`pos${axis}`, `mpo${axis}`]) if (key in one.settled.state) one.settled.state[key] += 2;
    return one;
  });
/** From before the record had these. */
const aged = (record) => edited(record, ({ time, signals, reports, cause, ...one }) => one);

describe.for([
  ['a record', (record) => record],
  ['an older record', aged],
])('in %s', ([, age]) => {
  test.for([
    [G2, 'a kill', ['G0 Z1', 'G1 F60 X4', 'del 1.2', '\x04'], 'yz'],
    [G2, 'a flush, and a move to a known place', ['G1 F60 X4', 'del 0.5', '!%', 'del 0.3', 'G90 G0 X1'], 'xyz'],
    [G2, 'a flush, and a G92', ['G1 F60 X4', 'del 0.5', '!%', 'del 0.3', 'G92 X5'], 'xyz'],
    [G2, 'a hold that is resumed', ['G1 F60 X1', 'del 0.5', '!', 'del 0.5', '~'], 'xyz'],
    [GRBLHAL, 'a jog cancel', ['$J=Y4 F60', 'del 0.5', 'realtime jog-cancel'], 'xz'],
    [GRBLHAL, 'a reset at rest', ['G0 X1', 'del 1.5', 'reset'], 'xyz'],
    [GRBLHAL, 'an override', ['G1 F60 X1', 'del 0.5', 'realtime feed-10'], 'xyz'],
  ])('after $1, only an axis that was stopped is left to chance', async ([model, , send, axes]) => {
    const record = age(await runStalled(model, [t(send, { sr: { posx: '*' } })]));
    const seen = [...'xyz'].filter((axis) =>
      summaries([record, shifted(record, axis)]).includes(`pos${axis} ends at another value`),
    );
    expect(seen.join('')).toBe(axes);
    const { notes } = compared([record, record]);
    if (axes !== 'xyz')
      expect(notes).toEqual([
        expect.stringMatching(/^Left out in 1 test: the position at which a moving axis was stopped.*\([XY]\)/),
      ]);
  });

  test('an override that does nothing is a change of speed', async () => {
    for (const send of [
      ['realtime feed-10', 'G1 F100 X2'],
      ['G1 F100 X3', 'del 0.8', 'realtime feed-10'],
    ]) {
      const records = await pair(GRBLHAL, [t(send)], swapped('\x92', ''));
      expect(summaries(records.map(age))).toContain('the machine cruises faster');
    }
  });
});

test('a stop in `before` leaves only its own axis to chance', async () => {
  const before = ['G0 Z1', 'G1 F60 X4', 'del 1.2', '\x04'];
  const record = await runStalled(G2, [t('G21', { before, sr: { posx: '*', posz: '*' } })]);
  expect([...'xz'].map((axis) => summaries([record, shifted(record, axis)]))).toEqual([
    [],
    ['posz ends at another value'],
  ]);
});

test('a relative move after a stop must go its distance', async () => {
  const send = ['G1 F60 X4', 'del 0.5', '!%', 'del 0.5', 'G91 G0 X1'];
  const late = { latency: () => 40 };
  expect(summaries(await pair(G2, [t(send)], late))).toEqual([]);
  expect(summaries(await pair(G2, [t(send)], swapped('G0 X1', 'G0 X2')))).toContain('posx ends at another value');
});

test('every test that newly fails counts, with a hold or without', async () => {
  const hold = (label) => t(['G1 F60 X2', 'del 0.5', '!'], { label, sr: { posy: 0 }, after: ['~', 'G0 X0'] });
  const objects = [t('G0 Y0', { sr: { posy: 0 } }), hold('a'), hold('b')];
  const { changes } = compared(await pair(G2, objects, swapped('Y0', 'Y1')));
  expect(changes[0]).toMatchObject({ summary: 'the test now fails', tests: { length: 3 } });
});

describe.each([G2, GRBLHAL])('on $firmware', (model) => {
  test('a move or a dwell that takes a quarter longer is a change, unless the policy is lax', async () => {
    for (const [object, fault] of [
      [t('G1 F60 X1'), swapped('F60', 'F48')],
      [t('G1 F60 X1', { sr: { posx: 1 } }), swapped('F60', 'F48')],
      [t(['G4 P1', 'G0 X0.01']), swapped('P1', 'P1.25')],
    ]) {
      const records = await pair(model, [object], fault);
      expect(summaries(records)).toContain('the machine takes longer');
      expect(summaries(records.toReversed())).toContain('the machine takes less time');
      expect(summaries(records, { ratio: 3, floorMs: 1000 })).not.toContain('the machine takes longer');
    }
  });

  test('slow hooks and a slow wire are no change', async () => {
    const object = t(['G21', 'G17', 'G90', 'G1 F120 X1', 'G1 X0'], { before: ['G4 P0.1'] });
    const faults = { ...swapped('P0.1', 'P5'), latency: () => 15 };
    expect(summaries(await pair(model, [object], faults))).toEqual([]);
  });
});

test.for([
  ['WCO', /\|WCO:[^|>]*/, ['G92 X7', '?', '?']],
  ['WCO', /\|WCO:[^|>]*/, ['G1 F60 X1']],
  ['Ov', /\|Ov:[^|>]*/, ['G1 F60 X1']],
  ['Bf', /\|Bf:[^|>]*/, ['G21']],
])('a plain report that never has $0 is a change, though the full report has it', async ([name, field, send]) => {
  const incoming = (line) => (line.includes('FW:') ? line : line.replace(field, ''));
  expect(summaries(await pair(GRBLHAL, [t(send)], { incoming }))).toEqual([
    `the status report that a sender gets no longer has ${name}`,
  ]);
});

test.for([
  [/^<Run/, '<Jog', 'the reports during the test now show the state Jog'],
  [/Bf:\d+/, 'Bf:0', expect.stringMatching(/^the status report has Bf:0,\d+ at rest/)],
])('a report with $1 is a change', async ([from, to, summary]) => {
  expect(
    summaries(await pair(GRBLHAL, [t('G1 F60 X1')], { incoming: (line) => line.replace(from, to) })),
  ).toContainEqual(summary);
});

test('a feed hold that is ignored is a change, also on a tool path that ends where it began', async () => {
  for (const path of [['G1 F120 X3', 'Y1', 'X0', 'Y0'], ['G2 I1 F120']]) {
    expect(summaries(await pair(G2, [t([...path, 'del 0.5', '!'])], swapped('!', '')))).toContain(
      'the machine ends idle, not held',
    );
  }
});

test('what a real-time command does is compared in the first test too', async () => {
  const raised = [t('realtime feed+10', { sr: { stat: 3 } })];
  expect(summaries(await pair(GRBLHAL, raised, swapped('\x91', '\x92')))).toEqual(['ovf ends as 90, not 110']);
  const record = await runStalled(GRBLHAL, [t('reset')]);
  expect(summaries([record, shifted(record, 'z')])).toEqual(['mpoz ends at another value']);
});

test('a line of a hook that is now refused is a change', async () => {
  const objects = [{ before_all: { before: ['G17'] } }, t('G21', { after: ['G17'] })];
  expect(summaries(await pair(G2, objects, swapped('G17', 'G7')))).toEqual([
    'a line of after gets status 131, not 0',
    'a line of before_all gets status 131, not 0: G17',
  ]);
});

test('a feed that is set after a stop is compared', async () => {
  const send = ['G1 F60 X4', 'del 0.5', '!%', 'del 0.3', 'G1 F300 Y1'];
  expect(summaries(await pair(G2, [t(send)], swapped('F300', 'F301')))).toEqual(['feed ends at another value']);
});

test('a connection that is now lost is a change, and an interrupt is none', async () => {
  const outgoing = (data, tap) => (data.startsWith('G17') ? tap.unplug() : data);
  const [old, now] = await pair(G2, [t('G17')], { outgoing });
  expect(summaries([old, now])).toEqual(['the test now ends in an error']);
  expect(summaries([old, edited(now, (one) => ({ ...one, cause: { kind: 'interrupted', phase: 'send' } }))])).toEqual(
    [],
  );
});

test('a key that only some reports hold is no change', async () => {
  const record = await runStalled(GRBLHAL, [t('G0 X1', { sr: { ovf: 100 } })]);
  const without = edited(record, (one) => {
    delete one.settled.state.ovf;
    return { ...one, checks: [] };
  });
  expect(summaries([record, without])).toEqual([]);
});

test('a board that is left running is a change, though it had not run before', async () => {
  const records = await pair(G2, [t(['G21', '{stat:n}'])], {
    incoming: (line) => line.replace(/^(\{"r":\{"stat":)\d\}/, '$15}'),
  });
  const sides = records.map(({ boards: [board], tests }) => ({ board, tests }));
  expect(compareTests(sides).differences.map(({ difference }) => difference.key)).toContain('stat');
});
