// Feeds one G-code file to the board, and ends it at a refused line or an alarm.
// It runs in the background, so that later steps of the test can act in the middle of the job.

import { basename } from 'node:path';
import type { JsonObject } from '../json.js';
import type { Line } from '../protocol/driver.js';
import type { Problem, Stream, WireEvent } from '../protocol/events.js';
import { Halt } from '../protocol/halt.js';
import { named, type Reply } from '../protocol/vocabulary.js';
import { JobAlarm } from './job-alarm.js';
import { JobFlow } from './job-flow.js';
import { JobPlanner } from './job-planner.js';
import { JobProgress } from './job-progress.js';
import { JobQueue, type QueuedLine } from './job-queue.js';
import { JobWatch } from './job-watch.js';
import type { Sender } from './sender.js';

export interface JobOptions {
  /** Whether the job goes on after a line was refused with this status. */
  tolerates?(status: number): boolean;
  /** The test expects an exception report, so an alarm ends the job without failing the test. */
  expectsAlarm?: boolean;
  /** The keys of the test's `job` check. */
  flowKeys?: string[];
}

type Stage =
  /** Lines are still to be sent or answered. */
  | 'feeding'
  /** The machine is at a program stop. The next line is kept back until a resume. */
  | 'waiting'
  /** Every line is answered. The machine may still be moving. */
  | 'fed'
  /** It was ended early, or closed. */
  | 'cut';

/** How often to check whether a machine that is held before a program stop has been resumed. Chosen: too short to notice. */
const HELD_POLL_MS = 50;

export class Job {
  readonly file: string;
  readonly startedAt: number;
  readonly watch: JobWatch;
  readonly planner: JobPlanner;
  readonly alarm: JobAlarm;
  /** Why the job failed the test. */
  problem?: Problem;

  #stage: Stage = 'feeding';
  #accepted = 0;
  readonly #queue: JobQueue;
  readonly #flow: JobFlow;
  readonly #progress: JobProgress;
  readonly #discardsAtStart: number;
  readonly #unlisten: () => void;

  constructor(
    private readonly sender: Sender,
    stream: Stream,
    private readonly options: JobOptions,
  ) {
    const { link, driver } = sender;
    this.file = basename(stream.stream);
    this.startedAt = link.clock.now();
    this.#discardsAtStart = sender.discards;
    this.#queue = new JobQueue(stream, driver.dialect);
    this.#flow = new JobFlow(!!driver.dialect.readsAhead);
    this.#progress = new JobProgress(link, this.file, this.startedAt);
    this.watch = new JobWatch(driver.dialect);
    this.planner = new JobPlanner(sender, this.#queue, this.#flow, () => this.isFeeding);
    this.alarm = new JobAlarm(this.#queue, this.planner);
    this.#unlisten = link.listen((event) => this.#hear(event));
    const fail = (error: unknown) => this.wasCut || link.halt(Halt.from(error));
    this.#feed().catch(fail);
    if (options.flowKeys?.includes('planned')) this.planner.sample().catch(fail);
  }

  /** Lines are still to be sent or answered. */
  get isFeeding(): boolean {
    return this.#stage === 'feeding' || this.#stage === 'waiting';
  }

  /** The machine is idle at a program stop, and the job goes on at the next resume. */
  get isWaiting(): boolean {
    return this.#stage === 'waiting';
  }

  /** It was ended early: by a refusal, an alarm, or the test's own reset or flush. */
  get wasCut(): boolean {
    return this.#stage === 'cut';
  }

  /** The number of the last line that the board has accepted. */
  get accepted(): number {
    return this.#accepted;
  }

  /** The board has accepted every move. The lines that are left, such as M30, may wait until the motion ends. */
  get hasAllMovesAccepted(): boolean {
    return this.#accepted > 0 && this.#queue.hasNoMoveLeft;
  }

  /** Every line is accepted, and the machine has run and stopped. */
  get hasEnded(): boolean {
    return this.#stage === 'fed' && this.watch.hasRunAndStopped;
  }

  /** The line that the board is reading, or else the last one that was sent. For example `part.nc:12`. */
  get place(): string {
    return (this.#queue.beingRead ?? this.#queue.lastSent)?.from ?? this.file;
  }

  /** A message that says why the job is paused, and at which line. */
  get whyPaused(): string {
    const line = this.#queue.lastSent;
    if (line?.effects.pauses) return `${line.from} has paused the job (${line.text})`;
    if (this.watch.isHeldByTest) return `the test has held the job while the board was reading ${this.place}`;
    return `the machine is held at or before ${this.place}`;
  }

  /** Fails the test, and halts the run so that the machine is stopped. */
  abandon(problem: Problem): void {
    this.#fail(problem, true);
  }

  /** The halt that stops the machine when the test fails during this job. */
  haltForFailure(): Halt {
    const { next, lastSent } = this.#queue;
    if (next || !lastSent) return cutShortAfter(lastSent?.from ?? this.file);
    const reason = `every line up to ${lastSent.from} had been sent, and the machine could still be running them`;
    return new Halt('failed', `the job was ended by the failure: ${reason}`, 'withheld');
  }

  /** Sends no more lines, and reports the job's flow and alarm. */
  close(): void {
    this.#unlisten();
    this.#stage = 'cut';
    const flow = this.options.flowKeys ? this.#flow.flow : undefined;
    if (flow || this.alarm.note) this.sender.link.emit({ mark: 'job', flow, alarm: this.alarm.note });
  }

  /** The test has sent a reset or a flush, so the board has dropped lines of the job. */
  get #wasDiscarded(): boolean {
    return this.sender.discards !== this.#discardsAtStart;
  }

  get #goesOn(): boolean {
    return this.isFeeding && !this.#wasDiscarded;
  }

  async #feed(): Promise<void> {
    const { sender } = this;
    const { link, driver } = sender;
    const queue = this.#queue;
    try {
      queue.readAhead();
      while (queue.next && this.#goesOn) {
        const { next } = queue;
        const onReply = (reply: Reply) => this.#answered(next, reply);
        const line: Line = { text: next.text, from: next.from, group: link.group, onReply };
        // Wait for the earlier replies first, so that a spindle never starts after a line that the board refuses.
        // Test: "no spindle is started after a refused line".
        if (next.effects.stops && driver.dialect.readsAhead) await sender.drain();
        // During a tool change, grblHAL takes lines from the operator or the test, and would refuse the job's.
        // Test: "complete a tool change on grblHAL".
        if (driver.isChangingTool) await link.until(() => !driver.isChangingTool || !this.#goesOn);
        await sender.stream(
          line,
          () => this.#goesOn && !driver.isChangingTool,
          () => this.#sending(next),
        );
        queue.readAhead();
        const isPause = queue.lastSent === next && next.effects.pauses && queue.next !== undefined;
        if (isPause && driver.dialect.readsAhead) await this.#waitAtProgramStop();
      }
    } finally {
      queue.closeFile();
    }
    if (this.#goesOn) await sender.drain();
    if (this.isFeeding && this.#wasDiscarded && queue.next) sender.withhold();
    if (this.isFeeding) this.#stage = this.#wasDiscarded ? 'cut' : 'fed';
    sender.progress();
    link.wake();
  }

  /**
   * g2core 101.06 and TinyG do not pause at M0: they run any lines that they already have. So we send no more lines
   * until the test resumes the job.
   * Test: "can resume from an M0".
   */
  async #waitAtProgramStop(): Promise<void> {
    const { sender } = this;
    const { link, driver } = sender;
    await sender.drain();
    const hasArrived = async () => {
      if (!this.#goesOn) return true;
      const settled = await sender.betweenLines((yields) => driver.settle({}, yields));
      if (this.#goesOn && settled && settled.rest !== 'held') this.#stage = 'waiting';
      return this.isWaiting;
    };
    await link.poll(hasArrived, { everyMs: HELD_POLL_MS });
    link.wake();
    await link.until(() => !this.isWaiting || !this.#goesOn);
  }

  #sending(line: QueuedLine): void {
    this.#flow.sendsLine(this.sender.link.clock.now(), !!this.#queue.lastSent?.effects.stops);
    this.#queue.sent(line);
  }

  #answered(line: QueuedLine, { refused, status }: Reply): void {
    const { link, driver } = this.sender;
    this.#queue.answered(line);
    this.watch.wentOn();
    if (!this.#queue.beingRead) this.#flow.ranOutOfLines(link.clock.now());
    if (this.wasCut) return;
    if (refused && !this.options.tolerates?.(status)) {
      const actual = `status ${named(status, driver.dialect.statuses)}`;
      const note = `${line.from} was refused: ${line.text}`;
      this.#fail({ path: 'file', expected: 'every line accepted', actual, note }, line !== this.#queue.lastSent);
      return;
    }
    this.#accepted = line.number;
    this.#flow.answered(line, refused);
    this.#progress.accepted(line);
  }

  #hear(event: WireEvent): void {
    const { link, driver } = this.sender;
    const { beingRead, lastSent } = this.#queue;
    const message = 'message' in event ? event.message : undefined;
    const now = link.clock.now();
    if ('dir' in event && event.dir === 'tx' && !event.own) this.alarm.testSentLine(this.hasEnded);
    this.watch.add(event);
    if (this.isWaiting && this.watch.isResuming) this.#stage = 'feeding';
    if (message?.kind === 'report') this.planner.heardReport();
    const isDraining = !driver.dialect.readsAhead && [beingRead, lastSent].some((line) => line?.effects.stops);
    this.#flow.add(event, now, this.isFeeding, isDraining);

    if (message?.kind === 'report' && this.alarm.shouldHaveStopped(now) && this.watch.seemsRunning && !this.problem) {
      const note = `${this.alarm.note}, but the machine kept moving`;
      this.abandon({ path: 'file', expected: 'a machine that stops at an alarm', actual: 'motion', note });
    }
    if (message?.kind === 'exception') this.#heardException(message.body);
  }

  #heardException(body: JsonObject): void {
    const { link, driver } = this.sender;
    // A reset during motion raises an alarm too, but that one is the test's doing.
    if (this.wasCut || this.#wasDiscarded || !this.alarm.isWatching) return;
    const source = driver.dialect.alarmOf(body);
    if (!source) return;
    const { note } = this.alarm.raise(`${body.msg ?? body.st}`, source, this.place, link.clock.now());
    if (!this.options.expectsAlarm)
      this.abandon({ path: 'file', expected: 'a job that runs to its end', actual: 'an alarm', note });
    else if (this.isFeeding) {
      this.#stage = 'cut';
      this.sender.withhold();
    }
  }

  /** The machine is also stopped if lines are left unsent, or if the board may still run some (`mayRunOn`). */
  #fail(problem: Problem, mayRunOn: boolean): void {
    const { link } = this.sender;
    [this.problem, this.#stage] = [problem, 'cut'];
    link.emit({ mark: 'problem', ...problem });
    if (mayRunOn || this.#queue.next) link.halt(this.haltForFailure());
  }
}

/** The halt for a program that was sent only in part. The missing part may be what switches the spindle off. */
export function cutShortAfter(lastSent: string): Halt {
  return new Halt('failed', `the program was cut short after ${lastSent}, the last line that was sent`, 'withheld');
}
