import { z } from 'zod';
import { MUCH_SLOWER } from '../compare/duration.js';
import { FIRMWARES } from '../firmware/families.js';
import { CODES } from '../suite/text/diagnostic.js';

const build = z.number({ error: 'must be a build number such as 101.03, without quotes' }).nonnegative();
const builds = z.union([build, z.array(build).min(1)], {
  error: 'must be a build number such as 101.03, or a list of them',
});
const firmware = z.enum(FIRMWARES);

const buildRange = z
  .strictObject({ from: build.optional(), to: build.optional() })
  .refine(({ from, to }) => from !== undefined || to !== undefined, 'needs "from", "to" or both')
  .refine(({ from = 0, to = Infinity }) => from <= to, '"from" is greater than "to"');

const symptom = z
  .strictObject({
    check: z.string().min(1).optional().describe('The path of a check that fails, such as sr.posx.'),
    reply: z.int().nonnegative().optional().describe('Which reply fails it, from 0, where r is for all of them.'),
    expected: z.number().optional().describe('The number that the check expected then.'),
    got: z.json().optional().describe('The value that it gets, or a matcher. Null is no value. Left out, it is any.'),
    cutShort: z.string().min(1).optional().describe('What cuts the test short, such as timeout or reset.'),
    unchecked: z.string().min(1).optional().describe('The path of a check that is unchecked, under --strict.'),
  })
  .refine(
    ({ check, cutShort, unchecked }) => [check, cutShort, unchecked].filter(Boolean).length === 1,
    'needs one of "check", "cutShort" and "unchecked"',
  )
  .refine(
    ({ check, got, expected, reply }) => check || (got ?? expected ?? reply) === undefined,
    '"got", "expected" and "reply" belong to a "check"',
  );

const knownFailure = z
  .strictObject({
    id: z.string().min(1).optional().describe("The test's id in the run record. Or give file and label."),
    file: z.string().min(1).optional().describe("The test's file, as its id or the run record has it."),
    label: z.string().optional().describe("The test's whole label."),
    reason: z.string().regex(/\S/, 'must say why the failure is accepted'),
    failsWith: z
      .array(symptom)
      .min(1)
      .optional()
      .describe('Everything that the test may fail with. By default, what it failed with in the baseline.'),
    firmware: firmware.optional().describe('Only on this firmware.'),
    product: z.string().min(1).optional().describe('Only in runs with this --meta product.'),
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

const names = z.array(z.string().min(1)).min(1);
const seconds = z.number().nonnegative().optional();

function isPattern(text: string): boolean {
  try {
    return Boolean(new RegExp(text));
  } catch {
    return false;
  }
}

const selection = z
  .strictObject({
    skipTags: names.optional().describe('Tags that --skip-tag may leave out.'),
    tags: names.optional().describe('The tags that a run with --tag must have.'),
    grep: z
      .string()
      .refine(isPattern, 'must be a regular expression')
      .optional()
      .describe('The pattern that --grep may be given.'),
    missingKeys: names.optional().describe('Keys that a board may lack, so that a test that requires one is skipped.'),
    firmware: firmware.optional().describe('Only on this firmware.'),
    id: z.string().min(1).optional().describe('Only on the board with this id.'),
    reason: z.string().optional().describe('Shown whenever it applies.'),
  })
  .refine(
    ({ skipTags, tags, grep, missingKeys }) => (skipTags ?? tags ?? grep ?? missingKeys) !== undefined,
    'needs "skipTags", "tags", "grep" or "missingKeys"',
  );

const WARNINGS = Object.entries(CODES).flatMap(([code, severity]) => (severity === 'warning' ? code : []));

export const policySchema = z.strictObject({
  $schema: z.string().optional(),
  formatVersion: z.literal(1, 'must be 1, the only version that this test-master reads').optional(),
  builds: z
    .strictObject(Object.fromEntries(FIRMWARES.map((name) => [name, builds.optional()])))
    .refine((named) => Object.keys(named).length > 0, 'names no firmware')
    .optional()
    .describe('The builds that may be released. Any other build or firmware blocks.'),
  slower: z
    .strictObject({
      ratio: z
        .number()
        .min(1)
        .default(MUCH_SLOWER.ratio)
        .describe("How many times the baseline's duration a test may take."),
      floorMs: z
        .number()
        .nonnegative()
        .default(MUCH_SLOWER.floorMs)
        .describe('An increase of up to this many milliseconds is always allowed.'),
    })
    .prefault({}),
  knownFailures: z.array(knownFailure).default([]),
  reviewStalls: z
    .boolean()
    .default(false)
    .describe('Whether a check that a stall of the host left unchecked needs a review.'),
  paths: names.optional().describe('The master files, test files or folders that every run must have been given.'),
  selections: z.array(selection).default([]).describe('The ways in which a run may leave tests out.'),
  overrides: z
    .strictObject({ timeout: seconds, delay: seconds, listen: seconds })
    .optional()
    .describe('The values of --timeout, --delay and --listen that a run may use.'),
  acceptedWarnings: z
    .array(z.enum(WARNINGS))
    .default([])
    .describe("The codes of the files' warnings that need no review."),
  behaviour: z
    .strictObject({
      review: z.boolean().default(false).describe('Whether a change in behaviour since the baseline needs a review.'),
      ignore: z
        .array(z.string().min(1))
        .default([])
        .describe('Keys to leave out of the comparison, as for compare --ignore.'),
    })
    .prefault({}),
});

export type Policy = z.infer<typeof policySchema>;
export type Selection = z.infer<typeof selection>;
export type Symptom = z.infer<typeof symptom>;
export type KnownFailure = z.infer<typeof knownFailure>;

export const DEFAULT_POLICY: Policy = policySchema.parse({});

export function policyJsonSchema(): object {
  return z.toJSONSchema(policySchema.meta({ title: 'test-master gate policy' }), { io: 'input' });
}
