import type { Sides } from '../compare/behaviour.js';
import { namesOf, onlyBoard } from '../compare/boards.js';
import { compareRecords } from '../compare/compare.js';
import { UsageError } from '../errors.js';
import { DEFAULT_POLICY } from '../gate/policy.js';
import { readPolicy } from '../gate/read-policy.js';
import { readRecord } from '../record/read.js';
import type { RunRecord } from '../record/schema.js';
import { EXIT } from './exit-codes.js';
import { checkOutputs, existingFile, isStdout, writeOutput } from './outputs.js';
import { holdsRecord } from './stale-reports.js';

const RENDERERS = {
  json: () => import('../compare/json.js'),
  markdown: () => import('../compare/markdown.js'),
  html: () => import('../compare/html.js'),
  terminal: () => import('../compare/terminal.js'),
};

export interface CompareFlags {
  ignore?: string[];
  policy?: string;
  oldBoard?: string;
  newBoard?: string;
  /** Each is a path. `-`, or the bare flag, is standard output. */
  json?: string | true;
  markdown?: string | true;
  html?: string | true;
}

export async function compare(oldPath: string, newPath: string | undefined, flags: CompareFlags): Promise<number> {
  const outputs = (['json', 'markdown', 'html'] as const).flatMap((format) => {
    const path = flags[format];
    return path === undefined ? [] : { format, path: path === true ? '-' : path };
  });
  // `compare --json old.json new.json` is an easy mistake, and must not overwrite old.json.
  const taken = outputs.find(({ path }) => !isStdout(path) && holdsRecord(path));
  if (taken) throw new UsageError(`cannot write --${taken.format} to ${taken.path}: it would overwrite a run record`);
  checkOutputs(outputs, [oldPath, newPath ?? [], flags.policy ?? []].flat());

  const { slower, behaviour } = flags.policy === undefined ? DEFAULT_POLICY : readPolicy(flags.policy);
  const ignore = [...behaviour.ignore, ...(flags.ignore ?? []).flatMap((keys) => keys.split(','))];
  const comparison = compareRecords(sidesOf(oldPath, newPath, flags), { ignore, slower });
  if (comparison.compared === 0) {
    throw new UsageError(
      ['no test ran in both the old and the new run, so there is nothing to compare', ...comparison.notes].join('\n'),
    );
  }
  const terminal = outputs.some(({ path }) => isStdout(path)) ? [] : [{ format: 'terminal', path: '-' } as const];
  for (const { format, path } of [...outputs, ...terminal])
    await writeOutput(path, (await RENDERERS[format]()).render(comparison));
  return comparison.changes.length > 0 ? EXIT.failed : EXIT.passed;
}

/** A record that is given alone or twice is compared board against board. */
function sidesOf(oldPath: string, newPath: string | undefined, flags: CompareFlags): Sides<RunRecord> {
  const old = readRecord(oldPath);
  const isSelf = newPath === undefined || existingFile(newPath) === existingFile(oldPath);
  const now = isSelf ? old : readRecord(newPath);
  let { oldBoard, newBoard } = flags;
  if (isSelf && old.boards.length === 2) {
    const other = (name?: string) => old.boards.find((board) => board.name !== name)?.name;
    oldBoard ??= other(newBoard);
    newBoard ??= other(oldBoard);
  } else if (isSelf && (newPath === undefined || old.boards.length > 2) && !(oldBoard && newBoard)) {
    const advice = old.boards.length > 2 ? 'name two with --old-board and --new-board' : 'give a second record';
    throw new UsageError(`${oldPath} does not have two boards (it has ${namesOf(old)}): ${advice}`);
  }
  return [
    oldBoard === undefined ? old : onlyBoard(old, oldBoard, oldPath),
    newBoard === undefined ? now : onlyBoard(now, newBoard, newPath ?? oldPath),
  ];
}
