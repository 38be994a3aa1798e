type Directive =
  | { kind: 'include'; path: string }
  | { kind: 'skip'; reason: string }
  | { kind: 'eof' }
  /** A comment that looks like a directive, but is not one. */
  | { kind: 'lookalike'; of: 'include' | 'skip' | 'eof' };

/** A word within a file's name, as in `EOF-handling.json`, is not a directive. */
export function withoutFileNames(comment: string): string {
  return comment.replace(/\S+/g, (word) => (/\w\.(json|cfg|nc)\b/i.test(word) ? 'file' : word));
}

/** What a comment, given with its `#`, `//` or `/*`, tells the reader to do. */
export function directiveOf(comment: string): Directive | undefined {
  if (!/include|skip|eof/i.test(comment)) return undefined;
  const include = /^#\s*include\s+(\S.*)/s.exec(comment)?.[1];
  if (include) return { kind: 'include', path: unquote(include.split(/\s#/)[0] ?? '') };

  const text = comment.replace(/^[#\s]+/, '').trim();
  const words = withoutFileNames(text);
  if (comment[0] === '#') {
    if (/\bEOF\b/.test(words) || /^eof\b/i.test(words)) return { kind: 'eof' };
    if (/\bSKIP\b/.test(words) || /^skip\b/i.test(words)) return { kind: 'skip', reason: text };
  }
  if (/^(\/\/\s*)?include\b.*\.json\b/i.test(text) && !/^#\s*\/\//.test(comment)) {
    return { kind: 'lookalike', of: 'include' };
  }
  if (/eof/i.test(text)) return { kind: 'lookalike', of: 'eof' };
  return /skip/i.test(text) ? { kind: 'lookalike', of: 'skip' } : undefined;
}

/** A path may be pasted with quotes around it. */
export function unquote(path: string): string {
  return path.trim().replace(/^(["'])(.+)\1$/, '$2');
}
