import { mergeRecords } from '../record/merge.js';
import { readRecord } from '../record/read.js';
import { renderRecord } from '../reporters/terminal.js';
import { EXIT } from './exit-codes.js';
import { FORMATS, type OutputFlags, prepareOutputs, writeOutput } from './outputs.js';

/** Merges records and renders them. The exit code is 0 even for a failed run: `gate` gives the verdict. */
export async function report(paths: string[], flags: OutputFlags): Promise<number> {
  const record = mergeRecords(paths.map(readRecord));
  if (FORMATS.some((format) => flags[format] !== undefined)) await prepareOutputs(flags, paths).write(record);
  else await writeOutput('-', `${renderRecord(record, flags).trimEnd()}\n`);
  return EXIT.passed;
}
