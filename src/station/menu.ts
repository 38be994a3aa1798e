import { createHash } from 'node:crypto';
import { printable } from '../printable.js';
import { leftOutOf } from '../suite/plan/asked.js';
import { isRunnable, type Plan } from '../suite/plan/plan.js';
import { Refusal } from './refusal.js';
import type { Menu } from './view.js';

/** What an operator picked from the menu. Left out, each means all. */
export interface Picks {
  files?: string[];
  tags?: string[];
}

/** A request names a file by this, and never by its path. It stays the same when the list of files changes. */
const idOf = (file: string) => createHash('sha256').update(file).digest('hex').slice(0, 12);

/** Under `--tag` only those tags are offered, since another could pick tests that were not served. */
function tagsOf({ suites, asked }: Plan): string[] {
  const { tags, skipTags } = asked?.selection ?? {};
  const used = new Set(suites.flatMap(({ tests }) => tests.filter(isRunnable).flatMap((test) => test.tags)));
  return [...used].filter((tag) => (tags?.includes(tag) ?? true) && !skipTags?.includes(tag)).sort();
}

export function menuOf(served: Plan): Pick<Menu, 'files' | 'tags'> {
  const tests = new Map<string, number>();
  for (const suite of served.suites) {
    tests.set(suite.file, (tests.get(suite.file) ?? 0) + suite.tests.filter(isRunnable).length);
  }
  return {
    files: [...tests].map(([file, tests]) => ({ id: idOf(file), name: printable(file), tests })),
    tags: tagsOf(served).map(printable),
  };
}

/** The served tags that were picked, as the files spell them. Refuses what is not on the menu. */
export function pickedTags(served: Plan, { files = [], tags }: Picks): string[] | undefined {
  const menu = menuOf(served);
  const isServed =
    files.every((id) => menu.files.some((file) => file.id === id)) &&
    (tags ?? []).every((tag) => menu.tags.includes(tag));
  if (!isServed)
    throw new Refusal(400, 'That file or tag is not in the station’s list. The list may have changed, so pick again.');
  return tags && tagsOf(served).filter((tag) => tags.includes(printable(tag)));
}

/** The record of such a run must not look like a record of all the files. */
export function withPickedFiles(plan: Plan, { files }: Picks): Plan {
  const suites = plan.suites.filter(({ file }) => files?.includes(idOf(file)) ?? true);
  if (suites.length === plan.suites.length) return plan;
  if (!suites.some(({ tests }) => tests.some(isRunnable)))
    throw new Refusal(422, 'The picked files and tags contain no test to run.');
  const asked = plan.asked && {
    ...plan.asked,
    selection: { ...plan.asked.selection, files: [...new Set(suites.map(({ file }) => file))] },
    leftOut: [...plan.asked.leftOut, ...leftOutOf(plan.suites, suites)],
  };
  return { ...plan, suites, asked };
}
