import { createHash } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { UsageError } from '../errors.js';
import type { KeptCase } from '../record/explored.js';
import { readRecord } from '../record/read.js';
import { type BoardRecord, runRecordSchema, type TestRecord } from '../record/schema.js';
import { type Case, linesIn } from './case.js';
import { offerOf } from './features/index.js';
import type { Trial } from './lane.js';
import type { Machine } from './machine.js';

// With one board, the old build's answers come from the record of an earlier run.

/** Of packed results, for all boards together. That is some ten minutes of g2core, and it bounds the memory of a long run. */
export const MOST_KEPT_BYTES = 12_000_000;
const LONGEST_UNPACKED = 16_000_000;

export interface Baseline {
  path: string;
  board: BoardRecord;
  seed: number | undefined;
  codes: string[];
  /** By lane. */
  kept: KeptCase[][];
}

const digestOf = ({ stages }: Case) =>
  createHash('sha256').update(linesIn(stages).join('\n')).digest('hex').slice(0, 12);

export function keep({ case: written, now, isFirst }: Trial): KeptCase {
  const results = deflateRawSync(JSON.stringify(now.tests)).toString('base64');
  return {
    recipe: written.recipe.map((use) => ({ ...use })),
    digest: digestOf(written),
    isFirst: isFirst || undefined,
    results,
  };
}

export function readBaseline(path: string): Baseline {
  const { explored, boards, seed } = readRecord(path);
  const [board] = boards;
  if (!explored?.kept?.some(({ length }) => length > 0) || !board)
    throw new UsageError(`${path} contains no explored cases. "test-master explore --json FILE" writes such a record.`);
  const baseline = { path, board, seed, codes: explored.codes, kept: explored.kept };
  // A damaged record is found now, with nothing sent yet.
  for (const kept of explored.kept.flat()) resultsOf(baseline, kept);
  return baseline;
}

function resultsOf({ path }: Baseline, { results, digest }: KeptCase): TestRecord[] {
  try {
    const text = inflateRawSync(Buffer.from(results, 'base64'), { maxOutputLength: LONGEST_UNPACKED }).toString();
    const tests = JSON.parse(text);
    runRecordSchema.shape.tests.parse(tests);
    return tests;
  } catch {
    throw new UsageError(`${path}: the run record is damaged: the results of case ${digest} cannot be unpacked`);
  }
}

/** A record is only data. Its case is written anew from our own tables, and only if this board and mode offer all of it. */
export function isOffered({ recipe }: KeptCase, machine: Machine): boolean {
  return recipe.every(({ feature, choice = '' }) => offerOf(feature, machine).choices.includes(choice));
}

/** The trial with what the old build did, if that was sent the same lines. */
export function withOld(trial: Trial, baseline: Baseline, kept: KeptCase): Trial {
  if (digestOf(trial.case) !== kept.digest) return trial;
  return { ...trial, old: { board: baseline.board, tests: resultsOf(baseline, kept) } };
}
