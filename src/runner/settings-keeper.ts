// Implements --restore-settings: saves the board's settings to a file, records what each test file leaves changed, and
// writes the settings back at the end.

import type { Board } from '../board/board.js';
import { messageOf } from '../errors.js';
import type { Settings } from '../protocol/driver.js';
import { Halt } from '../protocol/halt.js';
import type { Keeper } from './board-run.js';
import { assignmentOf, differences, readSettingsExactly, restoreSettings, saveSettings } from './board-settings.js';
import { type BoardRun, notify } from './context.js';
import { makeIdle } from './make-idle.js';

export interface KeeperOptions {
  /** Where the settings are saved. */
  folder: string;
  /**
   * The lines that the run will send, as far as they are known. They only select settings, and are never sent from
   * here.
   */
  lines: string[];
  /** The command that runs a file on this board. */
  commandFor(path: string): string;
}

const MOST_NAMED = 10;

export function settingsKeeper(board: Board, { folder, lines, commandFor }: KeeperOptions): Keeper {
  const access = board.dialect.settings;
  const planned = [...new Set(lines.flatMap(access.writtenBy))];
  /** The settings that a test has written and the board has accepted. */
  const written = new Set<string>();
  let originals: Settings | undefined;
  let latest: Settings = new Map();
  let path = '';

  board.listen((event) => {
    if (!('message' in event) || event.own || event.message.kind !== 'reply' || event.message.refused) return;
    for (const key of access.writtenBy(event.to ?? '')) written.add(key);
  });

  /** Undefined if the settings cannot be read. Reading may need G-code, so the machine must be idle and not held. */
  const readAll = async ({ rest }: BoardRun) => {
    const settings = board.answers && rest === 'idle' ? await readSettingsExactly(board, planned) : undefined;
    return settings?.size ? settings : undefined;
  };
  const hiddenIn = (settings: Settings) => [...settings].flatMap(([key, value]) => (access.isHidden(value) ? key : []));

  return {
    async start(run) {
      const settings = await readAll(run);
      if (!settings) throw new Halt('error', 'the settings cannot be read and saved, so no test was run');
      const saved = await saveSettings(board, settings, folder, planned);
      [originals, latest, path] = [settings, settings, saved.path];
      notify(run, `Saved ${saved.count} settings to ${path}. To write them back by hand: ${commandFor(path)}`);
    },

    async afterSuite(run, file) {
      const settings = await readAll(run);
      if (!settings)
        return notify(
          run,
          `The settings could not be read after ${file}. Changes that this file made will be listed under the next file.`,
        );
      const changes = differences(latest, settings).map((key) => ({
        file,
        key,
        before: latest.get(key) ?? null,
        after: settings.get(key) ?? null,
      }));
      run.record.changedSettings = [...(run.record.changedSettings ?? []), ...changes];
      latest = settings;
    },

    async finish(run, stopped) {
      const wanted = originals;
      if (!wanted) return;
      try {
        await makeIdle(run, board, stopped);
        if (run.rest !== 'idle' || !board.answers) throw new Error('the board is not reading input');
        const { changed, left } = await restoreSettings(board, wanted, planned);
        const refused = left.filter((key) => assignmentOf(board, wanted, key));
        if (refused.length > 0) throw new Error(`the board did not accept the old value of ${some(refused)}`);
        const count = changed.filter((key) => !left.includes(key)).length;
        const hidden = hiddenIn(wanted);
        const uncovered = [...left, ...[...written].filter((key) => !wanted.has(key) || hidden.includes(key))];
        const unknown = hidden.filter((key) => !uncovered.includes(key));
        if (count > 0) notify(run, `Wrote back the settings that had changed: ${count}.`);
        else if (uncovered.length + unknown.length === 0) notify(run, 'No setting had to be written back.');
        if (uncovered.length > 0) notify(run, `Changed, and not covered by --restore-settings: ${some(uncovered)}.`);
        if (unknown.length > 0)
          notify(run, `The board hides these settings, so they were not saved or compared: ${some(unknown)}.`);
      } catch (error) {
        const cure = `to write them back, run: ${commandFor(path)}`;
        throw new Halt('error', `the settings were NOT restored (${messageOf(error)}); ${cure}`);
      }
    },
  };
}

function some(keys: string[]): string {
  const more = keys.length > MOST_NAMED ? ` and ${keys.length - MOST_NAMED} more` : '';
  return keys.slice(0, MOST_NAMED).join(', ') + more;
}
