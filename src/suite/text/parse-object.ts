import JSON5 from 'json5';
import { messageOf } from '../../errors.js';
import type { JsonObject } from '../../json.js';
import { type Path, type Problem, quote } from './diagnostic.js';
import { tokenAt, tokenStart } from './tokens.js';

/** A problem and its offset in the text that was parsed. */
type Located = Problem & { offset: number };

/** The position of a key or of an array's item, and the positions inside its value. */
export interface Outline {
  offset: number;
  children?: Map<string | number, Outline>;
}

/** Parses the text of one object, which begins with `{`. */
export function parseObject(text: string): { value: JsonObject } | { problem: Located } {
  try {
    return { value: JSON.parse(text) };
  } catch {
    // Most objects are plain JSON, which parses many times faster.
  }
  try {
    // If these two characters are not escaped, json5 writes a warning to the console.
    return { value: JSON5.parse(text.replaceAll('\u2028', '\\u2028').replaceAll('\u2029', '\\u2029')) };
  } catch (error) {
    return { problem: explain(text, error as { lineNumber?: number; columnNumber?: number }) };
  }
}

function explain(text: string, error: { lineNumber?: number; columnNumber?: number }): Located {
  const { lineNumber = 1, columnNumber = 1 } = error;
  const lineStart = text.split('\n', lineNumber - 1).reduce((sum, line) => sum + line.length + 1, 0);
  const offset = Math.max(0, Math.min(lineStart + columnNumber - 1, text.length));
  const before = text.slice(0, offset);
  const character = text[offset] ?? '';

  const line = text.slice(before.lastIndexOf('\n') + 1, offset + 1);
  if (/[“”„‘’«»]/.test(character) || /[“”„]\s*[:,\]}\n]/.test(line)) {
    const message = 'this is a curly quote, and JSON needs a straight quote';
    const at = /[“”„‘’«»]/.test(character) ? offset : offset + 1 - line.length + line.search(/[“”„]\s*[:,\]}\n]/);
    return { code: 'curly-quote', offset: at, message, mend: 'retype it as ", in a plain text editor' };
  }
  if (offset === text.length) {
    return { code: 'unclosed-object', offset: 0, message: 'this object is never closed', mend: 'add the missing }' };
  }
  if (/\d/.test(character) && /\d,$/.test(before.slice(-2))) {
    const message = 'a number has a decimal comma';
    return { code: 'decimal-comma', offset: offset - 1, message, mend: 'write a decimal point, as in 0.5' };
  }
  if (character === '\n')
    return { code: 'syntax', offset, message: 'the line ends too soon', mend: 'add the closing quote' };
  const message = messageOf(error).replace(/^JSON5: | at \d+:\d+$/g, '');
  const lacksComma = /["'{[]/.test(character) && /["'}\]\w]/.test(before.trimEnd().slice(-1));
  return { code: 'syntax', offset, message, mend: lacksComma ? 'a comma may be missing before this' : undefined };
}

/** Finds the keys and items of a text that parses, and the keys that a later one of the same name hides. */
export function outline(text: string, onDuplicate?: (problem: Located) => void): Outline {
  const root: Outline = { offset: 0 };
  const open: { children: Map<string | number, Outline>; isArray: boolean }[] = [];
  let current = root;
  let startsMember = false;

  for (let offset = 0, end = 0; offset < text.length; offset = tokenStart(text, end)) {
    const token = tokenAt(text, offset);
    end = offset + token.length;
    const parent = open.at(-1);
    if (token === '}' || token === ']') open.pop();
    else if (startsMember && parent) {
      const key = parent.isArray ? parent.children.size : keyOf(token);
      if (parent.children.has(key)) {
        const message = `${quote(key)} is given twice, and only this last value counts`;
        onDuplicate?.({ code: 'duplicate-key', offset, message, mend: 'remove or rename one of them' });
      }
      current = { offset };
      parent.children.set(key, current);
    }
    if (token === '{' || token === '[') {
      current.children = new Map();
      open.push({ children: current.children, isArray: token === '[' });
    }
    startsMember = token === '{' || token === '[' || token === ',';
  }
  return root;
}

function keyOf(token: string): string {
  if (!token.includes('\\')) return token[0] === '"' || token[0] === "'" ? token.slice(1, -1) : token;
  const parsed = parseObject(`{${token}:0}`);
  return 'value' in parsed ? Object.keys(parsed.value).join() : token;
}

/** The offset of the last part of the path that exists. */
export function offsetOf(node: Outline, [key, ...rest]: Path): number {
  const child = key === undefined ? undefined : node.children?.get(key);
  return child ? offsetOf(child, rest) : node.offset;
}
