import { type Place, positionOf } from './decode.js';

/** Every diagnostic's stable code and its severity. */
export const CODES = {
  'missing-file': 'error',
  'unreadable-file': 'error',
  'include-cycle': 'error',
  'over-limit': 'error',
  syntax: 'error',
  'curly-quote': 'error',
  'decimal-comma': 'error',
  'unclosed-object': 'error',
  'stray-json': 'error',
  'wrong-type': 'error',
  'bad-step': 'error',
  'bad-matcher': 'error',
  'bad-rows': 'error',
  'bad-arithmetic': 'error',
  'too-few-samples': 'error',
  'no-question': 'error',
  'unknown-variable': 'error',
  'key-collision': 'error',
  'no-test-at-line': 'error',
  'letter-case': 'warning',
  'doubtful-encoding': 'warning',
  'stray-text': 'warning',
  'not-a-directive': 'warning',
  'unclear-skip': 'warning',
  'broken-skipped': 'warning',
  'not-a-test': 'warning',
  'unknown-key': 'warning',
  'misplaced-key': 'warning',
  'duplicate-key': 'warning',
  'wrong-hook-list': 'warning',
  'hidden-hook': 'warning',
  'no-checks': 'warning',
  'no-send': 'warning',
  'unused-by-setup': 'warning',
  'misspelt-step': 'warning',
  'several-commands': 'warning',
  'line-too-long': 'warning',
  'real-time-character': 'warning',
  'typographic-line': 'warning',
  'unknown-firmware': 'warning',
  'unknown-tag': 'warning',
  'unknown-test': 'warning',
  'kept-despite-tag': 'warning',
  'too-many-warnings': 'warning',
} as const;

export interface Problem {
  code: keyof typeof CODES;
  message: string;
  /** What the author most likely meant. */
  mend?: string;
}

export interface Diagnostic extends Problem {
  severity: 'error' | 'warning';
  /** Absent, like `line` and `column`, where no file is at fault. */
  file?: string;
  line?: number;
  column?: number;
  /** The line before, if any, and the line itself. */
  excerpt?: string[];
  /** The includes and the master's entry that led here, innermost first. */
  includedFrom: { file: string; line: number }[];
}

/** The keys and indexes that lead to a value within an object. */
export type Path = readonly (string | number)[];
/** Reports a problem with one value of the object at hand. */
export type Report = (path: Path, problem: Problem) => void;

/** What one load has found, and which files it depends on. */
export interface Log {
  diagnostics: Diagnostic[];
  sources: Set<string>;
  counts: { error: number; warning: number };
  seen: Set<string>;
  /** By folder, for suggestions. */
  filesNear: Map<string, Map<string, string>>;
}

const MOST_DIAGNOSTICS = { error: 10_000, warning: 100_000 };

/** With so many errors, reading on would only cost time. */
export const hasGivenUp = (log: Log) => log.counts.error > MOST_DIAGNOSTICS.error;

export function newLog(): Log {
  return {
    diagnostics: [],
    sources: new Set(),
    counts: { error: 0, warning: 0 },
    seen: new Set(),
    filesNear: new Map(),
  };
}

/** Records a problem once, however many rows or including files lead to it. */
export function note(log: Log, problem: Problem, place?: Place | string, chain: readonly Place[] = []): void {
  const severity = CODES[problem.code];
  if (log.counts[severity] > MOST_DIAGNOSTICS[severity]) return;
  const located = typeof place === 'object';
  const key = `${problem.code} ${located ? `${place.offset} ${place.source.path}` : `${place} ${problem.message}`}`;
  if (log.seen.has(key)) return;
  log.seen.add(key);
  if (++log.counts[severity] > MOST_DIAGNOSTICS[severity]) {
    const message = `there are more than ${MOST_DIAGNOSTICS[severity]} ${severity}s; the rest are left out`;
    const code = severity === 'error' ? 'over-limit' : 'too-many-warnings';
    log.diagnostics.push({ severity, code, message, includedFrom: [] });
    return;
  }
  const includedFrom = chain.map(positionOf).map(({ file, line }) => ({ file, line }));
  log.diagnostics.push({ severity, ...problem, ...(located ? positionOf(place) : { file: place }), includedFrom });
}

/** A value as a message quotes it. */
export function quote(value: unknown): string {
  const text = typeof value === 'number' ? String(value) : JSON.stringify(value);
  return text.length > 80 ? `${text.slice(0, 77)}...` : text;
}
