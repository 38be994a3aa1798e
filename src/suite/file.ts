import { createHash } from 'node:crypto';
import { type Log, MOST_DIAGNOSTICS, note, type Path, type Problem, type Report } from './diagnostic.js';
import { type Directive, directiveOf } from './directives.js';
import { type Outline, offsetOf, outline, parseObject } from './parse.js';
import { ONE_ROW, readTable, type Table } from './rows.js';
import { lineOf, type Place, type Source } from './source.js';
import { MOST_NESTING, type ObjectPiece, type Span, split } from './split.js';
import { validateObject, type Written, type WrittenTest } from './validate.js';

/** Where an object stands, and how to find a value within it. */
export interface Origin extends Place {
  length: number;
  placeOf(path: Path): Place;
}

export type TestEntry = WrittenTest & {
  origin: Origin;
  table: Table;
  /** Tells the test from the others of its file, whatever its line and its expected values. */
  name: string;
};

/** `skipped` is the comment that switched it off. */
export type Entry = { skipped?: string } & (
  | TestEntry
  | (Exclude<Written, WrittenTest> & { origin: Origin })
  | { kind: 'include'; path: string; origin: Place }
);

type Say = (offset: number, problem: Problem) => void;
type Warning = Problem & { offset: number };

/** The objects and includes of one test file, up to its `EOF`. */
export function readEntries(source: Source, log: Log, chain: readonly Place[]): Entry[] {
  const say: Say = (offset, { code, message, mend }) => note(log, { code, message, mend }, { source, offset }, chain);
  const entries: Entry[] = [];
  let skip: { offset: number; reason: string } | undefined;
  let lookalikes: (Warning & { of: string })[] = [];
  let lastStray: Problem['code'] | undefined;
  let objectEnd = -1;

  for (const piece of split(source.text)) {
    if (log.counts.error > MOST_DIAGNOSTICS.error) break;
    const { offset } = piece;
    if (piece.kind === 'prose') {
      const problem = strayProblem(piece.text);
      // One paragraph, or the rest of one broken object, is one mistake.
      if (problem.code !== lastStray && lastStray !== 'stray-json') say(offset, problem);
      if (lastStray !== 'stray-json') lastStray = problem.code;
      continue;
    }
    lastStray = undefined;
    if (piece.kind === 'object') {
      const found = readObject(source, piece, skip?.reason, say);
      const sends = !skip && found.some(({ kind }) => kind !== 'defaults');
      for (const lookalike of lookalikes) if (sends || lookalike.of === 'eof') say(lookalike.offset, lookalike);
      entries.push(...found);
      [skip, lookalikes, objectEnd] = [undefined, [], offset + piece.text.length];
      continue;
    }
    if (/^\/\*/.test(piece.text) && !piece.text.slice(2).endsWith('*/')) {
      say(offset, { code: 'syntax', message: 'this comment is never closed', mend: 'add the missing */' });
    }
    const directive = directiveOf(piece.text);
    if (directive?.kind === 'eof') break;
    if (directive?.kind === 'skip') {
      skip = { offset, reason: directive.reason };
      const trails = objectEnd >= 0 && lineOf({ source, offset }) === lineOf({ source, offset: objectEnd });
      if (trails) say(offset, unclearSkip('skips the next object, not the one on its line'));
    } else if (directive?.kind === 'include') {
      if (skip) say(skip.offset, unclearSkip('skips only the first object that the include brings'));
      entries.push({ kind: 'include', path: directive.path, origin: { source, offset }, skipped: skip?.reason });
      skip = undefined;
    } else if (directive?.of === 'include') say(offset, lookalike(directive));
    else if (directive) lookalikes.push({ ...lookalike(directive), offset, of: directive.of });
  }
  if (skip) say(skip.offset, unclearSkip('has no object after it in this file'));
  nameTwins(entries);
  warnOfHiddenHooks(entries, say);
  return entries;
}

function readObject(source: Source, piece: ObjectPiece, skipped: string | undefined, say: Say): Entry[] {
  const { offset, text, tooDeepAt } = piece;
  if (tooDeepAt !== undefined) {
    say(tooDeepAt, { code: 'over-limit', message: `this is nested deeper than the limit of ${MOST_NESTING} levels` });
    return [];
  }
  const parsed = parseObject(text);
  if ('problem' in parsed) {
    const { problem } = parsed;
    const message = `this skipped object does not parse: ${problem.message}`;
    say(offset + problem.offset, skipped ? { ...problem, code: 'broken-skipped', message } : problem);
    return [];
  }
  warnOfInnerDirectives(piece.comments, say);
  if (!skipped) outline(text, (duplicate) => say(offset + duplicate.offset, duplicate));

  let keys: Outline | undefined;
  const placeOf = (path: Path) => {
    keys ??= outline(text);
    return { source, offset: offset + offsetOf(keys, path) };
  };
  const origin = { source, offset, length: text.length, placeOf };
  const report: Report = (path, problem) => skipped ?? say(placeOf(path).offset, problem);
  const found = validateObject(parsed.value, report).map((written): Entry => {
    if (written.kind !== 'test') return { ...written, origin, skipped };
    const { label = '', send = [], each } = written.t;
    const name = `${label}#${createHash('sha256').update(JSON.stringify(send)).digest('hex').slice(0, 6)}`;
    return { ...written, origin, skipped, name, table: each ? readTable(each, report) : ONE_ROW };
  });
  return found;
}

function strayProblem(text: string): Problem {
  if (/[{}]|["”']\s*:/.test(text) && /[{}]|"[^"]*"\s*:|^['“]/.test(text)) {
    const mend = 'look for a } too many or a { too few above, or start the line with # to make it a comment';
    return { code: 'stray-json', message: 'this JSON stands outside any object', mend };
  }
  const isDirective = /^(include\s|skip\b|eof\b)/i.test(text);
  const mend = `start the line with # to make it a ${isDirective ? 'directive' : 'comment'}`;
  return { code: 'stray-text', message: 'text between objects is ignored', mend };
}

function unclearSkip(effect: string): Problem {
  return { code: 'unclear-skip', message: `this SKIP ${effect}`, mend: 'put it on the line above the object to skip' };
}

function lookalike({ of }: Directive & { kind: 'lookalike' }): Problem {
  const code = 'not-a-directive';
  if (of === 'include') return { code, message: 'this comment includes nothing', mend: 'write "# include PATH"' };
  const message = `this comment holds "${of}" but is no directive: what follows now runs, though tg_pytest left it out`;
  return { code, message, mend: `write "# ${of.toUpperCase()}" to leave it out, or reword the comment` };
}

function warnOfInnerDirectives(comments: Span[], say: Say): void {
  for (const { offset, text } of comments) {
    const directive = directiveOf(text);
    if (!directive || (directive.kind === 'lookalike' && directive.of === 'include')) continue;
    const message = `"${directive.kind === 'lookalike' ? directive.of : directive.kind}" has no effect inside an object`;
    say(offset, { code: 'not-a-directive', message, mend: 'move the comment above the object, or reword it' });
  }
}

function nameTwins(entries: Entry[]): void {
  const counts = new Map<string, number>();
  for (const entry of entries) if (entry.kind === 'test') entry.name = unique(entry.name, counts);
}

/** Adds an ordinal to a name that was seen before. */
export function unique(name: string, counts: Map<string, number>): string {
  const count = (counts.get(name) ?? 0) + 1;
  counts.set(name, count);
  return count > 1 ? `${name}~${count}` : name;
}

function warnOfHiddenHooks(entries: Entry[], say: Say): void {
  const latest = new Map<string, Origin>();
  for (const entry of entries) {
    if (entry.kind !== 'hook' || entry.skipped) continue;
    const hidden = latest.get(entry.name);
    latest.set(entry.name, entry.origin);
    if (!hidden) continue;
    const message = `this ${entry.name} never runs: the one on line ${lineOf(entry.origin)} replaces it`;
    say(hidden.placeOf([entry.name]).offset, { code: 'hidden-hook', message, mend: 'merge the two' });
  }
}
