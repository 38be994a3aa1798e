import { z } from 'zod';
import { FIRMWARES } from '../firmware/families.js';
import type { Json } from '../json.js';
import { exploredSchema } from './explored.js';

export const FORMAT_VERSION = 1;

const json: z.ZodType<Json> = z.json();
const object = z.record(z.string(), json);
const count = z.int().nonnegative();
const milliseconds = z.number().nonnegative();

const check = z.looseObject({
  path: z.string().describe('What was checked, such as sr.posx, r.status, r[1].xvm or wire.'),
  expected: json,
  actual: json.optional().describe('Absent when the board gave no such value.'),
  outcome: z.enum(['passed', 'failed', 'unchecked']),
  source: z.enum(['reported', 'polled']).optional(),
  precision: z.number().optional().describe('The allowed difference, where one applied.'),
  unit: z.string().optional().describe('The unit of a measurement, such as mm.'),
  meanings: z.record(z.string(), z.string()).optional().describe('The states or status codes above, in words.'),
  atLeast: z
    .number()
    .optional()
    .describe('The lower bound of a failed duration whose end was not seen exactly. actual is the upper bound.'),
  marginal: z.boolean().optional().describe('Passed within $margin of a bound.'),
  samples: count.optional().describe('How many reports in motion an always check saw.'),
  reply: z.string().optional().describe('The raw line of the reply that failed.'),
  note: z.string().optional().describe('Why it failed or was unchecked, where the values do not say.'),
  cause: z
    .string()
    .optional()
    .describe('stall: unchecked, since a stall of the host may have decided it. written: a snapshot that is new.'),
});

const wireLine = z.looseObject({
  t: z.number().describe('Milliseconds since the test began.'),
  dir: z.enum(['tx', 'rx']).describe('tx is host to board.'),
  data: z.string(),
  own: z.boolean().optional().describe("One of the runner's own lines, or the reply to one."),
});

const sample = z.looseObject({
  t: z.number().describe('Milliseconds since the test began.'),
  posx: z.number().optional(),
  posy: z.number().optional(),
  posz: z.number().optional(),
  posa: z.number().optional(),
  vel: z.number().optional(),
});

const reply = z.looseObject({
  line: z.string().describe('The line that it answers.'),
  status: z.number(),
  body: object,
});

const settled = z.looseObject({
  rest: z.string().describe('How the machine came to rest, such as idle or held.'),
  state: object.describe("The board's whole status then, as far as it is known."),
});

const cause = z.looseObject({
  kind: z
    .string()
    .describe(
      'Skipped: require, marked (in its file), operator or unattended. ' +
        'Failed: strict. Cut short: timeout, reset, unresponsive, withheld, interrupted or halt.',
    ),
  key: z.string().optional().describe('The key of the require that the board did not meet.'),
  missing: z.boolean().optional().describe('The board had no value for that key.'),
  phase: z.string().optional().describe('The group of steps that was cut short, such as before or send.'),
});

const signal = z.looseObject({
  t: z.number().describe('Milliseconds since the test began.'),
  name: z.string().describe('A real-time command such as hold or feed-10, or alarm for an exception report.'),
  phase: z.string().describe('The group of steps, such as before or send.'),
  atRest: z.boolean().optional().describe('No earlier step of its group had set the machine moving.'),
  around: z.array(sample).describe('The motion shortly before it, and the first report after it.'),
});

const refusal = z.looseObject({
  phase: z.string().describe('The group of steps, such as before or after_each.'),
  line: z.string(),
  status: z.number(),
});

const attempt = z.looseObject({
  outcome: z.enum(['passed', 'failed', 'skipped', 'error', 'not-run']),
  reason: z.string().optional().describe('Why it was skipped or not run, or what cut it short.'),
  cause: cause.optional().describe('The reason as data. The words of reason may change with any release.'),
  durationMs: milliseconds,
  time: z
    .looseObject({ atLeastMs: milliseconds, atMostMs: milliseconds })
    .optional()
    .describe("Bounds on the machine's own time for send, without hooks and without the delays of the host."),
  stalls: z
    .array(z.looseObject({ t: z.number(), ms: milliseconds, ofWire: z.boolean().optional() }))
    .optional()
    .describe('When the host did not run test-master, or held up the wire (ofWire), and for how long: the first 100.'),
  late: z
    .string()
    .optional()
    .describe('What a stall delayed while the machine was busy: G-code lines, queries, or real-time commands.'),
  refusals: z.array(refusal).optional().describe('The refused lines of before, after and the hooks: the first 100.'),
  signals: z.array(signal).optional().describe('The real-time commands and alarms: the first 100.'),
  reports: z
    .looseObject({
      count,
      fields: z.record(z.string(), count),
      states: z
        .record(z.string(), milliseconds)
        .optional()
        .describe('For how long the reports of send showed each state.'),
      overdue: z.array(z.string()).optional().describe('The periodic fields, WCO and Ov, that did not come when due.'),
      last: z.string().optional(),
    })
    .optional()
    .describe('The status reports that a sender would get too, and how many of them had each field.'),
  checks: z.array(check),
  mismatches: z.array(check).optional().describe("A setup step's checks that did not pass, which do not fail it."),
  replies: z.array(reply).optional().describe("The replies to the test's own send lines, in order: the first 1,000."),
  repliesOmitted: count.optional().describe('How many replies were left out of the end of replies.'),
  settled: settled.optional(),
  text: z.string().optional().describe('The plain text that the board printed, cut at 2,000 characters.'),
  probe: object.optional().describe("The result of the test's last probing line."),
  stats: z
    .array(z.looseObject({ path: z.string(), samples: z.array(z.number()) }))
    .optional()
    .describe('On the last repeat of a test with stats: what every repeat measured, in order, retries included.'),
  status: object.describe('The synthetic status report.'),
  lastReport: z.string().optional().describe("The last status report's raw line."),
  exceptions: z.array(object).describe('The bodies of the exception reports.'),
  warnings: z.array(z.string()),
  wire: z.array(wireLine).optional().describe('The first and last lines on the wire.'),
  wireOmitted: count.optional().describe('How many lines were left out of the middle of wire.'),
  expectedTrace: z.array(sample).optional().describe('For a finding of explore: the path that was expected.'),
  trace: z.array(sample).optional().describe('Position and velocity, thinned evenly, for a test that moved.'),
});

const test = attempt.extend({
  id: z.string(),
  file: z.string(),
  line: count,
  suite: z.string().optional().describe('The file that was run, where this test came from one of its includes.'),
  label: z.string(),
  board: z.string().describe('The name of one of boards.'),
  kind: z.enum(['test', 'setup']),
  tags: z.array(z.string()).optional(),
  digest: z.string().optional().describe('A hash of terms.'),
  terms: object
    .optional()
    .describe('What the files ask of it: its lines, each check by its path, and the settings that decide its verdict.'),
  round: count.optional().describe('Under --repeat, which round this is, from 1. The id is the same in each.'),
  flaky: z.boolean().optional().describe('Passed only on a retry.'),
  attempts: z.array(attempt).optional().describe('The earlier attempts, under --retries.'),
});

const measurement = z.looseObject({
  name: z.string(),
  axis: z.string(),
  value: z.number(),
  unit: z.string(),
  min: z.number().optional(),
  max: z.number(),
  outcome: z.enum(['passed', 'failed']),
});

const sheet = z.looseObject({
  sizes: z.array(
    z.looseObject({
      axis: z.string(),
      size: z.number().describe('How far the axis can go from home, in mm.'),
      from: z.string().describe('Who said so: board, confirmed (by the operator), given (by --var) or operator.'),
      travelled: z.number().optional().describe('How far from home it was driven.'),
    }),
  ),
  settings: z
    .array(
      z.looseObject({
        name: z.string(),
        axis: z.string(),
        key: z.string(),
        value: z.string(),
        triedUpTo: z
          .number()
          .optional()
          .describe('Of a speed that the run did not reach: the most that it did, in mm/min.'),
      }),
    )
    .describe('As the machine was found, and as it will be used.'),
  measurements: z.array(measurement),
  remarks: z.array(z.string()).describe('What the verdict has to say of the machine as it is set.'),
  leftOut: z.array(z.string()).describe('The checks of a whole acceptance that were not made.'),
});

const board = z.looseObject({
  name: z.string().describe('Unique in the record.'),
  port: z.string(),
  firmware: z.enum(FIRMWARES).nullable().describe('Null, like build and id, if the board never answered.'),
  build: z.number().nullable(),
  id: z.string().nullable(),
  simulated: z.boolean(),
  fault: z.string().optional().describe("What ended this board's run early."),
  stop: z.looseObject({ confirmed: z.boolean(), detail: z.string() }).optional().describe('The stop sequence.'),
  leftOn: z
    .array(z.string())
    .optional()
    .describe('The outputs that were on when the run ended, such as spindle, flood and mist.'),
  exceptions: z.array(object).optional().describe('Exception reports that arrived outside every test.'),
  warnings: z.array(z.string()).optional(),
  found: object.optional().describe('The machine position when the run began, where the reports gave it.'),
  refusals: z.array(refusal).optional().describe('The refused lines of before_all and after_all: the first 100.'),
  changedSettings: z
    .array(z.looseObject({ file: z.string(), key: z.string(), before: json, after: json }))
    .optional()
    .describe('Under --restore-settings, what each file left changed.'),
  acceptance: sheet.optional().describe('What the acceptance checks found of the machine.'),
});

const names = z.array(z.string());

const asked = z.looseObject({
  paths: names.describe('The master files, test files and folders that were named.'),
  selection: z.looseObject({
    grep: z.string().optional(),
    tags: names.optional(),
    skipTags: names.optional(),
    lines: names.optional().describe('Each is FILE:LINE.'),
    files: names.optional().describe('The files that the operator of a station picked.'),
    failed: z.boolean().optional().describe('Only the failures of an earlier run.'),
    watch: z.boolean().optional().describe('Only the files that were saved, under --watch.'),
  }),
  leftOut: names.describe('The ids of the tests that the selection left out.'),
  cutOff: count.optional().describe('How many files an EOF in a master file cut off.'),
  overrides: object.describe('The flags that decide what is sent and how it is judged, such as timeout or retries.'),
  warnings: z
    .array(
      z.looseObject({
        code: z.string(),
        file: z.string().optional(),
        line: count.optional(),
        message: z.string(),
        subject: z.string().optional().describe('A hash of the text that it points at.'),
      }),
    )
    .describe("The files' warnings: the first 1,000."),
  warningsOmitted: count.optional(),
  commit: z.string().optional().describe('The git commit that was checked out around the first file.'),
});

export const runRecordSchema = z.looseObject({
  formatVersion: z.literal(FORMAT_VERSION),
  outcome: z.enum(['passed', 'failed', 'error', 'interrupted']),
  version: z.string().optional().describe('The version of test-master.'),
  startedAt: z.string().optional().describe('ISO 8601.'),
  durationMs: milliseconds.optional(),
  reason: z.string().optional().describe('Why the run did not pass, where no test or board says so.'),
  replayed: z.boolean().optional().describe('Judged from a recording, with no board.'),
  meta: z
    .record(z.string(), z.string())
    .optional()
    .describe('What --meta said of the run, such as the serial number of the unit.'),
  seed: z.number().optional().describe('The seed of the $random values.'),
  asked: asked.optional().describe('What the run was asked for. A merged record has it in each of its parts.'),
  shard: z
    .looseObject({
      index: z.int().positive(),
      count: z.int().positive(),
      plan: z.string().optional().describe('A hash of the ids of all the tests that were divided.'),
    })
    .optional(),
  boards: z.array(board),
  summary: z
    .looseObject({ passed: count, failed: count, skipped: count, error: count, notRun: count })
    .describe('Counts of the entries of kind test. A setup step counts only where it failed or erred.'),
  tests: z.array(test),
  explored: exploredSchema.optional().describe('What explore covered and found.'),
});

export type RunRecord = z.infer<typeof runRecordSchema>;
export type Asked = z.infer<typeof asked>;
export type BoardRecord = z.infer<typeof board>;
export type Sheet = z.infer<typeof sheet>;
export type Measurement = z.infer<typeof measurement>;
export type TestRecord = z.infer<typeof test>;
export type Attempt = z.infer<typeof attempt>;
export type Check = z.infer<typeof check>;
export type Cause = z.infer<typeof cause>;
export type Refusal = z.infer<typeof refusal>;
export type Signal = z.infer<typeof signal>;
export type WireLine = z.infer<typeof wireLine>;
export type Sample = z.infer<typeof sample>;
