import { createHash } from 'node:crypto';
import type { JsonObject } from '../../json.js';
import type { Asked } from '../../record/schema.js';
import type { Diagnostic } from '../text/diagnostic.js';
import type { LoadOptions } from './load-options.js';
import type { Plan, Suite } from './plan.js';

const WARNINGS_KEPT = 1000;

/** What a load was asked for, for the record. `lines` are the `file:line` among the paths. */
export function askedOf(paths: string[], lines: string[], options: LoadOptions, diagnostics: Diagnostic[]): Asked {
  const { root, vars = {}, seed, overrides, select: { grep, tags, skipTags, ids } = {} } = options;
  const listed = (names?: string[]) => (names?.length ? names : undefined);
  const selection = { grep: grep?.source, tags: listed(tags), skipTags: listed(skipTags), lines: listed(lines) };
  return {
    paths,
    selection: given({ ...selection, failed: ids && true }),
    leftOut: [],
    overrides: given({ ...overrides, root, seed, vars: Object.keys(vars).length > 0 ? vars : undefined }) as JsonObject,
    warnings: diagnostics.slice(0, WARNINGS_KEPT).map(warningOf),
    warningsOmitted: Math.max(0, diagnostics.length - WARNINGS_KEPT) || undefined,
  };
}

/** Its `subject` stays the same when the line moves or the message is reworded. */
function warningOf({ code, file, line, column = 1, message, excerpt }: Diagnostic): Asked['warnings'][number] {
  const [text = ''] = /^[^,]{0,80}/.exec(excerpt?.at(-1)?.slice(column - 1) ?? '') ?? [];
  return { code, file, line, message, subject: createHash('sha256').update(text.trim()).digest('hex').slice(0, 8) };
}

/** The ids of the tests of `all` that `kept` lacks. */
export function leftOutOf(all: Suite[], kept: Suite[]): string[] {
  if (all.every((suite, index) => suite === kept[index])) return [];
  const ids = new Set(kept.flatMap(({ tests }) => tests.map(({ id }) => id)));
  return all.flatMap(({ tests }) =>
    tests.filter(({ id, kind }) => kind === 'test' && !ids.has(id)).map(({ id }) => id),
  );
}

/** The plan with more of the flags that it is run under. Those that are unset are left out. */
export function withOverrides(plan: Plan, flags: Partial<JsonObject>): Plan {
  const { asked } = plan;
  return asked
    ? { ...plan, asked: { ...asked, overrides: { ...asked.overrides, ...(given(flags) as JsonObject) } } }
    : plan;
}

function given<T extends object>(fields: T): Partial<T> {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => (value ?? false) !== false)) as Partial<T>;
}
