import { dialectOf, GRBL_FAMILY } from '../firmware/families.js';
import type { JsonObject } from '../json.js';
import type { Dialect } from '../protocol/driver.js';
import { isCutShort } from '../record/causes.js';
import type { BoardRecord, TestRecord } from '../record/schema.js';
import { saidOnWire } from './from-wire.js';
import { isPosition } from './keys.js';
import type { Said } from './said.js';

/** One result of a test, with its board and the machine's known state before and after the test. */
export interface Conduct {
  test: TestRecord;
  board: BoardRecord;
  dialect: Dialect;
  /** The state that the earlier tests left. */
  before: JsonObject;
  after: JsonObject;
}

export type Sides<T> = [old: T, now: T];

/** Whether the record has `replies` and `settled`. An older record has the board's replies only in `wire`. */
export const isListed = ({ replies, settled }: TestRecord) => replies !== undefined || settled !== undefined;

/** Both fields are left out when empty. They were added to records together with `time`, so `time` tells empty from unknown. */
export const listsRefusalsAndReports = ({ time }: TestRecord) => time !== undefined;

/** What the board said on each side. Both are read from the same source, so that neither side knows more. */
export function saidIn([old, now]: Sides<Conduct>): Sides<Said> {
  const listed = ({ replies = [], repliesOmitted, text = '' }: TestRecord) => ({
    replies,
    text,
    isWhole: !repliesOmitted,
  });
  const read = isListed(old.test) && isListed(now.test) ? listed : saidOnWire;
  const of = ({ test }: Conduct) => ({ ...read(test), ...(isCutShort(test) && { isWhole: false }) });
  return [of(old), of(now)];
}

/** A board that never answered has no known firmware. It also ran no line, so any dialect will do. */
export const dialectOn = (board: BoardRecord | undefined) => dialectOf(board?.firmware ?? 'g2core');

export const isOfGrblFamily = ({ dialect }: Pick<Conduct, 'dialect'>) => GRBL_FAMILY.includes(dialect.firmware);

/** The results of one board, in the order of the run. `found` is the machine's state before the first test. */
export function conductOn(board: BoardRecord, tests: TestRecord[], found: JsonObject = {}): Conduct[] {
  const dialect = dialectOn(board);
  let known = found;
  return tests.map((test) => {
    const [before, after] = [known, stateAfter(test)];
    known = { ...known, ...after };
    return { test, board, dialect, before, after };
  });
}

/**
 * The machine's state after a test. If the board was not asked at rest, `status` holds whichever reports happened to
 * arrive, so it is not used. Only the checked keys are certain then, and the end of a trace whose speed is 0.
 */
function stateAfter({ settled, checks, trace }: TestRecord): JsonObject {
  const end = trace && trace.length > 1 && trace.at(-1)?.vel === 0 ? trace.at(-1) : undefined;
  const positions = Object.keys(settled?.state ?? {}).some(isPosition)
    ? []
    : Object.entries(end ?? {}).filter(([key]) => isPosition(key));
  const checked = checks.flatMap(({ path, actual }) =>
    /^sr\.\w+$/.test(path) && actual !== undefined ? [[path.slice(3), actual]] : [],
  );
  return { ...Object.fromEntries([...positions, ...checked]), ...settled?.state };
}
