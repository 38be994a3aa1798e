import { messageOf, UsageError } from '../errors.js';
import type { Json } from '../json.js';
import { renderDiagnostics } from '../reporters/diagnostics.js';
import { counted } from '../reporters/phrases.js';
import { VARIABLE_NAME } from '../suite/language/variables.js';
import { type Diagnostic, type Loaded, type LoadOptions, loadPlan } from '../suite/load.js';
import { isRunnable, type Plan, type Verbosity } from '../suite/plan/plan.js';

export { counted };

/** The flags of every command that reads test files. */
export interface LoadFlags {
  root?: string;
  /** Each is NAME=VALUE. The value is JSON if it parses as such, else text. */
  var?: string[];
  seed?: number;
  grep?: string;
  tag?: string[];
  skipTag?: string[];
  /** A run record, whose failed and errored tests are selected. */
  failed?: string;
  fail?: 'soft' | 'hard';
  delay?: number;
  listen?: number;
  timeout?: number;
  verbosity?: Verbosity;
  strict?: boolean;
}

export interface ValidPlan {
  plan: Plan;
  sources: string[];
  warnings: number;
}

/** These say that the selection does not do what was asked, which must be known before the machine moves. */
const URGENT: Diagnostic['code'][] = ['kept-despite-tag', 'unknown-tag', 'unknown-test'];

export async function loadWithFlags(paths: string[], flags: LoadFlags): Promise<Loaded> {
  const { root, fail, delay, listen, timeout, verbosity } = flags;
  const earlier = flags.failed === undefined ? undefined : await failuresOf(flags.failed);
  const options: LoadOptions = {
    root,
    vars: Object.fromEntries((flags.var ?? []).map(parseVariable)),
    // A test that failed on random values is run again on the same ones.
    seed: flags.seed ?? earlier?.seed,
    overrides: { fail, delay, listen, timeout, verbosity },
    select: { grep: parseGrep(flags.grep), tags: flags.tag, skipTags: flags.skipTag, ids: earlier?.ids },
  };
  return loadPlan(paths, options);
}

/** Prints the errors and throws if there are any. Other warnings than those about the selection are only counted. */
export async function loadValid(paths: string[], flags: LoadFlags): Promise<ValidPlan> {
  const { plan, diagnostics, sources } = await loadWithFlags(paths, flags);
  const errors = diagnostics.filter(({ severity }) => severity === 'error');
  const urgent = errors.length > 0 ? errors : diagnostics.filter(({ code }) => URGENT.includes(code));
  if (urgent.length > 0) process.stderr.write(renderDiagnostics(urgent));
  if (errors.length > 0)
    throw new UsageError(`${counted(errors.length, 'error')} in the files. Nothing was sent to the board.`);
  const selects = [flags.grep, flags.failed, ...(flags.tag ?? []), ...(flags.skipTag ?? [])].some(
    (flag) => flag !== undefined,
  );
  if (plan.suites.length === 0 && (selects || paths.some((path) => /:\d+$/.test(path)))) {
    throw new UsageError('the selection matches no test');
  }
  return { plan, sources, warnings: diagnostics.length };
}

export async function loadForRun(paths: string[], flags: LoadFlags): Promise<ValidPlan> {
  const loaded = await loadValid(paths, flags);
  const { suites, cutOff } = loaded.plan;
  const tests = suites.flatMap((suite) => suite.tests);
  if (tests.some(isRunnable)) return loaded;
  const skipped = tests.filter((test) => test.skipped).length;
  const reasons = [
    skipped > 0 && `${counted(skipped, 'test')} skipped`,
    tests.length > skipped && `only ${counted(tests.length - skipped, 'setup step')}`,
    cutOff > 0 && `${counted(cutOff, 'file')} left out after EOF`,
    loaded.warnings > 0 && `${counted(loaded.warnings, 'warning')}, which "test-master check" shows`,
  ].filter(Boolean);
  throw new UsageError(`there is no test to run${reasons.length > 0 ? `: ${reasons.join('; ')}` : ''}`);
}

function parseVariable(flag: string): [string, Json] {
  const [, name = '', text = ''] = /^([^=]*)=(.*)$/s.exec(flag) ?? [];
  if (!VARIABLE_NAME.test(name)) throw new UsageError(`--var needs NAME=VALUE, as in --var feed=600, not "${flag}"`);
  try {
    const value: Json = JSON.parse(text);
    // A board's id such as 12e3456 is text, not infinity.
    return [name, typeof value === 'number' && !Number.isFinite(value) ? text : value];
  } catch {
    return [name, text];
  }
}

function parseGrep(pattern: string | undefined): RegExp | undefined {
  try {
    return pattern === undefined ? undefined : new RegExp(pattern);
  } catch (error) {
    throw new UsageError(`--grep: ${messageOf(error)}`);
  }
}

async function failuresOf(path: string): Promise<{ ids: Set<string>; seed?: number }> {
  const { readRecord } = await import('../record/read.js');
  const { tests, seed } = readRecord(path);
  const ids = new Set(tests.filter(({ outcome }) => outcome === 'failed' || outcome === 'error').map(({ id }) => id));
  if (ids.size === 0) throw new UsageError(`no test failed in ${path}, so there is none to run`);
  return { ids, seed };
}
