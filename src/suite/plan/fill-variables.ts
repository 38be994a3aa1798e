import { isObject, type Json } from '../../json.js';
import { didYouMean } from '../did-you-mean.js';
import { lineWarnings } from '../language/line-warnings.js';
import { parseStep } from '../language/steps.js';
import { arithmeticFaults, fillText, fillValue, type Values, variablesIn } from '../language/variables.js';
import { type Log, type Path, quote, type Report } from '../text/diagnostic.js';

/** The variables at one point of a file. */
export interface Scope {
  /** Known now: the row's and those of the command line. */
  values: Values;
  /** Known once the tests run. */
  captured: { has(name: string): boolean };
  /** Every name that the file captures, and why it cannot be used where it is not `captured`. */
  captures: ReadonlyMap<string, string>;
  report: Report;
}

/** A captured value takes over from any other of the same name. */
export function capturing(scope: Scope, names: string[]): Scope {
  if (names.length === 0) return scope;
  const values = new Map([...scope.values].filter(([name]) => !names.includes(name)));
  return { ...scope, values, captured: { has: (name) => names.includes(name) || scope.captured.has(name) } };
}

/** Fills in what is known now, and reports the names that never will be. */
export function fill<Value extends Json>(json: Value, path: Path, scope: Scope): Value {
  if (!JSON.stringify(json).includes('${')) return json;
  inspect(json, path, scope);
  return fillValue(json, scope.values, scope.captures) as Value;
}

export function fillLine(text: string, path: Path, scope: Scope): string {
  if (!text.includes('${')) return text;
  inspect(text, path, scope);
  return fillText(text, scope.values, scope.captures);
}

function inspect(json: Json, path: Path, scope: Scope): void {
  const { values, captured, report } = scope;
  if (typeof json === 'string') {
    const [fault] = arithmeticFaults(json, values, scope.captures);
    if (fault) report(path, { code: 'bad-arithmetic', message: fault });
    // A row's value may itself refer to a capture.
    const name = variablesIn(fillText(json, values, scope.captures)).find((name) => !captured.has(name));
    if (name === undefined || fault) return;
    const why = scope.captures.get(name);
    const advice = `give it in "each", capture it in an earlier test, or pass --var ${name}=VALUE`;
    const mend = why ? undefined : (didYouMean(name, [...values.keys(), ...scope.captures.keys()]) ?? advice);
    const message = why ? `\${${name}} ${why}` : `unknown variable \${${name}}`;
    report(path, { code: 'unknown-variable', message, mend });
  } else if (Array.isArray(json)) {
    for (const [index, item] of json.entries()) inspect(item, [...path, index], scope);
  } else if (isObject(json)) {
    const keys = new Set<string>();
    for (const [written, value] of Object.entries(json)) {
      const key = fillLine(written, [...path, written], scope);
      const message = `two keys here become ${quote(key)}, so one check would be lost`;
      if (keys.has(key)) report([...path, written], { code: 'key-collision', message });
      keys.add(key);
      inspect(value, [...path, written], scope);
    }
  }
}

export interface Destination {
  folders: string[];
  firmwares: string[];
  log: Log;
}

/** Fills and validates a list of lines and steps. `hasCheck` tells whether one of the steps can fail. */
export function fillLines(written: string[], path: Path, scope: Scope, { folders, firmwares, log }: Destination) {
  let hasCheck = false;
  const lines = written.map((template, index) => {
    const at = [...path, index];
    const text = fillLine(template, at, scope);
    const step = parseStep(text, folders);
    for (const source of step.sources ?? []) log.sources.add(source);
    if ('problem' in step) {
      // A step that holds a captured value can only be judged when it runs.
      if (variablesIn(text).length > 0) hasCheck = true;
      else scope.report(at, { code: step.code ?? 'bad-step', message: step.problem, mend: step.mend });
      return text;
    }
    hasCheck ||= step.isCheck ?? false;
    if (step.warning) scope.report(at, step.warning);
    if (step.line !== undefined) for (const warning of lineWarnings(step.line, firmwares)) scope.report(at, warning);
    return text;
  });
  return { lines, hasCheck };
}
