import { lineOf, type Source } from './decode.js';
import type { Problem } from './diagnostic.js';
import { directiveOf } from './directives.js';
import { type ObjectPiece, type Span, split } from './split.js';

export type Say = (offset: number, problem: Problem) => void;

/** `skipped` is the comment that switched it off. */
export type Item = (ObjectPiece | { kind: 'include'; offset: number; path: string }) & { skipped?: string };

/** A file's objects and includes, up to its `EOF`. Applies the directives in comments, and reports stray text. */
export function* itemsOf(source: Source, say: Say): Generator<Item> {
  let skip: { offset: number; reason: string } | undefined;
  let lookalikes: { offset: number; of: 'skip' | 'eof' }[] = [];
  let lastStray: Problem['code'] | undefined;
  let lastLine = 0;

  const next = (item: Item): Item => {
    const skipped = skip?.reason;
    const sendsNothing = skipped || (item.kind === 'object' && /^\{\s*"?defaults\b/.test(item.text));
    for (const { offset, of } of lookalikes) if (of === 'eof' || !sendsNothing) say(offset, obeyedByTgPytest(of));
    [skip, lookalikes] = [undefined, []];
    return { ...item, skipped };
  };

  for (const piece of split(source.text)) {
    const { offset, text } = piece;
    if (piece.kind === 'prose') {
      // One paragraph, or the rest of one broken object, is one mistake.
      if (lastStray === 'stray-json') continue;
      const problem = strayProblem(text);
      if (problem.code !== lastStray) say(offset, problem);
      lastStray = problem.code;
      continue;
    }
    lastStray = undefined;
    if (piece.kind === 'object') {
      if (!skip) warnOfInnerDirectives(piece.comments, say);
      lastLine = lineOf({ source, offset: offset + text.length });
      yield next(piece);
      continue;
    }
    if (text.startsWith('/*') && !text.slice(2).endsWith('*/')) {
      say(offset, { code: 'syntax', message: 'this comment is never closed', mend: 'add the missing */' });
    }
    const directive = directiveOf(text);
    if (directive?.kind === 'eof') break;
    if (directive?.kind === 'skip') {
      skip = { offset, reason: directive.reason };
      if (lineOf({ source, offset }) === lastLine) say(offset, unclearSkip('skips the next object, not this one'));
    } else if (directive?.kind === 'include') {
      if (skip) say(skip.offset, unclearSkip('skips only the first object of the included file'));
      yield next({ ...directive, offset });
    } else if (directive?.of === 'include') {
      say(offset, {
        code: 'not-a-directive',
        message: 'this comment includes nothing',
        mend: 'write "# include PATH"',
      });
    } else if (directive) lookalikes.push({ offset, of: directive.of });
  }
  if (skip) say(skip.offset, unclearSkip('has no object after it in this file'));
}

function strayProblem(text: string): Problem {
  if (/[{}]|"[^"]*"\s*:|^'[^']*'\s*:/.test(text)) {
    const mend = 'look above for an extra } or a missing {, or start the line with # to make it a comment';
    return { code: 'stray-json', message: 'this JSON is outside any object', mend };
  }
  const isDirective = /^(include\s|skip\b|eof\b)/i.test(text);
  const mend = /^[,[\]]/.test(text)
    ? 'remove it: write the objects one after another, with no commas between them and no [ ] around them'
    : `start the line with # to make it a ${isDirective ? 'directive' : 'comment'}`;
  return { code: 'stray-text', message: 'text between objects is ignored', mend };
}

function unclearSkip(effect: string): Problem {
  return { code: 'unclear-skip', message: `this SKIP ${effect}`, mend: 'put it on the line above each object to skip' };
}

function obeyedByTgPytest(word: string): Problem {
  const message = `this comment contains "${word}" but is not a directive, so the tests after it will run. tg_pytest left them out`;
  return { code: 'not-a-directive', message, mend: `write "# ${word.toUpperCase()}", or reword the comment` };
}

function warnOfInnerDirectives(comments: Span[], say: Say): void {
  for (const { offset, text } of comments) {
    const directive = directiveOf(text);
    if (!directive) continue;
    const message = `"${directive.kind === 'lookalike' ? directive.of : directive.kind}" has no effect inside an object`;
    say(offset, { code: 'not-a-directive', message, mend: 'move the comment above the object, or reword it' });
  }
}
