import { normalize } from './block.js';
import { ERROR, Rejection, rejectIf } from './codes.js';
import { type Host, runCommand } from './commands.js';
import { runGcode } from './gcode.js';
import type { GrblMachine } from './machine.js';
import type { Task } from './main-loop.js';
import type { Serial } from './serial.js';
import type { StatusReport } from './status-report.js';

const statusText = (error: number) => (error ? `error:${error}` : 'ok');

/** Reads lines, one at a time, and gives each its reply. */
export class Protocol implements Host {
  /** On grblHAL every later line of G-code gets this too, until an empty line or a `$` command succeeds. */
  private lastError = 0;
  /** grblHAL takes this and the other line end, if that comes next, for one. */
  private lastEnd = '';
  private owesReply = false;
  private unsavedBytes = 0;
  private lineInHand = '';

  constructor(
    readonly machine: GrblMachine,
    private readonly serial: Serial,
    readonly status: StatusReport,
  ) {}

  /** From the `$` of a line until its reply, and in a comment that has not ended. */
  get isInText(): boolean {
    return /^\s*\$|\([^)]*$|;/.test(this.serial.openLine) || (this.owesReply && this.lineInHand.startsWith('$'));
  }

  /** Grbl saves before its `ok`. grblHAL saves after it, and not until the machine is still. */
  *serve(): Task {
    const { machine, serial } = this;
    const { pairsLineEnds, saves } = machine.build;
    const maySave = () => this.unsavedBytes > 0 && machine.is('Idle', 'Alarm');
    for (;;) {
      yield () => serial.hasInput || maySave();
      if (maySave()) yield* this.save();
      const line = serial.takeLine();
      if (!line) continue;
      const paired = pairsLineEnds && line.text === '' && this.lastEnd !== '' && this.lastEnd !== line.end;
      this.lastEnd = paired ? '' : line.end;
      if (paired) continue;
      this.owesReply = true;
      this.lineInHand = line.text;
      this.lastError = yield* this.outcome(this.run(line.text));
      if (saves === 'when still') this.unsavedBytes += machine.store.takeChangedBytes();
      else yield* this.save();
      this.owesReply = false;
      machine.print(statusText(this.lastError));
    }
  }

  *save(): Task {
    const bytes = this.unsavedBytes + this.machine.store.takeChangedBytes();
    this.unsavedBytes = 0;
    if (bytes > 0) yield* this.machine.loop.delay(this.serial.deafenToSave(bytes));
  }

  *runStartupLines(): Task {
    const { machine } = this;
    for (const line of machine.store.startupLines.filter(Boolean))
      machine.print(`>${line}:${statusText(yield* this.outcome(runGcode(machine, line)))}`);
  }

  /** Grbl says `ok` to the line that a reset has cut short. */
  abandonLine(): void {
    if (this.owesReply && this.machine.build.answersLineCutByReset) this.machine.print('ok');
    this.forgetLine();
  }

  forgetLine(): void {
    this.owesReply = false;
    this.discardInput();
  }

  discardInput(): void {
    this.serial.discard();
    this.lastError = 0;
    this.lastEnd = '';
  }

  private *outcome(task: Task): Task<number> {
    try {
      yield* task;
      return 0;
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      if (error.notSimulated) this.machine.say(`not simulated: ${error.notSimulated}`);
      return error.code;
    }
  }

  private *run(received: string): Task {
    const { machine } = this;
    const { keepsRawLine, takesPercent, repeatsLastError, longestLine } = machine.build;
    const text = normalize(received);
    const line = keepsRawLine ? received.trimStart() : text;
    rejectIf(line.length > longestLine, ERROR.lineTooLong);
    if (line === '' || (takesPercent && line === '%' && machine.is('Alarm'))) return;
    if (line.startsWith('$')) return yield* runCommand(this, line);
    rejectIf(machine.is('Alarm', 'Jog', 'Sleep'), ERROR.locked);
    rejectIf(repeatsLastError && this.lastError, this.lastError);
    const message = /\(MSG,\s*([^)]*)\)/i.exec(line)?.[1];
    try {
      if (text !== '' && !(takesPercent && text === '%')) yield* runGcode(machine, text);
    } catch (error) {
      this.lastEnd = '';
      throw error;
    }
    if (message !== undefined) machine.say(message);
  }
}
