import { attempt, Refusal, STATUS } from './status.js';

/** One key of a JSON line. A null value asks for a read. */
export interface Pair {
  key: string;
  /** The key with its group in front: `xvm` for the `vm` of `{x:{vm:1}}`. */
  name: string;
  value: null | number | boolean | string | Pair[];
}

export interface Grammar {
  knows(name: string): boolean;
  isPrefix(name: string): boolean;
  maxPairs: number;
}

export interface Request {
  /** The pairs as far as they were read. */
  pairs: Pair[];
  /** Why the line was refused, with the pair at fault and the list that holds it. */
  fault?: { status: number; pair: Pair; siblings: Pair[] };
}

/** Any run of punctuation may stand before a key or a value, which is why `{a:1}, {b:2}` is one request. */
const KEY = /[{,"]*([^{,"][^:"]*)[:"]?/y;
const VALUE = /[^a-z0-9{".+-]{0,8}(?:(n|"")|(t)|(f)|(\{)|"([^"]*)"|(-?\d*\.?\d*(?:e[+-]?\d+)?))/y;
const END = /[^},]*(?=[},])(\})?(,)?/y;

/** Reads a JSON line as loosely as the firmware does: in one pass, stopping at the first key that it does not know. */
export function parseRequest(line: string, grammar: Grammar): Request {
  const text = line.replace(/(\([^)]*\)?)|[^(]+/g, (part, comment) =>
    comment ? part : part.replace(/[\x00-\x20\x7f]/g, '').toLowerCase(),
  );
  const pairs: Pair[] = [];
  const outer: Pair[][] = [];
  let siblings = pairs;
  let prefix = '';
  let index = 0;

  function take(pattern: RegExp): RegExpExecArray {
    pattern.lastIndex = index;
    const match = pattern.exec(text);
    if (!match) throw new Refusal(STATUS.jsonSyntax);
    index = pattern.lastIndex;
    return match;
  }

  function takeValue(): Pair['value'] {
    const [, isNull, isTrue, isFalse, isParent, string, number = ''] = take(VALUE);
    if (isNull) return null;
    if (isTrue || isFalse) return Boolean(isTrue);
    if (isParent) return [];
    if (string !== undefined) return string;
    if (!/^[-\d]/.test(number)) throw new Refusal(STATUS.jsonSyntax);
    if (!Number.isFinite(Number(number)) || /[^},]/.test(text.charAt(index))) throw new Refusal(STATUS.badNumber);
    return Number(number);
  }

  for (let count = 0, more = true; more; count++) {
    const pair: Pair = { key: '', name: '', value: null };
    const list = siblings;
    const refusal = attempt(() => {
      if (count === grammar.maxPairs) throw new Refusal(STATUS.tooManyPairs);
      pair.key = take(KEY)[1] ?? '';
      pair.name = prefix + pair.key;
      list.push(pair);
      pair.value = takeValue();
      if (Array.isArray(pair.value)) {
        outer.push(siblings);
        siblings = pair.value;
      } else {
        const [, closes, continues] = take(END);
        if (closes) siblings = outer.pop() ?? pairs;
        more = Boolean(continues);
      }
      if (!grammar.knows(pair.name)) throw new Refusal(STATUS.unknownKey);
      // The prefix is never taken off again, so a line can name only one group.
      if (grammar.isPrefix(pair.name)) prefix = pair.name;
    });
    if (refusal) return { pairs, fault: { status: refusal.status, pair, siblings: list } };
  }
  return { pairs };
}
