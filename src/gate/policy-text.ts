import type { Json } from '../json.js';
import { outline } from '../suite/text/parse-object.js';
import { split } from '../suite/text/split.js';
import { isComment, tokenAt, tokenStart } from '../suite/text/tokens.js';

// Adds entries to a policy's text, and keeps every character that is already there.

/** The text of a new policy with no known failures. Plain JSON has no comments. */
export function startingPolicy(isPlainJson: boolean): string {
  if (isPlainJson)
    return `${JSON.stringify({ formatVersion: 1, behaviour: { review: true }, knownFailures: [] }, null, 2)}\n`;
  return `// The release policy, for: test-master gate RUN.json --baseline LAST.json --policy THIS_FILE
{
  formatVersion: 1,
  // Ask for a review when the firmware behaves differently than in the baseline, even where no test fails.
  behaviour: { review: true },
  // Each of these tests may fail, but only with what its failsWith lists.
  knownFailures: [],
}
`;
}

/** `text` must be a valid policy, with LF line ends. New keys are quoted if its first key is. */
export function withEntries(text: string, list: 'knownFailures' | 'selections', entries: object[]): string {
  if (entries.length === 0) return text;
  const { offset: start = 0 } = [...split(text)].find(({ kind }) => kind === 'object') ?? {};
  const keys = outline(withoutComments(text.slice(start))).children ?? new Map();
  const [first] = keys.values();
  const quotesKeys = !first || text[start + first.offset] === '"';
  const step = (first && indentAt(text, start + first.offset).slice(indentAt(text, start).length)) || '  ';
  const key = keys.get(list);
  const indent = key ? indentAt(text, start + key.offset) : indentAt(text, start) + step;
  const items = entries.map((entry) => entryText(entry, indent + step, step, quotesKeys)).join(',\n');
  if (key) {
    const opening = tokensFrom(text, start + key.offset).find(({ token }) => token === '[');
    return appended(text, opening?.offset ?? 0, items, indent);
  }
  return appended(
    text,
    start,
    `${indent}${quotesKeys ? `"${list}"` : list}: [\n${items}\n${indent}]`,
    indentAt(text, start),
  );
}

/** Puts whole lines at the end of the object or list that opens at `open`, behind any comment on its last member. */
function appended(text: string, open: number, lines: string, indent: string): string {
  const tokens = tokensFrom(text, open);
  let depth = 0;
  const closing = tokens.findIndex(({ token }) => {
    depth += Number('{['.includes(token)) - Number('}]'.includes(token));
    return depth === 0;
  });
  const [last = { token: '', offset: 0 }, close = last] = tokens.slice(closing - 1, closing + 1);
  const lastEnd = last.offset + last.token.length;
  const needsComma = closing > 1 && last.token !== ',';
  const comments = text.slice(lastEnd, close.offset).trimEnd();
  const trailing = last.token === ',' ? ',' : '';
  return `${text.slice(0, lastEnd)}${needsComma ? ',' : ''}${comments}\n${lines}${trailing}\n${indent}${text.slice(close.offset)}`;
}

/** Every token that is not a comment. */
function tokensFrom(text: string, from: number): { token: string; offset: number }[] {
  const tokens = [];
  for (let offset = from; offset < text.length; ) {
    const token = tokenAt(text, offset);
    if (!isComment(token)) tokens.push({ token, offset });
    offset = tokenStart(text, offset + token.length);
  }
  return tokens;
}

/** Each token stays at its offset. */
function withoutComments(text: string): string {
  return tokensFrom(text, 0).reduce((kept, { token, offset }) => kept.padEnd(offset) + token, '');
}

function indentAt(text: string, offset: number): string {
  return /^[ \t]*/.exec(text.slice(text.lastIndexOf('\n', offset) + 1, offset))?.[0] ?? '';
}

function entryText(entry: object, indent: string, step: string, quotesKeys: boolean): string {
  const membersOf = (value: object, show: (member: Json, name: string) => string) =>
    Object.entries(value)
      .filter(([, member]) => member !== undefined)
      .map(
        ([name, member]) =>
          `${quotesKeys || !/^[a-z]\w*$/i.test(name) ? JSON.stringify(name) : name}: ${show(member, name)}`,
      );
  const inline = (value: Json): string => {
    if (Array.isArray(value)) return `[${value.map(inline).join(', ')}]`;
    return value && typeof value === 'object' ? `{ ${membersOf(value, inline).join(', ')} }` : JSON.stringify(value);
  };
  const inner = indent + step;
  const members = membersOf(entry, (value) =>
    Array.isArray(value) && value.length > 1 && typeof value[0] === 'object'
      ? `[\n${value.map((item) => inner + step + inline(item)).join(',\n')}\n${inner}]`
      : inline(value),
  );
  return `${indent}{\n${members.map((member) => inner + member).join(',\n')}\n${indent}}`;
}
