import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

const COMMIT = /^[\da-f]{40,64}$/;

/** The commit that is checked out around a folder. It is read from git's files, since a run starts no host command. */
export function commitOf(folder: string): string | undefined {
  const marker = join(folder, '.git');
  if (!existsSync(marker)) return dirname(folder) === folder ? undefined : commitOf(dirname(folder));
  // In a worktree or a submodule, .git is a file that names the real folder.
  const own = resolve(folder, /^gitdir: (.+)/.exec(textOf(marker))?.[1] ?? '.git');
  const shared = resolve(own, textOf(join(own, 'commondir')));
  const head = textOf(join(own, 'HEAD'));
  const branch = /^ref: (.+)/.exec(head)?.[1];
  const packed = () =>
    textOf(join(shared, 'packed-refs'))
      .split('\n')
      .find((line) => line.endsWith(` ${branch}`))
      ?.split(' ')[0];
  const commit = branch ? textOf(join(shared, branch)) || packed() : head;
  return commit && COMMIT.test(commit) ? commit : undefined;
}

function textOf(path: string): string {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return '';
  }
}
