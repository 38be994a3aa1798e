import { closeSync, existsSync, openSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { causeOf, UsageError } from '../errors.js';
import { readRecord } from '../record/read.js';
import { type RunRecord, runRecordSchema } from '../record/schema.js';
import { summarize } from '../record/summary.js';
import { assertWritable, writeAtomically } from '../record/write.js';
import { render } from '../reporters/json.js';
import type { Target } from '../runner/board-run.js';
import { VERSION } from '../version.js';

export const RECORD = '.json';
/** This file is next to a record while its run is in progress. */
export const JOURNAL = '.journal';

const CUT_SHORT =
  'The run did not finish: the station crashed, lost power or could not save the record. ' +
  'The machine may not have been stopped. Only the tests that had finished are listed.';

const entrySchema = runRecordSchema.pick({ boards: true, tests: true }).partial();
type Entry = Partial<Pick<RunRecord, 'boards' | 'tests'>>;

/** The record that is on the disk until the run has ended. */
export function unendedRecord(targets: Target[], head: Partial<RunRecord>): RunRecord {
  const unknown = { firmware: null, build: null, id: null };
  return {
    formatVersion: 1,
    outcome: 'error',
    reason: CUT_SHORT,
    version: VERSION,
    ...head,
    boards: targets.map(({ name, port, simulated }) => ({ name, port, ...unknown, simulated })),
    summary: summarize([]),
    tests: [],
  };
}

/**
 * Keeps one run. From before the port is opened, its record on the disk says that it was cut short, and only its end
 * replaces that. Meanwhile each result is added to a journal, for `recover`.
 */
export class Journal {
  readonly #base: string;
  readonly #file: number;

  constructor(folder: string, id: string, unended: RunRecord) {
    this.#base = join(folder, id);
    this.#file = writingTo(folder, () => {
      assertWritable(this.#base + RECORD);
      const file = openSync(this.#base + JOURNAL, 'wx');
      writeAtomically(this.#base + RECORD, render(unended));
      return file;
    });
  }

  add(entry: Entry): void {
    try {
      writeFileSync(this.#file, `${JSON.stringify(entry)}\n`);
    } catch {
      // A full disk is no reason to leave a machine in mid-move. `end` meets it again.
    }
  }

  end(record: RunRecord): void {
    closeSync(this.#file);
    writeAtomically(this.#base + RECORD, render(record));
    rmSync(this.#base + JOURNAL, { force: true });
  }
}

/** Readies the folder, and puts the results of runs that were cut short into their records. Gives those runs' ids. */
export function recover(folder: string): string[] {
  return writingTo(folder, () => {
    assertWritable(join(folder, `probe${RECORD}`));
    const journals = readdirSync(folder).filter((name) => name.endsWith(JOURNAL));
    return journals.map((name) => name.slice(0, -JOURNAL.length)).filter((id) => fold(join(folder, id)));
  });
}

function fold(base: string): boolean {
  const record = existsSync(base + RECORD) ? readable(() => readRecord(base + RECORD)) : undefined;
  // The crash may have come just before the run began, or just after its end was written.
  const isCutShort = record?.reason === CUT_SHORT;
  if (isCutShort) {
    const lines = readFileSync(base + JOURNAL, 'utf8').split('\n');
    const entries = lines.flatMap((line): Entry | [] => readable(() => entrySchema.parse(JSON.parse(line))) ?? []);
    const named = new Map([record, ...entries].flatMap(({ boards = [] }) => boards.map((one) => [one.name, one])));
    const tests = entries.flatMap(({ tests = [] }) => tests).filter(({ board }) => named.has(board));
    writeAtomically(
      base + RECORD,
      render({ ...record, boards: [...named.values()], summary: summarize(tests), tests }),
    );
  }
  rmSync(base + JOURNAL);
  return isCutShort;
}

/** A crash can tear a journal's last line. A damaged record is listed as such. */
function readable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function writingTo<T>(folder: string, write: () => T): T {
  try {
    return write();
  } catch (error) {
    throw new UsageError(`cannot save runs in ${folder}: ${causeOf(error)}`);
  }
}
