import type { Bench, Board, Observation } from '../board.js';
import { MM_PER_INCH, minus } from '../motion/vector.js';
import type { Contact } from '../rig.js';
import type { Build } from './builds.js';
import { ALARM } from './codes.js';
import { Holds } from './holds.js';
import { Machine } from './machine.js';
import { probeChanged } from './moves.js';
import { override, toggleCoolant } from './overrides.js';
import { Protocol } from './protocol.js';
import { printModes, reports } from './readouts.js';
import { Resets } from './resets.js';
import { Serial } from './serial.js';
import { StatusReport } from './status-report.js';
import { AXES } from './store.js';

type Options = Partial<Record<'uno' | 'blank' | 'homing', boolean | undefined>>;

/** Grbl or grblHAL. */
export class Grbl implements Board {
  readonly crashed = false;
  private readonly machine: Machine;
  private readonly holds: Holds;
  private readonly serial: Serial;
  private readonly status: StatusReport;
  private readonly protocol: Protocol;
  private readonly resets: Resets;
  private readonly signals: Record<string, () => void>;
  private readonly resetsOnOpen: boolean;
  private blank: boolean;

  constructor(build: Build, bench: Bench, { uno = false, blank = false, homing = false }: Options) {
    this.resetsOnOpen = uno || blank;
    this.blank = blank;
    this.machine = new Machine(build, bench, homing, (alarm) => this.resets.reset(alarm));
    this.holds = new Holds(this.machine);
    this.serial = new Serial(bench.timeline, build.ringBytes, (character) => this.signal(character));
    this.status = new StatusReport(this.machine, this.holds, this.serial);
    this.protocol = new Protocol(this.machine, this.serial, this.status);
    this.resets = new Resets(this.machine, this.holds, this.serial, this.status, this.protocol);
    this.signals = { ...this.grblSignals(), ...(build.hal && this.halSignals()) };
    this.resets.skipPowerUp();
  }

  get bytesLost(): number {
    return this.serial.bytesLost;
  }

  /** After a limit Grbl hears only ^X. */
  get blocked(): boolean {
    return this.machine.needsReset && !this.machine.build.hal;
  }

  observe(): Observation {
    const { drive, outputs, program, workOffset, dwelling, suspended } = this.machine;
    const { position, moving } = drive.planner;
    const unit = program.modes.units === 'G20' ? MM_PER_INCH : 1;
    return {
      axes: AXES.map((letter) => letter.toLowerCase()),
      position,
      workPosition: minus(position, workOffset).map((mm) => mm / unit),
      moving,
      dwelling: (dwelling && !suspended) || this.holds.restoring,
      spindle: outputs.turning,
      flood: outputs.flows('flood'),
      mist: outputs.flows('mist'),
    };
  }

  opened(): void {
    if (this.resetsOnOpen) this.resets.powerCycle(this.blank);
    this.blank = false;
  }

  receive(text: string): void {
    this.serial.wire.send(text);
  }

  /** Grbl takes any change of a limit pin for a crash, and grblHAL only a closing. */
  contactChanged(name: Contact): void {
    const { machine } = this;
    if (name === 'probe') probeChanged(machine);
    else if (machine.store.bit('hardLimits', 0) && !machine.is('Alarm', 'Home')) {
      if (!machine.build.hal || machine.trippedLimits.length > 0) machine.reset(ALARM.hardLimit);
    }
  }

  poll(): void {
    const { machine, resets } = this;
    do {
      machine.noticeStop();
      if (machine.loop.stalled) return;
      this.holds.settle();
      const mute = resets.underWay || this.blocked || (machine.is('Home') && !reports(machine, 'whileHoming'));
      if (!mute) this.status.answer();
      machine.settle();
    } while ((resets.underWay || !machine.suspended) && machine.loop.step());
  }

  private grblSignals() {
    const { machine, holds, status } = this;
    return {
      '?': () => status.ask(),
      '!': () => holds.hold(),
      '~': () => holds.resume(),
      '\x18': () => machine.reset(),
      '\x84': () => (machine.is('Home') ? machine.reset(ALARM.doorInHoming) : holds.openDoor()),
      '\x85': () => holds.cancelJog(),
      '\x9e': () => holds.toggleSpindle(),
      '\xa0': () => toggleCoolant(machine, 'flood'),
    };
  }

  private halSignals() {
    const { machine, holds, status } = this;
    const resume = () => {
      if (machine.is('Tool')) status.ask();
      holds.resume();
    };
    return {
      '~': resume,
      '\x05': () => status.ask(),
      '\x19': () => this.resets.stop(),
      '\x80': () => status.ask(),
      '\x81': resume,
      '\x82': () => holds.hold(),
      '\x83': () => printModes(machine),
      '\x85': () => {
        this.protocol.discardInput();
        holds.cancelJog();
      },
      '\x87': () => status.ask('everything'),
      '\xa1': () => toggleCoolant(machine, 'mist'),
    };
  }

  /** Real-time bytes act wherever they stand, even in a comment. */
  private signal(character: string): boolean {
    const action = this.signals[character];
    if (!this.resets.underWay) {
      action?.();
      override(this.machine, character.charCodeAt(0));
    }
    return action !== undefined || character >= '\x80' || (this.machine.build.hal && /[^\r\n -~]/.test(character));
  }
}
