import type { Bench, Board, Observation } from '../board.js';
import { MM_PER_INCH, minus } from '../motion/vector.js';
import type { Contact } from '../rig.js';
import type { Build } from './builds.js';
import { ALARM, ERROR } from './codes.js';
import { Holds } from './holds.js';
import { Machine } from './machine.js';
import type { Task } from './main-loop.js';
import { probeChanged } from './moves.js';
import { override, toggleCoolant } from './overrides.js';
import { Protocol } from './protocol.js';
import { printModes, printSetting, reports } from './readouts.js';
import { Serial } from './serial.js';
import { StatusReport } from './status-report.js';
import { AXES, ORIGIN } from './store.js';

const BOOT_LOADER_MS = 1500;
const BLANK_BYTES = 190;
/** What comes right behind a ^X is lost with the rest of the input. */
const RESET_MS = 1;

/** Grbl or grblHAL. */
export class Grbl implements Board {
  readonly crashed = false;
  private readonly machine: Machine;
  private readonly holds: Holds;
  private readonly serial: Serial;
  private readonly protocol: Protocol;
  private readonly status: StatusReport;
  private readonly signals: Record<string, () => void>;
  private asked: 'report' | 'everything' | undefined;
  private resetting = false;
  private blank: boolean;
  private cancelReports: (() => void) | undefined;

  constructor(
    build: Build,
    private readonly bench: Bench,
    private readonly options: { uno?: boolean | undefined; homing?: boolean | undefined; blank?: boolean | undefined },
  ) {
    const machine = new Machine(build, bench, options.homing ?? false, (alarm) => this.reset(alarm));
    this.machine = machine;
    this.blank = options.blank ?? false;
    this.holds = new Holds(machine);
    this.status = new StatusReport(machine, this.holds);
    this.serial = new Serial(bench.timeline, build.ringBytes, (character) => this.signal(character));
    this.protocol = new Protocol(machine, this.serial, (anyway) => (anyway || this.asked) && this.report());
    this.signals = this.realTimeBytes();

    // It was switched on long ago.
    this.status.restart();
    if (machine.needsHoming(true)) Object.assign(machine, { state: 'Alarm', alarm: ALARM.homingNeeded });
    machine.loop.start(this.protocol.serve());
  }

  get bytesLost(): number {
    return this.serial.bytesLost;
  }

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
      dwelling: (dwelling && !suspended) || this.holds.stage > 2,
      spindle: outputs.turning,
      flood: outputs.flows('flood'),
      mist: outputs.flows('mist'),
    };
  }

  opened(): void {
    const { machine, options } = this;
    if (!options.uno && !options.blank) return;
    this.stopDead();
    machine.drive.rename(ORIGIN);
    Object.assign(machine, { state: 'Idle', alarm: 0, homed: false, toolInSpindle: 0 });
    machine.program.toolOffset = ORIGIN;
    this.serial.switchOff(BOOT_LOADER_MS);
    this.protocol.forgetLine();
    machine.loop.stall(BOOT_LOADER_MS);
    machine.loop.start(this.powerUp());
  }

  receive(text: string): void {
    this.serial.wire.send(text);
  }

  /** Grbl takes any change of a limit pin for a crash, and grblHAL only a closing. */
  contactChanged(name: Contact): void {
    const { machine } = this;
    if (name === 'probe') probeChanged(machine);
    else if (machine.store.bit('hardLimits', 0) && !machine.is('Alarm', 'Home')) {
      if (!machine.build.hal || machine.trippedLimits.length > 0) this.reset(ALARM.hardLimit);
    }
  }

  poll(): void {
    const { machine } = this;
    do {
      machine.noticeStop();
      if (machine.loop.stalled) return;
      const deaf = this.resetting || this.blocked || (machine.is('Home') && !reports(machine, 'whileHoming'));
      if (this.asked && !deaf) this.report();
      machine.settle();
      this.holds.settle();
    } while ((this.resetting || !machine.suspended) && machine.loop.step());
  }

  private realTimeBytes(): Record<string, () => void> {
    const { machine, holds } = this;
    const ask = () => {
      this.asked ??= 'report';
    };
    const cancelJog = () => machine.is('Jog') && machine.cancelMotion();
    const common = {
      '?': ask,
      '!': () => holds.hold(),
      '~': () => holds.resume(),
      '\x18': () => this.reset(),
      '\x84': () => (machine.is('Home') ? this.reset(ALARM.doorInHoming) : holds.openDoor()),
      '\x85': cancelJog,
      '\x9e': () => holds.toggleSpindle(),
      '\xa0': () => toggleCoolant(machine, 'flood'),
    };
    if (!machine.build.hal) return common;
    return {
      ...common,
      '\x05': ask,
      '\x19': () => !machine.is('Home') && !machine.needsReset && this.stop(),
      '\x80': ask,
      '\x81': common['~'],
      '\x82': common['!'],
      '\x83': () => printModes(machine),
      '\x85': () => {
        this.protocol.discardInput();
        cancelJog();
      },
      '\x87': () => {
        this.asked = 'everything';
      },
      '\xa1': () => toggleCoolant(machine, 'mist'),
    };
  }

  /** Real-time bytes act wherever they stand, even in a comment. */
  private signal(character: string): boolean {
    const action = this.signals[character];
    const dropped = character >= '\x80' || (this.machine.build.hal && /[^\r\n -~]/.test(character));
    if (action && !this.resetting) action();
    else if (dropped) override(this.machine, character.charCodeAt(0));
    return dropped || action !== undefined;
  }

  private reportEvery(ms: number): void {
    this.cancelReports?.();
    if (ms === 0) return;
    this.cancelReports = this.bench.timeline.inBackground(ms, () => {
      this.asked ??= 'report';
      this.reportEvery(ms);
    });
  }

  private report(): void {
    this.status.print(this.serial.free, this.asked === 'everything');
    this.asked = undefined;
  }

  private stopDead(): void {
    this.resetting = true;
    this.machine.halt();
    this.machine.switchOff();
    this.holds.forget();
    this.bench.restarted();
  }

  private reset(alarm?: number): void {
    const { machine } = this;
    if (this.resetting) return;
    const inMotion = machine.drive.planner.moving || machine.is('Run', 'Jog') ? ALARM.resetInMotion : undefined;
    const cause = alarm ?? (machine.is('Home') ? ALARM.resetInHoming : inMotion);
    if (inMotion) machine.homed = false;
    this.stopDead();
    machine.loop.start(this.restart(cause));
  }

  private *restart(alarm: number | undefined): Task {
    const { machine, protocol } = this;
    if (alarm) yield* machine.raise(alarm);
    if (alarm === ALARM.hardLimit || alarm === ALARM.softLimit) {
      machine.say('Reset to continue');
      machine.needsReset = true;
      this.resetting = false;
      if (!machine.build.hal) return;
      protocol.discardInput();
      return yield* protocol.serve();
    }
    yield* machine.loop.delay(RESET_MS);
    protocol.abandonLine();
    yield* this.boot(false);
  }

  /** A blank EEPROM is filled in, with errors that answer no line. */
  private *powerUp(): Task {
    const { machine, blank } = this;
    const { build, store } = machine;
    this.blank = false;
    if (blank) {
      machine.print(`error:${ERROR.badStorage}`);
      yield* machine.loop.delay(this.serial.deafenToSave(BLANK_BYTES));
      if (!build.hal) for (const id of store.settings.keys()) printSetting(machine, id);
    }
    this.reportEvery(store.get('reportInterval'));
    yield* this.boot(true, blank && !build.hal ? store.startupLines.map(() => `>:error:${ERROR.badStorage}`) : []);
  }

  private *boot(poweringUp: boolean, behindBanner: string[] = []): Task {
    const { machine, protocol } = this;
    const { build, store } = machine;
    machine.state = machine.is('Alarm', 'Sleep') ? 'Alarm' : 'Idle';
    machine.needsReset = this.resetting = false;
    machine.probe = { position: ORIGIN, touched: false };
    machine.resetProgram();
    this.asked = undefined;
    this.status.restart();
    yield* machine.loop.delay(machine.idleDelayMs);
    machine.print('', build.banner, ...behindBanner);

    if (build.hal && machine.needsHoming(poweringUp)) {
      yield* machine.raise(ALARM.homingNeeded);
      machine.say('Homing cycle required');
    } else {
      const onSwitch = !build.hal && store.get('hardLimits') && machine.trippedLimits.length > 0;
      if (onSwitch) machine.say('Check Limits');
      if (onSwitch || machine.needsHoming(poweringUp)) machine.state = 'Alarm';
      if (machine.is('Alarm')) machine.say("'$H'|'$X' to unlock");
      else yield* protocol.runStartupLines();
    }
    yield* protocol.serve();
  }

  /** grblHAL's gentle reset, which brakes first and sends no banner. */
  private stop(): void {
    const { machine, protocol } = this;
    protocol.abandonLine();
    this.holds.forget();
    machine.state = 'Run';
    machine.cancelMotion();
    machine.loop.start(
      (function* () {
        machine.switchOff();
        machine.resetProgram();
        machine.state = machine.needsHoming(false) ? 'Alarm' : 'Idle';
        machine.say('Stop');
        yield* protocol.serve();
      })(),
    );
  }
}
