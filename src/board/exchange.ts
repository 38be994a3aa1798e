import { basename } from 'node:path';
import { isObject } from '../json.js';
import type { Needs, Settled } from '../protocol/driver.js';
import type { Action, Problem, StepGroup } from '../protocol/events.js';
import { Halt } from '../protocol/halt.js';
import { named } from '../protocol/vocabulary.js';
import { cutShortAfter, Job, type JobOptions } from './job.js';
import { JobSteps, waitsForMoment } from './job-steps.js';
import { type Asker, awaitOperator } from './operator-wait.js';
import type { Sender } from './sender.js';
import { findProblem, perform, type StepOptions } from './steps.js';
import { timeLimitOf } from './time-limit.js';

/** A group of steps that is sent and then settles. What comes of it is told in events. */
export interface Exchange extends StepOptions, JobOptions, Needs {
  take: StepGroup;
  actions: Action[];
  /** Seconds until it must have settled. */
  timeout: number;
  /** Seconds to keep listening afterwards. */
  listen?: number;
  /** Whether a message that nothing can ask for, such as an exception report, could still change the verdict. */
  isInDoubt?(): boolean;
  /** Whether the board is to be asked for the result of a probing move, since it has not told it. */
  wantsProbeResult?(): boolean;
  ask?: Asker;
}

export type Stage = 'acting' | 'settling' | 'over';

const DOUBT_MS = 1500;

export async function runExchange(sender: Sender, exchange: Exchange, onStage: (stage: Stage) => void): Promise<void> {
  const { link, driver } = sender;
  const { take, actions, timeout } = exchange;
  let awaited: Action | undefined;
  let stat: unknown;
  let times: { seconds: number; atLeast: number } | undefined;
  let startedAt = 0;
  /** The latest `file` step. */
  let jobSteps: JobSteps | undefined;
  const wasHeld = sender.rest === 'held' || sender.rest === 'parked';
  const sofar = { moved: false, lostFinalReport: false };
  const deadline = timeLimitOf(link.clock, timeout * 1000, () =>
    link.halt(
      new Halt('failed', `timed out after ${timeout} s waiting for ${describeWait(sender, awaited, stat)}`, 'timeout'),
    ),
  );

  const inTime = async (work: () => Promise<void>) => {
    deadline.start();
    const unlisten = link.listen((event) => {
      if ('message' in event && 'body' in event.message) stat = event.message.body.stat ?? stat;
    });
    await work().finally(deadline.stop).finally(unlisten);
  };

  const awaitRest = async () => {
    let settled: Settled | undefined;
    while (!settled) settled = await sender.between((yields) => driver.settle(exchange, yields));
    sofar.moved ||= settled.moved;
    sofar.lostFinalReport ||= settled.lostFinalReport;
    return settled;
  };

  /** The operator's time counts for nothing. */
  const askOperator = async (text: string) => {
    const askedAt = link.clock.now();
    const done = await deadline.without(() => awaitOperator(link, text, exchange.ask));
    startedAt += link.clock.now() - askedAt;
    sender.progress();
    return done;
  };

  /** Nobody is sent to a machine that moves. */
  const handOver = async (text: string) => {
    const { rest } = await awaitRest();
    const state = exchange.watches ? await sender.between(() => driver.poll(exchange)) : undefined;
    if (state?.asked) link.emit({ mark: 'paused', rest, listed: state.listed, others: state.others });
    const done = await askOperator(text);
    link.emit({ mark: 'asked', text, done });
    return { done, rest };
  };

  const askAboutPause = async (text: string) => {
    const done = await askOperator(text);
    if (done) link.emit({ mark: 'asked', text, done });
    return done;
  };

  const takeStep = async (action: Exclude<Action, { ask: string }>): Promise<Problem | undefined> => {
    if ('at' in action) return jobSteps?.at(action);
    if ('until' in action && jobSteps) return jobSteps.until(action.until, exchange.precision ?? 0);
    if (!('stream' in action)) return perform(sender, action, exchange);
    const note = 'the machine is held with G-code unread';
    if (driver.stalled) return { path: 'file', expected: 'a board that reads', actual: basename(action.stream), note };
    jobSteps?.job.close();
    jobSteps = new JobSteps(sender, new Job(sender, action, exchange), askAboutPause);
    return undefined;
  };

  const act = async () => {
    const problem = findProblem(driver.dialect, actions);
    const plots = take.phase === 'send' && !problem && actions.some((action) => mayMove(sender, action));
    const followsJob = !!exchange.flowKeys || (actions.some((one) => 'stream' in one) && actions.some(waitsForMoment));
    const needs = { ...exchange, watches: exchange.watches || followsJob };
    link.emit({ mark: 'start', from: await sender.between(() => driver.begin(needs, plots)) });
    startedAt = link.clock.now();
    sender.progress();
    onStage('acting');
    if (problem) return link.emit({ mark: 'problem', ...problem });
    for (const [index, action] of actions.entries()) {
      await jobSteps?.awaitTurn(action, actions[index + 1]);
      if (jobSteps?.job.problem) return cutShort(lastLineOfPart(sender, actions, index - 1));
      awaited = action;
      if ('ask' in action) {
        const { done, rest } = await handOver(action.ask);
        if (done) continue;
        const isSafe = rest === 'idle' && (await sender.between(() => driver.outputs()))?.length === 0;
        return isSafe ? undefined : cutShort(unfinished() ?? lastLineOfPart(sender, actions, index));
      }
      const failure = await takeStep(action);
      if (!failure) continue;
      link.emit({ mark: 'problem', ...failure });
      return cutShort(unfinished() ?? lastLineOfPart(sender, actions, index));
    }
    awaited = undefined;
    await jobSteps?.awaitFed();
  };

  const unfinished = () => (jobSteps?.job.isFeeding ? jobSteps.job.place : undefined);

  const conclude = async () => {
    let settled = await awaitRest();
    while (await jobSteps?.endsLatePause(settled.rest)) settled = await awaitRest();
    onStage('over');
    const { rest, at, busyAt, waitedMs } = settled;
    const since = (moment: number) => Math.max(0, moment - startedAt, sender.progressAt - startedAt) / 1000;
    times ??= { seconds: since(at), atLeast: Math.max(0, since(busyAt) - waitedMs / 1000) };
    const stayedHeld = wasHeld && rest !== 'idle' && !actions.some((action) => isRealtime(sender, action));
    sender.rested(rest);
    const doubts = Object.fromEntries(Object.entries({ ...settled.doubts, stayedHeld }).filter(([, holds]) => holds));
    link.emit({ mark: 'settled', rest, ...sofar, ...times, ...doubts, stat: settled.stat });
    // The record keeps the state that a test's G-code leaves, checked or not, so that two runs can be compared.
    const acted =
      sofar.moved || actions.some((one) => isGcode(sender, one) || isRealtime(sender, one) || 'reset' in one);
    const outputs = take.phase === 'send' && (rest === 'idle' || rest === 'held') && acted;
    const polled = (exchange.keys || outputs) && (await sender.between(() => driver.poll({ ...exchange, outputs })));
    if (polled) link.emit({ mark: 'polled', ...polled });
    if (rest !== 'idle' || !exchange.wantsProbeResult?.()) return;
    const probe = await sender.between(() => driver.read('prb'));
    if (probe?.kind === 'value' && isObject(probe.value)) link.emit({ mark: 'probed', values: probe.value });
  };

  link.beginGroup(take, actions);
  await inTime(async () => {
    try {
      await act();
      awaited = undefined;
      onStage('settling');
      await conclude();
    } catch (error) {
      throw jobSteps?.job.isFeeding ? inJob(error, jobSteps.job) : error;
    } finally {
      jobSteps?.job.close();
    }
  });
  if (exchange.listen) {
    await link.sleep(exchange.listen * 1000);
    await inTime(conclude);
  }
  if (exchange.isInDoubt?.()) {
    await link.until(() => !exchange.isInDoubt?.(), DOUBT_MS);
    await inTime(conclude);
  }
  for (const line of sender.pending) link.tellUnanswered(line, 'blocked');
  link.emit({ mark: 'end' });
}

function cutShort(lastSent: string | undefined): void {
  if (lastSent) throw cutShortAfter(lastSent);
}

/** Adds the job's line to what the board did. */
function inJob(error: unknown, { place }: Job): unknown {
  if (!(error instanceof Halt) || (error.kind !== 'reset' && error.kind !== 'unresponsive')) return error;
  return new Halt(error.outcome, `while the board was reading ${place}, ${error.message}`, error.kind);
}

function isGcode({ driver }: Sender, action: Action): boolean {
  return 'send' in action && driver.dialect.effectsOf(action.send).isGcode;
}

function isRealtime({ driver }: Sender, action: Action): boolean {
  return 'realtime' in action || ('send' in action && driver.dialect.effectsOf(action.send).isRealtime);
}

function mayMove({ driver }: Sender, action: Action): boolean {
  return 'stream' in action || ('send' in action && driver.dialect.effectsOf(action.send).moves);
}

/** Where the steps before a failed one set the machine going and those after it had more to say, the last of the former. */
function lastLineOfPart({ driver }: Sender, actions: Action[], failedAt: number): string | undefined {
  const lines = (some: Action[]) =>
    some.flatMap((action) => ('send' in action ? action.send : 'stream' in action ? `file ${action.stream}` : []));
  const sent = actions.slice(0, failedAt + Number('stream' in (actions[failedAt] ?? {})));
  const acted = sent.some(
    (action) => 'stream' in action || ('send' in action && driver.dialect.effectsOf(action.send).acts),
  );
  return acted && lines(actions.slice(sent.length)).length > 0 ? lines(sent).at(-1) : undefined;
}

function describeWait({ link, driver, pending }: Sender, action: Action | undefined, stat: unknown): string {
  const line = pending.find(({ own }) => !own);
  const awaited =
    action && 'until' in action
      ? `the state ${JSON.stringify(action.until)}`
      : action && 'at' in action && 'line' in action.at
        ? `line ${action.at.line} of the job`
        : action && 'pause' in action
          ? `a pause of ${action.pause} s to end`
          : line
            ? `the reply to ${line.from ?? line.text}`
            : 'the machine to settle';
  const state = typeof stat === 'number' ? `its state is ${named(stat, driver.dialect.states)}; ` : '';
  return `${awaited}; ${state}${link.lastHeard}`;
}
