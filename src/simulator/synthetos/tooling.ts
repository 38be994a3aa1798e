import type { Defect } from '../defects.js';
import { Refusal, STATUS } from './status.js';

export const OFF = 0;
export const ON = 1;
export const PAUSED = 3;

/** What the tooling needs of its machine. */
interface Mount {
  defect: Defect | undefined;
  timeline: { now: number };
  traits: { spindleRamp?: number };
  values: ReadonlyMap<string, number>;
  planner: { moving: boolean; dwell: object | undefined; pause(ms: number): void };
  setting(key: string): number;
}

/** The spindle, the coolant and the tool. */
export class Tooling {
  /** OFF, 1 for clockwise, 2 for counterclockwise, or PAUSED. */
  spindle = OFF;
  direction = 1;
  speed = 0;
  mist = OFF;
  flood = OFF;
  selectedTool = 0;
  tool = 0;
  private ramp = { from: 0, at: 0 };

  constructor(private readonly machine: Mount) {}

  get turning(): boolean {
    return this.spindle !== OFF && this.spindle !== PAUSED;
  }

  /** `speed`, or as much of it as a ramp has reached. */
  get speedReached(): number {
    const { timeline, traits } = this.machine;
    if (!traits.spindleRamp) return this.speed;
    return this.turning ? Math.min(this.speed, this.ramp.from + (timeline.now - this.ramp.at) * traits.spindleRamp) : 0;
  }

  get rampLeftMs(): number {
    return this.turning ? (this.speed - this.speedReached) / (this.machine.traits.spindleRamp ?? 1) : 0;
  }

  checkSpeed(speed: number): void {
    const { values } = this.machine;
    if (speed < (values.get('spsn') ?? -Infinity)) throw new Refusal(STATUS.spindleTooSlow);
    if (speed > (values.get('spsm') ?? Infinity)) throw new Refusal(STATUS.spindleTooFast);
  }

  setSpeed(speed: number): void {
    this.ramp = { from: this.speedReached, at: this.machine.timeline.now };
    if (this.speed === 0) this.spinUp();
    this.speed = speed;
    this.clampSpeed();
  }

  turn(direction: number): void {
    if (direction === this.spindle) return;
    this.spindle = direction;
    if (direction === OFF) return;
    this.direction = direction;
    this.ramp = { from: 0, at: this.machine.timeline.now };
    this.clampSpeed();
    this.spinUp();
  }

  /** M5, and the end of a program. */
  stopSpindle(): void {
    if (this.machine.defect !== 'spindle-left-on') this.spindle = OFF;
  }

  /** M9, and the end of a program. */
  stopCoolant(mistToo = true): void {
    if (this.machine.defect === 'coolant-left-on') return;
    this.flood = OFF;
    if (mistToo) this.mist = OFF;
  }

  allOff(): void {
    this.spindle = this.mist = this.flood = OFF;
  }

  /** Pauses whatever is on and set to pause in a hold. */
  pause(): void {
    const { setting } = this.machine;
    if (setting('spph') && this.spindle !== OFF) this.spindle = PAUSED;
    if (setting('coph') && this.mist !== OFF) this.mist = PAUSED;
    if (setting('coph') && this.flood !== OFF) this.flood = PAUSED;
  }

  resume(): void {
    if (this.mist === PAUSED) this.mist = ON;
    if (this.flood === PAUSED) this.flood = ON;
    if (this.spindle === PAUSED) this.turn(this.direction);
  }

  private spinUp(): void {
    const { planner, setting, traits } = this.machine;
    if (!traits.spindleRamp && setting('spde') > 0 && !planner.dwell && !planner.moving)
      planner.pause(setting('spde') * 1000);
  }

  /** A turning spindle's speed is pulled into the range of its PWM settings, and reads so. */
  private clampSpeed(): void {
    if (!this.turning || this.machine.traits.spindleRamp) return;
    const bound = (side: string) => this.machine.setting(`p1${this.direction === 1 ? 'c' : 'w'}s${side}`);
    this.speed = Math.min(Math.max(this.speed, bound('l')), bound('h'));
  }
}
