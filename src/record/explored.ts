import { z } from 'zod';

const count = z.int().nonnegative();
const names = z.array(z.string());
const share = z.looseObject({ count, ms: z.number().nonnegative() });

const finding = z.looseObject({
  standing: z
    .string()
    .describe(
      'new; known, for one that was in the folder already; both, for a fault of both builds; old, for one that is fixed.',
    ),
  label: z.string(),
  file: z.string().optional(),
  lines: names.describe('What it sends before the verdict.'),
  cases: count.describe('How many cases showed it.'),
  caveat: z.string().optional().describe('What could not be done to confirm or shrink it.'),
});

const feature = z.looseObject({
  name: z.string(),
  about: z.string(),
  cases: count,
  tried: count.describe('How many of its variants were tried.'),
  variants: count,
  why: z.string().optional().describe('Why it could not be tried.'),
});

const keptCase = z.looseObject({
  recipe: z.array(
    z.looseObject({ feature: z.string(), choice: z.string().optional(), seed: z.int(), plain: z.boolean().optional() }),
  ),
  digest: z.string().describe('A hash of the lines that it sent.'),
  isFirst: z.boolean().optional().describe('The board was freshly started for it.'),
  results: z.string().describe('Its entries, in the form of tests: JSON, deflated, in base 64.'),
});

/** What `explore` adds to a run record. */
export const exploredSchema = z.looseObject({
  mode: z.string().describe('bare-board or room.'),
  against: z.string().optional().describe('The old build: its port, or the path of its record.'),
  still: share.describe('The cases without motion, and the time that they took.'),
  moving: share,
  skipped: count.describe('Cases that were left out, to spare the EEPROM or to avoid a known hang.'),
  unconfirmed: count.describe('Symptoms that did not come again.'),
  writes: count.describe('The most values that went to the EEPROM or flash of one real board.'),
  axes: names,
  codes: names.describe('The G and M codes that the board knows.'),
  features: z.array(feature),
  findings: z.array(finding),
  kept: z.array(z.array(keptCase)).optional().describe('For each board, its first cases, for a later --against.'),
});

export type Explored = z.infer<typeof exploredSchema>;
export type KeptCase = z.infer<typeof keptCase>;
