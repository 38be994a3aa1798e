import { Command, Help, Option } from 'commander';
import { VERSION } from '../version.js';
import { FLAGS, keysFile, verbosity } from './arguments.js';
import { EXIT_MEANINGS } from './exit-codes.js';

// After a change here or in arguments.ts, `npm run docs` rewrites docs/reference/command-line.md.

const REPORTS = 'Reports (to standard output if the file is -)';

export const ENVIRONMENT: [name: string, meaning: string][] = [
  ['TEST_MASTER_PORT', 'the port to use when --port is not given; also set for the --flash command'],
  ['NO_COLOR', 'if set, print no colours'],
  ['FORCE_COLOR', 'if 1, print colours even into a file or a pipe'],
  ['TERM', 'if dumb, print no colours and no progress line'],
];

/** Every command, with its flags and its help. A command's code is loaded only when it runs, and `onExit` gets its exit code. */
export function defineCommands(onExit: (code: number) => void): Command {
  const program = new Command('test-master')
    .description('A test runner for CNC motion controllers: TinyG, g2core, Grbl, grblHAL and FluidNC.')
    .version(VERSION, '-V, --version', 'print the version')
    .helpOption('-h, --help', 'print this help')
    .helpCommand('help [command]', 'print the help of a command')
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .exitOverride()
    .addHelpText(
      'after',
      () => `${listing('Environment variables', ENVIRONMENT)}\n${listing('Exit codes', EXIT_MEANINGS)}`,
    )
    .addHelpText(
      'after',
      examples(
        'test-master init && test-master --port sim --strict',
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
      onExit(await (await load())(...(args.slice(0, -1) as Args)));
    };
  }

  command(
    'run [paths...]',
    'run tests; this is the default command. A path is a master file, a test file, a folder or FILE:LINE (default: test-master.cfg)',
    ['Board', 'Files', 'Selection', 'Results', 'Running', 'Many boards', 'Debugging', REPORTS],
    async () => (await import('./run.js')).run,
    'test-master --port sim:tinyg --skip-tag motion',
    'test-master -p /dev/ttyACM0 --strict --restore-settings --json run.json --html run.html',
    'test-master feeds.json --watch',
  );
  command(
    'check [paths...]',
    'find mistakes in the test files, without a board',
    ['Files'],
    async () => (await import('./check.js')).check,
    'test-master check tests --strict',
  )
    .option('--strict', 'exit with code 2 for a warning too')
    .option('--json', 'print the errors and warnings as JSON');
  command(
    'list [paths...]',
    'list the tests that would run',
    ['Files', 'Selection'],
    async () => (await import('./list.js')).list,
    'test-master list --tag motion',
  ).option('--json', 'print the list as JSON');
  command(
    'ports',
    'list the serial ports, and the boards on them',
    [],
    async () => (await import('./ports.js')).ports,
    'test-master ports',
  ).option('--json', 'print the list as JSON');
  command(
    'init [folder]',
    'write a first test file and master file; the tests move nothing',
    [],
    async () => (await import('./init.js')).init,
    'test-master init',
  );
  command(
    'console',
    'type lines to a board, and save them as a test',
    ['Board', 'Files'],
    async () => (await import('./console.js')).openConsole,
    'test-master console --port sim',
  );
  command(
    'sim',
    'run the simulator in real time, on a TCP port of 127.0.0.1',
    [],
    async () => (await import('./sim.js')).sim,
    'test-master sim --firmware tinyg --listen 2000',
  )
    .option('--firmware <name>', 'g2core, tinyg, grbl, grblhal or fluidnc (default: g2core)')
    .option('--build <build>', 'another build of that firmware, such as 100.26')
    .option('--defect <name>', 'add a bug, such as wrong-arc-direction')
    .option('--usb', 'g2core drops the connection for 1 s at a reset')
    .option('--uno', 'each connection resets Grbl, which then reads no input for 1.5 s')
    .option('--mega', 'like --uno, with a boot loader that waits 9 s after each byte')
    .option('--blank', 'like --uno, with a blank EEPROM at first')
    .option('--homing', 'Grbl has homing enabled, and starts in alarm')
    .option('--xmin <mm>', 'the position of the X min switch, or none (default: -20; Grbl: none)')
    .option('--xmax <mm>', 'the X max switch (default: none; Grbl: 20)')
    .option('--ymin <mm>', 'the Y min switch (default: -20; Grbl: none)')
    .option('--ymax <mm>', 'the Y max switch (default: none; Grbl: 20)')
    .option('--zmin <mm>', 'the Z min switch (default: none)')
    .option('--zmax <mm>', 'the Z max switch (default: 10)')
    .option('--probe <mm>', 'the height of the surface that the probe touches (default: -5)')
    .option('--listen <port>', 'the TCP port (default: any free port)');
  command(
    'replay <recording> [paths...]',
    'check the tests against a --record file, without a board',
    ['Files', 'Results', REPORTS],
    async () => (await import('./replay.js')).replay,
    'test-master replay wire.jsonl',
  );
  command(
    'report <runs...>',
    'merge run records, and print them or write reports',
    [REPORTS],
    async () => (await import('./report.js')).report,
    'test-master report shard-*.json --html release.html',
  ).addOption(verbosity('how much to show, as for run (default: 2)'));
  command(
    'gate <runs...>',
    'decide from run records whether to release: allow, review or block',
    [],
    async () => (await import('./gate.js')).gate,
    'test-master gate run.json --baseline last.json --policy policy.json',
  )
    .option('--baseline <run.json>', 'the run record of the last release')
    .option('--policy <file>', 'the policy: allowed builds, known failures and other rules')
    .option('--allow-simulated', 'accept a run on the simulator')
    .option('--json', 'print the decision as JSON');
  command(
    'adopt <runs...>',
    'add the failures of a run to a policy, as known failures',
    [],
    async () => (await import('./adopt.js')).adopt,
    'test-master adopt run.json',
    'test-master adopt run.json --policy release.json5 --reason "Found when we adopted the suite"',
  )
    .option('--policy <file>', 'the policy to add to, or to create', 'policy.json5')
    .option('--baseline <run.json>', 'the run record of the last release, for entries without failsWith')
    .option('--reason <text>', 'the reason to write in each new entry (default: a TODO)');

  command(
    'compare <old> [new]',
    'show what changed between two run records, or between two boards in one record',
    ['Comparing', 'Output (to standard output if the file is - or left out)'],
    async () => (await import('./compare.js')).compare,
    'test-master compare last.json run.json --html changes.html',
    'test-master compare two-boards.json --ignore xvm',
  );

  command(
    'explore',
    'generate tests to find firmware bugs',
    ['Board', 'Exploring', REPORTS],
    async () => (await import('./explore.js')).explore,
    'test-master explore --port sim:g2core,defect=wrong-arc-direction --first',
    'test-master explore --port exec:./new --against exec:./old --for 300 --jobs 2',
    'test-master explore --port /dev/ttyACM0 --bare-board --against last.json',
  );

  command(
    'accept [folder]',
    "check a new machine's directions, switches, travel and probe, and write a report. The folder is one made by --copy",
    ['Board', 'Files', 'Selection', 'Results', 'Running', 'Station', REPORTS],
    async () => (await import('./accept.js')).accept,
    'test-master accept --port sim',
    'test-master accept --port /dev/ttyACM0 --meta serial=A1042',
    'test-master accept --serve',
  )
    .option('--copy <folder>', 'only copy the acceptance tests there, so that you can edit the tolerances')
    .option('--serve', 'ask the questions in a browser, as serve does');
  const serve = command(
    'serve [paths...]',
    'start the station: a web page on 127.0.0.1 from which an operator runs the tests',
    ['Board', 'Files', 'Selection', 'Results', 'Running', 'Many boards', 'Debugging', 'Station', REPORTS],
    async () => (await import('./serve.js')).serve,
    'test-master serve --port sim',
    'test-master serve bench.cfg --port /dev/ttyACM0 --http 8400 --runs records',
  );
  // serve accepts these flags only so that it can say why it refuses them.
  for (const option of serve.options) if (['flash', 'debug', 'watch'].includes(option.name())) option.hideHelp();

  const key = program
    .command('key')
    .description("manage the station's access keys")
    .addHelpText('after', examples('test-master key add alice --role operator', 'test-master key remove alice'));
  const keyCommand = (usage: string, description: string) =>
    key.command(usage).description(description).addOption(keysFile());
  keyCommand('add <name>', 'make an access key and print it; it is shown only once')
    .addOption(
      new Option('--role <role>', 'required: a viewer only watches, an operator can start and stop runs')
        .choices(['viewer', 'operator'])
        .makeOptionMandatory(),
    )
    .action(acting(async () => (await import('./key.js')).add));
  keyCommand('list', 'list the names and roles of the keys').action(
    acting(async () => (await import('./key.js')).list),
  );
  keyCommand('remove <name>', 'remove a key, with immediate effect').action(
    acting(async () => (await import('./key.js')).remove),
  );

  return program;
}

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}

/** A section of the help, laid out and wrapped like the list of flags. */
function listing(title: string, rows: [name: string, meaning: string][]): string {
  const help = new Help();
  help.prepareContext({ helpWidth: process.stdout.columns });
  const width = Math.max(...rows.map(([name]) => name.length));
  return `\n${title}:\n${rows.map(([name, meaning]) => help.formatItem(name, width, meaning, help)).join('\n')}`;
}
