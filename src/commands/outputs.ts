import { readFileSync, statSync } from 'node:fs';
import { devNull } from 'node:os';
import { causeOf, UnwrittenReport, UsageError } from '../errors.js';
import type { RunRecord } from '../record/schema.js';
import { assertWritable, realTarget, writeAtomically } from '../record/write.js';
import type { ReportOptions } from '../reporters/summary.js';

/** Each row is a flag. The record comes first, since every other report can be made from it later. */
const REPORTERS = {
  json: () => import('../reporters/json.js'),
  junit: () => import('../reporters/junit.js'),
  tap: () => import('../reporters/tap.js'),
  markdown: () => import('../reporters/markdown.js'),
  html: () => import('../reporters/html.js'),
} satisfies Record<string, () => Promise<{ render(record: RunRecord, options?: ReportOptions): string }>>;

export type Format = keyof typeof REPORTERS;

export const FORMATS = Object.keys(REPORTERS) as Format[];

/** Each is a path, or `-` for standard output. */
export type OutputFlags = { [format in Format]?: string } & ReportOptions;

export interface Outputs {
  usesStdout: boolean;
  /** Tries every report, then throws for those that failed. */
  write(record: RunRecord): Promise<void>;
}

export async function renderReport(format: Format, record: RunRecord, options?: ReportOptions): Promise<string> {
  return (await REPORTERS[format]()).render(record, options);
}

export function outputsOf(flags: OutputFlags): { format: Format; path: string }[] {
  return FORMATS.flatMap((format) => {
    const path = flags[format];
    return path === undefined ? [] : [{ format, path }];
  });
}

/** Checks that every report can be written. This is done before the run, so that no results are lost. */
export function prepareOutputs(flags: OutputFlags, inputs: string[] = []): Outputs {
  const outputs = outputsOf(flags);
  checkOutputs(outputs, inputs);
  return {
    usesStdout: outputs.some(({ path }) => isStdout(path)),
    async write(record) {
      const failures: string[] = [];
      // Files go first, since the reader of a pipe can keep us waiting.
      for (const output of outputs.toSorted((a, b) => Number(isStdout(a.path)) - Number(isStdout(b.path)))) {
        try {
          await writeOutput(output.path, await renderReport(output.format, record, flags));
        } catch (error) {
          failures.push(cannotWrite(output, error));
        }
      }
      if (failures.length > 0) throw new UnwrittenReport(failures.join('\n'));
    },
  };
}

interface Output {
  /** The flag that names it. */
  format: string;
  path: string;
}

/** Throws a UsageError for a path that cannot be written, is used twice or is one of `inputs`. */
export function checkOutputs(outputs: Output[], inputs: string[]): void {
  if (outputs.length === 0) return;
  const taken = new Map(inputs.map((input) => [existingFile(input), `it would overwrite the input ${input}`]));
  // The second pass finds a path that the first made into a folder for another report.
  for (const check of [claim, probe, probe]) {
    for (const output of outputs) {
      try {
        check(output);
      } catch (error) {
        throw new UsageError(cannotWrite(output, error));
      }
    }
  }

  function claim({ format, path }: Output): void {
    if (path === '') throw new Error('the path is empty');
    const place = isStdout(path) ? '-' : (existingFile(path) ?? realTarget(path));
    const conflict = taken.get(place);
    if (conflict) throw new Error(conflict);
    if (holdsTests(path)) throw new Error('it would overwrite a test file');
    if (path !== devNull) taken.set(place, `--${format} is written to the same place`);
  }
}

/** A user may type `--json a.json b.json` and mean two test files. The first must not be overwritten. */
function holdsTests(path: string): boolean {
  if (!/\.json$/i.test(path) || !existingFile(path) || !statSync(path).isFile()) return false;
  const text = readFileSync(path, 'latin1');
  return !text.includes('"formatVersion"') && /[{,\s]["']?t["']?\s*:\s*\{/.test(text);
}

function probe({ path }: Output): void {
  if (!isStdout(path)) assertWritable(path);
}

/** Resolves once all of the text is out. A reader that has gone, as `head` does, is no failure. */
export async function writeOutput(path: string, text: string): Promise<void> {
  if (!isStdout(path)) return writeAtomically(path, text);
  const ignore = () => {};
  // A failed write is also emitted as an event, which would crash the process if nothing listened.
  process.stdout.once('error', ignore);
  const error = await new Promise<NodeJS.ErrnoException | null | undefined>((done) => process.stdout.write(text, done));
  if (!error) process.stdout.off('error', ignore);
  else if (error.code !== 'EPIPE' && error.code !== 'ERR_STREAM_DESTROYED') throw error;
}

export function isStdout(path: string | undefined): boolean {
  return path === '-' || path === '/dev/stdout';
}

/** The same for every name of one file: links, and other letter cases where the disk ignores case. */
export function existingFile(path: string): string | undefined {
  try {
    const { dev, ino } = statSync(path, { bigint: true });
    return `${dev}:${ino}`;
  } catch {
    return undefined;
  }
}

function cannotWrite({ format, path }: Output, error: unknown): string {
  return `cannot write --${format} to ${isStdout(path) ? 'standard output' : path}: ${causeOf(error)}`;
}
