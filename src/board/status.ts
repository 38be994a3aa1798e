import { isDeepStrictEqual } from 'node:util';
import { matches } from '../analysis/matchers.js';
import { field, isObject, type Json, type JsonObject } from '../json.js';
import { isSafeToRead } from '../protocol/command.js';
import { REPORT_SLACK_MS } from './machine.js';
import { reportingOf, type Session } from './settle.js';

/** While a line is unread, each query uses up room on the board. */
const STALLED_POLL_MS = 500;

async function readKey({ channel, sender }: Session, key: string): Promise<Json | undefined> {
  return isSafeToRead(key) ? sender.between(() => channel.read(key)) : null;
}

export async function readKeys(session: Session, keys: string[]): Promise<JsonObject> {
  const entries: [string, Json][] = [];
  for (const key of keys) {
    const value = await readKey(session, key);
    if (value !== undefined) entries.push([key, value]);
  }
  return Object.fromEntries(entries);
}

/**
 * Once the machine has settled, lets the board's reports catch up with it, and asks for the keys that they lack.
 * Without `unreported`, no report is waited for.
 */
export async function pollStatus(session: Session, unreported?: () => string[]): Promise<void> {
  const { channel } = session;
  const { link, machine, dialect } = channel;
  const reporting = unreported && (await reportingOf(session));
  const listed = await readKey(session, 'sr');
  if (!isObject(listed)) {
    link.emit({ mark: 'polled', asked: false, listed: { ...machine.reported }, others: {}, overrides: false });
    return;
  }

  const { reports } = machine;
  const lags = Object.entries(listed).some(([key, value]) => !isDeepStrictEqual(field(machine.reported, key), value));
  if (reporting && lags) {
    const dueMs = (dialect.reportsAtOnce ? 0 : reporting.intervalMs) + REPORT_SLACK_MS;
    await link.until(() => machine.reports > reports, dueMs);
    // What it has not reported by now, it takes to be unchanged.
    Object.assign(machine.reported, listed);
  }
  const others = await readKeys(session, unreported?.().filter((key) => !Object.hasOwn(listed, key)) ?? []);
  link.emit({ mark: 'polled', asked: true, listed, others, overrides: !reporting });
}

/** Waits for a state, by the board's reports and by asking. Gives a key that the board does not know, if there is one. */
export async function awaitState(session: Session, state: JsonObject, precision: number): Promise<string | undefined> {
  const { channel, sender } = session;
  const { link, dialect, machine } = channel;
  // Until motion begins, the position shown may be the move's target.
  const hasPosition = Object.keys(state).some((key) => /^(pos|mpo)/.test(key));
  const doubtMs = dialect.startDelayMs + (hasPosition ? machine.work.spinUpMs : 0);
  await link.sleep(sender.progressAt + doubtMs - link.clock.now());

  let seen: JsonObject = {};
  let reached = false;
  const see = (values: JsonObject) => {
    seen = { ...seen, ...values };
    reached ||= matches(state, seen, precision);
  };
  const unlisten = link.listen((event) => {
    if ('message' in event && event.message.kind === 'report') see(event.message.body);
  });
  try {
    while (!reached) {
      let values: JsonObject | undefined;
      if (sender.idle || machine.stalled) {
        // A query can be stuck behind an arc while the reports go on.
        readKeys(session, Object.keys(state)).then(
          (read) => {
            values = read;
            link.wake();
          },
          () => {},
        );
        await link.until(() => reached || values !== undefined);
      }
      const unknown = Object.keys(values ?? {}).find((key) => values?.[key] === null);
      if (unknown) return unknown;
      see(values ?? {});
      await link.until(() => reached, machine.stalled ? STALLED_POLL_MS : dialect.probeEveryMs);
    }
    return undefined;
  } finally {
    unlisten();
  }
}
