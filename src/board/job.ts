import { basename } from 'node:path';
import type { AlarmSource, Effects, Line } from '../protocol/driver.js';
import type { Problem, Stream, WireEvent } from '../protocol/events.js';
import { Halt } from '../protocol/halt.js';
import { named, type Reply } from '../protocol/vocabulary.js';
import { JobFlow } from './job-flow.js';
import { type JobLine, jobLines } from './job-lines.js';
import { JobWatch } from './job-watch.js';
import type { Sender } from './sender.js';

export interface JobOptions {
  /** Whether the job goes on after a line was refused with this status. */
  tolerates?(status: number): boolean;
  /** The test expects an exception report, so an alarm ends the job without failing the test. */
  expectsAlarm?: boolean;
  /** What the test checks of the job's flow. */
  flowKeys?: string[];
}

type Pending = JobLine & { text: string; effects: Effects };

const PROGRESS_MS = 200;
/** A job's first lines only fill the buffers, so they say nothing about its pace. */
const ESTIMATE_AFTER_MS = 2000;
/** The lines behind a job's last move are no more than these, as a rule. */
const LOOK_AHEAD = 30;
const PLANNER_MS = 50;
/** G2 and G3 are modal, so an arc is known by its centre or its radius. */
const ARC_WORDS = /^[^(;]*[ijkr]/i;
/** An M code, a dwell, homing or probing. */
const WAITING_WORDS = /^[^(;]*(m|g\s*0*(4(?!\d)|28|38))/i;
/** A report this long after an alarm must no longer say that the machine runs. In short moves, g2core 101.03 runs on. */
const ALARM_MS = 100;

/** One G-code file on its way to the board. It is fed in the background, so that later steps can act in the middle of it. */
export class Job {
  readonly file: string;
  readonly startedAt: number;
  readonly watch: JobWatch;
  /** Why it failed the test. */
  problem?: Problem;
  /** Read from the file, and not yet sent. */
  readonly #upcoming: Pending[] = [];
  /** Sent, and not yet answered. */
  readonly #unanswered: Pending[] = [];
  #lastSent?: Pending;
  #lastAnswered?: Pending;
  /** The move that the machine was running at the last look at the planner. */
  #running?: { number: number; from: string };
  #accepted = 0;
  /** Since when the board has had no line of ours to read. */
  #dryAt?: number;
  #shownAt = -Infinity;
  /** `waiting` is at a program stop, where we keep the next line back until a resume. */
  #stage: 'feeding' | 'waiting' | 'fed' | 'cut' = 'feeding';
  readonly #discards: number;
  #alarm?: { note: string; at: number };
  /** The test has sent something since the job came to its end, or to an alarm. */
  #isFollowed = false;
  readonly #flow: JobFlow;
  readonly #unlisten: () => void;

  constructor(
    private readonly sender: Sender,
    stream: Stream,
    private readonly options: JobOptions,
  ) {
    const { link, driver } = sender;
    this.file = basename(stream.stream);
    this.startedAt = link.clock.now();
    this.#discards = sender.discards;
    this.watch = new JobWatch(driver.dialect);
    this.#flow = new JobFlow(!!driver.dialect.readsAhead);
    this.#unlisten = link.listen((event) => this.#hear(event));
    const fail = (error: unknown) => this.#stage === 'cut' || link.halt(Halt.from(error));
    this.#feed(jobLines(stream, driver.dialect)).catch(fail);
    if (options.flowKeys?.includes('planned') && driver.lookAtPlanner) this.#samplePlanner().catch(fail);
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

  /** No move is left to accept. What is left, such as M30, may wait for the motion to end. */
  get hasOnlyItsEnd(): boolean {
    const left = [...this.#unanswered, ...this.#upcoming];
    return this.#upcoming.length < LOOK_AHEAD && this.#accepted > 0 && !left.some(({ effects }) => effects.moves);
  }

  /** Every line is accepted, and the machine has run and stopped. */
  get hasEnded(): boolean {
    return this.#stage === 'fed' && this.watch.hasRunAndStopped;
  }

  /** The alarm that ended the job, until the test sends something more. */
  get openAlarm(): { note: string; at: number } | undefined {
    return this.#isFollowed ? undefined : this.#alarm;
  }

  /** The line that the board is reading, or the last. */
  get place(): string {
    return (this.#unanswered[0] ?? this.#lastSent)?.from ?? this.file;
  }

  /** Why the machine stands, in words that name the line. */
  get pause(): string {
    const line = this.#lastSent?.effects.pauses ? this.#lastSent : undefined;
    if (this.watch.isHeldByTest && !line) return `the test has held the job while the board was reading ${this.place}`;
    return line ? `${line.from} has paused the job (${line.text})` : `the machine is held at or before ${this.place}`;
  }

  /** The number of the line that the machine is running. Undefined where the board does not show its planner. */
  async runningLine(): Promise<number | undefined> {
    const { driver } = this.sender;
    await this.#lookAtPlanner(false);
    if (driver.planned?.count === 0 && !this.isFeeding) return Infinity;
    return driver.planned && (this.#running?.number ?? 0);
  }

  /** Sends no more of it, and tells what was seen of it. */
  close(): void {
    this.#unlisten();
    this.#stage = 'cut';
    const flow = this.options.flowKeys ? this.#flow.flow : undefined;
    if (flow || this.#alarm) this.sender.link.emit({ mark: 'job', flow, alarm: this.#alarm?.note });
  }

  async #feed(lines: Generator<JobLine>): Promise<void> {
    const { sender } = this;
    const { link, driver } = sender;
    const isAlive = () => this.isFeeding && sender.discards === this.#discards;
    const readAhead = () => {
      while (this.#upcoming.length < LOOK_AHEAD) {
        const { value, done } = lines.next();
        if (done) return;
        const { text = '' } = value;
        this.#upcoming.push({ ...value, text, effects: driver.dialect.effectsOf(text) });
      }
    };
    try {
      readAhead();
      for (let [next] = this.#upcoming; next && isAlive(); [next] = this.#upcoming) {
        const pending = next;
        const line: Line = { text: next.text, from: next.from, group: link.group };
        line.onReply = (reply) => this.#answered(pending, reply);
        // A spindle must not start behind a line that the board has yet to refuse.
        if (next.effects.stops && driver.dialect.readsAhead) await sender.drain();
        // A tool change is the operator's, or the test's. The job's next line would be refused in it.
        if (driver.isChangingTool) await link.until(() => !driver.isChangingTool || !isAlive());
        await sender.stream(
          line,
          () => isAlive() && !driver.isChangingTool,
          () => this.#sending(pending),
        );
        readAhead();
        const isPause = this.#lastSent === pending && pending.effects.pauses && this.#upcoming.length > 0;
        if (isPause && driver.dialect.readsAhead) await this.#waitAtPause(isAlive);
      }
    } finally {
      lines.return(undefined);
    }
    if (isAlive()) await sender.drain();
    if (this.isFeeding && !isAlive() && this.#upcoming.length > 0) sender.withhold();
    if (this.isFeeding) this.#stage = isAlive() ? 'fed' : 'cut';
    sender.progress();
    link.wake();
  }

  /** At M0, g2core and TinyG run on into whatever they have been sent. They leave it to the sender to send no more. */
  async #waitAtPause(isAlive: () => boolean): Promise<void> {
    const { sender } = this;
    const { link, driver } = sender;
    await sender.drain();
    while (isAlive() && this.#stage === 'feeding') {
      const settled = await sender.between((yields) => driver.settle({}, yields));
      if (isAlive() && settled && settled.rest !== 'held') this.#stage = 'waiting';
      else await link.sleep(PLANNER_MS);
    }
    link.wake();
    await link.until(() => !this.isWaiting || !isAlive());
  }

  #sending(line: Pending): void {
    const { link } = this.sender;
    const now = link.clock.now();
    if (this.#dryAt !== undefined && !this.#lastSent?.effects.stops) this.#flow.hostTook(now - this.#dryAt, now);
    this.#dryAt = undefined;
    this.#upcoming.shift();
    this.#unanswered.push(line);
    this.#lastSent = line;
  }

  #answered(line: Pending, { refused, status }: Reply): void {
    const { link, driver } = this.sender;
    this.#unanswered.splice(0, this.#unanswered.indexOf(line) + 1);
    this.#lastAnswered = line;
    this.watch.wentOn();
    if (this.#unanswered.length === 0) this.#dryAt = link.clock.now();
    if (this.wasCut) return;
    if (refused && !this.options.tolerates?.(status)) {
      const actual = `status ${named(status, driver.dialect.statuses)}`;
      const note = `${line.from} was refused: ${line.text}`;
      this.#fail({ path: 'file', expected: 'every line accepted', actual, note }, line !== this.#lastSent);
      return;
    }
    this.#accepted = line.number;
    if (line.effects.stops) this.#flow.stopsOnPurpose(WAITING_WORDS.test(line.text));
    if (line.effects.moves && !refused) this.#flow.acceptedMove(line.number, line.from, ARC_WORDS.test(line.text));
    else if (line.effects.stops && !refused) this.#flow.acceptedCommand(line.number, line.from);
    this.#showProgress(line);
  }

  #showProgress({ number, fraction }: Pending): void {
    const { link } = this.sender;
    const now = link.clock.now();
    if (now - this.#shownAt < PROGRESS_MS) return;
    this.#shownAt = now;
    const ms = now - this.startedAt;
    const secondsLeft = ms < ESTIMATE_AFTER_MS ? undefined : Math.round((ms * (1 - fraction)) / fraction / 1000);
    link.emit({ mark: 'progress', file: this.file, lines: number, fraction, secondsLeft });
  }

  #hear(event: WireEvent): void {
    const { link, driver } = this.sender;
    const { alarmOf, readsAhead } = driver.dialect;
    const now = link.clock.now();
    if ('dir' in event && event.dir === 'tx' && !event.own) this.#isFollowed ||= this.hasEnded || !!this.#alarm;
    this.watch.add(event);
    if (this.isWaiting && this.watch.isResuming) this.#stage = 'feeding';
    const message = 'message' in event ? event.message : undefined;
    const isDraining = !readsAhead && [this.#unanswered[0], this.#lastSent].some((one) => one?.effects.stops);
    if (message?.kind === 'report' && !driver.lookAtPlanner) this.#takePlanner();
    this.#flow.add(event, now, this.isFeeding, isDraining);

    const alarm = this.openAlarm;
    if (message?.kind === 'report' && alarm && now - alarm.at > ALARM_MS && this.watch.seemsRunning && !this.problem) {
      const note = `${alarm.note}, but the machine ran on`;
      this.abandon({ path: 'file', expected: 'a machine that stops at an alarm', actual: 'motion', note });
    }
    if (message?.kind !== 'exception' || this.wasCut || this.#alarm) return;
    // A reset in motion raises an alarm, and so may a line that was sent once the job was over.
    const source = this.sender.discards === this.#discards && !this.#isFollowed && alarmOf(message.body);
    if (source) this.#alarmed(`${message.body.msg ?? message.body.st}`, source);
  }

  #alarmed(what: string, source: AlarmSource): void {
    const cause = { reading: this.#unanswered[0], answered: this.#lastAnswered, running: undefined }[source];
    const running = this.sender.driver.lookAtPlanner ? undefined : this.#running?.from;
    const where = cause
      ? `at ${cause.from}: ${cause.text}`
      : running
        ? `near ${running}, going by the moves in the planner`
        : `at or before ${this.place}`;
    const note = `an alarm (${what}) ended the job ${where}`;
    this.#alarm = { note, at: this.sender.link.clock.now() };
    if (!this.options.expectsAlarm)
      this.abandon({ path: 'file', expected: 'a job that runs to its end', actual: 'an alarm', note });
    else if (this.isFeeding) {
      this.#stage = 'cut';
      this.sender.withhold();
    }
  }

  /** What is withheld, or is already on the board, may be anything. So unless the job was over, the machine is stopped. */
  #fail(problem: Problem, hasLinesBehind: boolean): void {
    const { link } = this.sender;
    [this.problem, this.#stage] = [problem, 'cut'];
    link.emit({ mark: 'problem', ...problem });
    if (hasLinesBehind || this.#upcoming.length > 0) link.halt(cutShortAfter(this.#lastSent?.from ?? this.file));
  }

  /** Fails the test, and has the machine stopped. */
  abandon(problem: Problem): void {
    this.#fail(problem, true);
  }

  async #lookAtPlanner(exactly: boolean): Promise<void> {
    const { driver } = this.sender;
    if (!driver.lookAtPlanner) return;
    await this.sender.between(async () => {
      await driver.lookAtPlanner?.(exactly);
      this.#takePlanner();
    });
  }

  /** The count of planned moves says something only together with the lines that were accepted at that moment. */
  #takePlanner(): void {
    const { link, driver } = this.sender;
    const { planned, stalled } = driver;
    this.#running = planned && this.#flow.running(planned.count);
    const isDraining = (this.#unanswered[0] ?? this.#upcoming[0])?.effects.stops ?? true;
    if (planned && !isDraining && !stalled) this.#flow.sawPlanner(planned, link.clock.now());
  }

  async #samplePlanner(): Promise<void> {
    const isOver = () => !this.isFeeding || this.#upcoming.length === 0;
    while (!(await this.sender.link.until(isOver, PLANNER_MS))) await this.#lookAtPlanner(true);
  }
}

/** What was withheld may be what would have ended the program, and switched its spindle off. */
export function cutShortAfter(lastSent: string): Halt {
  return new Halt('failed', `the program was cut short after ${lastSent}, the last line that was sent`, 'withheld');
}
