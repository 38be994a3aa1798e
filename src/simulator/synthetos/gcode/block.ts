import { Refusal, STATUS } from '../status.js';

/** One line of G-code. */
export interface Block {
  /** In the order written: G and M codes such as `G28.3`, and the letters of the other words. */
  codes: string[];
  words: Map<string, number>;
}

/** Upper case, with comments and everything but letters and numbers taken out. */
export const normalize = (line: string): string => line.replace(/\([^)]*\)?|;.*|[^a-z0-9.-]/gis, '').toUpperCase();

const WORD = /([A-Z])?(-?(?:\d+\.?\d*|\.\d+))?/y;

export function parseBlock(line: string, treat: (code: string) => 'run' | 'ignore' | 'refuse'): Block {
  if (line.trimStart().startsWith('/')) throw new Refusal(STATUS.nothingDone);
  const text = normalize(line);
  const block: Block = { codes: [], words: new Map() };
  for (WORD.lastIndex = 0; WORD.lastIndex < text.length; ) {
    const [, letter, digits] = WORD.exec(text) ?? [];
    const value = Number(digits);
    if (!letter) throw new Refusal(STATUS.malformed);
    if (!Number.isFinite(Math.fround(value))) throw new Refusal(STATUS.badNumber);
    const code = letter === 'G' || letter === 'M' ? letter + value : letter;
    const treatment = treat(code);
    if (treatment === 'refuse') throw new Refusal(letter === 'M' ? STATUS.unsupportedM : STATUS.unsupportedG);
    if (treatment === 'ignore') continue;
    block.codes.push(code);
    block.words.set(letter, value);
  }
  return block;
}
