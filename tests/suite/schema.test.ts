import { readFileSync } from 'node:fs';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect, it } from 'vitest';
import { testSchema } from '../../src/suite/language/json-schema.js';
import { load } from './files.js';

const shipped = JSON.parse(readFileSync(new URL('../../schemas/test.schema.json', import.meta.url), 'utf8'));
const accepts = new Ajv2020({ strictTypes: false }).compile(shipped);
const t = (keys: object) => ({ t: { send: ['G21'], ...keys } });
const sr = (posx: unknown) => ({ ...t({}), sr: { posx } });

it('the shipped JSON schema is up to date (if not, run node scripts/schemas.js)', () =>
  expect(shipped).toEqual(testSchema()));

it.each([
  [true, { defaults: { fail: 'hard', fail_hard: true, tags: ['a'], require: { fb: { $gte: 101 } } } }],
  [true, { after_each: { label: 'a', after: ['M5'], delay: 0.1 } }],
  [
    true,
    { ...t({ fail_refused: true, capture: { z: 'prb.z' } }), prb: { z: '${1 + 2}' }, er: [], sequence: [{ qr: 1 }] },
  ],
  [
    true,
    { ...t({ repeat: 2, ask: 'How far?' }), answer: 1, er: [{ st: 1 }], stats: { answer: { range: { $lt: 1 } } } },
  ],
  [false, { ...t({}), sequence: [] }],
  [false, { ...t({ repeat: 2 }), stats: { 'prb.z': { median: 1 } } }],
  [false, { ...t({ repeat: 2 }), stats: { 'prb.z': {} } }],
  [true, t({ unknown: 1, XXX_delay: 'x', verbosity: 3, timeout: 1, listen: 0, snapshot: true, ask: 'Ok?' })],
  [true, t({ each: [{ v: { $range: [0, 1, 0.5] } }], repeat: 2, capture: { a: 'r[1].x.vm', XXX_b: 1 } })],
  [true, t({ each: { v: [1, 2], w: { $random: [0, 1] } } })],
  [true, { ...t({}), r: [{ status: 0, response: false }], er: { display: false }, duration: { $lt: 1 }, text: '*' }],
  [true, { ...t({ each: [{ v: 1 }] }), always: { vel: { $near: '${v}', $tol: 1, $margin: 0, XXX_gt: 1 } } }],
  [true, sr({ $not: { $in: [null, { a: [1] }, { $regex: '^a' }] } })],
  [false, { t: [] }],
  [false, { defaults: { fail: 'sometimes' } }],
  [false, { before_all: { before: 'M5' } }],
  [false, t({ send: [1] })],
  [false, t({ delay: -1 })],
  [false, t({ verbosity: 4 })],
  [false, t({ timeout: 0 })],
  [false, t({ repeat: 1.5 })],
  [false, t({ each: [] })],
  [false, t({ each: [{ v: { $range: [1] } }] })],
  [false, t({ capture: { a: 'xvm' } })],
  [false, { ...t({}), r: { response: 'no' } }],
  [false, { ...t({}), sr: [] }],
  [false, { ...t({}), duration: { $lt: '1' } }],
  [false, sr({ $nope: 1 })],
  [false, sr({ $gt: 1, plain: 1 })],
  [false, sr({ $tol: 1 })],
  [false, sr({ deep: [{ $in: [] }] })],
])('the JSON schema and the validator agree that validity is %s for %j', (valid, object) => {
  const errors = load(JSON.stringify(object)).diagnostics.filter(({ severity }) => severity === 'error');
  expect({ schema: accepts(object), validator: errors.length === 0 }).toEqual({ schema: valid, validator: valid });
});
