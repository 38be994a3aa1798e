import { statSync } from 'node:fs';
import { causeOf } from '../errors.js';
import { field } from '../json.js';
import type { RunRecord } from '../record/schema.js';
import { summarize } from '../record/summary.js';
import { recordText } from '../record/text.js';
import { assertWritable, writeAtomically } from '../record/write.js';
import { existingFile, FORMATS, type Format, isStdout, renderReport } from './outputs.js';

/** How to recognise each of our reports, apart from the record. Any other file is left alone. */
const SIGNATURES: [Format, RegExp][] = [
  ['junit', /^<\?xml [^>]*>\s*<testsuites name="test-master/],
  ['tap', /^TAP version 13\r?\n.*\n# \w+: \d+ passed[^\n]*\n$/s],
  ['markdown', /^## test-master: /],
  ['html', /^<!doctype html>.{0,500}: test-master report<\/title>/s],
];

/**
 * Makes the reports that an earlier run left at these paths say `reason`, so that none is mistaken for this run's.
 * A record keeps its tests, because `--failed` may need them. Returns a message for each file that could not be changed.
 */
export async function voidReports(paths: string[], reason: string): Promise<string[]> {
  const stuck: string[] = [];
  for (const path of paths.filter((path) => !isStdout(path))) {
    const text = await voided(textOf(path), reason);
    if (text === undefined) continue;
    try {
      assertWritable(path);
      writeAtomically(path, text);
    } catch (error) {
      stuck.push(`${path} still contains the report of an earlier run, and cannot be written: ${causeOf(error)}`);
    }
  }
  return stuck;
}

/** The report paths among words that may not even parse. One that is also named as an input is left out. */
export function reportPathsIn(argv: string[]): string[] {
  const words = argv.flatMap((word) => /^(--[\w-]+)=(.*)$/s.exec(word)?.slice(1) ?? word);
  const isReport = (index: number) => FORMATS.some((format) => words[index - 1] === `--${format}`);
  const isInput = (index: number) => !isReport(index) && words[index - 1] !== '--failed';
  const inputs = new Set(words.filter((_, index) => isInput(index)).map(existingFile));
  return words.filter((word, index) => isReport(index) && !inputs.has(existingFile(word)));
}

async function voided(text: string, reason: string): Promise<string | undefined> {
  const record = recordIn(text);
  if (record) {
    return renderReport('json', {
      ...record,
      outcome: 'error',
      reason: `${reason} The results in this file are from an earlier run.`,
    });
  }
  const [format] = SIGNATURES.find(([, signature]) => signature.test(text)) ?? [];
  const empty: RunRecord = {
    formatVersion: 1,
    outcome: 'error',
    reason,
    boards: [],
    summary: summarize([]),
    tests: [],
  };
  return format && renderReport(format, empty);
}

function textOf(path: string): string {
  try {
    return statSync(path).isFile() ? recordText(path) : '';
  } catch {
    return '';
  }
}

export function holdsRecord(path: string): boolean {
  return recordIn(textOf(path)) !== undefined;
}

function recordIn(text: string): RunRecord | undefined {
  try {
    const value = JSON.parse(text);
    const isRecord =
      field(value, 'formatVersion') && ['boards', 'tests'].every((key) => Array.isArray(field(value, key)));
    return isRecord ? value : undefined;
  } catch {
    return undefined;
  }
}
