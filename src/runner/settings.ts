import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Board } from '../board/board.js';
import type { Action } from '../board/events.js';
import { Halt } from '../board/halt.js';
import type { Reply } from '../board/vocabulary.js';
import { messageOf } from '../errors.js';
import type { Settings, SettingsPort } from '../firmware/driver.js';
import { writeAtomically } from '../record/write.js';
import type { Keeper } from './board-run.js';
import { type BoardRun, notify } from './context.js';

export interface KeeperOptions {
  /** Where the settings are saved. */
  folder: string;
  /** The lines that the run is to send, as far as they are known. What they write is saved even if no listing has it. */
  lines: string[];
  /** The command that runs a file on this board. */
  commandFor(path: string): string;
}

const TIMEOUT_S = 120;
/** One setting can move another, as microsteps do the travel per step. */
const PASSES = 3;
const MOST_NAMED = 10;

const take = (board: Board, actions: Action[]) =>
  board.exchange({ take: { phase: 'restore' }, actions, own: 'restore', timeout: TIMEOUT_S });

function portOf(board: Board): SettingsPort {
  return {
    read: (keys) => board.read(keys),
    async send(lines) {
      const replies: Reply[] = [];
      const unlisten = board.listen((event) => {
        if ('message' in event && event.message.kind === 'reply' && event.own === 'restore')
          replies.push(event.message);
      });
      const actions = lines.map((send) => ({ send }));
      await take(board, actions).finally(unlisten);
      return replies;
    },
  };
}

export function readSettings(board: Board, also: string[] = []): Promise<Settings> {
  return board.dialect.settings.list(portOf(board), also);
}

/** Saves the board's settings to a file, reports what each test file leaves changed, and writes them back. */
export function settingsKeeper(board: Board, { folder, lines, commandFor }: KeeperOptions): Keeper {
  const access = board.dialect.settings;
  const port = portOf(board);
  const planned = [...new Set(lines.flatMap(access.writtenBy))];
  /** What the board took a value for. */
  const written = new Set<string>();
  let originals: Settings | undefined;
  let latest: Settings = new Map();
  let path = '';

  board.listen((event) => {
    if (!('message' in event) || event.own || event.message.kind !== 'reply' || event.message.refused) return;
    for (const key of access.writtenBy(event.to ?? '')) written.add(key);
  });

  /** Undefined where they cannot be read. G-code would wait in a hold. */
  const readAll = async ({ rest }: BoardRun) =>
    board.answers && rest === 'idle' ? access.exactly(port, () => readSettings(board, planned)) : undefined;
  const settable = (settings: Settings, keys: string[]) =>
    keys.flatMap((key) => access.assignment(key, settings.get(key) ?? null) ?? []);

  /** Gives the keys that had changed, and those that still differ. */
  async function restore(run: BoardRun, stopped: boolean, wanted: Settings) {
    const isStuck = !stopped && run.rest !== 'idle' && board.answers;
    if (isStuck) run.record.stop = { ...(await board.stop()) };
    if (stopped || isStuck || !board.answers) await board.resume();
    await port.send([]);
    if (run.stat === board.dialect.fatalState) await take(board, [{ reset: true }]);
    const changed = differences(wanted, (await readAll(run)) ?? new Map());
    let left = changed;
    if (settable(wanted, left).length === 0) return { changed, left };
    await access.exactly(port, async () => {
      await port.send(access.unlock(left));
      for (let pass = 0; pass < PASSES && settable(wanted, left).length > 0; pass++) {
        await port.send(settable(wanted, left));
        left = differences(wanted, await readSettings(board, planned));
      }
    });
    return { changed, left };
  }

  return {
    async start(run) {
      const settings = await readAll(run);
      if (!settings?.size) throw new Halt('error', 'the settings cannot be read and saved, so no test was run');
      // The saved settings are a test file, so that writing them back takes no other tool.
      const { id } = board.identity;
      const label = `Write back the settings of ${board.dialect.title} ${id}`;
      const keys = [...settings.keys()];
      // Where the id is a setting, a wipe takes it too.
      const require = { id: settings.has('id') ? { $in: [id, ''] } : id };
      const t = { label, require, before: access.unlock(keys), send: settable(settings, keys) };
      const text = `${JSON.stringify({ t, r: { status: 0 } }, null, 2)}\n`;
      const hash = createHash('sha256').update(text).digest('hex').slice(0, 8);
      path = join(folder, `board-${id.replace(/[^\w-]/g, '_')}-${hash}.settings`);
      try {
        writeAtomically(path, text);
      } catch (error) {
        throw new Halt('error', `the settings cannot be saved to ${path}, so no test was run: ${messageOf(error)}`);
      }
      originals = latest = settings;
      notify(run, `Saved ${t.send.length} settings to ${path}. To write them back by hand: ${commandFor(path)}`);
    },

    async afterSuite(run, file) {
      const settings = await readAll(run);
      if (!settings)
        return notify(run, `The settings could not be read after ${file}; its changes count as the next file's.`);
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
        const { changed, left } = await restore(run, stopped, wanted);
        const refused = left.filter((key) => settable(wanted, [key]).length > 0);
        if (refused.length > 0) throw new Error(`the board did not take back ${some(refused)}`);
        const count = changed.length - left.length;
        const uncovered = [...left, ...[...written].filter((key) => !wanted.has(key))];
        if (count > 0) notify(run, `Wrote back the settings that had changed: ${count}.`);
        else if (uncovered.length === 0) notify(run, 'No setting had to be written back.');
        if (uncovered.length > 0) notify(run, `Changed, and not covered by --restore-settings: ${some(uncovered)}.`);
      } catch (error) {
        const mend = `to write them back, run: ${commandFor(path)}`;
        throw new Halt('error', `the settings were NOT restored (${messageOf(error)}); ${mend}`);
      }
    },
  };
}

function differences(before: Settings, after: Settings): string[] {
  return [...before.keys()].filter((key) => !isDeepStrictEqual(before.get(key), after.get(key)));
}

function some(keys: string[]): string {
  const more = keys.length > MOST_NAMED ? ` and ${keys.length - MOST_NAMED} more` : '';
  return keys.slice(0, MOST_NAMED).join(', ') + more;
}
