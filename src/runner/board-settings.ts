// Reads, saves and writes back the settings of an idle board.

import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Board } from '../board/board.js';
import { messageOf } from '../errors.js';
import type { Settings, SettingsPort } from '../protocol/driver.js';
import type { Action } from '../protocol/events.js';
import { Halt } from '../protocol/halt.js';
import type { Reply } from '../protocol/vocabulary.js';
import { writeAtomically } from '../record/write.js';

/** The limit for one group of lines. Chosen: far more than a board needs to save all its settings. */
const TIMEOUT_S = 120;
/**
 * How often to try writing the settings. Writing one can change another: for example, microsteps change the travel per
 * step.
 */
const PASSES = 3;

/** Takes steps that are marked as our own, and waits for rest. */
export const sendForRestore = (board: Board, actions: Action[]): Promise<void> =>
  board.exchange({ take: { phase: 'restore' }, actions, own: 'restore', timeout: TIMEOUT_S });

export function settingsPortOf(board: Board): SettingsPort {
  return {
    read: (keys) => board.read(keys),
    async send(lines) {
      const replies: Reply[] = [];
      const unlisten = board.listen((event) => {
        if ('message' in event && event.message.kind === 'reply' && event.own === 'restore')
          replies.push(event.message);
      });
      const actions = lines.map((send) => ({ send }));
      await sendForRestore(board, actions).finally(unlisten);
      return replies;
    },
  };
}

/** The result is empty if the board does not list its settings. */
export function readSettings(board: Board, also: string[] = []): Promise<Settings> {
  return board.dialect.settings.list(settingsPortOf(board), also);
}

/** Like `readSettings`, but no value is rounded. The board's units may be changed for that, and are then restored. */
export function readSettingsExactly(board: Board, also: string[] = []): Promise<Settings> {
  return board.dialect.settings.exactly(settingsPortOf(board), () => readSettings(board, also));
}

/** Saves the settings as a test file. Running that file writes them back. */
export async function saveSettings(board: Board, settings: Settings, folder: string, planned: string[] = []) {
  const { id } = board.identity;
  const label = `Write back the settings of ${board.dialect.title} ${id}`;
  // If the board's id is a setting, a factory reset erases it. So an empty id is accepted too.
  const require = { id: settings.has('id') || settings.has('firmware/build') ? { $in: [id, ''] } : id };
  const t = { label, require, ...(await board.dialect.settings.script(settingsPortOf(board), settings, planned)) };
  // The loader ignores a key that begins with XXX. This one lists the values that only a person can restore.
  const byHand = [...settings].filter(([key, value]) => value !== '' && !assignmentOf(board, settings, key));
  const test = { t, r: { status: 0 }, XXX_not_written_back: Object.fromEntries(byHand) };
  const text = `${JSON.stringify(test, null, 2)}\n`;
  const hash = createHash('sha256').update(text).digest('hex').slice(0, 8);
  const path = join(folder, `board-${id.replace(/[^\w-]/g, '_')}-${hash}.settings`);
  try {
    writeAtomically(path, text);
  } catch (error) {
    throw new Halt('error', `the settings cannot be saved to ${path}, so no test was run: ${messageOf(error)}`);
  }
  return { path, count: t.send.length };
}

/** Writes back only the settings that differ. Returns the keys that had changed, and those that still differ. */
export async function restoreSettings(board: Board, wanted: Settings, also: string[] = []) {
  const access = board.dialect.settings;
  const port = settingsPortOf(board);
  const differing = (now: Settings) => {
    if (now.size === 0) throw new Error('the board did not list its settings');
    return differences(wanted, now);
  };
  let now = await readSettingsExactly(board, also);
  if (now.size === 0) now = await access.prepare(port, []).then(() => readSettingsExactly(board, also));
  const changed = differing(now);
  let left = changed;
  const lines = () => left.flatMap((key) => assignmentOf(board, wanted, key) ?? []);
  if (lines().length === 0) return { changed, left };
  await access.exactly(port, async () => {
    await access.prepare(
      port,
      left.filter((key) => assignmentOf(board, wanted, key)),
    );
    for (let pass = 0; pass < PASSES && lines().length > 0; pass++) {
      await port.send(lines());
      left = differing(await readSettings(board, also));
    }
  });
  return { changed, left };
}

/** The line that writes one of these settings. Undefined if no line can write it, or if it is not among them. */
export function assignmentOf({ dialect }: Board, settings: Settings, key: string): string | undefined {
  const value = settings.get(key);
  return value === undefined ? undefined : dialect.settings.assignment(key, value);
}

/** The keys whose values differ, and those that only one of the listings has. */
export function differences(before: Settings, after: Settings): string[] {
  const keys = new Set([...before.keys(), ...after.keys()]);
  return [...keys].filter((key) => !isDeepStrictEqual(before.get(key), after.get(key)));
}
