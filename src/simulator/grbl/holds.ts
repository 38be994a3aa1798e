import type { GrblMachine } from './machine.js';

const SPIN_UP_MS = 4000;
const COOLANT_MS = 1000;

/** The feed hold and the safety door, and the ways out of them. */
export class Holds {
  /** Set while the outputs come back on after the door. */
  private cancelRestoring: (() => void) | undefined;

  /** Set while a resume has yet to act. */
  private cancelResume: (() => void) | undefined;

  constructor(private readonly machine: GrblMachine) {}

  get restoring(): boolean {
    return this.cancelRestoring !== undefined;
  }

  get resuming(): boolean {
    return this.cancelResume !== undefined;
  }

  /** The number behind `Hold:` or `Door:`. */
  get stage(): number {
    const { drive, state, build } = this.machine;
    if (this.restoring) return build.doorRestoreStage;
    if (!drive.planner.moving) return 0;
    return state === 'Door' ? 2 : 1;
  }

  hold(): void {
    const { machine } = this;
    if (machine.build.holdCancelsJog) this.cancelJog();
    if (!machine.is('Idle', 'Run') || machine.bench.defect === 'ignored-hold') return;
    machine.state = 'Hold';
    machine.drive.brake(machine.build.brakeLagMs.hold);
  }

  cancelJog(): void {
    if (this.machine.is('Jog')) this.machine.cancelMotion();
  }

  openDoor(): void {
    const { machine } = this;
    if (machine.is('Alarm', 'Check', 'Sleep')) return;
    if (machine.build.repeatsDoorMessage || !machine.is('Door')) machine.say('Check Door');
    this.cancelJog();
    this.forget();
    machine.state = 'Door';
    machine.drive.brake(machine.build.brakeLagMs.hold);
  }

  /** The door switches the outputs off only once the machine has stopped. */
  settle(): void {
    const { outputs, due, state } = this.machine;
    if (state !== 'Door' || this.stage !== 0 || outputs.paused.size === 2) return;
    outputs.paused.add('spindle').add('coolant');
    due.add('A');
  }

  toggleSpindle(): void {
    const { machine } = this;
    const { paused, direction } = machine.outputs;
    if (!machine.is('Hold') || this.stage !== 0 || direction === 'M5') return;
    if (paused.delete('spindle')) machine.say('Restoring spindle');
    else paused.add('spindle');
    machine.due.add('A');
  }

  resume(): void {
    const { machine } = this;
    const { outputs } = machine;
    if (this.stage !== 0) return;
    if (machine.is('Hold')) {
      if (outputs.paused.has('spindle')) this.toggleSpindle();
      const { clearsMessages, resumeDelayMs } = machine.build;
      if (clearsMessages) machine.say('');
      if (resumeDelayMs) this.cancelResume ??= machine.bench.timeline.after(resumeDelayMs, () => this.goOn());
      else this.goOn();
    } else if (machine.is('Tool')) {
      machine.toolInSpindle = machine.program.modes.tool;
      machine.toolChange = undefined;
      machine.due.add('T');
      this.goOn();
    } else if (machine.is('Door')) {
      this.restore('spindle', outputs.direction === 'M5' ? 0 : SPIN_UP_MS, () =>
        this.restore('coolant', outputs.flood || outputs.mist ? COOLANT_MS : 0, () => this.goOn()),
      );
    }
  }

  forget(): void {
    this.cancelRestoring?.();
    this.cancelResume?.();
    this.cancelRestoring = this.cancelResume = undefined;
  }

  private restore(output: 'spindle' | 'coolant', ms: number, then: () => void): void {
    const { outputs, due, bench } = this.machine;
    outputs.paused.delete(output);
    if (ms > 0) due.add('A');
    this.cancelRestoring = bench.timeline.after(ms, then);
  }

  private goOn(): void {
    const { machine } = this;
    this.forget();
    machine.state = machine.drive.planner.pending > 0 ? 'Run' : machine.toolChange ? 'Tool' : 'Idle';
    machine.seemsToBrake = false;
    machine.drive.resume();
  }
}
