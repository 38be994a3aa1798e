import { MATCHERS } from '../../analysis/matchers.js';
import { CHECKS, DEFAULTS, expectedValue, HOOKS, type Shape, T } from './keys.js';
import { OPERANDS } from './validate-expected.js';
import { either, listOf, number, OFF_KEYS, schemasOf, string } from './value-types.js';
import { WHOLE_REFERENCE } from './variables.js';

const EXPECTED = expectedValue.schema;

/** The JSON Schema of one object of a test file, made from the shapes and matchers that validate it. */
export function testSchema(): object {
  const blocks = Object.entries({ t: T, defaults: DEFAULTS, ...HOOKS }).map(([key, shape]) => [key, open(shape)]);
  return {
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    title: 'One object of a test-master test file',
    type: 'object',
    properties: { ...Object.fromEntries(blocks), ...schemasOf(CHECKS) },
    $defs: {
      expected: {
        description: 'A value, "*" for any value, a matcher, or an object or a list of expected values.',
        anyOf: [
          { not: { anyOf: [{ type: 'object' }, { type: 'array' }] } },
          { type: 'array', items: EXPECTED },
          { type: 'object', patternProperties: { ...OFF_KEYS, '^\\$[^{]': false }, additionalProperties: EXPECTED },
          matcher(),
        ],
      },
      cell: { anyOf: [EXPECTED, generator('$range'), generator('$random')] },
    },
  };
}

/** Unknown keys only draw a warning, so the schema allows them. */
const open = (shape: Shape) => ({ type: 'object', properties: schemasOf(shape) });
const closed = (properties: object) => ({
  type: 'object',
  properties,
  patternProperties: OFF_KEYS,
  additionalProperties: false,
});

function matcher(): object {
  const all = Object.entries(MATCHERS);
  const operands = all.map(([name, { operand }]) => [name, either(OPERANDS[operand], string(WHOLE_REFERENCE)).schema]);
  const companions = all.flatMap(([name, { beside }]) =>
    beside ? [[name, { anyOf: beside.map((other) => ({ required: [other] })) }]] : [],
  );
  return { ...closed(Object.fromEntries(operands)), dependentSchemas: Object.fromEntries(companions) };
}

const generator = (name: string) => closed({ [name]: { ...listOf(number(), 2).schema, maxItems: 3 } });
