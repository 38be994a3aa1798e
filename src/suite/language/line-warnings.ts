import { matches } from '../../analysis/matchers.js';
import { DIALECTS, FAMILIES } from '../../firmware/families.js';
import type { Json } from '../../json.js';
import { nearest } from '../did-you-mean.js';
import { type Problem, quote } from '../text/diagnostic.js';
import { split } from '../text/split.js';
import { STEP_NAMES } from './steps.js';

const FIRST_FAMILY = FAMILIES[0]?.dialects() ?? [];

/** The firmwares that a test's `require` lets it run on. */
export function firmwaresFor(required: Json = '*'): string[] {
  return DIALECTS.map(({ firmware }) => firmware).filter((name) => matches(required, name, 0));
}

/** What looks wrong with a line that goes to the board as it is. A test may mean it, so none is an error. */
export function* lineWarnings(line: string, firmwares: readonly string[]): Generator<Problem> {
  const [, word = '', rest = ''] = /^\s*([a-z]{3,})\s*([\d.{].*|\S+\.\w+)$/is.exec(line.slice(0, 200)) ?? [];
  const pauseWord = /^(delay|sleep|pause|wait)$/i.test(word) && /^[\d.]/.test(rest);
  const step = pauseWord ? 'del' : word && nearest(word, STEP_NAMES);
  if (step) {
    const message = `${quote(line)} looks like a step but is not one, so it is sent to the board as a line`;
    yield { code: 'misspelt-step', message, mend: `write ${quote(`${step} ${rest}`)}` };
  }

  if (holdsSeveralCommands(line)) {
    const message = /[\r\n]/.test(line)
      ? 'this string contains several lines, which are sent with no delay between them'
      : 'this string contains several commands: g2core refuses it, and TinyG runs only the first';
    yield { code: 'several-commands', message, mend: 'put each command in a separate string' };
  }

  if (/[“”„‘’−–\u00a0]/.test(line.split(/[(;]/, 1).join())) {
    const message = 'this line contains a curly quote, a long dash or a no-break space, which the board cannot read';
    yield { code: 'typographic-line', message, mend: 'retype it in a plain text editor' };
  }

  // A test that requires no firmware may well be tg_pytest's, which knew only the first family.
  const dialects = firmwares.length < DIALECTS.length ? DIALECTS : FIRST_FAMILY;
  for (const { firmware, objection } of /[\r\n]/.test(line) ? [] : dialects) {
    const why = firmwares.includes(firmware) ? objection(line) : undefined;
    if (why === undefined) continue;
    const [code, mend] = why.startsWith('is too long')
      ? (['line-too-long', 'split it'] as const)
      : (['real-time-character', 'reword it'] as const);
    yield { code, message: `this line ${why}`, mend: `${mend}, or "require" a firmware that accepts it` };
    return;
  }
}

function holdsSeveralCommands(line: string): boolean {
  if (/[\r\n]/.test(line.trim())) return true;
  if (!/\}[\s,;]*[{a-z$]/i.test(line)) return /^[^({;]*,\s*(\{|[gm]\d)/i.test(line);
  const [first] = split(line);
  return first?.kind === 'object' && /^[\s,;]*[{a-z$]/i.test(line.slice(first.offset + first.text.length));
}
