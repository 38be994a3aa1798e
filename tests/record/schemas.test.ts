import { readFileSync } from 'node:fs';
import { Ajv2020 } from 'ajv/dist/2020.js';
import JSON5 from 'json5';
import { expect, test } from 'vitest';
import { policyJsonSchema } from '../../src/gate/policy.js';
import { mergeRecords } from '../../src/record/merge.js';
import { recordJsonSchema } from '../../src/record/merged-schema.js';
import { doubtful, record, shard } from './records.js';

const read = (path) => JSON5.parse(readFileSync(path, 'utf8'));
const validator = (name) =>
  new Ajv2020({ validateFormats: false, allowUnionTypes: true }).compile(read(`schemas/${name}.schema.json`));

test('the published schemas are current: if not, run scripts/schemas.js', () => {
  expect(read('schemas/run-record.schema.json')).toEqual(recordJsonSchema());
  expect(read('schemas/policy.schema.json')).toEqual(policyJsonSchema());
});

test("the record's schema accepts stored and merged records, and refuses a bad one", () => {
  const stored = read('tests/record/version-1/record.json');
  const records = [stored, mergeRecords([shard(1, 2), record(doubtful)]), { ...stored, outcome: 'fine' }];
  const valid = validator('run-record');
  expect(records.map((one) => valid(one))).toEqual([true, true, false]);
});

test("the policy's schema accepts the stored and the empty policy, and refuses an unknown key", () => {
  const valid = validator('policy');
  expect([read('tests/record/version-1/policy.json5'), {}, { bilds: {} }].map((one) => valid(one))).toEqual([
    true,
    true,
    false,
  ]);
});
