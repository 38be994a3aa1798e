import { directiveOf } from './directives.js';
import { isComment, tokenAt, tokenStart } from './tokens.js';

export interface Span {
  offset: number;
  text: string;
}

export interface ObjectPiece extends Span {
  kind: 'object';
  /** The comments inside. In `text` they are blanked out, so that offsets hold. */
  comments: Span[];
  /** Where the nesting passes the limit. */
  tooDeepAt?: number;
}

type Piece = ObjectPiece | (Span & { kind: 'comment' | 'prose' });

export const MOST_NESTING = 64;
const PROSE = /[,[\]]|[^\n#]+/y;

/** Cuts a file into objects, comments and any other text between them. */
export function* split(text: string): Generator<Piece> {
  for (let offset = tokenStart(text, 0); offset < text.length; ) {
    let token = tokenAt(text, offset);
    if (token === '{') {
      const object = objectAt(text, offset);
      yield object;
      // The end of such an object is not looked for, so nothing after it can be told apart.
      if (object.tooDeepAt !== undefined) return;
      token = object.text;
    } else if (isComment(token)) {
      yield { kind: 'comment', offset, text: token };
    } else {
      PROSE.lastIndex = offset;
      token = PROSE.exec(text)?.[0] ?? token;
      yield { kind: 'prose', offset, text: token };
    }
    offset = tokenStart(text, offset + token.length);
  }
}

/** An object that never closes ends where the next one seems to begin, so that it cannot swallow tests or directives. */
function objectAt(text: string, offset: number): ObjectPiece {
  const comments: Span[] = [];
  const open: string[] = [];
  const endingAt = (end: number) => cut(text, offset, end, comments);
  let previous = '';
  let previousEnd = offset;
  let likelyEnd: number | undefined;
  let indent: number | undefined;

  for (let at = offset, end = at; at < text.length; at = tokenStart(text, end)) {
    const token = tokenAt(text, at);
    end = at + token.length;
    if (isComment(token)) {
      comments.push({ offset: at, text: token });
      if ((directiveOf(token)?.kind ?? 'lookalike') !== 'lookalike') likelyEnd ??= previousEnd;
      continue;
    }

    if (token === '{' && previous !== ':' && text.slice(previousEnd, at).includes('\n')) {
      const inList = open.at(-1) === '[';
      indent ??= columnOf(text, offset);
      if (!inList || columnOf(text, at) <= indent) {
        likelyEnd ??= previousEnd;
        if (!inList || (previous !== '[' && previous !== ',')) break;
      }
    }
    if (token === '{' || token === '[') open.push(token);
    else if (token === '}') open.length = open.lastIndexOf('{');
    else if (token === ']' && open.at(-1) === '[') open.pop();
    if (open.length === 0) return endingAt(end);
    if (open.length > MOST_NESTING) return { ...endingAt(end), tooDeepAt: at };
    previous = token;
    previousEnd = end;
  }
  return endingAt(likelyEnd ?? previousEnd);
}

const columnOf = (text: string, offset: number) => offset - text.lastIndexOf('\n', offset);

function cut(text: string, offset: number, end: number, allComments: Span[]): ObjectPiece {
  const comments = allComments.filter((comment) => comment.offset < end);
  let blanked = '';
  for (const comment of comments) {
    blanked += text.slice(offset + blanked.length, comment.offset);
    blanked += comment.text.replace(/[^\n]+/g, (line) => ' '.repeat(line.length));
  }
  return { kind: 'object', offset, text: blanked + text.slice(offset + blanked.length, end), comments };
}
