// Decides when the steps after a `file` step are taken, and what happens when its job pauses.

import type { JsonObject } from '../json.js';
import type { Action, Problem, Rest } from '../protocol/events.js';
import { HELD } from '../protocol/vocabulary.js';
import { effectsIn } from './actions.js';
import type { Job } from './job.js';
import type { OperatorAnswer } from './operator-wait.js';
import type { Sender } from './sender.js';
import { awaitState } from './until.js';

/** The pause between two checks of the job's place. Chosen: an `at` step should act within a short move. */
const POLL_MS = 20;
/** How often `at N s` checks whether the job has paused. Chosen: much less than `PAUSE_MS`. */
const TIMED_POLL_MS = 500;
/**
 * How long a job may be paused while a step waits for something else. Chosen: time for someone to press the start
 * button.
 */
const PAUSE_MS = 3000;

export const waitsForMoment = (action?: Action): boolean => !!action && ('until' in action || 'at' in action);

function tooLate(moment: string): Problem {
  const note = 'the job had already ended, so the next steps could not act during the job';
  return { path: 'at', expected: `a job that still runs at ${moment}`, actual: 'a machine at rest', note };
}

function plannerUnknown(line: number): Problem {
  const note =
    `line ${line} is among the job's last moves, and the board does not report how many of those are still ` +
    'to run; switch that on ($10=3 on Grbl and FluidNC), or wait with "until" for a position';
  return { path: 'at', expected: `line ${line}`, actual: 'no report of the planner', note };
}

export class JobSteps {
  /** An `at` or `until` step has been reached, so the steps now act in the middle of the job. */
  #isMidway = false;
  /** Since when the job is known to be paused. */
  #pausedAt?: number;
  /** The last `until` step ended in a hold, and the test has not resumed it. */
  #hasAwaitedHold = false;

  constructor(
    private readonly sender: Sender,
    readonly job: Job,
    private readonly operator: (text: string) => Promise<OperatorAnswer>,
  ) {}

  /** Waits until this step may be taken. `next` is the step after it. */
  async awaitTurn(action: Action, next?: Action): Promise<void> {
    const { job, sender } = this;
    const { link, driver } = sender;
    if ('send' in action || 'realtime' in action) this.#hasAwaitedHold = false;
    if (waitsForMoment(action) || ('pause' in action && waitsForMoment(next))) return;
    const effects = effectsIn(action, driver.dialect);
    const isImmediate = effects ? effects.isRealtime : !('stream' in action || 'ask' in action);
    // G-code must wait, or it would land between two lines of the job. In a tool change or at a program stop, that is
    // wanted.
    const joins = !!effects && (!effects.isGcode || driver.isChangingTool || job.isWaiting);
    if (this.#isMidway && (isImmediate || joins)) return;
    if (effects && !isImmediate) return this.awaitFed();
    if ('stream' in action) return this.awaitFed();

    while (job.isFeeding && !(isImmediate && job.hasAllMovesAccepted) && !(await this.#isPaused()))
      await link.until(() => !job.isFeeding, POLL_MS);
    await link.until(() => !job.isFeeding || job.isWaiting || driver.isInputBlocked, driver.patienceMs);
    this.#isMidway = job.isFeeding;
  }

  /** Waits until the board has accepted every line. No step can run before then, so a pause goes to `endPause`. */
  async awaitFed(): Promise<void> {
    const { job, sender } = this;
    const mayBePaused = () =>
      job.isWaiting || job.watch.seemsHeld || sender.driver.isInputBlocked || sender.driver.isChangingTool;
    const isFed = async () => {
      while (job.isFeeding) {
        await sender.link.until(() => !job.isFeeding || mayBePaused());
        if (!job.isFeeding) break;
        if (!(await this.#isPaused())) return false;
        await this.endPause();
      }
      return true;
    };
    await sender.link.poll(isFed, { everyMs: POLL_MS });
  }

  /**
   * Handles a pause in the job's last moves, when the board already has every line. Returns true if the job was
   * resumed.
   */
  async endsLatePause(rest: Rest): Promise<boolean> {
    const { job } = this;
    const isMeant = job.watch.isHeldByTest || this.#hasAwaitedHold || job.wasCut || job.alarm.open;
    if (isMeant || (rest !== 'held' && rest !== 'parked')) return false;
    await this.endPause();
    return !job.wasCut;
  }

  /** Asks the operator, and then resumes the job. With no operator, fails the test and stops the machine. */
  async endPause(): Promise<void> {
    const { job, sender } = this;
    const pause = job.whyPaused;
    const { resume } = sender.driver.dialect.realtime;
    const answer = await this.operator(`${pause}. Do what the job needs and confirm. The job will then be resumed.`);
    this.#pausedAt = undefined;
    if (answer === 'done') {
      if (resume) await sender.send(resume);
      return;
    }
    const steps = `"until {stat:6}"${sender.driver.isChangingTool ? ', "realtime tool-done"' : ''} and "${resume}"`;
    const cure = `add the steps ${steps} after the file step, or leave the code out with "without"`;
    const note = `${pause}, and no step of the test resumes it; ${cure}`;
    job.abandon({ path: 'file', expected: 'a job that runs to its end', actual: 'a pause', note });
    await sender.link.sleep(0);
  }

  /** Takes an `until` step during the job. */
  async until(state: JsonObject, precision: number): Promise<Problem | undefined> {
    const { job } = this;
    // Wait for the job's first reply, because earlier reports may show the state from before the job.
    await this.sender.link.until(() => job.accepted > 0 || !job.isFeeding || this.sender.driver.isInputBlocked);
    const problem = await awaitState(this.sender, state, precision, {
      isFeeding: () => job.isFeeding,
      isHoldUnsure: () => job.watch.isResuming || (job.watch.isHeldByTest && this.#pausedAt === undefined),
      hasFailed: () => job.problem !== undefined,
      // At M0, g2core and TinyG report "stopped", and the Grbl family "held". We call it held on all of them.
      // Test: "can resume from an M0".
      look: async (): Promise<JsonObject> => ((await this.#isPaused()) ? { stat: HELD } : {}),
      wasNotReached: async () => (job.alarm.open ? this.#giveUpAfterAlarm(state) : this.#endLongPause()),
    });
    this.#isMidway = true;
    this.#hasAwaitedHold = job.watch.seemsHeld || this.#pausedAt !== undefined;
    return problem;
  }

  /** Takes an `at` step: waits until the job has run for so many seconds, or has reached a line. */
  at({ at }: Extract<Action, { at: unknown }>): Promise<Problem | undefined> {
    this.#isMidway = true;
    return 'seconds' in at ? this.#atSeconds(at.seconds) : this.#atLine(at.line);
  }

  async #atSeconds(seconds: number): Promise<Problem | undefined> {
    const { job, sender } = this;
    const { link } = sender;
    const leftMs = () => job.startedAt + 1000 * seconds - link.clock.now();
    while (leftMs() >= 1) {
      if (await link.until(() => job.wasCut, Math.min(leftMs(), TIMED_POLL_MS), link.clock.wall)) break;
      if (leftMs() > TIMED_POLL_MS && !job.watch.isHeldByTest && (await this.#isPaused())) await this.#endLongPause();
    }
    sender.progress();
    return job.hasEnded ? tooLate(`${seconds} s`) : undefined;
  }

  /** This loop does not use `Link.poll`. Each extra `await` would let the job send one more line before the next step. */
  async #atLine(line: number): Promise<Problem | undefined> {
    const { job, sender } = this;
    while (!job.wasCut) {
      const running = job.accepted >= line || !job.isFeeding ? await job.planner.runningLine() : undefined;
      if (running?.kind === 'unknown') return plannerUnknown(line);
      if (running && (running.kind === 'past the end' || running.number >= line)) break;
      if (await this.#isPaused()) {
        // The job is paused just before the line, or later. It will come no nearer.
        if (job.accepted + 1 >= line) break;
        await this.#endLongPause();
      }
      await sender.link.sleep(POLL_MS);
    }
    sender.progress();
    return job.hasEnded ? tooLate(`line ${line}`) : undefined;
  }

  async #isPaused(): Promise<boolean> {
    const { job, sender } = this;
    const { driver, link } = sender;
    const isSure = () => job.isWaiting || driver.isInputBlocked;
    const mayBe = job.watch.isHeldByTest || job.watch.seemsHeld || driver.isChangingTool;
    const isPaused = isSure() || (mayBe && !!(await sender.betweenLines(() => driver.isPaused()))) || isSure();
    this.#pausedAt = isPaused ? (this.#pausedAt ?? link.clock.now()) : undefined;
    return isPaused;
  }

  #giveUpAfterAlarm(state: JsonObject): void {
    const alarm = this.job.alarm.open;
    if (alarm && this.sender.link.clock.now() - alarm.at > PAUSE_MS)
      this.job.abandon({ path: 'until', expected: JSON.stringify(state), actual: 'an alarm', note: alarm.note });
  }

  async #endLongPause(): Promise<void> {
    const now = this.sender.link.clock.now();
    if (now - (this.#pausedAt ?? now) > PAUSE_MS) await this.endPause();
  }
}
