import { InvalidArgumentError, Option } from 'commander';
import { MOST_SECONDS } from '../suite/language/limits.js';
import { DEFAULT_TIMEOUT } from '../suite/plan/plan.js';

function number(what: string, isValid: (value: number) => boolean) {
  return (text: string): number => {
    if (/^\d+,\d+$/.test(text)) throw new InvalidArgumentError('Use a decimal point, not a comma.');
    if (!/^-?[\d.]+$/.test(text) || !isValid(Number(text))) throw new InvalidArgumentError(`Give ${what}.`);
    return Number(text);
  };
}

const whole = (least: number) =>
  number(`a whole number, ${least} or more`, (n) => Number.isSafeInteger(n) && n >= least);
const seconds = number('a number of seconds, such as 0.5', (n) => n >= 0 && n <= MOST_SECONDS);
const collect = (value: string, earlier: string[] = []) => [...earlier, value];

function shard(text: string): { index: number; count: number } {
  const [index = 0, count = 0] = /^(\d+)\/(\d+)$/.exec(text)?.slice(1).map(Number) ?? [];
  if (index < 1 || index > count) throw new InvalidArgumentError('Give I/N with I from 1 to N, such as 2/4.');
  return { index, count };
}

function room(text: string): Record<string, number> {
  const [x = 0, y = 0, z = 0] = text.split(',').map(Number);
  if (
    !/^\d*\.?\d+(,\s*\d*\.?\d+){2}$/.test(text) ||
    [x, y, z].some((mm) => (mm > 0 && mm < 1) || mm > 10_000) ||
    x + y + z === 0
  )
    throw new InvalidArgumentError(
      'Give X,Y,Z in mm, such as 50,50,10. Each is at least 1, or 0 for an axis that must not move.',
    );
  return { x, y, z };
}

function meta(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [name = '', value = ''] =
    /^([^=]*)=(.*)$/s
      .exec(text)
      ?.slice(1)
      .map((part) => part.trim()) ?? [];
  if (name === '' || value === '') throw new InvalidArgumentError('Give NAME=VALUE, such as serial=A1042.');
  if (Object.hasOwn(earlier, name) && earlier[name] !== value)
    throw new InvalidArgumentError(`${name} is given twice.`);
  return { ...earlier, [name]: value };
}

function option(flags: string, help: string, parse?: Parameters<Option['argParser']>[0]): Option {
  return parse ? new Option(flags, help).argParser(parse) : new Option(flags, help);
}
const repeatable = (flags: string, help: string) => new Option(flags, help).argParser(collect);

export const verbosity = (help: string) =>
  option(
    '-v, --verbosity <n>',
    help,
    number('0, 1, 2 or 3', (n) => [0, 1, 2, 3].includes(n)),
  );

export const keysFile = () =>
  option('--keys <file>', "the file of the station's access keys").default('.test-master/keys.json');

/** The flags, in the groups that commands share. */
export const FLAGS = {
  Board: () => [
    repeatable(
      '-p, --port <port>',
      'a serial port such as COM3, or usb:SERIAL, tcp://HOST:PORT, rfc2217://HOST:PORT, exec:COMMAND, sim or sim:FIRMWARE; repeat it for more boards (default: $TEST_MASTER_PORT, or else the only g2core on USB)',
    ),
    option('--baud <rate>', 'the baud rate (default: 115200)', whole(1)),
    option('--flow <kind>', 'flow control (default: none)').choices(['none', 'rtscts', 'xonxoff']),
    option(
      '--boot-wait <seconds>',
      'how long to wait for a board that is starting; nothing is sent in the first 2 s (default: 16)',
      number('a number of seconds above 0', (n) => n > 0 && n <= MOST_SECONDS),
    ),
    option(
      '--as-build <build>',
      'has no effect; kept for old scripts',
      number('a build, such as 101.03', (n) => n > 0),
    ),
  ],
  Files: () => [
    option('--root <folder>', 'the first folder to search for included files'),
    repeatable('--var <name=value>', 'the value of ${name} in the test files; may be repeated'),
    option('--seed <n>', 'the seed for $random values (default: a new one)', whole(0)),
  ],
  Selection: () => [
    option('--grep <regex>', 'only the tests whose label matches'),
    repeatable('--tag <tag>', 'only the tests with this tag; may be repeated'),
    repeatable('--skip-tag <tag>', 'leave out the tests with this tag; may be repeated'),
    option('--failed <run.json>', 'only the tests that failed in this run record'),
  ],
  Results: () => [
    verbosity(
      '0 shows only the summary, 1 adds failures, 2 adds passes, 3 adds every check, every line and the tests for other firmware (default: 2)',
    ),
    option(
      '--fail <kind>',
      'after a failure, soft continues and hard stops the machine and ends the run (default: soft)',
    ).choices(['soft', 'hard']),
    option('--strict', 'fail a test if one of its checks could not be made (is unchecked)'),
  ],
  Running: () => [
    option('--delay <seconds>', 'the wait between the lines of a test (default: 0)', seconds),
    option('--listen <seconds>', 'how long to keep listening after each test is at rest (default: 0)', seconds),
    option(
      '--timeout <seconds>',
      `how long a test may take (default: ${DEFAULT_TIMEOUT})`,
      number('a number of seconds above 0', (n) => n > 0 && n <= MOST_SECONDS),
    ),
    option('--repeat <n>', 'run all tests n times (default: 1)', whole(1)),
    option(
      '--retries <n>',
      'try a failed test up to n more times; each try moves the machine again (default: 0)',
      whole(0),
    ),
    option('--restore-settings', "save the board's settings first, and write them back at the end"),
    option('--update-snapshots', 'write the snapshots instead of comparing with them'),
    new Option(
      '--meta <name=value>',
      'a fact for the record and every report, such as serial=A1042; may be repeated',
    ).argParser(meta),
    option('--record <file>', 'save every line sent and received, for replay'),
  ],
  'Many boards': () => [
    option('--split', 'divide the test files among the boards, instead of running all on each'),
    option('--shard <i/n>', 'run only part i of n of the test files, such as 2/4', shard),
    option('--flash <command>', 'first run this shell command with the port closed, then wait for the board'),
  ],
  Debugging: () => [
    option('--step', 'ask before each test'),
    option('--debug', 'open the console when a test fails'),
    option('--watch', 'run a test file again each time it is saved').conflicts('flash'),
  ],
  Station: () => [
    option('--http <port>', "the station's TCP port; 0 is any free port").default('0'),
    option('--runs <folder>', 'where the station keeps every run').default('.test-master/runs'),
    keysFile(),
  ],
  Exploring: () => [
    repeatable(
      '--against <old>',
      'the old build to compare with: its port, or the --json record of an earlier explore',
    ),
    option('--bare-board', 'no machine is attached, so anything may be sent').conflicts('room'),
    option('--room <x,y,z>', 'the free travel in mm, in both directions from the current position', room),
    option('--yes', 'with --room, do not ask before moving'),
    option(
      '--for <seconds>',
      'how long to explore',
      number('a number of seconds above 0', (n) => n > 0 && n <= MOST_SECONDS),
    ).default(60),
    option('--cases <n>', 'end sooner, after n cases', whole(1)),
    option('--seed <n>', 'the same seed gives the same cases (default: a new one)', whole(0)),
    option('--first', 'end at the first new finding'),
    option('--out <folder>', 'where findings are written; a finding that is already there is not new').default(
      'findings',
    ),
    option(
      '--jobs <n>',
      'run n copies of an exec: or sim port at once (default: 1)',
      number('a whole number from 1 to 64', (n) => Number.isInteger(n) && n >= 1 && n <= 64),
    ),
    option('--writes <n>', "the most values to write to a board's EEPROM or flash", whole(0)).default(1000),
  ],
  Comparing: () => [
    repeatable('--ignore <key>', 'ignore changes of this key; may be repeated'),
    option('--policy <file>', 'take the allowed slowdown and the ignored keys from this policy'),
    option('--old-board <name>', 'use only this board of the old record'),
    option('--new-board <name>', 'use only this board of the new record'),
  ],
  'Output (to standard output if the file is - or left out)': () => [
    option('--json [file]', 'every change, with all its tests'),
    option('--markdown [file]', 'Markdown, for a CI job summary'),
    option('--html [file]', 'one web page, with the old and new tool paths'),
  ],
  'Reports (to standard output if the file is -)': () => [
    option('--json <file>', 'the run record, which report, gate and compare read'),
    option('--junit <file>', 'JUnit XML'),
    option('--tap <file>', 'TAP version 13'),
    option('--markdown <file>', 'Markdown, for a CI job summary'),
    option('--html <file>', 'one web page that works offline'),
  ],
};
