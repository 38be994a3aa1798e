import { z } from 'zod';
import { MATCHERS } from '../analysis/matchers.js';
import { OPERANDS } from './expected.js';
import { CHECKS, DEFAULTS, HOOKS, type Shape, T } from './shapes.js';
import { WHOLE_REFERENCE } from './variables.js';

const OFF = { '^XXX': {} };
const EXPECTED = { $ref: '#/$defs/expected' };

/** The JSON Schema of one object of a test file, made from the shapes and matchers that validate it. */
export function testSchema(): object {
  const blocks = Object.entries({ t: T, defaults: DEFAULTS, ...HOOKS }).map(([key, shape]) => [key, open(shape)]);
  return {
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    title: 'One object of a test-master test file',
    ...convert(open({ ...Object.fromEntries(blocks), ...CHECKS })),
    $defs: {
      expected: {
        description: 'A value, "*" for any value, a matcher, or an object or a list of expected values.',
        anyOf: [
          { not: { anyOf: [{ type: 'object' }, { type: 'array' }] } },
          { type: 'array', items: EXPECTED },
          { type: 'object', patternProperties: { ...OFF, '^\\$[^{]': false }, additionalProperties: EXPECTED },
          matcher(),
        ],
      },
      cell: { anyOf: [EXPECTED, generator('$range'), generator('$random')] },
    },
  };
}

/** Unknown keys only draw a warning, so the schema allows them. */
const open = (shape: Shape) => z.looseObject(shape).partial();

function convert(schema: z.ZodType): object {
  const { $schema: _, ...converted } = z.toJSONSchema(schema, {
    override({ jsonSchema }) {
      if (jsonSchema.type === 'object') jsonSchema.patternProperties = OFF;
    },
  });
  return converted;
}

function matcher(): object {
  const all = Object.entries(MATCHERS);
  const operands = all.map(([name, { operand }]) => [name, OPERANDS[operand].or(z.string().regex(WHOLE_REFERENCE))]);
  const companions = all.flatMap(([name, { beside }]) =>
    beside ? [[name, { anyOf: beside.map((other) => ({ required: [other] })) }]] : [],
  );
  return {
    ...convert(z.strictObject(Object.fromEntries(operands)).partial()),
    dependentSchemas: Object.fromEntries(companions),
  };
}

const generator = (name: string) => convert(z.strictObject({ [name]: z.array(z.number()).min(2).max(3) }));
