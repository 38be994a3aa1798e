import { cpSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { commandLine } from '../command-line.js';
import { causeOf, UsageError } from '../errors.js';
import { packaged } from '../packaged.js';
import { printable } from '../printable.js';
import { renderNote } from '../reporters/terminal.js';
import { EXIT } from './exit-codes.js';
import { outputsOf } from './outputs.js';
import { run } from './run.js';
import { type ServeFlags, serve } from './serve.js';

export interface AcceptFlags extends ServeFlags {
  serve?: boolean;
  copy?: string;
}

const SHIPPED = fileURLToPath(packaged('firmware-fixtures/acceptance'));
const MASTER = 'acceptance.cfg';
const OPERATOR = 'operator';

/** Runs the acceptance suite that came with the package, or a copy of it, in the terminal or at the station. */
export async function accept(folder: string | undefined, given: AcceptFlags): Promise<number> {
  if (given.copy !== undefined) return copyTo(given.copy);
  const paths = [folder?.toLowerCase().endsWith('.cfg') ? folder : join(folder ?? SHIPPED, MASTER)];
  const flags = isRehearsal(given) ? { ...given, skipTag: [...new Set([...(given.skipTag ?? []), OPERATOR])] } : given;
  if (flags.serve) return serve(paths, flags);
  if (!process.stdin.isTTY && !flags.skipTag?.includes(OPERATOR)) {
    throw new UsageError(
      'accept needs an operator to answer questions, and there is no terminal. Add --serve to answer them in a browser. ' +
        'Or add --skip-tag operator: the machine then moves without an operator, and no switch is tested by hand first.',
    );
  }
  if (outputsOf(flags).length > 0) return run(paths, flags);
  const name = reportName(flags.meta?.serial);
  const code = await run(paths, { ...flags, html: `${name}.html`, json: `${name}.json` });
  process.stdout.write(renderNote('note', `The report is ${name}.html. Keep the run record ${name}.json with it.`));
  return code;
}

/** Nobody can close the switches of a simulator that runs inside this process. */
function isRehearsal({ port = [process.env.TEST_MASTER_PORT ?? ''] }: AcceptFlags): boolean {
  return port.every((spec) => /^sim($|[:,])/.test(spec));
}

/** A later run of the same unit must not write over an earlier one's report. */
function reportName(serial: string | undefined): string {
  const time = new Date().toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', '-');
  const name = ['acceptance', serial?.replace(/[^\w-]+/g, '_').slice(0, 60), time].filter(Boolean).join('-');
  let unique = name;
  for (let count = 2; existsSync(`${unique}.html`); count++) unique = `${name}-${count}`;
  return unique;
}

function copyTo(folder: string): number {
  if (folder === '') throw new UsageError('--copy needs a folder');
  const taken = readdirSync(SHIPPED).find((name) => existsSync(join(folder, name)));
  if (taken) throw new UsageError(`${join(folder, taken)} exists, so nothing was copied`);
  try {
    cpSync(SHIPPED, folder, { recursive: true });
  } catch (error) {
    throw new UsageError(`cannot copy the acceptance tests to ${folder}: ${causeOf(error)}`);
  }
  process.stdout.write(
    `${printable(`Copied. Edit the tolerances there, and run: ${commandLine('accept', folder)}`)}\n`,
  );
  return EXIT.passed;
}
