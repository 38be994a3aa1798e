import { existsSync, readdirSync } from 'node:fs';
import { CommanderError } from 'commander';
import kleur from 'kleur';
import { BenchError, messageOf, UnwrittenReport, UsageError } from '../errors.js';
import { printable } from '../printable.js';
import { defineCommands } from './definitions.js';
import { EXIT } from './exit-codes.js';

const WRITE_REPORTS = ['explore', 'run', 'accept', 'replay', 'report'];

/** Runs a command line and gives its exit code. */
export async function main(argv: string[]): Promise<number> {
  // Errors and diagnostics go to standard error, and colour must not follow them into a file.
  if (!process.stderr.isTTY && !process.env.FORCE_COLOR) kleur.enabled = false;
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  let code: number = EXIT.passed;
  let chosenName = '';

  const program = defineCommands((exitCode) => {
    code = exitCode;
  });

  program.hook('preSubcommand', (_, chosen) => {
    chosenName = chosen.name();
  });

  /** `run` is the default, so a command that is misspelt or comes late would be looked for as a file. */
  async function commandMeant(args: string[]): Promise<{ word: string; meant: string } | undefined> {
    const word = args.find((arg) => /^[a-z]+$/.test(arg) && !existsSync(arg));
    const names = program.commands.map((one) => one.name());
    const meant = word && (await import('../suite/did-you-mean.js')).nearest(word, names);
    return word && meant ? { word, meant } : undefined;
  }

  program.hook('preAction', async (_, chosen) => {
    const { word, meant } = (chosen.name() === 'run' && (await commandMeant(chosen.args))) || {};
    if (meant)
      throw new UsageError(`there is no file "${word}". If you meant the command, put it first: test-master ${meant}`);
  });

  try {
    await program.parseAsync(namesOwnTests(argv) ? ['run', ...argv] : argv, { from: 'user' });
    return code;
  } catch (error) {
    if (error instanceof CommanderError && error.exitCode === 0) return EXIT.passed;
    const isUsage = error instanceof UsageError || error instanceof CommanderError;
    // Commander has printed its own.
    if (!(error instanceof CommanderError)) complain(messageOf(error), isUsage || error instanceof BenchError);
    // If the command was a misspelt `gate`, the file after --json is an input and must not be changed.
    const name = (chosenName === 'run' && (await commandMeant(argv.slice(0, 1)))?.meant) || chosenName;
    if (WRITE_REPORTS.includes(name) && !(error instanceof UnwrittenReport)) {
      const { reportPathsIn, voidReports } = await import('./stale-reports.js');
      const cause = messageOf(error).replace(/^error: |\.?(\n.*)?$/gs, '');
      const reason = `The run that was to write this file could not start: ${cause}.`;
      for (const stuck of await voidReports(reportPathsIn(argv), reason)) complain(stuck, true);
    }
    return isUsage ? EXIT.usage : EXIT.bench;
  }
}

/** Before `accept` was a command, `test-master accept` ran a folder of that name. It still does, so that no machine moves by surprise. */
function namesOwnTests([word]: string[]): boolean {
  if (word !== 'accept' || !existsSync('accept/.')) return false;
  const isRecord = (name: string) => name.startsWith('acceptance-');
  return readdirSync(word).some((name) => /\.json$/i.test(name) && !isRecord(name));
}

function complain(message: string, isKnown: boolean): void {
  const text = message.split('\n').map(printable).join('\n');
  process.stderr.write(`${kleur.red().bold(isKnown ? 'error:' : 'internal error:')} ${text}\n`);
}
