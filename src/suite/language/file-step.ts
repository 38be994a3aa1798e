import type { Action, Stream } from '../../protocol/events.js';
import { quote } from '../text/diagnostic.js';
import { MOST_SECONDS } from './limits.js';

type Refusal = { problem: string };

const OPTIONS = /^(.+?)(?:\s+lines\s+(\S+))?(?:\s+without\s+(.+?))?(?:\s+lines\s+(\S+))?$/is;
/** The lines that follow a motion code rely on it, so without it they would move in some other way. */
const MOTION = /^G([0-3]|5(\.\d)?|33(\.1)?|38\.\d|7[36]|8\d)$/;

/** Splits `part.nc lines 10-200 without M6 T` into its path and its options. */
export function splitFileStep(argument: string): ({ path: string } & Omit<Stream, 'stream'>) | Refusal {
  const [, path = argument, early, words, late] = OPTIONS.exec(argument) ?? [];
  const lines = early ?? late;
  const [, first, last] = /^(\d+)-(\d*)$/.exec(lines ?? '') ?? [];
  const range: Stream['range'] = first === undefined ? undefined : [Number(first), last ? Number(last) : Infinity];
  if (lines !== undefined && !(range && range[0] >= 1 && range[1] >= range[0]))
    return { problem: `"lines" needs a range, as in "lines 100-250" or "lines 100-", not ${quote(lines)}` };

  const without = words?.split(/[\s,]+/).map((word) => word.toUpperCase().replace(/(?<=^[GM])0+(?=\d)/, ''));
  const bad = without?.find((word) => !/^([GM]\d+(\.\d)?|[THDSNO])$/.test(word));
  if (bad !== undefined)
    return { problem: `"without" needs codes such as M6, or the letters T, H, D, S, N and O, not ${quote(bad)}` };
  const motion = without?.find((word) => MOTION.test(word));
  if (motion)
    return { problem: `${motion} cannot be left out, because the lines after it would then move differently` };
  return { path, ...(range && { range }), ...(without && { without }) };
}

/** Reads the argument of `at line 120` or `at 2.5 s`. */
export function parseAt(argument: string): Action | Refusal {
  const line = Number(/^line\s+(\d+)$/i.exec(argument)?.[1]);
  const seconds = Number(/^([\d.]+)\s*s$/i.exec(argument)?.[1]);
  if (line >= 1) return { at: { line } };
  if (seconds <= MOST_SECONDS) return { at: { seconds } };
  return {
    problem: `"at" needs a line number or a time in the job, as in "at line 120" or "at 2.5 s", not ${quote(argument)}`,
  };
}
