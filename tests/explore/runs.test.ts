import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readBaseline } from '../../src/explore/kept-cases.js';
import { Halt } from '../../src/protocol/halt.js';
import { readRecord } from '../../src/record/read.js';
import { viewOf } from '../../src/reporters/html-data.js';
import { readSettings } from '../../src/runner/board-settings.js';
import { G2, GRBL, GRBLHAL, TINYG } from '../support/bench.js';
import { folderWith } from '../support/folder.js';
import { exploreOn, outcomeOf, realPort, restartablePort } from './support.js';

const FIRMWARES = ['g2core', 'tinyg', 'grbl', 'grblhal'];

async function settingsOf(port) {
  const { board, close } = await port.connect();
  return readSettings(board).finally(close);
}

function saved(record) {
  const path = join(folderWith(), 'old.json');
  writeFileSync(path, JSON.stringify(record));
  return path;
}

describe('judging', () => {
  it.each(FIRMWARES)('finds nothing new in %s against itself', async (firmware) => {
    const { record, fresh } = await exploreOn(`sim:${firmware}`, { old: `sim:${firmware}`, cases: 100, first: true });
    expect([record.outcome, record.reason, fresh]).toEqual(['passed', undefined, []]);
    expect(record.explored.moving.count).toBeGreaterThan(2);
  });

  it.each(['wrong-inch-factor', 'lost-step', 'forgotten-setting'])(
    'finds %s on Grbl by the laws alone, and reports it once',
    async (defect) => {
      const { fresh } = await exploreOn(`sim:grbl,defect=${defect}`, { cases: 70, seed: 3 });
      expect(fresh.map(({ label }) => label)).toHaveLength(1);
      expect(await outcomeOf(fresh[0].file, 'sim:grbl')).toBe('passed');
    },
  );

  it('lists a fault of both builds apart, and passes', async () => {
    const faulty = 'sim:grbl,defect=wrong-feed-rate';
    const { record, findings } = await exploreOn(faulty, { old: faulty, cases: 70, seed: 3 });
    expect([record.outcome, [...new Set(findings.map(({ standing }) => standing))]]).toEqual(['passed', ['both']]);
  });

  it('lists apart a law that only the old build breaks', async () => {
    const { fresh, findings } = await exploreOn('sim:grbl', {
      old: 'sim:grbl,defect=wrong-inch-factor',
      cases: 70,
      seed: 3,
    });
    expect(findings.map(({ standing }) => standing)).toContain('old');
    // Where no law speaks, a fix is a change like any other.
    expect(fresh.filter(({ label }) => !label.startsWith('Unlike the old build'))).toEqual([]);
  });

  it('knows a finding that is in the folder, but not one that has been fixed since', async () => {
    const { folder } = await exploreOn('sim:grbl,defect=lost-step', { first: true });
    const again = await exploreOn('sim:grbl,defect=lost-step', { folder, seed: 2, cases: 45 });
    expect([again.record.outcome, again.findings.map(({ standing }) => standing)]).toEqual(['passed', ['known']]);
    const other = await exploreOn('sim:grbl,defect=wrong-inch-factor', { folder, first: true });
    expect(other.findings.map(({ standing }) => standing)).toEqual(['new']);
  });

  it('reports a crash with the lines that led to it, and goes on', async () => {
    const crashes = () => ({ outgoing: (data, tap) => (/^G0*19\b/i.test(data) ? (tap.unplug() ?? '') : data) });
    const afterSurvey = () => ({
      outgoing: (data, tap) => (data.endsWith(' X\n') ? data : crashes().outgoing(data, tap)),
    });
    const { record, fresh } = await exploreOn(restartablePort(GRBL, afterSurvey), { old: 'sim:grbl', cases: 70 });
    expect(fresh).toMatchObject([
      { label: expect.stringMatching(/crashes.*unplugged/), lines: expect.arrayContaining(['G19']) },
    ]);
    expect(fresh[0].lines.length).toBeLessThanOrEqual(3);
    expect(record.explored.still.count + record.explored.moving.count).toBe(70);
  });

  it('sends the same lines for the same seed, and others for another', async () => {
    const linesOf = async (seed) => {
      const port = restartablePort(GRBLHAL);
      await exploreOn(port, { seed, cases: 36 });
      return port.sent().filter((data) => data.endsWith('\n'));
    };
    const first = await linesOf(7);
    expect(await linesOf(7)).toEqual(first);
    expect(await linesOf(8)).not.toEqual(first);
  });
});

describe('the record', () => {
  it('opens like any other, with the expected and the actual path of a finding', async () => {
    const { record } = await exploreOn('sim:grbl,defect=wrong-feed-rate', { first: true });
    const [failed] = viewOf(readRecord(saved(record))).tests;
    expect(failed).toMatchObject({ outcome: 'failed', place: expect.stringContaining('findings') });
    expect(Math.min(failed.expectedTrace.length, failed.trace.length)).toBeGreaterThan(1);
  });

  it('stands in for the old build', async () => {
    const { record } = await exploreOn('sim:grbl', { cases: 70, keepsCases: true });
    const against = { baseline: readBaseline(saved(record)), cases: 70 };
    expect((await exploreOn('sim:grbl', against)).record.outcome).toBe('passed');
    // The first breaks a law. Of the second, only the old build's answers tell.
    for (const defect of ['ignored-g92', 'missing-range-check']) {
      const { fresh } = await exploreOn(`sim:grbl,defect=${defect}`, { ...against, first: true });
      expect([
        await outcomeOf(fresh[0].file, `sim:grbl,defect=${defect}`),
        await outcomeOf(fresh[0].file, 'sim:grbl'),
      ]).toEqual(['failed', 'passed']);
    }
  });

  it('is only data: no text of it reaches the board', async () => {
    const { record } = await exploreOn('sim:grbl', { cases: 20, keepsCases: true });
    for (const kept of record.explored.kept[0]) kept.recipe = [{ feature: 'readout', choice: 'G0 X999', seed: 1 }];
    record.explored.codes.push('G0 X999');
    const port = restartablePort(GRBL);
    await exploreOn(port, { baseline: readBaseline(saved(record)), cases: 40 });
    expect(port.sent().join('')).not.toContain('X999');
  });

  it('is refused if it is damaged, or of another firmware', async () => {
    const { record } = await exploreOn('sim:grbl', { cases: 3, keepsCases: true });
    await expect(exploreOn('sim:tinyg', { baseline: readBaseline(saved(record)) })).rejects.toThrow(
      'is a record of grbl',
    );
    record.explored.kept[0][1].results = 'AAAA';
    expect(() => readBaseline(saved(record))).toThrow(/old\.json: the run record is damaged/);
  });
});

describe.each([G2, TINYG, GRBLHAL])('safety on $firmware', (model) => {
  const room = { x: 9, y: 6, z: 0 };

  it('keeps well inside its room, and touches no output', async () => {
    const port = realPort(model);
    const before = await settingsOf(port);
    const { record } = await exploreOn(port, { room, cases: model === G2 ? 130 : 50 });
    expect([record.reason, record.explored.moving.count > 5]).toEqual([undefined, true]);
    expect(port.farthest.x).toBeGreaterThan(0.3);
    for (const axis of 'xyz') expect(port.farthest[axis]).toBeLessThanOrEqual(room[axis] / 2);
    expect(port.seen).toEqual({ spindle: false, coolant: false });
    expect(
      port.sent.filter((line) => /^\$h[xyz]?$|^g(28|38|10) ?|^m[3-9]\b|\$\d+=|\{[xyz1-4]\w\w:\d/i.test(line)),
    ).toEqual([]);
    expect(await settingsOf(port)).toEqual(before);
  });

  it('stops a machine that strays, before it leaves its room', async () => {
    // g2core reads F in the units that were in force before its line. In inches, the stray would outrun any report.
    let isInches = false;
    const strays = (data) => {
      const sent = data.replace(/^G1 X.*/, `G21 G94 G1 X50 F${model === G2 && isInches ? 12 : 300}`);
      if (/G2[01]\b/.test(sent)) isInches = /G20\b/.test(sent);
      return sent;
    };
    const port = realPort(model, { outgoing: strays });
    const { record, fresh } = await exploreOn(port, { room, cases: 300 });
    expect(record).toMatchObject({
      outcome: 'failed',
      reason: expect.stringContaining('stopped'),
      boards: [{ stop: { confirmed: true } }],
    });
    expect(fresh.at(-1).label).toMatch(/leaves its room: X was reported/);
    expect(port.farthest.x).toBeLessThan(room.x);
    expect(port.simulator.inspect().atRest).toBe(true);
  });

  it('saves the settings of a bare board, and puts them back after an interrupt', async () => {
    const port = realPort(model);
    const before = await settingsOf(port);
    const stop = new AbortController();
    const onEvent = ({ cases }) => cases === 40 && setImmediate(() => stop.abort(new Halt('interrupted', 'Ctrl-C')));
    const { record, folder } = await exploreOn(port, {
      old: `sim:${model.firmware}`,
      first: true,
      signal: stop.signal,
      onEvent,
    });
    expect([record.outcome, record.boards[0].fault]).toEqual(['interrupted', undefined]);
    expect(readdirSync(folder).filter((name) => name.endsWith('.settings'))).toHaveLength(1);
    expect(await settingsOf(port)).toEqual(before);
    expect(port.simulator.inspect()).toMatchObject({ atRest: true, spindle: false, coolant: false });
  });
});

it.each([
  ['M3 S500', 'on: spindle'],
  ['$N0=G21', 'start-up line n0'],
])('refuses to move a machine after %s', async (send, why) => {
  const port = realPort(GRBL);
  const { board, close } = await port.connect();
  await board.exchange({ take: { phase: 'send' }, actions: [{ send }], timeout: 10 }).finally(close);
  const { record } = await exploreOn(port, { room: { x: 9, y: 9, z: 9 } });
  expect([record.outcome, record.reason, port.farthest]).toEqual([
    'error',
    expect.stringContaining(why),
    { x: 0, y: 0, z: 0 },
  ]);
});

it.each([
  [G2, ['G20', 'G91 G18', 'G1 F12.5'], { unit: 0, dist: 1, plan: 1, momo: 1, feed: 317.5 }],
  [GRBL, ['G20', 'G91 G18', 'G1 F10'], { unit: 0, dist: 1, plan: 1, momo: 1, feed: 10 }],
  [GRBL, ['G2 X0 I0.1 F200'], { momo: 4, feed: 200 }],
])('puts back the motion mode and the feed, and G80 for an arc (%#)', async (model, lines, expected) => {
  const port = realPort(model);
  const first = await port.connect();
  const actions = lines.map((send) => ({ send }));
  await first.board.exchange({ take: { phase: 'send' }, actions, timeout: 10 }).finally(first.close);
  const { record } = await exploreOn(port, { room: { x: 9, y: 9, z: 9 }, cases: 20 });
  const { board, close } = await port.connect();
  expect([record.reason, record.explored.moving.count > 0]).toEqual([undefined, true]);
  expect(await board.read(Object.keys(expected)).finally(close)).toEqual(expected);
});

it('takes a real board that stays silent after a hang for a finding, and not for an interrupt', async () => {
  let isHung = false;
  const outgoing = (data) => {
    isHung ||= /^G20\n/.test(data);
    return isHung ? '' : data;
  };
  const { record, fresh } = await exploreOn(realPort(GRBL, { outgoing }), { old: 'sim:grbl', cases: 70 });
  expect([record.outcome, fresh.map(({ label }) => label)]).toEqual(['failed', [expect.stringContaining('hangs')]]);
});

it('ends well on a bare grblHAL that was found with a G92 offset', async () => {
  const port = realPort(GRBLHAL);
  const { board, close } = await port.connect();
  await board.exchange({ take: { phase: 'send' }, actions: [{ send: 'G92 X5' }], timeout: 10 }).finally(close);
  const { record } = await exploreOn(port, { cases: 2 });
  expect([record.outcome, record.boards[0].fault]).toEqual(['passed', undefined]);
});

it('refuses a bare board whose start-up line switches an output, and leaves that line', async () => {
  const port = realPort(GRBLHAL);
  const { board, close } = await port.connect();
  await board.exchange({ take: { phase: 'send' }, actions: [{ send: '$N0=M8' }], timeout: 10 }).finally(close);
  const { record } = await exploreOn(port, { cases: 2 });
  expect([record.outcome, record.reason]).toEqual(['error', expect.stringContaining('start-up line n0=M8')]);
  expect((await settingsOf(port)).get('n0')).toBe('M8');
});

it.each([0, 60])('writes no more than %i values to the EEPROM', async (writes) => {
  const port = realPort({ ...GRBL, defect: 'forgotten-setting' });
  const { record } = await exploreOn(port, { writes, cases: 70 });
  const stored = port.sent.filter((line) => /^\$ ?[^J]*=|^[^$]*G ?0?(10|28\.1|30\.1)(?!\d)(?! X\n)/i.test(line));
  expect(stored.length).toBeLessThanOrEqual(writes);
  expect(stored.length).toBeGreaterThanOrEqual(writes / 10);
  expect(record.explored.skipped).toBeGreaterThan(0);
});
