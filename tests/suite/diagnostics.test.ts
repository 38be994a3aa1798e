import kleur from 'kleur';
import { describe, expect, it } from 'vitest';
import { renderDiagnostics } from '../../src/reporters/diagnostics.js';
import { aTest, load, loadClean } from './files.js';

kleur.enabled = false;

const sending = (line: string, t = {}) => aTest('a', { send: [line], ...t });
const expecting = (value: unknown) => aTest('a', {}, { sr: { posx: value } });

describe('a mistake in a test file', () => {
  // The diagnostic code, the file, the text that the position points at, and part of the message or the suggested fix.
  it.each([
    ['syntax', '{t: {send: ["a"]\n  "label": "x"}}', '"label"', 'comma'],
    ['syntax', '{t: {label: "x\n}}', '', 'add the closing quote'],
    ['syntax', `/* off\n${aTest('a')}`, '/*', 'never closed'],
    ['curly-quote', '{“t”: {}}', '“t', 'curly'],
    ['curly-quote', '{"t": {"label”: "x"}\n}', '”', 'curly'],
    ['decimal-comma', '{defaults: {delay: 0,5}}', ',5', 'decimal point'],
    ['decimal-comma', '{defaults: {delay: "0,5"}}', 'delay', '0.5'],
    ['decimal-comma', sending('del 0,5'), '"del', 'del 0.5'],
    ['unclosed-object', `\n{t: {send: ["a"]}\n#\n${aTest('a')}`, '{t:', '}'],
    ['stray-json', `${aTest('a')}  "sr": {\n"posx": 1}\n}`, '"sr"', 'an extra }'],
    ['stray-text', '* Ensure clearance\n* of 60 mm', '* Ensure', '#'],
    ['stray-text', 'include b.json', 'include', 'directive'],
    ['not-a-directive', '{t: {send: ["a"]},\n# SKIP\nr: {a: 1}}', '# SKIP', 'inside an object'],
    ['unclear-skip', `${aTest('a').trim()} # SKIP\n${aTest('b')}`, '# SKIP', 'next object'],
    ['not-a-test', '{T: {send: ["a"]}, r: {a: 1}}', 'T:', '"t"'],
    ['not-a-test', '{r: {status: 0}}', '{r', 'not run'],
    ['not-a-test', '{default: {delay: 1}}', 'default', '"defaults"'],
    ['wrong-type', aTest('a', { send: 'G21' }), '"send"', '["G21"]'],
    ['wrong-type', aTest('a', { send: ['G21', 5] }), '5]', 'list of strings'],
    ['wrong-type', aTest('a', { fail: 'Hard' }), '"fail"', '"hard"'],
    ['wrong-type', aTest('a', { setup: 'true' }), '"setup"', 'remove the quotes'],
    ['wrong-type', aTest('a', { each: [] }), '"each"', 'rows'],
    ['wrong-type', aTest('a', { repeat: 0 }), '"repeat"', '1 or more'],
    ['wrong-type', aTest('a', { capture: { old: 'xvm' } }), '"old"', 'r.xvm'],
    ['wrong-type', '{t: {send: ["a"], capture: {__proto__: 5}}}', '__proto__', 'r.xvm'],
    ['wrong-type', '{t: {send: ["a"]}, r: {x: NaN}}', 'x:', '"nan"'],
    ['unknown-key', aTest('a', { precison: 1 }), '"precison"', '"precision"'],
    ['unknown-key', aTest('a', {}, { r: { a: 1 }, alwys: {} }), '"alwys"', '"always"'],
    ['unknown-key', '{before_all: {before: []}, r: {status: 0}}', 'r: {', 'ignored'],
    ['misplaced-key', '{t: {send: ["a"], sr: {stat: 3}}}', 'sr', 'never checked'],
    ['misplaced-key', aTest('a', {}, { r: { a: 1 }, after: [] }), '"after"', 'into "t"'],
    ['misplaced-key', aTest('a', {}, { r: { a: 1 }, defaults: {} }), '"defaults"', 'in a separate object'],
    ['duplicate-key', '{t: {send: ["a"]}, r: [{posz: 1, "pos\\u007a": 2}]}', '"pos\\', '"posz"'],
    ['wrong-hook-list', '{before_each: {after: ["a"]}}', 'after', '"before"'],
    ['hidden-hook', '{after_all: {}}\n{"after_all": {}}', 'after_all:', 'a.json:2'],
    ['no-checks', aTest('a', {}, { r: { response: false, XXX_a: 1 }, er: {} }), '"t"', 'nothing'],
    ['no-send', '{t: {before: ["a"]}, r: {status: 0}}', 't:', 'never made'],
    ['unused-by-setup', aTest('a', { setup: true, after: ['M5'] }), '"after"', 'never sent'],
    ['misspelt-step', sending('delay 0.5'), '"delay', '"del 0.5"'],
    ['misspelt-step', sending('untill {stat:6}'), '"untill', '"until {stat:6}"'],
    ['several-commands', sending('{clear:n}, {defa:t}, g80'), '"{clear', 'only the first'],
    ['several-commands', sending('G21\nG0 X1'), '"G21', 'several lines'],
    ['line-too-long', sending('é'.repeat(128)), '"é', 'TinyG: it has 256 bytes, and the limit is 254'],
    ['line-too-long', sending('x'.repeat(512), { require: { firmware: 'g2core' } }), '"x', 'g2core: it has 512 bytes'],
    ['real-time-character', sending('G1 X5 (50% feed)'), '"G1', 'a %, which makes TinyG flush'],
    ['typographic-line', sending('G0 X−1'), '"G0', 'dash'],
    ['unknown-firmware', aTest('a', { require: { firmware: 'TinyG' } }), '"firmware"', '"tinyg"'],
    ['bad-step', sending('del soon'), '"del', 'seconds'],
    ['missing-file', sending('file part.nc'), '"file', 'part.nc'],
    ['bad-matcher', expecting({ $gtee: 1 }), '"$gtee"', '"$gte"'],
    ['bad-matcher', expecting({ $gt: 1, x: 1 }), '"x"', 'mixed with operators'],
    ['bad-matcher', expecting({ $gt: '1' }), '"$gt"', 'a number'],
    ['bad-matcher', expecting({ $gt: 5, $lt: 5 }), '"$gt"', 'contradictory'],
    ['bad-matcher', expecting({ $lte: 4, $gte: 5 }), '"$gte"', 'contradictory'],
    ['bad-matcher', expecting({ $tol: 1 }), '"$tol"', '$near'],
    ['bad-matcher', expecting({ $near: 1, $tol: -1 }), '"$tol"', '0 or more'],
    ['bad-matcher', expecting({ $not: { $in: [] } }), '"$in"', 'one value or more'],
    ['bad-matcher', expecting({ $in: [{ $regex: '(' }] }), '"$regex"', 'Unterminated group'],
    ['bad-matcher', aTest('a', {}, { r: { $not: { status: 0 } } }), '"$not"', 'key of the board'],
    ['bad-matcher', aTest('a', {}, { duration: { $below: 1 } }), '"$below"', 'unknown operator'],
    ['bad-matcher', aTest('a', { require: { firmware: { $regex: '(' } } }), '"$regex"', 'not valid'],
    ['bad-matcher', aTest('a', { each: { v: [1, 9] } }, { r: { x: { $gt: '${v}', $lt: 5 } } }), '"$gt"', '$gt 9'],
    ['bad-matcher', aTest('a', { each: [{ v: { $rnage: [1, 2] } }] }), '"$rnage"', 'unknown operator'],
    ['bad-rows', aTest('a', { each: { v: [] } }), '"v"', 'no values'],
    ['bad-rows', aTest('a', { each: [{ v: { $range: [5, 1, 1] } }] }), '"v"', 'never gets'],
    ['bad-rows', aTest('a', { each: [{ v: { $range: [1, 1, 0] } }] }), '"v"', 'never gets'],
    ['bad-rows', aTest('a', { each: [{ v: { $random: [1] } }] }), '"v"', '[low, high]'],
    ['unknown-variable', sending('F${fed}', { each: [{ feed: 1 }] }), '"F$', '"feed"'],
    ['unknown-variable', aTest('a', { each: [{ v: 1 }, { w: 2 }] }, { r: { x: '${v}' } }), '"x"', '${v}'],
    ['unknown-variable', sending('F${v}', { capture: { v: 'r.x' } }), '"F$', 'before the test that captures'],
    ['unknown-variable', `# SKIP\n${aTest('a', { capture: { v: 'r.x' } })}${sending('F${v}')}`, '"F$', 'skipped test'],
    [
      'unknown-variable',
      `${aTest('a', { capture: { v: 'r.x' } })}{before_each: {before: ["F\${v}"]}}`,
      '"F$',
      'before',
    ],
    [
      'unknown-variable',
      aTest('a', { capture: { v: 'r.x' } }) + aTest('b', { require: { fb: '${v}' } }),
      '"fb"',
      'before anything is captured',
    ],
    ['bad-matcher', aTest('a', { capture: { v: 'r.x' } }) + expecting({ $regex: '(${v}' }), '"$regex"', 'not valid'],
    ['bad-arithmetic', sending('X${1 / (v - 2)}', { each: { v: [1, 2] } }), '"X$', 'divides by zero'],
    ['bad-arithmetic', sending('X${v + 1}', { each: { v: ['far'] } }), '"X$', 'v is "far", not a number'],
    ['bad-arithmetic', expecting('${2 * 1,5}'), '"posx"', 'decimal point'],
    ['bad-arithmetic', aTest('a', { capture: { v: 'r.x' } }) + sending('X${v / 0}'), '"X$', 'divides by zero'],
    ['unknown-variable', sending('X${feed + fed}', { each: [{ feed: 1 }] }), '"X$', '${fed}'],
    ['bad-step', sending('ask'), '"ask"', 'an instruction for the operator'],
    ['bad-step', sending('reset now'), '"reset', 'nothing after it'],
    ['wrong-type', aTest('a', {}, { sequence: [{ stat: 5 }, {}] }), '{}', 'each name a key'],
    ['wrong-type', aTest('a', {}, { er: [5] }), '"er"', 'one for each exception report'],
    ['wrong-type', aTest('a', { repeat: 2 }, { stats: { 'prb.z': { median: 1 } } }), '"prb.z"', 'stddev'],
    ['wrong-type', aTest('a', { repeat: 2 }, { stats: { z: { range: 1 } } }), '"z"', 'paths'],
    ['wrong-type', aTest('a', { fail_refused: 'yes' }), '"fail_refused"', 'true or false'],
    ['bad-matcher', aTest('a', {}, { prb: { z: { $lt: 'x' } } }), '"$lt"', 'a number'],
    ['bad-matcher', aTest('a', { repeat: 2 }, { stats: { 'prb.z': { max: { $less: 1 } } } }), '"$less"', 'operator'],
    ['too-few-samples', aTest('a', { each: { v: [1, 2] } }, { stats: { 'prb.z': { max: 1 } } }), '"stats"', 'repeat'],
    ['no-question', aTest('a', {}, { answer: 5 }), '"answer"', '"ask"'],
    ['no-question', aTest('a', { capture: { v: 'answer' } }), '"capture"', '"ask"'],
    ['key-collision', aTest('a', { each: [{ v: 'x' }] }, { r: { x: 1, '${v}': 2 } }), '"${v}"', 'lost'],
  ])('is reported as %s, with its place and a fix: %s', (code, text, at, words) => {
    const { diagnostics } = load(text);
    expect(diagnostics.map((diagnostic) => diagnostic.code)).toEqual([code]);
    const [{ line = 0, column = 0, message, mend }] = diagnostics;
    expect(text.split('\n')[line - 1].slice(column - 1, column - 1 + at.length)).toBe(at);
    expect(`${message} ${mend}`).toContain(words);
  });

  it('is reported even when it is not the first mistake', () => {
    const { found } = load(`{t: {send: 1, delay: "x"}}\n{t: oops}\n{t: {send: ["a"]\n${sending('${x}')}`);
    expect(found.map((one) => one.replace(/:\d+ /, ' '))).toEqual([
      'a.json:1 wrong-type',
      'a.json:1 wrong-type',
      'a.json:2 syntax',
      'a.json:3 unclosed-object',
      'a.json:4 unknown-variable',
    ]);
  });

  it("is reported when a later include replaces a file's own hook, but not the reverse", () => {
    const hook = '{before_all: {}}\n';
    expect(load({ 'a.json': `${hook}# include b.json`, 'b.json': hook }).found).toEqual(['a.json:1:2 hidden-hook']);
    expect(load({ 'a.json': `# include b.json\n# include b.json\n${hook}`, 'b.json': hook }).found).toEqual([]);
  });
});

it.each([
  '{XXX_t: {send: ["a"]}, r: {status: 0}}',
  '{XXX_after_each: {after: 5}}',
  '{defaults: {fail_hard: true, XXX_fail: 1}}',
  '{t: {before: ["{defa:1}"]}}',
  '{t: {send: ["a"], setup: true}}',
  '{t: {send: ["until {stat: 3}"]}}',
  '{t: {send: ["a"], ask: "Did it move?"}}',
  aTest('a', { send: ['{$:n}', '$xvm', '{a:{b:1},c:{d:2}}', 'M100 ({out1:0}) (a, G1 “b”)', '{xvm:1}}', 'defa=1', ''] }),
  aTest('a', {}, { r: { $: { $gte: 5, $lte: 5 } } }),
  sending('x'.repeat(254)),
  sending('x'.repeat(511), { require: { firmware: 'g2core' } }),
])('no mistake is reported in %s', (text) => {
  expect(loadClean(text).plan.suites).toHaveLength(1);
});

describe('printing diagnostics', () => {
  const warning = { severity: 'warning' as const, code: 'unknown-key' as const, message: 'm', includedFrom: [] };

  it('shows the place, the code, the source lines, the chain of includes and the fix', () => {
    const place = { file: 'a.json', line: 10, column: 3, excerpt: ['{', '\t oops'] };
    expect(
      renderDiagnostics([{ ...warning, ...place, mend: 'do this', includedFrom: [{ file: 'm.cfg', line: 2 }] }]),
    ).toBe(
      [
        'a.json:10:3: warning m [unknown-key]',
        '   9 | {',
        '  10 |    oops',
        '     |    ^',
        '  from m.cfg:2',
        '  fix: do this\n\n',
      ].join('\n'),
    );
  });

  it('shows escape characters as text, and shortens a huge line around the place', () => {
    const text = renderDiagnostics(load(`{t: {label: "${'x'.repeat(1e6)}\x1b[2J", "\x1b[31m": 1}}`).diagnostics);
    const [, source, caret] = text.split('\n');
    expect(text).not.toContain('\x1b');
    expect(text.length).toBeLessThan(1000);
    expect(source.slice(caret.indexOf('^'))).toBe('"\\x1b[31m": 1}}');
  });

  it('lists every diagnostic, but shows source lines only for the first 200', () => {
    const text = renderDiagnostics(load('{}\n'.repeat(500)).diagnostics);
    expect([text.match(/not-a-test/g)?.length, text.match(/\^/g)?.length]).toEqual([500, 200]);
  });
});
