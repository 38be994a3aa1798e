import { type Stats, unwatchFile, watchFile } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { UsageError } from '../errors.js';
import { renderError, type Screen } from '../reporters/live.js';
import { renderNote } from '../reporters/terminal.js';
import { leftOutOf } from '../suite/plan/asked.js';
import type { Plan, Suite } from '../suite/plan/plan.js';
import { type LoadFlags, loadForRun, loadWithFlags, type ValidPlan } from './load.js';

/** Polling follows a file through an editor's rename, and waits for one that does not exist yet. */
const POLL_MS = 100;

/** Runs everything once, then each file again when it or something that it brings in is saved. */
export async function watch(
  paths: string[],
  given: LoadFlags,
  run: (loaded: ValidPlan) => Promise<unknown>,
  screen: Screen,
  signal: AbortSignal,
): Promise<void> {
  const flags = { ...given };
  const watched = new Set<string>();
  const saved = new Set<string>();
  let known: Suite[] = [];

  try {
    while (!signal.aborted) {
      const changed = new Set(saved);
      saved.clear();
      const { sources, plan } = await loadWithFlags(paths, flags);
      flags.seed ??= plan.seed;
      for (const source of sources.filter((source) => !watched.has(source))) {
        watched.add(source);
        watchFile(source, { interval: POLL_MS }, (now: Stats) => now.mtimeMs > 0 && saved.add(source));
      }

      try {
        const loaded = await loadForRun(paths, flags);
        const { suites } = loaded.plan;
        const isAffected = (suite: Suite) =>
          [suite, ...suite.tests].some(({ file }) => changed.has(resolve(file))) ||
          !known.some((old) => isDeepStrictEqual(old, suite));
        const affected = suites.filter(isAffected);
        known = suites;
        await run({ ...loaded, plan: affected.length > 0 ? narrowed(loaded.plan, affected) : loaded.plan });
      } catch (error) {
        if (!(error instanceof UsageError)) throw error;
        screen.alert(renderError(error.message));
      }

      if (!signal.aborted) screen.write(`\n${renderNote('note', 'Watching for changes. Press Ctrl-C to quit.')}`);
      while (saved.size === 0 && !signal.aborted) await sleep(POLL_MS / 2);
      // An editor may save several files at once, or one in several writes.
      await sleep(POLL_MS);
    }
  } finally {
    for (const source of watched) unwatchFile(source);
  }
}

/** The record of such a run must not look like a record of the whole suite. */
function narrowed(plan: Plan, suites: Suite[]): Plan {
  const { asked } = plan;
  const leftOut = [...(asked?.leftOut ?? []), ...leftOutOf(plan.suites, suites)];
  return { ...plan, suites, asked: asked && { ...asked, selection: { ...asked.selection, watch: true }, leftOut } };
}
