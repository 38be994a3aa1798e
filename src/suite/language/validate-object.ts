import { isObject, type Json, type JsonObject } from '../../json.js';
import { didYouMean, nearest } from '../did-you-mean.js';
import { type Path, type Problem, quote, type Report } from '../text/diagnostic.js';
import { CHECKS, DEFAULTS, type Fields, HOOKS, type Shape, T } from './keys.js';
import { isOff, withoutOffKeys } from './validate-expected.js';

type HookName = keyof typeof HOOKS;
export type Defaults = Fields<typeof DEFAULTS>;

export interface WrittenTest {
  kind: 'test';
  t: Fields<typeof T>;
  checks: Fields<typeof CHECKS>;
  /** A key was refused or a check is misplaced, which explains any lack of checks or lines. */
  flawed: boolean;
}

interface WrittenHook {
  kind: 'hook';
  name: HookName;
  list: 'before' | 'after';
  fields: { label?: string; delay?: number; before?: string[]; after?: string[] };
}

export type Written = WrittenTest | WrittenHook | { kind: 'defaults'; fields: Defaults };

const KINDS = ['t', 'defaults', ...Object.keys(HOOKS)];
const isHook = (key: string): key is HookName => Object.hasOwn(HOOKS, key);
const listOf = (hook: HookName) => (hook.startsWith('before') ? 'before' : 'after');

/** What an object holds, with only those keys that are known and of the right type. */
export function validateObject(written: JsonObject, report: Report): Written[] {
  // `$schema` is for editors.
  const { $schema: _, ...object } = withoutOffKeys(written) as JsonObject;
  if (Object.hasOwn(object, 't')) return [validateTest(object, report)];

  const keys = Object.keys(object);
  if (!keys.some((key) => KINDS.includes(key))) {
    if (Object.keys(written).some((key) => isOff(key) && (keys.length === 0 || /^XXX[\W_]*t$/.test(key)))) return [];
    if (keys.length === 0 && Object.hasOwn(written, '$schema')) return [];
    const typo = keys.find((key) => !Object.hasOwn(CHECKS, key) && nearest(key, KINDS));
    const mend = typo ? didYouMean(typo, KINDS) : 'a test looks like {"t": {"send": [...]}, "r": {...}}';
    report(typo ? [typo] : [], { code: 'not-a-test', message: 'this object has no "t", so it is not run', mend });
    return [];
  }
  return Object.entries(object).flatMap(([key, value]): Written[] => {
    if (key === 'defaults') return [{ kind: 'defaults', fields: fieldsOf(value, DEFAULTS, key, report) }];
    if (!isHook(key)) {
      const message = `${quote(key)} is ignored in an object without "t"`;
      report([key], { code: 'unknown-key', message, mend: 'only a test has checks: remove it, or make this a test' });
      return [];
    }

    return [{ kind: 'hook', name: key, list: listOf(key), fields: fieldsOf(value, HOOKS[key], key, report) }];
  });
}

function validateTest({ t: body = null, ...beside }: JsonObject, outerReport: Report): WrittenTest {
  let flawed = false;
  const report: Report = (path, problem) => {
    flawed ||= problem.code === 'wrong-type' || path.some((key) => Object.hasOwn(CHECKS, key));
    outerReport(path, problem);
  };
  const t = fieldsOf(body, T, 't', report);
  const checks = fieldsOf(beside, CHECKS, undefined, report);
  return { kind: 'test', t, checks, flawed };
}

function fieldsOf<S extends Shape>(object: Json, shape: S, parent: string | undefined, report: Report): Fields<S> {
  const path: Path = parent === undefined ? [] : [parent];
  const fields: JsonObject = {};
  if (!isObject(object)) {
    report(path, { code: 'wrong-type', message: `"${parent}" must be an object, not ${quote(object)}` });
    return {};
  }
  for (const [key, value] of Object.entries(object)) {
    const rule = Object.hasOwn(shape, key) ? shape[key] : undefined;
    const fault = rule?.fault(value);
    if (!rule) report([...path, key], unknownKey(key, shape, parent));
    else if (fault) report([...path, key, ...fault], wrongType(key, value, String(rule.schema.description)));
    else fields[key] = value;
  }
  return fields as Fields<S>;
}

function wrongType(key: string, value: Json, description: string): Problem {
  const message = `"${key}" must be ${description}, not ${quote(value)}`;
  if (typeof value !== 'string') return { code: 'wrong-type', message };
  if (description.startsWith('a number') && /^\d*,\d+$/.test(value)) {
    const mend = `write ${value.replace(',', '.')}, without quotes`;
    return { code: 'decimal-comma', message: `"${key}" is a string with a decimal comma`, mend };
  }
  if (description.startsWith('a list of')) return { code: 'wrong-type', message, mend: `write [${quote(value)}]` };
  return { code: 'wrong-type', message, mend: /^([\d.]+|true|false)$/.test(value) ? 'remove the quotes' : undefined };
}

function unknownKey(key: string, shape: Shape, parent: string | undefined): Problem {
  const misplaced = (where: string, mend: string): Problem => {
    const effect = Object.hasOwn(CHECKS, key) ? 'never checked' : 'ignored';
    return { code: 'misplaced-key', message: `"${key}" is ${effect} ${where}`, mend };
  };
  if (parent && isHook(parent) && ['before', 'after', 'send'].includes(key)) {
    const list = listOf(parent);
    const message = `"${key}" is never sent: ${parent} sends only its "${list}" lines`;
    return { code: 'wrong-hook-list', message, mend: `rename it "${list}", or move it to the hook that it is for` };
  }
  if (KINDS.includes(key)) return misplaced('here', 'put it in a separate object');
  if (parent === undefined && Object.hasOwn(T, key)) return misplaced('outside "t"', 'move it into "t"');
  if (parent === 't' && Object.hasOwn(CHECKS, key)) return misplaced('inside "t"', 'move it out, beside "t"');
  if (parent === 't' && key === 'fail_hard') return misplaced('inside "t"', 'write "fail": "hard"');
  const known = Object.keys(shape);
  const mend =
    didYouMean(key, known) ??
    `remove it, or rename it "XXX_${key.slice(0, 40)}"; the keys here are ${known.join(', ')}`;
  return {
    code: 'unknown-key',
    message: `${quote(key)} is not a key of ${parent ? `"${parent}"` : 'a test'}, and is ignored`,
    mend,
  };
}
