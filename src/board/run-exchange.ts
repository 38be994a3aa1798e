// Runs one exchange through its phases: start, take the steps, wait for rest, and listen for late messages.

import { Halt } from '../protocol/halt.js';
import { effectsIn } from './actions.js';
import type { Exchange, Stage } from './exchange.js';
import { ExchangeEnd } from './exchange-end.js';
import { ExchangeSteps } from './exchange-steps.js';
import { ExchangeTimer } from './exchange-timer.js';
import type { Job } from './job.js';
import { waitsForMoment } from './job-steps.js';
import type { Sender } from './sender.js';
import { findProblem } from './steps.js';

/** How long to wait for an expected message that has not come. Chosen: it delays only a test that is about to fail. */
const LATE_MESSAGE_MS = 1500;

export async function runExchange(sender: Sender, exchange: Exchange, onStage: (stage: Stage) => void): Promise<void> {
  const { link, driver } = sender;
  const timer = new ExchangeTimer(sender, exchange.timeout);
  const end = new ExchangeEnd(sender, exchange, timer);
  const steps = new ExchangeSteps(sender, exchange, timer, end);

  link.beginGroup(exchange.take, exchange.actions);
  await timer.limit(async () => {
    try {
      const problem = findProblem(driver.dialect, exchange.actions);
      timer.startMeasuring(await prepare(sender, exchange, problem === undefined));
      onStage('acting');
      if (problem) link.emit({ mark: 'problem', ...problem });
      else await steps.takeAll();
      onStage('settling');
      const settled = await end.awaitRest(steps.jobSteps);
      onStage('over');
      await end.report(settled);
    } catch (error) {
      throw withPlaceInJob(error, steps.jobSteps?.job);
    } finally {
      steps.jobSteps?.job.close();
    }
  });
  await listenAfterRest(sender, exchange, timer, end);
  for (const line of sender.pending) link.tellUnanswered(line, 'blocked');
  link.emit({ mark: 'end' });
}

/** Tells the driver what the checks need. If the steps may move the machine, it also reports where the machine is now. */
function prepare(sender: Sender, exchange: Exchange, canBeSent: boolean) {
  const { driver } = sender;
  const { take, actions, flowKeys } = exchange;
  const mayMove = () => actions.some((action) => 'stream' in action || effectsIn(action, driver.dialect)?.moves);
  const wantsStartPosition = take.phase === 'send' && canBeSent && mayMove();
  const followsJob = !!flowKeys || (actions.some((action) => 'stream' in action) && actions.some(waitsForMoment));
  const needs = { ...exchange, watches: exchange.watches || followsJob };
  return sender.betweenLines(() => driver.begin(needs, wantsStartPosition));
}

/** The machine may have moved while we listened, so its rest is checked and reported again after each wait. */
async function listenAfterRest({ link }: Sender, exchange: Exchange, timer: ExchangeTimer, end: ExchangeEnd) {
  const checkRestAgain = () => timer.limit(async () => end.report(await end.awaitRest()));
  if (exchange.listen) {
    await link.sleep(exchange.listen * 1000);
    await checkRestAgain();
  }
  if (exchange.isInDoubt?.()) {
    await link.until(() => !exchange.isInDoubt?.(), LATE_MESSAGE_MS);
    await checkRestAgain();
  }
}

/** If the board reset itself or stopped answering during a job, adds the line of the file to the message. */
function withPlaceInJob(error: unknown, job: Job | undefined): unknown {
  if (!job?.isFeeding || !(error instanceof Halt)) return error;
  if (error.kind !== 'reset' && error.kind !== 'unresponsive') return error;
  return new Halt(error.outcome, `while the board was reading ${job.place}, ${error.message}`, error.kind);
}
