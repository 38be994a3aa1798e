import { isObject } from '../json.js';
import { readCommand } from '../protocol/command.js';
import { named } from '../protocol/dialect.js';
import type { Action, Take } from '../protocol/events.js';
import { type ActionOptions, findProblem, perform } from './actions.js';
import { Halt } from './halt.js';
import { lastHeard } from './link.js';
import { SILENCE_MS } from './machine.js';
import { reportingOf, type Session, settle } from './settle.js';
import { pollStatus, readKeys } from './status.js';

/** A group of steps that is sent and then settles. What comes of it is told in events. */
export interface Exchange extends ActionOptions {
  take: Take;
  actions: Action[];
  /** Seconds until it must have settled. */
  timeout: number;
  /** Seconds to keep listening afterwards. */
  listen?: number;
  /** Set where reports are checked: gives the keys that are wanted and have not been reported. */
  unreported?(): string[];
  /** Its duration is checked. */
  timed?: boolean;
  /** Whether a late report could still change the verdict. */
  isInDoubt?(): boolean;
}

/** A board that never stops talking still gets its verdict. */
const LONGEST_DOUBT_MS = 4 * SILENCE_MS;

export type Stage = 'acting' | 'settling' | 'over';

export async function runExchange(
  session: Session,
  exchange: Exchange,
  onStage: (stage: Stage) => void,
): Promise<void> {
  const { channel, sender } = session;
  const { link, machine, dialect } = channel;
  const { take, actions, unreported, timed } = exchange;
  const listens = unreported !== undefined;
  let current: Action | undefined;
  let startedAt = 0;
  let outcome = { seconds: 0, lostFinalReport: false, moved: false };

  const inTime = async (work: () => Promise<void>) => {
    const expire = () => link.halt(new Halt('failed', timeoutReason(session, exchange.timeout, current)));
    const cancel = link.clock.after(exchange.timeout * 1000, expire);
    await work().finally(cancel);
  };

  const conclude = async (first: boolean) => {
    const { rest, at, lostFinalReport } = await settle(session, { listens, timed });
    onStage('over');
    outcome = {
      seconds: first ? Math.max(0, at - startedAt) / 1000 : outcome.seconds,
      lostFinalReport: outcome.lostFinalReport || lostFinalReport,
      moved: outcome.moved || machine.work.moves > 0,
    };
    link.emit({ mark: 'settled', rest, stat: machine.stat, ...outcome });
    if (rest === 'idle' || rest === 'silent') machine.finished();
    if (listens || (outcome.moved && take.phase === 'send' && rest === 'idle')) await pollStatus(session, unreported);
    // Whatever the queries provoked arrives ahead of this answer.
    if (dialect.reportsAtOnce) await sender.between(() => (outcome.moved ? channel.read('sv') : channel.setting('sv')));
  };

  channel.exchange++;
  link.emit({ mark: 'begin', take, actions });
  await inTime(async () => {
    let problem = findProblem(session, actions);
    if (listens) await reportingOf(session);
    // A plot of the move needs the point that it starts from.
    const isTraced = take.phase === 'send' && dialect.measured && !machine.stalled && actions.some(mayMove);
    const { sr: from } = isTraced ? await readKeys(session, ['sr']) : {};
    link.emit({ mark: 'start', from: isObject(from) ? from : undefined });
    startedAt = sender.progressAt = link.clock.now();
    onStage('acting');
    for (current of actions) problem ??= await perform(session, current, exchange);
    current = undefined;
    onStage('settling');
    if (problem) link.emit({ mark: 'problem', ...problem });
    await conclude(true);
  });

  if (exchange.listen) {
    await link.sleep(exchange.listen * 1000);
    await inTime(() => conclude(false));
  }
  if (exchange.isInDoubt?.()) {
    const latest = link.clock.now() + LONGEST_DOUBT_MS - SILENCE_MS;
    await link.untilQuiet(
      () => false,
      SILENCE_MS,
      () => Math.min(link.activeAt, latest),
    );
    await inTime(() => conclude(false));
  }

  for (const line of [...channel.flight.lines, ...sender.waiting]) {
    if (!line.own && line.exchange === channel.exchange)
      link.emit({ mark: 'unanswered', line: line.text, cause: 'blocked' });
  }
  link.emit({ mark: 'end' });
}

function mayMove(action: Action): boolean {
  return 'stream' in action || ('send' in action && readCommand(action.send).moves);
}

function timeoutReason({ channel, sender }: Session, seconds: number, action: Action | undefined): string {
  const { link, machine, dialect } = channel;
  const line = [...channel.flight.lines, ...sender.waiting].find(({ own }) => !own);
  const awaited =
    action && 'until' in action
      ? `the state ${JSON.stringify(action.until)}`
      : action && 'pause' in action
        ? `a pause of ${action.pause} s to end`
        : line
          ? `the reply to ${line.from ?? line.text}`
          : machine.drained
            ? 'a dwell to end'
            : 'the machine to settle';
  const state = machine.stat === undefined ? '' : `its state is ${named(machine.stat, dialect.states)}; `;
  return `timed out after ${seconds} s waiting for ${awaited}; ${state}${lastHeard(link)}`;
}
