const SPACE = /\s*/y;
const COMMENT_OR_WORD = /(?:#|\/\/)[^\n]*|\/\*.*?(?:\*\/|$)|[^\s{}[\]:,#"'/]+|./sy;

/** Where the next token starts, or the end of the text. */
export function tokenStart(text: string, from: number): number {
  SPACE.lastIndex = from;
  return SPACE.test(text) ? SPACE.lastIndex : text.length;
}

/** A comment, a string, a bare word or a punctuation mark. A string with no closing quote ends with its line. */
export function tokenAt(text: string, start: number): string {
  const first = text.charAt(start);
  if ('{}[]:,'.includes(first)) return first;
  if (first !== '"' && first !== "'") {
    COMMENT_OR_WORD.lastIndex = start;
    return COMMENT_OR_WORD.exec(text)?.[0] ?? first;
  }
  let at = start + 1;
  while (at < text.length && text[at] !== first && text[at] !== '\n') at += text[at] === '\\' ? 2 : 1;
  return text.slice(start, text[at] === first ? at + 1 : at);
}

export const isComment = (token: string) => token[0] === '#' || (token[0] === '/' && token.length > 1);
