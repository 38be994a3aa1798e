import { constants, copyFileSync, lstatSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { causeOf, UsageError } from '../errors.js';
import { packaged } from '../packaged.js';
import { printable } from '../printable.js';
import { commandLine } from '../reporters/terminal.js';
import { DEFAULT_MASTER } from '../suite/plan/plan.js';
import { EXIT } from './exit-codes.js';

const STARTER = fileURLToPath(packaged('starter'));

/** Writes all of the starter suite or none of it. */
export async function init(folder = '.'): Promise<number> {
  const names = readdirSync(STARTER);
  try {
    const taken = names.map((name) => join(folder, name)).filter((path) => lstatSync(path, { throwIfNoEntry: false }));
    if (taken.length > 0)
      throw new Error(`${taken[0]} already exists. To write to another folder, use "test-master init FOLDER"`);
    mkdirSync(folder, { recursive: true });
    for (const name of names) copyFileSync(join(STARTER, name), join(folder, name), constants.COPYFILE_EXCL);
  } catch (error) {
    throw new UsageError(`no file was written: ${causeOf(error)}`);
  }
  const master = folder === '.' ? [] : [join(folder, DEFAULT_MASTER)];
  const lines = [
    ...names.map((name) => `Wrote ${join(folder, name)}`),
    `Try it on the simulator:  ${commandLine(...master, '--port', 'sim', '--strict')}`,
    `Then on your board:       ${commandLine(...master, '--port', 'YOUR_PORT', '--strict')}`,
    `To find its port:         ${commandLine('ports')}`,
    'With --strict, a test fails if one of its checks could not be made.',
  ];
  process.stdout.write(`${lines.map(printable).join('\n')}\n`);
  return EXIT.passed;
}
