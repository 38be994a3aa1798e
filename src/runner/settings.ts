import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Board } from '../board/board.js';
import { Halt } from '../board/halt.js';
import { messageOf } from '../errors.js';
import { isObject, type Json } from '../json.js';
import { writeAtomically } from '../record/write.js';
import type { Keeper } from './board-run.js';
import { type BoardRun, notify } from './context.js';

/** By the name that sets each one. `sr` is the list of reported keys. */
type Settings = Map<string, Json>;

const TIMEOUT_S = 120;
/** One setting can move another, as microsteps do the travel per step. */
const PASSES = 3;

export async function readSettings(board: Board): Promise<Settings> {
  const { sr, ...groups } = await board.read([...board.dialect.configuration, 'sr']);
  const entries = Object.entries(groups).flatMap(([group, value]): [string, Json][] =>
    isObject(value)
      ? Object.entries(value).map(([key, one]) => [group === 'sys' ? key : group + key, one])
      : [[group, value]],
  );
  const settings = new Map(
    entries.filter(
      ([key, value]) => value !== null && typeof value !== 'string' && !board.dialect.notRestored.includes(key),
    ),
  );
  return isObject(sr) ? settings.set('sr', Object.keys(sr)) : settings;
}

/** Saves the board's settings to a file in `folder`, reports what each test file leaves changed, and writes them back. */
export function settingsKeeper(board: Board, folder: string): Keeper {
  let originals: Settings | undefined;
  let latest: Settings = new Map();
  let path = '';

  const send = (lines: string[]) =>
    board.exchange({
      take: { phase: 'restore' },
      actions: lines.map((send) => ({ send })),
      own: 'restore',
      timeout: TIMEOUT_S,
    });
  const isInches = async () => (await board.read(['unit'])).unit === 0;

  /** In inches the board rounds its settings, and G-code would wait in a hold. Undefined where they cannot be read. */
  async function inMillimetres({ rest }: BoardRun): Promise<Settings | undefined> {
    if (!board.answers || rest !== 'idle') return undefined;
    if (!(await isInches())) return readSettings(board);
    await send(['G21']);
    const settings = (await isInches()) ? undefined : await readSettings(board);
    await send(['G20']);
    return settings;
  }

  async function restore(run: BoardRun, stopped: boolean, wanted: Settings): Promise<number> {
    const isStuck = !stopped && run.rest !== 'idle' && board.answers;
    if (isStuck) run.record.stop = { ...(await board.stop()) };
    if (stopped || isStuck || !board.answers) await board.resume();
    await send([]);
    let changed = differences(wanted, (await inMillimetres(run)) ?? new Map());
    const count = changed.length;
    // TinyG saves nothing while a cycle is open, and neither firmware takes a setting in an alarm.
    if (count > 0) await send(['{clear:n}', 'M2']);
    const wasInches = count > 0 && (await isInches());
    if (wasInches) await send(['G80', 'G21']);
    for (let pass = 0; pass < PASSES && changed.length > 0; pass++) {
      await send(changed.map((key) => assignment(key, wanted.get(key) ?? null)));
      changed = differences(wanted, await readSettings(board));
    }
    if (wasInches) await send(['G20']);
    if (changed.length > 0) throw new Error(`the board did not take back ${changed.slice(0, 10).join(', ')}`);
    return count;
  }

  return {
    async start(run) {
      const settings = await inMillimetres(run);
      if (!settings?.size) throw new Halt('error', 'the settings cannot be read and saved, so no test was run');
      const text = restoringTest(board, settings);
      const hash = createHash('sha256').update(text).digest('hex').slice(0, 8);
      path = join(folder, `board-${board.identity.id.replace(/[^\w-]/g, '_')}-${hash}.settings`);
      try {
        writeAtomically(path, text);
      } catch (error) {
        throw new Halt('error', `the settings cannot be saved to ${path}, so no test was run: ${messageOf(error)}`);
      }
      originals = latest = settings;
      notify(run, `Saved ${settings.size} settings to ${path}. To write them back by hand: test-master ${path}`);
    },

    async afterSuite(run, file) {
      const settings = await inMillimetres(run);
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
      if (!originals) return;
      try {
        const count = await restore(run, stopped, originals);
        notify(
          run,
          count > 0 ? `Wrote back the settings that had changed: ${count}.` : 'No setting had to be written back.',
        );
      } catch (error) {
        throw new Halt(
          'error',
          `the settings were NOT restored (${messageOf(error)}); to write them back, run: test-master ${path}`,
        );
      }
    },
  };
}

function differences(before: Settings, after: Settings): string[] {
  return [...before.keys()].filter((key) => !isDeepStrictEqual(before.get(key), after.get(key)));
}

function assignment(key: string, value: Json): string {
  if (!Array.isArray(value)) return `{${key}:${JSON.stringify(value)}}`;
  return `{${key}:{${value.map((name) => `${name}:t`).join(',')}}}`;
}

/** The saved settings are a test file, so that writing them back takes no other tool. */
function restoringTest({ identity, dialect }: Board, settings: Settings): string {
  const send = [...settings].map(([key, value]) => assignment(key, value));
  const label = `Write back the settings of ${dialect.title} ${identity.id}`;
  const t = { label, require: { id: identity.id }, before: ['{clear:n}', 'M2', 'G80', 'G21'], send };
  return `${JSON.stringify({ t, r: { status: 0 } }, null, 2)}\n`;
}
