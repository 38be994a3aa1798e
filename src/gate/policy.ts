import { z } from 'zod';
import { FIRMWARES } from '../protocol/dialect.js';

const build = z.number({ error: 'must be a build number such as 101.03, without quotes' }).nonnegative();
const builds = z.union([build, z.array(build).min(1)], {
  error: 'must be a build number such as 101.03, or a list of them',
});
const firmware = z.enum(FIRMWARES);

const buildRange = z
  .strictObject({ from: build.optional(), to: build.optional() })
  .refine(({ from, to }) => from !== undefined || to !== undefined, 'needs "from", "to" or both')
  .refine(({ from = 0, to = Infinity }) => from <= to, '"from" is greater than "to"');

const knownFailure = z
  .strictObject({
    id: z.string().min(1).optional().describe("The test's id in the run record. Or give file and label."),
    file: z.string().min(1).optional().describe("The test's file, as the run record has it."),
    label: z.string().optional().describe("The test's whole label."),
    reason: z.string().regex(/\S/, 'must say why the failure is accepted'),
    firmware: firmware.optional().describe('Only on this firmware.'),
    builds: buildRange.optional().describe('Only on these builds, both ends included.'),
    expires: z.iso
      .date('must be a date such as "2030-01-31"')
      .optional()
      .describe('The last day, in UTC, on which it is accepted.'),
  })
  .refine(
    ({ id, file, label }) =>
      id === undefined ? file !== undefined && label !== undefined : (file ?? label) === undefined,
    'name the test either by "id", or by both "file" and "label"',
  );

export const policySchema = z.strictObject({
  $schema: z.string().optional(),
  formatVersion: z.literal(1, 'must be 1, the only version that this test-master reads').optional(),
  builds: z
    .strictObject({ g2core: builds.optional(), tinyg: builds.optional() })
    .refine((named) => Object.keys(named).length > 0, 'names no firmware')
    .optional()
    .describe('The builds that may be released. Any other build or firmware blocks.'),
  slower: z
    .strictObject({
      ratio: z.number().min(1).default(2).describe("How many times the baseline's duration a test may take."),
      floorMs: z.number().nonnegative().default(1000).describe('An increase up to this is never much slower.'),
    })
    .prefault({}),
  knownFailures: z.array(knownFailure).default([]),
});

export type Policy = z.infer<typeof policySchema>;
export type KnownFailure = z.infer<typeof knownFailure>;

export const DEFAULT_POLICY: Policy = policySchema.parse({});

export function policyJsonSchema(): object {
  return z.toJSONSchema(policySchema.meta({ title: 'test-master gate policy' }), { io: 'input' });
}
