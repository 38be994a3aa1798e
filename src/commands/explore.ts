import { randomInt } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { commandLine } from '../command-line.js';
import { Keyboard } from '../console/keyboard.js';
import { causeOf, UsageError } from '../errors.js';
import { explore as exploreBoards } from '../explore/explore.js';
import type { Point } from '../explore/geometry.js';
import { readBaseline } from '../explore/kept-cases.js';
import type { ExploreEvent, ExploreOptions } from '../explore/options.js';
import { renderExplored, renderFinding, renderSurvey } from '../explore/terminal.js';
import { assertWritable } from '../record/write.js';
import { renderError, renderUnconfirmed, type Screen } from '../reporters/live.js';
import { counted } from '../reporters/phrases.js';
import { renderBoard, renderNote } from '../reporters/terminal.js';
import type { Port } from '../runner/ports.js';
import { Interrupts } from './interrupts.js';
import { exitCodeOf } from './judge.js';
import { FORMATS, isStdout, type OutputFlags, outputsOf, prepareOutputs } from './outputs.js';
import { screenOn } from './screen.js';
import { voidReports } from './stale-reports.js';
import { type PortFlags, portsOf } from './targets.js';

export interface ExploreFlags extends PortFlags, OutputFlags {
  against?: string[];
  bareBoard?: boolean;
  room?: Point;
  yes?: boolean;
  for: number;
  cases?: number;
  seed?: number;
  first?: boolean;
  out: string;
  jobs?: number;
  writes: number;
}

const REDRAW_MS = 100;
/** Where the output is a log, such as a CI job's. */
const LOG_EVERY_MS = 10_000;

export async function explore(flags: ExploreFlags): Promise<number> {
  const { room, out: folder, writes, baud, flow } = flags;
  const { lanes, baseline } = await lanesOf(flags);
  const real = lanes.flatMap(({ now, old }) => (old ? [now, old] : [now])).filter(({ simulated }) => !simulated);
  if (real[0] && !flags.bareBoard && !room)
    throw new UsageError(
      `faulty firmware can drive a machine anywhere, so explore will not move ${real[0].port} unless you give one of these:\n` +
        '  --bare-board   no machine is attached\n' +
        '  --room X,Y,Z   the free travel in mm, in both directions from the current position',
    );
  const outputs = prepareOutputs(flags, baseline ? [baseline.path] : []);
  checkFolder(folder);

  const stream = FORMATS.some((format) => isStdout(flags[format])) ? process.stderr : process.stdout;
  const interrupts = new Interrupts();
  const screen = screenOn(stream, interrupts.outputClosed);
  if (room && real.length > 0 && !flags.yes && !(await agrees(room, real, stream, screen, interrupts)))
    return interrupts.code ?? 130;
  await voidReports(
    outputsOf(flags).map(({ path }) => path),
    'The run that was to write this file has not ended.',
  );
  const seed = flags.seed ?? baseline?.seed ?? randomInt(2 ** 31);
  const wear = real.length > 0 ? ` At most ${writes} values go to a board's EEPROM or flash (--writes).` : '';
  screen.write(renderNote('note', `Exploring for ${flags.for} s with --seed ${seed}.${wear}`));

  const line = [...(baud ? ['--baud', String(baud)] : []), ...(flow ? ['--flow', flow] : [])];
  const commandFor = (path: string, port: string) => commandLine(path, '--port', port, ...line);
  const record = await exploreBoards({
    ...{ lanes, baseline, room, seed, folder, writes, seconds: flags.for, cases: flags.cases, first: flags.first },
    keepsCases: flags.json !== undefined,
    saving: { folder: '.', commandFor },
    signal: interrupts.signal,
    force: interrupts.force,
    onEvent: showOn(screen, stream.isTTY, flags.for, (path) => commandFor(path, lanes[0]?.now.port ?? '')),
  });

  screen.progress('');
  for (const { name, fault, stop } of record.boards) {
    if (stop && !stop.confirmed) screen.alert(renderUnconfirmed(`${name}: ${stop.detail}`));
    else if (stop && room)
      screen.write(renderNote('note', `${name} was stopped: ${stop.detail}. Check its position, G92 and tool offset.`));
    if (fault) screen.alert(renderError(`${name}: ${fault}`));
  }
  if (record.reason) screen.alert(renderError(record.reason));
  screen.write(renderExplored(record));
  await outputs.write(record);
  return interrupts.code ?? exitCodeOf(record);
}

async function lanesOf(flags: ExploreFlags): Promise<Pick<ExploreOptions, 'lanes' | 'baseline'>> {
  const { against = [], jobs = 1 } = flags;
  const [path, ...others] = against.filter(isRecord);
  if (path && against.length > 1)
    throw new UsageError(`--against takes one record, or ports; ${others[0] ?? path} is a record`);
  const baseline = path === undefined ? undefined : readBaseline(path);
  const own = await portsOf(flags);
  const old = path || against.length === 0 ? [] : await portsOf({ ...flags, port: against });
  const real = [...own, ...old].filter(({ simulated }) => !simulated);
  const twice = real.find(({ port }, index) => real.findIndex((other) => other.port === port) < index);
  if (twice)
    throw new UsageError(
      `${twice.port} is given as both --port and --against. With one board, give --against a record`,
    );
  if (jobs > 1 && real[0])
    throw new UsageError(
      `--jobs starts copies of exec: and sim ports, and ${real[0].port} is a board. Give --port for each board`,
    );
  if (old.length > 0 && old.length !== own.length && !(old.length === 1 && old[0]?.simulated))
    throw new UsageError('give one --against for each --port');
  const pairs = own.map((now, index) => ({ now, old: old[index] ?? old[0] }));
  return { lanes: pairs.flatMap((pair) => Array.from({ length: jobs }, () => pair)), baseline };
}

const isRecord = (spec: string) =>
  !/^exec:/i.test(spec) && (/\.json$/i.test(spec) || (existsSync(spec) && statSync(spec).isFile()));

function checkFolder(folder: string): void {
  try {
    assertWritable(join(folder, 'finding.json'));
  } catch (error) {
    throw new UsageError(`cannot write findings to ${folder}: ${causeOf(error)}`);
  }
}

async function agrees(room: Point, ports: Port[], stream: NodeJS.WriteStream, screen: Screen, interrupts: Interrupts) {
  const keyboard = new Keyboard(process.stdin, stream, interrupts.interrupt, interrupts.signal, screen);
  const travel = Object.entries(room).map(([axis, mm]) => `${axis.toUpperCase()} ${mm} mm`);
  const question = `${ports.map(({ port }) => port).join(' and ')} will move. Is there free travel of ${travel.join(', ')} each way, and can you cut the power?`;
  const answer = await keyboard.confirm(question).finally(() => keyboard.close());
  if (answer === undefined && !interrupts.signal.aborted)
    throw new UsageError(
      '--room asks before it moves the machine, and there is no terminal to ask in. Give --yes to agree beforehand',
    );
  if (answer === false) screen.alert(renderError('not run: nothing was sent'));
  return answer;
}

function showOn(screen: Screen, isTerminal: boolean, seconds: number, rerun: (path: string) => string) {
  const startedAt = performance.now();
  let shownAt = startedAt;
  return (event: ExploreEvent): void => {
    if (event.type === 'notice') screen.write(renderNote('note', event.text));
    else if (event.type === 'surveyed') screen.write(renderBoard(event.board) + renderSurvey(event.machine));
    else if (event.type === 'finding') {
      if (event.finding.standing === 'new') screen.write(renderFinding(event.finding, rerun(event.finding.file ?? '')));
    } else if (performance.now() - shownAt >= (isTerminal ? REDRAW_MS : LOG_EVERY_MS)) {
      shownAt = performance.now();
      const counts = `${Math.round((shownAt - startedAt) / 1000)}/${seconds} s, ${counted(event.cases, 'case')}, ${counted(event.findings, 'finding')}`;
      if (isTerminal) screen.progress(`${counts}  ${event.activity}`);
      else screen.write(`${counts}\n`);
    }
  };
}
