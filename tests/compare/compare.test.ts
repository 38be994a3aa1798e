import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import kleur from 'kleur';
import { describe, expect, test } from 'vitest';
import { compare } from '../../src/commands/compare.js';
import { compareRecords } from '../../src/compare/compare.js';
import { UsageError } from '../../src/errors.js';
import { board, ended, passed, printed, record, scratch } from '../record/records.js';

kleur.enabled = false;

const did = (label, more) => passed(label, { checks: [], replies: [], ...more });
const replied = (line, body, status = 0, label = line) => did(label, { replies: [{ line, status, body }] });
const rested = (label, state, { rest = 'idle', line = 'G0 X1', ...more } = {}) =>
  did(label, { settled: { rest, state }, replies: [{ line, status: 0, body: {} }], ...more });
const sent = (...lines) => lines.map(([t, data]) => ({ t, dir: 'tx', data }));
const traced = (...points) => points.map(([t, posx, vel]) => ({ t, posx, posy: 0, vel }));

const comparison = (old, now, ignore = []) =>
  compareRecords(
    [old, now].map((side) => (side.boards ? side : record([side].flat()))),
    { ignore, slower: { ratio: 2, floorMs: 1000 } },
  );
const changes = (...sides) => comparison(...sides).changes.map(({ summary }) => summary);

describe('a change', () => {
  test.for([
    [replied('G7', {}, 131), replied('G7', { err: 1 }, 0), 'a line gets status 0, not 131'],
    [replied('{x:n}', { x: { tm: 1.5 } }), replied('{x:n}', { x: { tm: 1 } }), 'x.tm is echoed without decimals'],
    [replied('{sl:n}', { sl: 1 }), replied('{sl:n}', { sl: true }), 'sl is echoed as a boolean, not as a number'],
    [replied('{p:n}', { p: { x: 0, u: 0 } }), replied('{p:n}', { p: { x: 0 } }), 'a reply no longer has u'],
    [replied('G21', {}), did('G21'), 'a line gets no reply'],
    [did('a'), did('a', { exceptions: [{ st: 207 }] }), 'exception 207 is now reported'],
    [did('a', { text: 'ok' }), did('a', { text: 'err' }), 'the board prints different text'],
    [rested('a', { unit: 1 }), rested('a', { unit: 0 }), 'unit ends as 0, not 1'],
    [rested('a', { unit: 1, spe: 0 }), rested('a', { unit: 1 }), "the board's status no longer has the key spe"],
    [did('a'), did('a', { durationMs: 1200 }), 'the test takes over 2 times as long'],
    [did('a'), ended('failed', 'a', { reason: 'timed out', durationMs: 9000 }), 'the test is now cut short'],
    [
      did('a'),
      ended('skipped', 'a', { reason: 'requires spmo 1; this board has no such key' }),
      'the board no longer meets what a test requires of spmo',
    ],
  ])('is reported as $2 (%#)', ([old, now, summary]) => {
    expect(changes(old, now)).toEqual([summary]);
  });

  test('counts where it arose, and not in the tests that inherit it', () => {
    const run = (unit) => [rested('a', { unit }), rested('b', { unit }), rested('c', { unit })];
    expect(comparison(run(1), run(0)).changes).toMatchObject([{ tests: [{ label: 'a' }] }]);
  });

  test('is found in a later round', () => {
    const rounds = (...values) => values.map((xvm, index) => ({ ...replied('{xvm:n}', { xvm }), round: index + 1 }));
    expect(changes(rounds(5, 5), rounds(5, 5, 6))).toEqual(['xvm has another value']);
  });

  test('can be ignored by any name of its key', () => {
    const sides = [1, 2].map((vm) => replied('{x:n}', { x: { vm } }));
    for (const name of ['xvm', 'x.vm', 'r.x.vm', 'vm', 'x']) expect(changes(...sides, [name])).toEqual([]);
    expect(changes(...sides, ['yvm'])).toHaveLength(1);
  });
});

describe('compare tells chance from change:', () => {
  const held = (posx, line) =>
    rested(
      'hold',
      { stat: 6, posx, line },
      { rest: 'held', wire: sent([0, 'G1 X4'], [500, '!']), trace: traced([0, 0, 0], [400, 0.3, 60], [600, posx, 0]) },
    );
  const missed = (at, ...trace) =>
    rested(
      'hold',
      { stat: 3, posx: 4, line: 1 },
      { wire: sent([0, 'G1 X4'], [at, '!']), trace: traced([0, 0, 0], ...trace) },
    );

  test.for([
    [
      'identity',
      ...[1, 2].map((n) => ({
        ...replied('{sys:n}', { sys: { fb: n, id: `${n}` } }),
        exceptions: [{ st: 29, fb: n }],
      })),
    ],
    ['a captured value', replied('{xvm:5}', { xvm: 5 }, 0, 'a'), replied('{xvm:6}', { xvm: 6 }, 0, 'a')],
    ['rounding', rested('a', { posx: 1 }), rested('a', { posx: 1.001 })],
    ['where a hold landed', held(0.47, 1), held(0.52, 2)],
    [
      'later positions that follow from where a hold landed',
      ...[0.47, 0.52].map((x) => [
        held(x, 1),
        rested('on', { posx: x + 1 }),
        rested('inch', { posx: (x + 1) / 25.4 }),
        replied('{pos:n}', { pos: { x: x + 1 } }),
      ]),
    ],
    ['a hold that came as the move ended', held(3.9, 1), missed(500, [400, 3.8, 60], [600, 4, 0])],
    ['a hold that came before the move began', held(0, 1), missed(5, [2000, 2, 60], [4000, 4, 0])],
    [
      'a check on the landing place',
      held(0.4, 1),
      {
        ...held(0.6, 1),
        outcome: 'failed',
        checks: [{ path: 'sr.posx', expected: 0.4, actual: 0.6, outcome: 'failed' }],
      },
    ],
    [
      'a query during a move',
      ...[1, 2].map((posx) => ({ ...replied('{posx:n}', { posx }), trace: traced([0, 0, 0], [900, 4, 0]) })),
    ],
    [
      'what the last run left',
      ...[0, 123].map((line) => [
        rested('a', { line, posx: line }, { line: 'G21' }),
        replied('{sr:n}', { sr: { line } }),
      ]),
    ],
    [
      'what the last run left, where only a reply shows it',
      ...[0, 123].map((line) => replied('{sr:n}', { sr: { line, stat: line ? 4 : 1 } })),
    ],
    ['a board that had not run before', ...[1, 3].map((stat) => rested('a', { stat }))],
    [
      'a longer move from another starting position',
      ...[0, 90].map((x) => did('a', { durationMs: 100 + x * 50, trace: traced([0, x, 0], [100 + x * 50, 0, 0]) })),
    ],
    ['a test that only one has', [did('a'), did('b')], [did('a'), replied('G7', {}, 131)]],
  ])('it reports no change for %s', ([, old, now]) => {
    expect(changes(old, now)).toEqual([]);
  });

  test('a feed hold that is ignored in mid-move is a change', () => {
    expect(changes(held(0.47, 1), missed(500, [3800, 3.8, 60], [4000, 4, 0]))).toContain(
      'the machine ends idle, not held',
    );
  });

  test('a record that holds more than the other is no change', () => {
    const wire = (xvm) => [
      ...sent([0, 'G21'], [1, '{xvm:n}']),
      ...['{"r":{},"f":[1,0,4]}', `{"r":{"xvm":${xvm}},"f":[1,0,9]}`].map((data) => ({ t: 2, dir: 'rx', data })),
    ];
    const now = {
      ...rested('a', { stat: 3, spc: 0 }),
      wire: wire(5),
      text: 'hello',
      replies: [{ line: '{xvm:n}', status: 0, body: { xvm: 5 } }],
    };
    const old = (xvm) => passed('a', { checks: [], wire: wire(xvm), status: { stat: 5 }, durationMs: 3000 });
    expect([changes(old(5), now), changes(now, old(5))]).toEqual([[], []]);
    expect(comparison(old(4), now).changes).toMatchObject([{ key: 'xvm', tests: [{ detail: '{xvm:n}: 4 to 5' }] }]);
  });

  /** Reports of a machine that runs along straight legs at one speed. */
  function reportsOf(corners, feed, phase, jitters) {
    const legs = corners.slice(1).map(([x, y], index) => ({
      from: corners[index],
      to: [x, y],
      ms: (Math.hypot(x - corners[index][0], y - corners[index][1]) / feed) * 60_000,
    }));
    const whole = legs.reduce((sum, { ms }) => sum + ms, 0);
    const at = (t, [leg, ...later] = legs) => {
      if (!leg) return corners.at(-1);
      return t < leg.ms
        ? leg.from.map((start, axis) => start + ((leg.to[axis] - start) * t) / leg.ms)
        : at(t - leg.ms, later);
    };
    const times = [0, ...Array.from({ length: Math.ceil(whole / 200) + 1 }, (_, index) => phase + index * 200)];
    return times.map((t, index) => ({
      t: t + (index && jitters[index % jitters.length]),
      posx: at(t)[0],
      posy: at(t)[1],
      vel: t > 0 && t < whole ? feed : 0,
    }));
  }

  test('reports that came at other moments are no change, on any tool path', () => {
    const corners = fc.array(fc.tuple(fc.nat(5), fc.nat(5)), { minLength: 2, maxLength: 8 });
    const reports = fc.tuple(fc.integer({ min: 1, max: 200 }), fc.array(fc.nat(30), { minLength: 1 }));
    const property = fc.property(
      corners,
      fc.integer({ min: 100, max: 3000 }),
      reports,
      reports,
      (path, feed, ...runs) => {
        expect(changes(...runs.map((run) => did('a', { trace: reportsOf(path, feed, ...run) })))).toEqual([]);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test('a stall before the move does not hide another tool path', () => {
    const via = (corner) => {
      const trace = reportsOf([[0, 0], corner, [2, 2]], 240, 70, [0]).map((one) => ({ ...one, t: one.t + 1500 }));
      return did('a', { trace, stalls: [{ t: 0, ms: 1499 }] });
    };
    expect(changes(via([2, 0]), via([0, 2]))).toEqual(['the machine follows a different tool path']);
  });

  test('another tool path to the same end is a change', () => {
    const via = (corner) => did('a', { trace: reportsOf([[0, 0], corner, [2, 2]], 240, 70, [0]) });
    expect(changes(via([2, 0]), via([0, 2]))).toEqual(['the machine follows a different tool path']);
  });
});

describe('the compare command', () => {
  const arc = (side) =>
    did('<arc>\x1b', {
      trace: [0, 1, 2, 3, 4].map((n) => ({ t: n * 200, posx: n / 2, posy: n % 4 && side, vel: n % 4 && 300 })),
    });
  const suite = (xtm, side) => [...[1, 2, 3, 4].map((n) => replied('{xtm:n}', { xtm }, 0, `read ${n}`)), arc(side)];
  const [OLD, NEW] = [record(suite(1.5, 1)), record(suite(1, -1), { boards: [board({ build: 101.06 })], seed: 7 })];

  test('groups what repeats, puts the most serious first, and gives a rerun line', async () => {
    const { save } = scratch();
    expect(await printed(() => compare(save('old.json', OLD), save('new.json', NEW), {}))).toEqual({
      code: 1,
      out: `g2core 101.03 to g2core 101.06

path       the machine follows a different tool path, in 1 test
           moves.json:3  <arc>\\x1b: 6 reported points lie off the other run's tool path
           rerun  test-master moves.json:3 -v 3 --port COM7 --seed 7

value      xtm is echoed without decimals, in 4 tests
           moves.json:3  read 1: {xtm:n}: 1.5 to 1
           moves.json:3  read 2: {xtm:n}: 1.5 to 1
           moves.json:3  read 3: {xtm:n}: 1.5 to 1
           and 1 more
           rerun  test-master moves.json:3 -v 3 --port COM7 --seed 7

2 changes in behaviour, in 5 tests; 5 tests compared
`,
    });
  });

  test('writes JSON, Markdown and a page with both paths, where text stays text', async () => {
    const { save, path } = scratch();
    const flags = { json: true, markdown: path('c.md'), html: path('c.html') };
    const { out } = await printed(() => compare(save('old.json', OLD), save('new.json', NEW), flags));
    expect(JSON.parse(out).changes[1]).toMatchObject({
      kind: 'value',
      key: 'xtm',
      tests: { 3: { label: 'read 4', old: 1.5, new: 1 } },
    });
    const [markdown, html] = [flags.markdown, flags.html].map((file) => readFileSync(file, 'utf8'));
    expect(markdown).toContain('| value | xtm is echoed without decimals, in 4 tests |');
    expect(html).toMatch(
      /aria-label="XY path">((?!<\/svg>).)*<polyline class="old"((?!<\/svg>).)*<polyline class="new"/,
    );
    expect(markdown + html).not.toMatch(/<arc>|\x1b|<script/);
  });

  test('exits 0 when all that differs is ignored, by a flag or by the policy', async () => {
    const { save } = scratch();
    const flags = { ignore: ['xtm'], policy: save('policy.json5', "{behaviour: {ignore: ['path']}}") };
    expect((await printed(() => compare(save('old.json', OLD), save('new.json', NEW), flags))).code).toBe(0);
  });

  test('compares the two boards of one record, either way round', async () => {
    const tests = [...OLD.tests, ...NEW.tests.map((test) => ({ ...test, board: 'b' }))];
    const path = scratch().save('run.json', record(tests, { boards: [board(), board({ name: 'b' })] }));
    const said = async (...args) => (await printed(() => compare(path, ...args))).out;
    expect(await said(undefined, {})).toContain('1.5 to 1');
    expect(await said(path, {})).toContain('1.5 to 1');
    expect(await said(undefined, { oldBoard: 'b' })).toContain('1 to 1.5');
    await expect(said(undefined, { oldBoard: 'c' })).rejects.toThrow('has no board "c". Its boards: "a", "b"');
  });

  test('reads the stored record of version 1', async () => {
    const path = 'tests/record/version-1/record.json';
    expect((await printed(() => compare(path, path, {}))).code).toBe(0);
  });

  test('refuses one board alone, and records with no test in common', async () => {
    const { save } = scratch();
    await expect(compare(save('old.json', OLD), undefined, {})).rejects.toThrow('give a second record');
    await expect(compare(save('old.json', OLD), save('other.json', record([did('b')])), {})).rejects.toThrow(
      UsageError,
    );
  });
});
