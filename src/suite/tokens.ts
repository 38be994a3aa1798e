const TOKEN = /\s+|(?:#|\/\/)[^\n]*|\/\*.*?(?:\*\/|$)|[^\s{}[\]:,#"'/]+|./sy;

/**
 * Where the token that starts at `start` ends: white space, a comment, a string, a bare word or a punctuation mark.
 * A string with no closing quote ends with its line.
 */
export function tokenEnd(text: string, start: number): number {
  const quote = text[start];
  if (quote !== '"' && quote !== "'") {
    TOKEN.lastIndex = start;
    return TOKEN.test(text) ? TOKEN.lastIndex : text.length;
  }
  for (let at = start + 1; at < text.length; at++) {
    if (text[at] === '\\') at++;
    else if (text[at] === quote) return at + 1;
    else if (text[at] === '\n') return at;
  }
  return text.length;
}

export const isComment = (token: string) => token[0] === '#' || (token[0] === '/' && token.length > 1);
export const isBlank = (token: string) => token.trim() === '';
