import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { fillText, fillValue, variablesIn } from '../../src/suite/language/variables.js';
import { aTest, loadClean } from './files.js';

describe('a loaded test', () => {
  it('has the documented defaults', () => {
    expect(loadClean('{t: {send: ["G21"]}, r: {status: 0}}').tests).toMatchObject([
      { label: 'G21', kind: 'test', fail: 'soft', verbosity: 2, precision: 0, timeout: 300, listen: 0, tags: [] },
    ]);
  });

  it('merges earlier defaults, and its own keys win', () => {
    const { tests } = loadClean(
      `${aTest('a')}{defaults: {fail: "hard", delay: 1, tags: ["x"], require: {fb: 1, id: 2}}}
       {defaults: {delay: 2, fail_missing_sr: false}} ${aTest('b', { fail: 'soft', tags: ['y'], require: { id: 3 } })}${aTest('c')}`,
    );
    expect(tests).toMatchObject([
      { fail: 'soft', send: { delay: 0 }, failMissingSr: undefined, require: undefined },
      { fail: 'soft', after: { delay: 2 }, failMissingSr: false, tags: ['x', 'y'], require: { fb: 1, id: 3 } },
      { fail: 'hard', before: { delay: 2 }, tags: ['x'], require: { fb: 1, id: 2 } },
    ]);
  });

  it('is overridden by command-line options, as hooks are', () => {
    const text = `{before_each: {delay: 5}} ${aTest('a', { fail: 'hard', delay: 1, timeout: 9, verbosity: 3 })}`;
    const { tests, plan } = loadClean(text, {
      overrides: { fail: 'soft', delay: 0, verbosity: 0, timeout: undefined },
    });
    expect(tests).toMatchObject([{ fail: 'soft', send: { delay: 0 }, verbosity: 0, timeout: 9 }]);
    expect(plan.suites[0].hooks.beforeEach?.delay).toBe(0);
  });

  it('keeps every check, and only checks', () => {
    const { tests } =
      loadClean(`{t: {send: ["a"]}, r: [{response: false, x: {XXX_vm: 1, fr: null}}, {}], sr: {response: 1},
      er: {display: false, st: 3}, always: {vel: {$lt: 5}}, duration: 0, text: ""}`);
    expect(tests[0].expect).toEqual({
      r: [{ x: { fr: null } }, {}],
      sr: { response: 1 },
      er: { st: 3 },
      always: { vel: { $lt: 5 } },
      duration: 0,
      text: '',
      showReplies: false,
      showExceptions: false,
    });
  });

  it('treats __proto__ as data', () => {
    const { tests } = loadClean(
      '{t: {send: ["${__proto__}"], each: [{__proto__: 7}]}, r: {__proto__: {constructor: 1}}}',
    );
    expect([tests[0].send.lines, JSON.stringify(tests[0].expect.r)]).toEqual([
      ['7'],
      '{"__proto__":{"constructor":1}}',
    ]);
  });

  it('without send is skipped but still sends its before lines, unless it is a setup test', () => {
    expect(loadClean('{t: {before: ["M5"]}} {t: {setup: true}}').tests).toMatchObject([
      { skipped: expect.stringContaining('send'), stillPrepares: true, before: { lines: ['M5'] } },
      { skipped: expect.stringContaining('send'), stillPrepares: false, kind: 'setup' },
    ]);
  });
});

it('the last hook of each kind in a file is used, wherever it is written', () => {
  const { plan } = loadClean({
    'a.json': `# include b.json\n${aTest('a')}{before_each: {before: ["own"], delay: 1}}`,
    'b.json': '{defaults: {delay: 9}} {before_each: {before: ["included"]}, after_all: {label: "End", after: ["M2"]}}',
  });
  expect(plan.suites[0].hooks).toMatchObject({
    beforeEach: { label: 'before_each', lines: ['own'], delay: 1 },
    afterAll: { label: 'End', lines: ['M2'], delay: 0 },
  });
});

describe('the rows of `each`', () => {
  const sent = (t: object, options = {}) =>
    loadClean(aTest('a', { send: ['${v}'], ...t }), options).tests.map((test) => test.send.lines[0]);

  it.each([
    [
      [{ v: 1 }, { v: 'x' }],
      ['1', 'x'],
    ],
    [{ v: [1, 2], w: [0, 0] }, ['1', '1', '2', '2']],
    [
      [{ v: { $range: [0, 0.3, 0.1] } }, { v: 9 }],
      ['0', '0.1', '0.2', '0.3', '9'],
    ],
    [{ v: { $range: [3, -2, -2] } }, ['3', '1', '-1']],
    [{ v: { $range: [1, 2] } }, ['1', '2']],
  ])('for %j send the expected lines', (each, lines) => expect(sent({ each })).toEqual(lines));

  it('fill keys and values, keeping types', () => {
    const each = [{ axis: 'x', want: { $gte: '${low}' } }];
    const { tests } = loadClean(aTest('${axis}', { each }, { sr: { 'pos${axis}': '${want}' } }), {
      vars: { low: 2, axis: 'y' },
    });
    expect(tests).toMatchObject([{ label: 'x', expect: { sr: { posx: { $gte: 2 } } } }]);
  });

  it('get distinct labels when the label does not name their variables', () => {
    expect(loadClean(aTest('a', { each: { v: [1, 2] }, repeat: 2 })).labels).toEqual([
      'a [v=1] (1/2)',
      'a [v=1] (2/2)',
      'a [v=2] (1/2)',
      'a [v=2] (2/2)',
    ]);
  });

  it('draw random values within bounds, and the same values from the same seed', () => {
    const whole = { each: [{ v: { $random: [1, 3] } }], repeat: 50 };
    const fine = { each: [{ v: { $random: [0.5, 0.6] } }], repeat: 50 };
    expect(new Set(sent(whole, { seed: 1 }))).toEqual(new Set(['1', '2', '3']));
    expect(sent(fine, { seed: 1 }).filter((value) => !/^0\.(5\d{0,2}|6)$/.test(value))).toEqual([]);
    expect(sent(fine, { seed: 1 })).toEqual(sent(fine, { seed: 1 }));
    expect(sent(fine, { seed: 1 })).not.toEqual(sent(fine, { seed: 2 }));
  });

  it('put a seed in the plan only if they drew a random value', () => {
    const text = aTest('${v}', { each: { v: { $random: [0, 1e9] } } });
    const { plan, labels } = loadClean(text);
    expect(loadClean(aTest('other') + text, { seed: plan.seed }).labels).toEqual(['other', ...labels]);
    expect(loadClean(aTest('a'), { seed: 5 }).plan.seed).toBeUndefined();
  });
});

describe('variables', () => {
  it('that are captured are filled in during the run, even when a --var has the same name', () => {
    const { tests, plan } = loadClean(
      {
        'a.json': `{after_all: {after: ["\${v}"]}}\n# include b.json\n${aTest('b', { send: ['del ${v}'] }, { r: { x: { $gt: '${v}' } } })}`,
        'b.json': aTest('a', { send: ['${v}'], after: ['${v}'], capture: { v: 'r[0].x.vm' } }),
      },
      { vars: { v: 1 } },
    );
    expect(tests).toMatchObject([
      { send: { lines: ['1'] }, after: { lines: ['${v}'] } },
      { send: { lines: ['del ${v}'] }, expect: { r: { x: { $gt: '${v}' } } } },
    ]);
    expect(plan.suites[0].hooks.afterAll?.lines).toEqual(['${v}']);
  });

  it('are filled once, as plain decimals, and left when unknown', () => {
    const values = new Map(Object.entries({ small: 1e-7, text: '$&${small}', none: null }));
    expect(fillText('X${small} $${text} ${nope} {$:n}', values)).toBe('X0.0000001 $$&${small} ${nope} {$:n}');
    expect(fillValue(['${none}', ' ${none}', '${nope}'], values)).toEqual([null, ' null', '${nope}']);
    expect(variablesIn({ '${a}': ['${b} ${a}', 1, '$xvm'] })).toEqual(['a', 'b']);
  });
});

describe('test ids', () => {
  const ids = (...args: Parameters<typeof loadClean>) => loadClean(...args).tests.map((test) => test.id);

  it('do not depend on line numbers, expected values, variables, the seed or the folder', () => {
    const t = { send: ['${v} ${w}'], each: { w: { $random: [0, 99] } } };
    const [id] = ids(aTest('${v}', t), { vars: { v: 1 }, seed: 1 });
    expect(id).toMatch(/^a\.json::\$\{v\}#[0-9a-f]{6}\[1\]$/);
    expect(ids(aTest('${v}') + aTest('${v}', t, { sr: { x: 1 } }), { vars: { v: 2 }, seed: 2 })[1]).toBe(id);
  });

  it('are the same whether a file runs from the master file, alone or in a selection', () => {
    const files = { 'm.cfg': 'd/a.json', 'd/a.json': aTest('a').repeat(2) };
    expect(ids(files, { paths: ['d/a.json:2'] })).toEqual(ids(files).slice(1));
  });

  it('are unique among identical tests, rows, includes and a file listed twice', () => {
    const twins = aTest('a', { each: { v: [1, 1] }, repeat: 2 }).repeat(2);
    const all = ids({
      'm.cfg': 'a.json\na.json\nb.json',
      'a.json': `# include b.json\n# include b.json\n${twins}`,
      'b.json': twins,
    });
    expect([all.length, new Set(all).size]).toEqual([56, 56]);
  });
});

it("snapshots are kept beside the test's own file, under a key for each run of the test", () => {
  const { tests, folder } = loadClean({
    'a.json': `# include d/b.x.JSON\n${aTest('plain')}`,
    'd/b.x.JSON': aTest('s', { snapshot: true, repeat: 2 }).repeat(2),
  });
  expect(tests.map((test) => test.snapshot?.path)).toEqual([...Array(4).fill(join(folder, 'd/b.x.snap')), undefined]);
  expect(new Set(tests.map((test) => test.snapshot?.key)).size).toBe(5);
});
