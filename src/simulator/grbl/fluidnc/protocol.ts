import { normalize } from '../block.js';
import { ALARM, ERROR, Rejection, rejectIf } from '../codes.js';
import { runGcode } from '../gcode.js';
import type { Holds } from '../holds.js';
import type { GrblMachine } from '../machine.js';
import type { Task } from '../main-loop.js';
import type { Serial } from '../serial.js';
import type { StatusReport } from '../status-report.js';
import { type Host, log, printBanner, runCommand, runMacro } from './commands.js';
import type { Jobs } from './jobs.js';
import type { NamedSettings } from './settings.js';

/** From ^X until the restart. A hold that comes in this time leaves the board in `Hold:1`. */
const RESET_MS = 1;
/** Each line takes one tick of the firmware's scheduler. */
const LINE_MS = 1;
const GCODE_ERROR_ALARM = 17;
const SUM = /\[(-?[\d.]+)\+(-?[\d.]+)\]/g;

interface Parts {
  holds: Holds;
  serial: Serial;
  status: StatusReport;
}

/** FluidNC's two tasks: one fetches the next line, from a job or else from the host, and the other runs it. */
export class Protocol implements Host {
  /** From ^X until the banner. */
  restarting = false;
  /** It is fetched even in a hold, and a reset drops it only once it has begun to run. */
  private next: { text: string; isOfJob: boolean; hasBegun?: boolean } | undefined;
  private laterAlarm: number | undefined;

  constructor(
    readonly machine: GrblMachine,
    readonly settings: NamedSettings,
    readonly jobs: Jobs,
    readonly files: Map<string, string[]>,
    private readonly parts: Parts,
  ) {}

  /** While a job runs, the host's lines stay unread. An alarm ends the job. */
  fetch(): void {
    if (this.next || this.restarting) return;
    if (this.machine.is('Alarm')) this.jobs.abort();
    const ofJob = this.jobs.takeLine();
    const text = ofJob ?? this.parts.serial.takeLine()?.text;
    if (text !== undefined) this.next = { text: text.trim(), isOfJob: ofJob !== undefined };
  }

  *serve(): Task {
    for (;;) {
      yield () => this.next !== undefined;
      const line = this.next;
      if (!line) continue;
      line.hasBegun = true;
      if (line.isOfJob) yield* this.wait(LINE_MS);
      const error = yield* this.outcome(line.text);
      if (!line.isOfJob) this.machine.print(error ? `error:${error}` : 'ok');
      if (error) log(this, `ERR: The line was refused with error ${error}`);
      this.next = undefined;
      const alarm = this.laterAlarm ?? (error && line.isOfJob ? GCODE_ERROR_ALARM : undefined);
      this.laterAlarm = undefined;
      if (alarm) yield* this.raise(alarm);
    }
  }

  raiseLater(alarm: number): void {
    this.laterAlarm = alarm;
  }

  /** For ^X, and for an alarm that stops the motion. A limit leaves the outputs on. */
  reset(alarm?: number): void {
    const { machine, parts, next } = this;
    const inMotion = machine.drive.planner.moving || machine.is('Run', 'Jog');
    const interrupted = machine.is('Home') ? ALARM.resetInHoming : inMotion ? ALARM.resetInMotion : undefined;
    machine.halt();
    machine.dwelling = false;
    parts.holds.forget();
    this.jobs.abort();
    if (next?.hasBegun) this.next = undefined;
    if (alarm) {
      if (next?.hasBegun && !next.isOfJob) machine.print('ok');
      machine.state = 'Alarm';
      machine.loop.start(this.serveAfter(this.raise(alarm)));
      return;
    }
    this.restarting = true;
    machine.switchOff();
    machine.bench.restarted();
    machine.state = interrupted || (machine.is('Alarm') && !machine.needsReset) ? 'Alarm' : 'Idle';
    machine.needsReset = false;
    machine.loop.start(this.serveAfter(this.restart(interrupted)));
  }

  private *serveAfter(task: Task): Task {
    yield* task;
    yield* this.serve();
  }

  private *restart(alarm: number | undefined): Task {
    const { machine, parts } = this;
    yield* alarm ? this.raise(alarm) : this.wait(RESET_MS);
    machine.resetProgram();
    parts.serial.discard();
    parts.status.restart();
    printBanner(this);
    this.restarting = false;
    if (machine.is('Idle')) runMacro(this, 'after_reset');
  }

  private *raise(alarm: number): Task {
    const { machine } = this;
    const locks = alarm === ALARM.hardLimit || alarm === ALARM.softLimit;
    Object.assign(machine, { state: 'Alarm', alarm, needsReset: machine.needsReset || locks });
    machine.print(`ALARM:${alarm}`);
    yield* this.wait(machine.build.alarmPauseMs);
    if (locks) log(this, 'ERR: Reset to continue');
  }

  /** Unlike Grbl, it answers `?` meanwhile. */
  private *wait(ms: number): Task {
    const { timeline } = this.machine.bench;
    const until = timeline.now + ms;
    timeline.at(until, () => {});
    yield () => timeline.now >= until;
  }

  private *outcome(line: string): Task<number> {
    const { machine } = this;
    try {
      if (line.startsWith('$')) yield* runCommand(this, line);
      else if (line !== '') {
        // After a limit it takes G-code, says ok, and moves nothing.
        rejectIf(machine.is('Alarm', 'Jog') && !machine.needsReset, ERROR.locked);
        yield* runGcode(
          machine,
          normalize(line).replace(SUM, (_, a, b) => `${Number(a) + Number(b)}`),
        );
      }
      return 0;
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      if (error.notSimulated) machine.say(`not simulated: ${error.notSimulated}`);
      return error.code;
    }
  }
}
