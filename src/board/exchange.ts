import type { Needs, Settled } from '../firmware/driver.js';
import { isObject } from '../json.js';
import { deadlineOf } from './deadline.js';
import type { Action, Take } from './events.js';
import { Halt } from './halt.js';
import { type Asker, awaitOperator } from './operator-wait.js';
import type { Sender } from './sender.js';
import { findProblem, perform, type StepOptions } from './steps.js';
import { named } from './vocabulary.js';

/** A group of steps that is sent and then settles. What comes of it is told in events. */
export interface Exchange extends StepOptions, Needs {
  take: Take;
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
  const wasHeld = sender.rest === 'held' || sender.rest === 'parked';
  const sofar = { moved: false, lostFinalReport: false };
  const deadline = deadlineOf(link.clock, timeout * 1000, () =>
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

  /** Nobody is sent to a machine that moves, and the operator's time counts for nothing. */
  const handOver = async (text: string) => {
    const { rest } = await awaitRest();
    const state = exchange.watches ? await sender.between(() => driver.poll(exchange)) : undefined;
    if (state?.asked) link.emit({ mark: 'paused', rest, listed: state.listed, others: state.others });
    const askedAt = link.clock.now();
    const done = await deadline.without(() => awaitOperator(link, text, exchange.ask));
    startedAt += link.clock.now() - askedAt;
    sender.progress();
    link.emit({ mark: 'asked', text, done });
    return { done, rest };
  };

  const act = async () => {
    const problem = findProblem(driver.dialect, actions);
    const plots = take.phase === 'send' && !problem && actions.some((action) => mayMove(sender, action));
    link.emit({ mark: 'start', from: await sender.between(() => driver.begin(exchange, plots)) });
    startedAt = link.clock.now();
    sender.progress();
    onStage('acting');
    if (problem) return link.emit({ mark: 'problem', ...problem });
    for (const [index, action] of actions.entries()) {
      awaited = action;
      if ('ask' in action) {
        const { done, rest } = await handOver(action.ask);
        if (done) continue;
        const isSafe = rest === 'idle' && (await sender.between(() => driver.outputs()))?.length === 0;
        return isSafe ? undefined : cutShort(lastLineOfPart(sender, actions, index));
      }
      const failure = await perform(sender, action, exchange);
      if (!failure) continue;
      const { withheld, ...what } = failure;
      link.emit({ mark: 'problem', ...what });
      return cutShort(withheld ?? lastLineOfPart(sender, actions, index));
    }
  };

  const conclude = async () => {
    const settled = await awaitRest();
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
    const values = rest === 'idle' && exchange.wantsProbeResult?.() && (await sender.between(() => driver.read('prb')));
    if (isObject(values)) link.emit({ mark: 'probed', values });
  };

  link.beginGroup(take, actions);
  await inTime(async () => {
    await act();
    awaited = undefined;
    onStage('settling');
    await conclude();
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

/** What was withheld may be what would have ended the program, and switched its spindle off. */
function cutShort(lastSent: string | undefined): void {
  if (lastSent)
    throw new Halt('failed', `the program was cut short after ${lastSent}, the last line that was sent`, 'withheld');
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
      : action && 'pause' in action
        ? `a pause of ${action.pause} s to end`
        : line
          ? `the reply to ${line.from ?? line.text}`
          : 'the machine to settle';
  const state = typeof stat === 'number' ? `its state is ${named(stat, driver.dialect.states)}; ` : '';
  return `${awaited}; ${state}${link.lastHeard}`;
}
