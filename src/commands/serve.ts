import { once } from 'node:events';
import { isAbsolute, relative, sep } from 'node:path';
import { UsageError } from '../errors.js';
import { renderError } from '../reporters/live.js';
import { Archive } from '../station/archive.js';
import { isRefusedByBrowsers } from '../station/browser-ports.js';
import { Keyring } from '../station/keyring.js';
import { listen } from '../station/server.js';
import { Station } from '../station/station.js';
import { ROLES } from '../station/view.js';
import { EXIT } from './exit-codes.js';
import { Interrupts } from './interrupts.js';
import { FORMATS, isStdout } from './outputs.js';
import type { RunFlags } from './run-flags.js';
import { screenOn } from './screen.js';
import { servedBench } from './served-bench.js';

export interface ServeFlags extends RunFlags {
  http: string;
  runs: string;
  keys: string;
}

/** The flags of run that the station refuses, and why. */
const REFUSED = {
  flash: 'a web page must not run commands on this computer. Flash with "test-master run --flash"',
  debug: 'a web page must not send typed lines to the board. Debug with "test-master run --debug"',
  watch: 'only an operator starts a run. The files are read again at every start',
} satisfies { [flag in keyof RunFlags]?: string };

/** Serves the station until a signal comes, which stops the machine as it would in a run. */
export async function serve(paths: string[], flags: ServeFlags): Promise<number> {
  checkFlags(paths, flags);
  const interrupts = new Interrupts();
  // Standard output holds the two addresses and nothing else, so that a log of the runs holds no key.
  const screen = screenOn(process.stderr, interrupts.outputClosed);
  const warn = (message: string) => screen.alert(renderError(message));

  const keyring = new Keyring(flags.keys, warn);
  const station = new Station(await servedBench(paths, flags, screen, interrupts.force), flags.runs, warn);
  const archive = new Archive(flags.runs);
  const { url, close } = await listen(Number(flags.http), { station, archive, keyring });
  process.stdout.write(ROLES.map((role) => `${role}  ${url}#key=${keyring.printed[role]}\n`).join(''));

  const { signal } = interrupts;
  if (!signal.aborted) await once(signal, 'abort');
  await station.close(signal.reason);
  if (signal.reason.outcome === 'error') warn(signal.reason.message);
  await close();
  await archive.close();
  return interrupts.code ?? EXIT.passed;
}

function checkFlags(paths: string[], flags: ServeFlags): void {
  for (const [flag, why] of Object.entries(REFUSED)) {
    if (flag in flags) throw new UsageError(`serve does not take --${flag}: ${why}.`);
  }
  if (!/^\d+$/.test(flags.http) || Number(flags.http) > 65535) {
    throw new UsageError('--http needs a port from 0 to 65535. The station listens on 127.0.0.1 only.');
  }
  if (isRefusedByBrowsers(Number(flags.http))) {
    throw new UsageError(
      `Browsers refuse to open a page on port ${flags.http}. Give another port, such as --http 8400.`,
    );
  }
  const piped = [...FORMATS, 'record' as const].find((format) => isStdout(flags[format]));
  if (piped) throw new UsageError(`--${piped} needs a file, because standard output shows the access keys`);
  for (const flag of ['runs', 'keys'] as const) {
    if (flags[flag] === '') throw new UsageError(`--${flag} needs a path`);
  }
  const around = paths.find((path) => isSeenFrom(path, flags.runs));
  if (around) throw new UsageError(`--runs is inside ${around}, where its records would be read as test files`);
}

/** The search for test files passes over hidden folders. */
function isSeenFrom(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return !isAbsolute(way) && !way.split(sep).some((name) => name.startsWith('.'));
}
