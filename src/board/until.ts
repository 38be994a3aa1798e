import { matches } from '../analysis/matchers.js';
import type { Json, JsonObject } from '../json.js';
import type { Problem } from './events.js';
import type { Sender } from './sender.js';
import { isPosition, showsMotion } from './vocabulary.js';

const POLL_MS = 10;
/** While a line is unread, each query uses up room on the board. */
const STALLED_POLL_MS = 500;

/** A key that the board does not know is null. One that it could not be asked for is left out. */
export async function readKeys(sender: Sender, keys: string[]): Promise<JsonObject> {
  const entries: [string, Json][] = [];
  for (const key of keys) {
    const value = await sender.between(() => sender.driver.read(key));
    if (value !== undefined) entries.push([key, value]);
  }
  return Object.fromEntries(entries);
}

/** Waits for a state, by the board's reports and by asking. A position counts only while it is the machine's own. */
export async function awaitState(sender: Sender, state: JsonObject, precision: number): Promise<Problem | undefined> {
  const { link, driver } = sender;
  const keys = Object.keys(state);
  const seen: JsonObject = {};
  let reached = false;
  const see = (values: JsonObject, hasTruePosition: boolean) => {
    for (const [key, value] of Object.entries(values)) if (hasTruePosition || !isPosition(key)) seen[key] = value;
    reached ||= matches(state, seen, precision);
  };
  const isTrue = async () => !keys.some(isPosition) || !!(await sender.between(() => driver.showsTruePosition()));
  const ask = async () => {
    const wasTrue = await isTrue();
    const values = reached ? {} : await readKeys(sender, keys);
    see(values, wasTrue && !reached && (await isTrue()));
    return values;
  };

  const unlisten = link.listen((event) => {
    if (!('message' in event) || event.message.kind !== 'report' || event.stale) return;
    const { body } = event.message;
    see(driver.dialect.isOnItsWay?.(body) ? { ...body, stat: null } : body, showsMotion({ ...seen, ...body }));
  });
  try {
    while (!reached) {
      // A query can be stuck behind an arc while the reports go on.
      const asking = ask();
      if (!(await link.untilSettled(asking, () => reached))) break;
      const values = await asking;
      const actual = keys.find((key) => values[key] === null);
      const note = 'the board does not know it';
      if (actual) return { path: 'until', expected: 'a key that the board can report', actual, note };
      await link.until(() => reached, driver.stalled ? STALLED_POLL_MS : POLL_MS);
    }
    sender.progress();
    return undefined;
  } finally {
    unlisten();
  }
}
