import { existsSync, readdirSync } from 'node:fs';
import { Command, CommanderError, Option } from 'commander';
import kleur from 'kleur';
import { BenchError, messageOf, UnwrittenReport, UsageError } from '../errors.js';
import { printable } from '../printable.js';
import { VERSION } from '../version.js';
import { FLAGS } from './arguments.js';
import { EXIT } from './exit-codes.js';

const REPORTS = 'Reports (- is standard output)';
const WRITE_REPORTS = ['explore', 'run', 'accept', 'replay', 'report'];

/** Runs a command line and gives its exit code. Each command is loaded only when it is chosen. */
export async function main(argv: string[]): Promise<number> {
  // Errors and diagnostics go to standard error, and colour must not follow them into a file.
  if (!process.stderr.isTTY && !process.env.FORCE_COLOR) kleur.enabled = false;
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  let code: number = EXIT.passed;
  let chosenName = '';

  const program = new Command('test-master')
    .description('A test runner for CNC motion controllers: TinyG, g2core, Grbl, grblHAL and FluidNC.')
    .version(VERSION)
    .exitOverride()
    .addHelpText(
      'after',
      examples(
        'test-master init && test-master --port sim',
        'test-master tests/arcs.json:42 -p /dev/ttyACM0 -v 3',
        'test-master check',
        'test-master run --help',
      ),
    );

  function command<Args extends unknown[]>(
    usage: string,
    description: string,
    groups: (keyof typeof FLAGS)[],
    load: () => Promise<(...args: Args) => Promise<number>>,
    ...shown: string[]
  ): Command {
    const added = program.command(usage, { isDefault: usage.startsWith('run ') }).description(description);
    for (const group of groups) for (const option of FLAGS[group]()) added.addOption(option.helpGroup(`${group}:`));
    return added.addHelpText('after', examples(...shown)).action(acting(load));
  }

  function acting<Args extends unknown[]>(load: () => Promise<(...args: Args) => Promise<number>>) {
    return async (...args: unknown[]) => {
      // The last is commander's own command object.
      code = await (await load())(...(args.slice(0, -1) as Args));
    };
  }

  command(
    'run [paths...]',
    'run masters, test files, folders or file:line (the default; with no path, ./test-master.cfg)',
    ['Board', 'Files', 'Selection', 'Judging', 'Running', 'Many boards', 'Debugging', REPORTS],
    async () => (await import('./run.js')).run,
    'test-master --port sim:tinyg --skip-tag motion',
    'test-master -p /dev/ttyACM0 --restore-settings --json run.json --html run.html',
    'test-master feeds.json --watch',
  );
  command(
    'check [paths...]',
    'report errors and warnings, with no board',
    ['Files'],
    async () => (await import('./check.js')).check,
    'test-master check tests --strict',
  )
    .option('--strict', 'exit 2 on a warning too')
    .option('--json', 'print the findings as JSON');
  command(
    'list [paths...]',
    'list the tests that would run',
    ['Files', 'Selection'],
    async () => (await import('./list.js')).list,
    'test-master list --tag motion',
  ).option('--json', 'print them as JSON');
  command(
    'ports',
    'list the serial ports and boards',
    [],
    async () => (await import('./ports.js')).ports,
    'test-master ports',
  ).option('--json', 'print them as JSON');
  command(
    'init [folder]',
    'write a starter suite that moves nothing',
    [],
    async () => (await import('./init.js')).init,
    'test-master init',
  );
  command(
    'console',
    'talk to a board by hand',
    ['Board', 'Files'],
    async () => (await import('./console.js')).openConsole,
    'test-master console --port sim',
  );
  command(
    'sim',
    'serve the simulator on 127.0.0.1, in real time',
    [],
    async () => (await import('./sim.js')).sim,
    'test-master sim --firmware tinyg --listen 2000',
  )
    .option('--firmware <name>', 'g2core, tinyg, grbl, grblhal or fluidnc (default: g2core)')
    .option('--build <build>', 'another build of it, such as 100.26')
    .option('--defect <name>', 'start it with a named bug')
    .option('--usb', 'a g2core drops the connection for a second when it resets')
    .option('--uno', 'each connection resets a Grbl, which is then deaf for 1.5 s')
    .option('--mega', 'like --uno, with a boot loader that waits 9 s after each byte')
    .option('--blank', 'like --uno, with a blank EEPROM at first')
    .option('--homing', 'a Grbl has homing enabled, and starts in alarm')
    .option('--xmin <mm>', 'where the X min switch is, or none (default: -20; Grbl: none)')
    .option('--xmax <mm>', 'where the X max switch is (default: none; Grbl: 20)')
    .option('--ymin <mm>', 'where the Y min switch is (default: -20; Grbl: none)')
    .option('--ymax <mm>', 'where the Y max switch is (default: none; Grbl: 20)')
    .option('--zmin <mm>', 'where the Z min switch is (default: none)')
    .option('--zmax <mm>', 'where the Z max switch is (default: 10)')
    .option('--probe <mm>', 'the height of the surface that the probe touches (default: -5)')
    .option('--listen <port>', 'the TCP port (default: 0, which picks one)');
  command(
    'replay <recording> [paths...]',
    'judge a recording again, with no board',
    ['Files', 'Judging', REPORTS],
    async () => (await import('./replay.js')).replay,
    'test-master replay wire.jsonl',
  );
  command(
    'report <runs...>',
    'merge run records and render them',
    [REPORTS],
    async () => (await import('./report.js')).report,
    'test-master report shard-*.json --html release.html',
  );
  command(
    'gate <runs...>',
    'decide a release: allow (exit 0), review (4) or block (1)',
    [],
    async () => (await import('./gate.js')).gate,
    'test-master gate run.json --baseline last.json --policy policy.json',
  )
    .option('--baseline <run.json>', 'the run of the last release')
    .option('--policy <file>', 'the allowed builds, the known failures and what else is meant')
    .option('--allow-simulated', 'do not block a run for being simulated')
    .option('--json', 'print the decision as JSON');
  command(
    'adopt <runs...>',
    "turn a run's failures into the known failures of a policy, and start the policy if there is none",
    [],
    async () => (await import('./adopt.js')).adopt,
    'test-master adopt run.json',
    'test-master adopt run.json --policy release.json5 --reason "Found when we adopted the suite"',
  )
    .option('--policy <file>', 'the policy to add to', 'policy.json5')
    .option('--baseline <run.json>', 'the run of the last release, for entries with no failsWith')
    .option('--reason <text>', 'the reason for every new entry (default: a TODO)');

  command(
    'compare <old> [new]',
    'show how behaviour changed between two run records, or two boards of one: none (exit 0) or some (1)',
    ['Comparing', 'Output (the bare flag or - is standard output)'],
    async () => (await import('./compare.js')).compare,
    'test-master compare last.json run.json --html changes.html',
    'test-master compare two-boards.json --ignore xvm',
  );

  command(
    'explore',
    'generate tests, and report the firmware bugs that they find: none that is new (exit 0) or some (1)',
    ['Board', 'Exploring', REPORTS],
    async () => (await import('./explore.js')).explore,
    'test-master explore --port sim:g2core,defect=wrong-arc-direction --first',
    'test-master explore --port exec:./new --against exec:./old --for 300 --jobs 2',
    'test-master explore --port /dev/ttyACM0 --bare-board --against last.json',
  );

  const keys = () => new Option('--keys <file>', 'the lasting keys').default('.test-master/keys.json');
  const withStation = (added: Command) =>
    added
      .option('--http <port>', 'the port that the station listens on; 0 picks one', '0')
      .option('--runs <folder>', 'where the station keeps every run', '.test-master/runs')
      .addOption(keys());
  const accept = command(
    'accept [folder]',
    "prove a newly built machine's directions, switches, travel and probe, and write its report",
    ['Board', 'Files', 'Selection', 'Judging', 'Running', REPORTS],
    async () => (await import('./accept.js')).accept,
    'test-master accept --port sim',
    'test-master accept --port /dev/ttyACM0 --meta serial=A1042',
    'test-master accept --serve',
  )
    .option('--copy <folder>', 'only copy the suite there, to edit its tolerances')
    .option('--serve', 'run it at the station, in a browser');
  withStation(accept);
  const serve = command(
    'serve [paths...]',
    'run the bench from a browser, on 127.0.0.1',
    ['Board', 'Files', 'Selection', 'Judging', 'Running', 'Many boards', 'Debugging', REPORTS],
    async () => (await import('./serve.js')).serve,
    'test-master serve --port sim',
    'test-master serve bench.cfg --port /dev/ttyACM0 --http 8400 --runs records',
  );
  withStation(serve);
  // They are parsed only to be refused with a reason.
  for (const option of serve.options) if (['flash', 'debug', 'watch'].includes(option.name())) option.hideHelp();

  const key = program
    .command('key')
    .description("add, list and remove the station's lasting keys")
    .addHelpText('after', examples('test-master key add alice --role operator', 'test-master key remove alice'));
  const keyCommand = (usage: string, description: string) =>
    key.command(usage).description(description).addOption(keys());
  keyCommand('add <name>', 'make a key and print it, this once')
    .addOption(new Option('--role <role>', 'what it may do').choices(['viewer', 'operator']).makeOptionMandatory())
    .action(acting(async () => (await import('./key.js')).add));
  keyCommand('list', 'list the names and roles').action(acting(async () => (await import('./key.js')).list));
  keyCommand('remove <name>', 'end a key at once').action(acting(async () => (await import('./key.js')).remove));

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
    if (meant) throw new UsageError(`there is no file "${word}". For the command, start with: test-master ${meant}`);
  });

  try {
    await program.parseAsync(namesOwnTests(argv) ? ['run', ...argv] : argv, { from: 'user' });
    return code;
  } catch (error) {
    if (error instanceof CommanderError && error.exitCode === 0) return EXIT.passed;
    const isUsage = error instanceof UsageError || error instanceof CommanderError;
    // Commander has printed its own.
    if (!(error instanceof CommanderError)) complain(messageOf(error), isUsage || error instanceof BenchError);
    // To a misspelt `gate`, the file after --json is an input.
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

/** `test-master accept` ran a folder of that name before it was a command, and must not start moving a machine instead. */
function namesOwnTests([word]: string[]): boolean {
  if (word !== 'accept' || !existsSync('accept/.')) return false;
  const isRecord = (name: string) => name.startsWith('acceptance-');
  return readdirSync(word).some((name) => /\.json$/i.test(name) && !isRecord(name));
}

function complain(message: string, isKnown: boolean): void {
  const text = message.split('\n').map(printable).join('\n');
  process.stderr.write(`${kleur.red().bold(isKnown ? 'error:' : 'internal error:')} ${text}\n`);
}

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}
