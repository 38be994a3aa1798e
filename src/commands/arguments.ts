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

const whole = (least: number) => number(`a whole number from ${least}`, (n) => Number.isSafeInteger(n) && n >= least);
const seconds = number('seconds, such as 0.5', (n) => n >= 0 && n <= MOST_SECONDS);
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

/** The flags, in the groups that commands share. */
export const FLAGS = {
  Board: () => [
    repeatable(
      '-p, --port <spec>',
      'a device, usb:SERIAL, tcp://HOST:PORT, rfc2217://HOST:PORT, exec:COMMAND, sim or sim:FIRMWARE (default: $TEST_MASTER_PORT, else the one attached board)',
    ),
    option('--baud <rate>', 'the line speed (default: 115200)', whole(1)),
    option('--flow <kind>', 'flow control (default: none)').choices(['none', 'rtscts', 'xonxoff']),
    option(
      '--boot-wait <s>',
      'seconds to wait for a board that is starting; nothing is sent for the first 2 (default: 16)',
      number('seconds above 0', (n) => n > 0 && n <= MOST_SECONDS),
    ),
    option(
      '--as-build <build>',
      'has no effect: every build is told by what it does',
      number('a build, such as 101.03', (n) => n > 0),
    ),
  ],
  Files: () => [
    option('--root <dir>', 'where includes are looked for first'),
    repeatable('--var <name=value>', 'a value for ${name}; may be repeated'),
    option('--seed <n>', 'the seed of $random values', whole(0)),
  ],
  Selection: () => [
    option('--grep <regex>', 'only tests whose label matches'),
    repeatable('--tag <tag>', 'only tests with this tag; may be repeated'),
    repeatable('--skip-tag <tag>', 'no tests with this tag; may be repeated'),
    option('--failed <run.json>', 'only tests that failed in that run'),
  ],
  Judging: () => [
    option(
      '-v, --verbosity <n>',
      '0 silent, 1 failures, 2 passes too, 3 checks and wire too',
      number('0, 1, 2 or 3', (n) => [0, 1, 2, 3].includes(n)),
    ),
    option('--fail <kind>', 'go on after a failure (soft) or abort (hard)').choices(['soft', 'hard']),
    option('--strict', 'fail a check that could not be evaluated'),
  ],
  Running: () => [
    option('--delay <s>', 'seconds between lines', seconds),
    option('--listen <s>', 'seconds to keep listening after each test has settled', seconds),
    option(
      '--timeout <s>',
      `seconds for a test to settle (default: ${DEFAULT_TIMEOUT})`,
      number('seconds above 0', (n) => n > 0 && n <= MOST_SECONDS),
    ),
    option('--repeat <n>', 'run everything n times', whole(1)),
    option('--retries <n>', 'try a failed test up to n more times; each try moves the machine again', whole(0)),
    option('--restore-settings', "save the board's settings first, and write them back at the end"),
    option('--update-snapshots', 'write the snapshots instead of comparing them'),
    new Option(
      '--meta <name=value>',
      'a fact for the record and every report, such as serial=A1042; may be repeated',
    ).argParser(meta),
    option('--record <file>', 'write the wire as it happens, for replay'),
  ],
  'Many boards': () => [
    option('--split', 'with several --port: share the files, instead of running all on each'),
    option('--shard <i/n>', 'run only this part of the files', shard),
    option('--flash <command>', 'run this shell command first, with the port closed, and wait for the board'),
  ],
  Debugging: () => [
    option('--step', 'pause before each test'),
    option('--debug', 'open the console at a failure'),
    option('--watch', 'run a file again when it is saved').conflicts('flash'),
  ],
  Exploring: () => [
    repeatable('--against <old>', 'the old build: its port, or the --json record of an earlier explore'),
    option('--bare-board', 'no machine is attached, so anything may be sent').conflicts('room'),
    option('--room <x,y,z>', 'the machine has so many mm of free travel each way from where it stands', room),
    option('--yes', 'with --room, do not ask before moving'),
    option(
      '--for <s>',
      'seconds to explore',
      number('seconds above 0', (n) => n > 0 && n <= MOST_SECONDS),
    ).default(60),
    option('--cases <n>', 'end after so many cases, if that is sooner', whole(1)),
    option('--seed <n>', 'the same seed gives the same cases', whole(0)),
    option('--first', 'end at the first new finding'),
    option('--out <folder>', 'where findings go; those that are there already are not new').default('findings'),
    option(
      '--jobs <n>',
      'run so many copies of an exec: or sim port',
      number('a whole number from 1 to 64', (n) => Number.isInteger(n) && n >= 1 && n <= 64),
    ),
    option('--writes <n>', "the most values to write to a board's EEPROM or flash", whole(0)).default(1000),
  ],
  Comparing: () => [
    repeatable('--ignore <key>', 'a key that is no behaviour; may be repeated'),
    option('--policy <file>', "the gate's policy, for its ratio of durations and its ignored keys"),
    option('--old-board <name>', 'only this board of the old record'),
    option('--new-board <name>', 'only this board of the new record'),
  ],
  'Output (the bare flag or - is standard output)': () => [
    option('--json [file]', 'every change with every test'),
    option('--markdown [file]', 'Markdown, for a CI job summary'),
    option('--html [file]', 'one offline page, with the paths drawn over each other'),
  ],
  'Reports (- is standard output)': () => [
    option('--json <file>', 'the run record'),
    option('--junit <file>', 'JUnit XML'),
    option('--tap <file>', 'TAP'),
    option('--markdown <file>', 'Markdown, for a CI job summary'),
    option('--html <file>', 'one offline page'),
  ],
};
