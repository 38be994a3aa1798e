// The middle phase of an exchange: takes its steps in order, and decides what happens when one cannot be taken.

import { basename } from 'node:path';
import type { Action, Problem, Stream } from '../protocol/events.js';
import type { Halt } from '../protocol/halt.js';
import { lastLineOfHalfProgram } from './actions.js';
import type { Exchange } from './exchange.js';
import type { ExchangeEnd } from './exchange-end.js';
import type { ExchangeTimer } from './exchange-timer.js';
import { cutShortAfter, Job } from './job.js';
import { JobSteps } from './job-steps.js';
import { awaitOperator, type OperatorAnswer } from './operator-wait.js';
import type { Sender } from './sender.js';
import { perform } from './steps.js';

/** How the mark `asked` stores an answer. */
const DONE = { done: true, 'cannot be done': false, 'no operator': undefined };

export class ExchangeSteps {
  #jobSteps?: JobSteps;

  constructor(
    private readonly sender: Sender,
    private readonly exchange: Exchange,
    private readonly timer: ExchangeTimer,
    private readonly end: ExchangeEnd,
  ) {}

  /** Belongs to the latest `file` step. */
  get jobSteps(): JobSteps | undefined {
    return this.#jobSteps;
  }

  /** Ends at the first step that fails. Throws a `Halt` if that leaves a program half sent, so the machine is stopped. */
  async takeAll(): Promise<void> {
    const halt = await this.#takeInOrder();
    if (halt) throw halt;
    this.timer.step = undefined;
  }

  /** Returns a halt if the machine must be stopped. */
  async #takeInOrder(): Promise<Halt | undefined> {
    const { link } = this.sender;
    const { actions } = this.exchange;
    for (const [index, action] of actions.entries()) {
      await this.#jobSteps?.awaitTurn(action, actions[index + 1]);
      if (this.#jobSteps?.job.problem) return this.#haltIfHalfSent(index - 1);
      this.timer.step = action;
      if ('ask' in action) {
        const outcome = await this.#handOver(action.ask);
        if (outcome === 'done') continue;
        return outcome === 'not done, and all is off' ? undefined : this.#haltAfter(index);
      }
      const problem = await this.#take(action);
      if (!problem) continue;
      link.emit({ mark: 'problem', ...problem });
      return this.#haltAfter(index);
    }
    this.timer.step = undefined;
    await this.#jobSteps?.awaitFed();
    return undefined;
  }

  #haltAfter(failedAt: number): Halt | undefined {
    const job = this.#jobSteps?.job;
    return job?.isFeeding ? job.haltForFailure() : this.#haltIfHalfSent(failedAt);
  }

  #haltIfHalfSent(failedAt: number): Halt | undefined {
    const lastSent = lastLineOfHalfProgram(this.exchange.actions, failedAt, this.sender.driver.dialect);
    return lastSent ? cutShortAfter(lastSent) : undefined;
  }

  async #take(action: Exclude<Action, { ask: string }>): Promise<Problem | undefined> {
    if ('at' in action) return this.#jobSteps?.at(action);
    if ('until' in action && this.#jobSteps) return this.#jobSteps.until(action.until, this.exchange.precision ?? 0);
    return 'stream' in action ? this.#startJob(action) : perform(this.sender, action, this.exchange);
  }

  #startJob(stream: Stream): Problem | undefined {
    const { sender } = this;
    if (sender.driver.isInputBlocked) {
      const note = 'the machine is in a feed hold, and the board has not read the earlier G-code';
      return { path: 'file', expected: 'a board that is reading input', actual: basename(stream.stream), note };
    }
    this.#jobSteps?.job.close();
    this.#jobSteps = new JobSteps(sender, new Job(sender, stream, this.exchange), async (text) => {
      const answer = await this.#askOperator(text);
      if (answer === 'done') sender.link.emit({ mark: 'asked', text, done: true });
      return answer;
    });
    return undefined;
  }

  /** Takes an `ask` step. It waits for rest first, so that nobody is sent to a moving machine. */
  async #handOver(text: string): Promise<'done' | 'not done' | 'not done, and all is off'> {
    const { sender, exchange } = this;
    const { link, driver } = sender;
    const { rest } = await this.end.awaitRest();
    const state = exchange.watches ? await sender.betweenLines(() => driver.poll(exchange)) : undefined;
    if (state?.asked) link.emit({ mark: 'paused', rest, listed: state.listed, others: state.others });
    const answer = await this.#askOperator(text);
    link.emit({ mark: 'asked', text, done: DONE[answer] });
    if (answer === 'done') return 'done';
    const isAllOff = rest === 'idle' && (await sender.betweenLines(() => driver.outputs()))?.length === 0;
    return isAllOff ? 'not done, and all is off' : 'not done';
  }

  #askOperator(text: string): Promise<OperatorAnswer> {
    return this.timer.pausedFor(() => awaitOperator(this.sender.link, text, this.exchange.ask));
  }
}
