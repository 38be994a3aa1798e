// Runs the test files on one board, from connecting to closing. This is where it is decided whether the machine is
// stopped.

import { MAY_BE_PARKED } from '../analysis/observation.js';
import { Board, type Controller } from '../board/board.js';
import type { WireEvent } from '../protocol/events.js';
import { Halt } from '../protocol/halt.js';
import { ALARM, lineText } from '../protocol/vocabulary.js';
import { withRefusal } from '../record/refusals.js';
import type { BoardRecord, TestRecord } from '../record/schema.js';
import { DEFAULT_TIMEOUT } from '../suite/plan/plan.js';
import { HardFailure } from './attempt.js';
import { type BoardRun, notify, type RunOptions } from './context.js';
import { isFatal } from './fatal-state.js';
import { LEFT_AS_FOUND, watchFoundStopped } from './found-stopped.js';
import { usualFolders } from './limit-notes.js';
import { Protections } from './protections.js';
import { type Place, resultOf, untried } from './results.js';
import { observe } from './steps.js';
import { runSuite } from './suite.js';

/** Extra work before, between and after the files, such as --restore-settings. */
export interface Keeper {
  start(run: BoardRun): Promise<void>;
  afterSuite(run: BoardRun, file: string): Promise<void>;
  /** Called after the stop sequence too. */
  finish(run: BoardRun, stopped: boolean): Promise<void>;
}

export interface Target {
  name: string;
  port: string;
  /** The port is known to be a simulator before anything is sent. */
  simulated: boolean;
  /** Returns this board's next file. Absent if the board runs the files of the plan. */
  queue?(): Place | undefined;
  /** The listener also gets the events of the handshake. */
  connect(listener: (event: WireEvent) => void, signal?: AbortSignal): Promise<Connection>;
}

export interface Connection {
  board: Controller;
  keeper?: Keeper;
  close(): Promise<void>;
}

export interface BoardResult {
  record: BoardRecord;
  results: TestRecord[];
  halt?: Halt;
}

const STRAYS_KEPT = 1000;
const FOUND_PARKED =
  `Position and modes are unchecked until the machine has moved: ${MAY_BE_PARKED}. ` +
  'If moves are queued, the next move runs them first.';

/** Runs files on one board until there are no more or it halts, and leaves the machine safe. Never rejects. */
export async function runBoard(
  target: Target,
  next: () => Place | undefined,
  options: RunOptions,
): Promise<BoardResult> {
  const { name, port, simulated } = target;
  const record: BoardRecord = { name, port, firmware: null, build: null, id: null, simulated };
  const state: Omit<BoardRun, 'board'> = { record, results: [], options };
  let connection: Connection;
  try {
    connection = await target.connect((event) => hear(state, event), options.signal);
  } catch (error) {
    const halt = Halt.from(error);
    record.fault = halt.message;
    options.onEvent?.({ type: 'halted', board: record, reason: halt.message });
    return { record, results: [], halt };
  }

  const { board, keeper } = connection;
  const run: BoardRun = Object.assign(state, { board });
  Object.assign(record, board.identity, { simulated: simulated || board.identity.simulated });
  const folders = options.notesFolder ? [options.notesFolder] : simulated ? [] : usualFolders();
  if (board instanceof Board) run.protections = new Protections(run, board, folders);
  const reset = () => board.reset();
  options.force?.addEventListener('abort', reset);

  const found = watchFoundStopped(board);
  let halt = await runFiles(run, next, keeper);
  const isLeftAlone = found.isLeftAlone(halt) && (halt !== undefined || !!run.mustStopAtEnd);
  const stops = !isLeftAlone && (halt !== undefined || !!run.mustStopAtEnd);
  if (stops) record.stop = { ...(await board.stop()) };
  if (isLeftAlone) notify(run, LEFT_AS_FOUND);
  const finishes = isLeftAlone ? [] : [() => run.protections?.finish(stops), () => keeper?.finish(run, stops)];
  for (const finish of finishes) {
    try {
      await finish();
    } catch (error) {
      const failure = Halt.from(error);
      record.fault = [record.fault, failure.message].filter(Boolean).join('; ');
      options.onEvent?.({ type: 'halted', board: record, reason: failure.message });
      halt ??= failure;
    }
  }
  if (!record.stop && !halt) await reportWhatIsLeftOn(run);
  options.force?.removeEventListener('abort', reset);
  await connection.close();
  return { record, results: run.results, halt };
}

async function runFiles(run: BoardRun, next: () => Place | undefined, keeper?: Keeper): Promise<Halt | undefined> {
  const { board, record, options, results } = run;
  const interrupt = () => board.halt(Halt.from(options.signal?.reason));
  options.signal?.addEventListener('abort', interrupt);
  let place: Place | undefined;
  let firstResult = 0;
  try {
    options.signal?.throwIfAborted();
    options.onEvent?.({ type: 'connected', board: record });
    for (const notice of board.notices) notify(run, notice);
    const found = await awaitRest(run, 'connect');
    if (found?.rest === 'held' || found?.rest === 'parked')
      notify(run, 'The machine was found held. It may still have moves queued, and its spindle or coolant may be on.');
    if (found?.mayBeParked) notify(run, FOUND_PARKED);
    await run.protections?.start();
    await keeper?.start(run);
    for (place = next(); place; place = next()) {
      firstResult = results.length;
      await run.protections?.beforeSuite(place.suite);
      await runSuite(run, place);
      await run.protections?.afterSuite();
      run.acceptance?.settingsAreBack();
      await keeper?.afterSuite(run, place.suite.file);
    }
    // A halt may have come during the last question to the operator, when nothing was waiting on the link.
    // Test: "an interrupt during the last question to the operator stops the machine".
    if (board.halted) throw board.halted;
    await checkRestAtEnd(run);
    return undefined;
  } catch (error) {
    const halt = Halt.from(error);
    const isInResult = halt instanceof HardFailure || results.at(-1)?.cause?.phase !== undefined;
    if (!isInResult || halt.outcome === 'error') record.fault = halt.message;
    if (!(halt instanceof HardFailure)) board.mark({ mark: 'halt', outcome: halt.outcome, reason: halt.message });
    options.onEvent?.({ type: 'halted', board: record, reason: halt.message });
    if (place) results.push(...notRun(place, record.name, halt).slice(results.length - firstResult));
    return halt;
  } finally {
    options.signal?.removeEventListener('abort', interrupt);
  }
}

async function awaitRest({ board, options }: BoardRun, phase: string) {
  const timeout = options.connectTimeout ?? DEFAULT_TIMEOUT;
  return (await observe(board, { take: { phase }, actions: [], timeout })).settled;
}

/**
 * Sets `run.mustStopAtEnd` if the machine must be stopped although nothing halted the run: lines are unsent, a resume may
 * still act, or outputs are on after a failure. If only silence showed that a move ended, it connects again to make
 * sure.
 */
async function checkRestAtEnd(run: BoardRun): Promise<void> {
  const { board } = run;
  run.mustStopAtEnd ||= board.withholds || board.mayStillStart || (run.rest === 'silent' && isFatal(run));
  if (!run.mustStopAtEnd && run.rest === 'silent' && run.actedUnseen) {
    for (const notice of await board.resume()) notify(run, notice);
    await awaitRest(run, 'finish');
  }
  // After a failure or an alarm, the lines that switch the outputs off may never have run.
  const wentWrong = run.stat === ALARM || run.results.some(({ outcome }) => outcome === 'failed');
  run.mustStopAtEnd ||= wentWrong && (await board.outputs()).length > 0;
}

async function reportWhatIsLeftOn(run: BoardRun): Promise<void> {
  const { board, record, rest } = run;
  if (rest === 'held' || rest === 'parked')
    notify(run, `The machine is left ${rest}. It still has moves queued, and a resume (~) would run them.`);
  try {
    const on = await board.outputs();
    if (on.length > 0) record.leftOn = on;
  } catch (error) {
    notify(run, `The spindle and coolant could not be read at the end of the run: ${Halt.from(error).message}.`);
    record.stop = { ...(await board.stop()) };
  }
}

/** The results for the tests of a file that the run did not reach. */
export function notRun(place: Place, board: string, halt: Halt | undefined): TestRecord[] {
  const reason = halt?.message ?? 'the run ended early';
  return place.suite.tests.map((test) =>
    resultOf(
      place,
      test,
      board,
      test.skipped ? untried('skipped', test.skipped, { kind: 'marked' }) : untried('not-run', reason),
    ),
  );
}

/** Gets every event of the connection, so that nothing is missed between two tests. */
export function hear(run: Omit<BoardRun, 'board'>, event: WireEvent): void {
  const { record, options, log } = run;
  log?.add(event);
  if ('mark' in event) {
    if (event.mark === 'begin') run.phase = event.take.phase;
    if (event.mark === 'settled') {
      run.actedUnseen = event.rest === 'silent' && (run.actedUnseen || event.moved);
      [run.rest, run.stat] = [event.rest, event.stat];
    }
    if (event.mark === 'stopped' && record.firmware === null)
      record.stop = { confirmed: event.confirmed, detail: event.detail };
    if (event.mark === 'waiting') options.onEvent?.({ type: 'notice', board: record, text: event.text });
    if (event.mark === 'progress') options.onEvent?.({ type: 'progress', board: record, ...event });
    return;
  }
  const message = event.dir === 'rx' ? event.message : undefined;
  if (message?.kind === 'report' && (run.phase ?? 'connect') === 'connect' && 'mpox' in message.body)
    record.found = Object.fromEntries(Object.entries(message.body).filter(([key]) => key.startsWith('mpo')));
  const refusals = log ? undefined : withRefusal(record.refusals, event, run.phase ?? '');
  if (refusals) record.refusals = refusals;
  if (message?.kind === 'exception' && !event.own && !log && (record.exceptions?.length ?? 0) < STRAYS_KEPT) {
    record.exceptions = [...(record.exceptions ?? []), message.body];
    options.onEvent?.({ type: 'exception', board: record, body: message.body });
  }
  // Damaged lines are normal until the handshake is over.
  if (message?.kind !== 'malformed' || record.firmware === null) return;
  run.mustStopAtEnd = true;
  if (!log && (record.warnings?.length ?? 0) < STRAYS_KEPT)
    notify(run, `Outside any test, the board sent ${message.problem}: ${lineText(event.data).slice(0, 200)}`);
}
