// Reads keys from the board, and performs the `until` step, which waits for the machine to reach a state.

import { matches } from '../analysis/matchers.js';
import type { Json, JsonObject } from '../json.js';
import type { Problem } from '../protocol/events.js';
import { ALARM, HELD, isPosition, isStopped, showsMotion } from '../protocol/vocabulary.js';
import type { Sender } from './sender.js';

/** The pause between two queries. Chosen: the step after `until` should follow at once. */
const POLL_MS = 10;
/** The pause while a feed hold blocks a line. Chosen: each query then uses up room in the board's buffer. */
const BLOCKED_POLL_MS = 500;

/** The pause during a job. Chosen: each query delays the job's next line, so we rely mostly on the board's reports. */
const FEEDING_POLL_MS = 200;

/** What `until` needs to know about a job that is running. */
export interface RunningJob {
  isFeeding(): boolean;
  /** A reported hold does not count yet, because the machine is still braking, or has just been resumed. */
  isHoldUnsure(): boolean;
  hasFailed(): boolean;
  /** Values that the job adds to what the board reports. */
  look(): Promise<JsonObject>;
  /** Called after each query that did not find the state. */
  wasNotReached(): Promise<void>;
}

/** Reads keys, in the form that records store: null if the board has no such key, and left out if it did not answer. */
export async function readKeys(sender: Sender, keys: string[]): Promise<JsonObject> {
  const entries: [string, Json][] = [];
  for (const key of keys) {
    const reading = await sender.betweenLines(() => sender.driver.read(key));
    if (reading?.kind === 'value') entries.push([key, reading.value]);
    if (reading?.kind === 'unknown key') entries.push([key, null]);
  }
  return Object.fromEntries(entries);
}

/**
 * Waits for a state, using both reports and queries. A position counts only if it is real, and not the target of a
 * move.
 */
export async function awaitState(
  sender: Sender,
  state: JsonObject,
  precision: number,
  job?: RunningJob,
): Promise<Problem | undefined> {
  const { link, driver } = sender;
  const keys = Object.keys(state);
  const seen: JsonObject = {};
  let reached = false;
  const see = (values: JsonObject, hasTruePosition: boolean) => {
    for (const [key, value] of Object.entries(values)) if (hasTruePosition || !isPosition(key)) seen[key] = value;
    // During a dwell the board may report "stopped". That does not count while the job has more lines to send.
    const isBetweenLines =
      job?.isFeeding() && typeof seen.stat === 'number' && seen.stat !== ALARM && isStopped(seen.stat);
    if (job?.isHoldUnsure() && (seen.stat === HELD || driver.dialect.namesHold?.(seen)))
      for (const key of ['stat', 'state']) delete seen[key];
    reached ||= !(isBetweenLines && 'stat' in state) && matches(state, seen, precision);
  };
  const isOver = () => reached || !!job?.hasFailed();
  const isTrue = async () => !keys.some(isPosition) || !!(await sender.betweenLines(() => driver.showsTruePosition()));
  const ask = async () => {
    const wasTrue = await isTrue();
    const values = reached ? {} : await readKeys(sender, keys);
    see(values, wasTrue && !reached && (await isTrue()));
    if (job && !reached) see(await job.look(), false);
    return values;
  };

  const unlisten = link.listen((event) => {
    if (!('message' in event) || event.message.kind !== 'report' || event.stale) return;
    const { body } = event.message;
    see(driver.dialect.isStatPremature?.(body) ? { ...body, stat: null } : body, showsMotion({ ...seen, ...body }));
  });
  const everyMs = () =>
    driver.isInputBlocked ? BLOCKED_POLL_MS : job?.isFeeding() && !job.isHoldUnsure() ? FEEDING_POLL_MS : POLL_MS;
  try {
    // This loop does not use `Link.poll`. Each extra `await` would let a job send one more line before the next step.
    // Test: "a fixed number of job lines goes out before the step after at or until".
    while (!isOver()) {
      // A query can wait behind a long arc while reports keep coming, so a report can end the wait too.
      const asking = ask();
      if (!(await link.untilSettled(asking, isOver))) break;
      const values = await asking;
      const actual = keys.find((key) => values[key] === null);
      const note = 'the board has no such key';
      if (actual) return { path: 'until', expected: 'a key that the board can report', actual, note };
      if (!reached) await job?.wasNotReached();
      await link.until(isOver, everyMs());
    }
    sender.progress();
    return undefined;
  } finally {
    unlisten();
  }
}
