// Writes schemas/ from the validators. Run it after `npm run build`.
import { writeFileSync } from 'node:fs';
import { policyJsonSchema } from '../dist/gate/policy.js';
import { recordJsonSchema } from '../dist/record/merged-schema.js';
import { testSchema } from '../dist/suite/language/json-schema.js';

const SCHEMAS = [
  ['test', testSchema()],
  ['run-record', recordJsonSchema()],
  ['policy', policyJsonSchema()],
];

for (const [name, schema] of SCHEMAS) {
  writeFileSync(new URL(`../schemas/${name}.schema.json`, import.meta.url), `${JSON.stringify(schema, null, 2)}\n`);
}
