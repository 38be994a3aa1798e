// The last phase of an exchange: waits until the machine is at rest, and reports that with the machine's state.

import { isObject } from '../json.js';
import type { Settled } from '../protocol/driver.js';
import type { Rest } from '../protocol/events.js';
import { effectsIn, isRealtime } from './actions.js';
import type { Exchange } from './exchange.js';
import type { ExchangeTimer } from './exchange-timer.js';
import type { JobSteps } from './job-steps.js';
import type { Sender } from './sender.js';

export class ExchangeEnd {
  readonly #wasHeldAtStart: boolean;
  /** An exchange can come to rest several times, for example before each `ask` step. This sums them up. */
  readonly #sofar = { moved: false, lostFinalReport: false };
  /** From the first report of rest. Listening afterwards is not part of the duration. */
  #duration?: { seconds: number; atLeast: number };

  constructor(
    private readonly sender: Sender,
    private readonly exchange: Exchange,
    private readonly timer: ExchangeTimer,
  ) {
    this.#wasHeldAtStart = sender.rest === 'held' || sender.rest === 'parked';
  }

  /** With `jobSteps`, a pause in the last moves of the job is not the end: the job is resumed, or it fails. */
  async awaitRest(jobSteps?: JobSteps): Promise<Settled> {
    const { sender, exchange } = this;
    for (;;) {
      const settled = await sender.betweenLines((yields) => sender.driver.settle(exchange, yields));
      if (!settled) continue;
      this.#sofar.moved ||= settled.moved;
      this.#sofar.lostFinalReport ||= settled.lostFinalReport;
      if (!jobSteps || !(await jobSteps.endsLatePause(settled.rest))) return settled;
    }
  }

  /** Emits the mark `settled`, and then `polled` and `probed` where they are needed. */
  async report(settled: Settled): Promise<void> {
    this.#reportRest(settled);
    await this.#reportState(settled.rest);
    if (settled.rest === 'idle' && this.exchange.wantsProbeResult?.()) await this.#reportProbe();
  }

  #reportRest({ rest, at, busyAt, waitedMs, stat, doubts }: Settled): void {
    const { sender, timer } = this;
    this.#duration ??= {
      seconds: timer.secondsUntil(at),
      atLeast: Math.max(0, timer.secondsUntil(busyAt) - waitedMs / 1000),
    };
    const stayedHeld =
      this.#wasHeldAtStart &&
      rest !== 'idle' &&
      !this.exchange.actions.some((action) => isRealtime(action, sender.driver.dialect));
    sender.rested(rest);
    const trueDoubts = Object.fromEntries(Object.entries({ ...doubts, stayedHeld }).filter(([, isTrue]) => isTrue));
    sender.link.emit({ mark: 'settled', rest, ...this.#sofar, ...this.#duration, ...trueDoubts, stat });
  }

  /** The state after a test's G-code is read even if no check needs it, so that two runs can be compared. */
  async #reportState(rest: Rest): Promise<void> {
    const { sender, exchange } = this;
    const { link, driver } = sender;
    const hasActed =
      this.#sofar.moved ||
      exchange.actions.some(
        (action) =>
          effectsIn(action, driver.dialect)?.isGcode || isRealtime(action, driver.dialect) || 'reset' in action,
      );
    const outputs = exchange.take.phase === 'send' && (rest === 'idle' || rest === 'held') && hasActed;
    if (!exchange.keys && !outputs) return;
    const polled = await sender.betweenLines(() => driver.poll({ ...exchange, outputs }));
    if (polled) link.emit({ mark: 'polled', ...polled });
  }

  async #reportProbe(): Promise<void> {
    const { link, driver } = this.sender;
    const probe = await this.sender.betweenLines(() => driver.read('prb'));
    if (probe?.kind === 'value' && isObject(probe.value)) link.emit({ mark: 'probed', values: probe.value });
  }
}
