import { ALARM, ERROR } from './codes.js';
import type { Holds } from './holds.js';
import type { GrblMachine } from './machine.js';
import type { Task } from './main-loop.js';
import type { Protocol } from './protocol.js';
import { printSettings } from './readouts.js';
import type { Serial } from './serial.js';
import type { StatusReport } from './status-report.js';
import { ORIGIN } from './store.js';

/** How long an Arduino's boot loader waits for a first byte, and for each further one. */
const BOOT_LOADERS = { uno: [1500], mega: [835, 9000] } as const;
export type Arduino = keyof typeof BOOT_LOADERS;
/** About how much a blank EEPROM needs written. */
const BLANK_BYTES = 190;

/** The ways in which the firmware drops what it is doing and starts again. */
export class Resets {
  /** From the stop until the firmware listens again. Real-time bytes are lost meanwhile. */
  underWay = false;

  constructor(
    private readonly machine: GrblMachine,
    private readonly holds: Holds,
    private readonly serial: Serial,
    private readonly status: StatusReport,
    private readonly protocol: Protocol,
  ) {}

  /** For a board that was switched on before anyone listened. */
  skipPowerUp(): void {
    const { machine } = this;
    if (machine.needsHoming(true)) Object.assign(machine, { state: 'Alarm', alarm: ALARM.homingNeeded });
    this.status.restart();
    machine.loop.start(this.protocol.serve());
  }

  /** Only the store survives. */
  powerCycle(arduino: Arduino, blank: boolean): void {
    const { machine } = this;
    this.stopDead();
    machine.drive.rename(ORIGIN);
    Object.assign(machine, { state: 'Idle', alarm: 0, homed: false, toolInSpindle: 0 });
    machine.program.toolOffset = ORIGIN;
    const [ms, msAfterByte] = BOOT_LOADERS[arduino];
    this.serial.startBootLoader(ms, msAfterByte);
    this.protocol.forgetLine();
    machine.loop.start(this.powerUp(blank));
  }

  /** For ^X, and for an alarm that stops everything. */
  reset(alarm?: number): void {
    const { machine } = this;
    if (this.underWay) return;
    const inMotion = machine.drive.planner.moving || machine.is('Run', 'Jog') || machine.seemsToBrake;
    const interrupted = machine.is('Home') ? ALARM.resetInHoming : inMotion ? ALARM.resetInMotion : undefined;
    if (interrupted) machine.homed = false;
    this.stopDead();
    machine.loop.start(this.restart(alarm ?? interrupted));
  }

  /** grblHAL's gentle reset, which brakes first and sends no banner. */
  stop(): void {
    const { machine } = this;
    if (machine.is('Home') || machine.needsReset) return;
    this.protocol.forgetLine();
    this.holds.forget();
    machine.state = 'Run';
    machine.cancelMotion();
    machine.loop.start(this.afterStop());
  }

  private stopDead(): void {
    this.underWay = true;
    this.machine.halt();
    this.machine.switchOff();
    this.holds.forget();
    this.machine.bench.restarted();
  }

  /** A blank EEPROM is filled in, with errors that answer no line. */
  private *powerUp(blank: boolean): Task {
    const { machine } = this;
    const { build, store } = machine;
    const error = `error:${ERROR.badStorage}`;
    yield () => !this.serial.inBootLoader;
    if (blank) {
      machine.print(error);
      yield* machine.loop.delay(this.serial.deafenToSave(BLANK_BYTES));
      if (build.listsBlankEeprom) printSettings(machine);
    }
    this.status.sendEvery(store.get('reportInterval'));
    yield* this.boot(true, blank && build.listsBlankEeprom ? store.startupLines.map(() => `>:${error}`) : []);
  }

  private *restart(alarm: number | undefined): Task {
    const { machine, protocol } = this;
    if (alarm) yield* machine.raise(alarm);
    if (alarm !== ALARM.hardLimit && alarm !== ALARM.softLimit) {
      protocol.abandonLine();
      return yield* this.boot(false);
    }
    machine.say('Reset to continue');
    machine.needsReset = true;
    this.underWay = false;
    if (!machine.build.answersAfterLimit) return;
    protocol.discardInput();
    yield* protocol.serve();
  }

  private *boot(poweringUp: boolean, behindBanner: string[] = []): Task {
    const { machine, protocol } = this;
    const { build, store } = machine;
    machine.state = machine.is('Alarm', 'Sleep') ? 'Alarm' : 'Idle';
    machine.needsReset = this.underWay = false;
    machine.probe = { position: ORIGIN, touched: false };
    machine.resetProgram();
    this.status.restart();
    yield* machine.loop.delay(machine.idleDelayMs);
    machine.print('', build.banner, ...behindBanner);

    if (build.homingLockBits && machine.needsHoming(poweringUp)) {
      yield* machine.raise(ALARM.homingNeeded);
      machine.say('Homing cycle required');
    } else {
      const onSwitch = build.locksOnSwitchAtBoot && store.get('hardLimits') && machine.trippedLimits.length > 0;
      if (onSwitch) machine.say('Check Limits');
      if (onSwitch || machine.needsHoming(poweringUp)) machine.state = 'Alarm';
      if (machine.is('Alarm')) machine.say("'$H'|'$X' to unlock");
      else yield* protocol.runStartupLines();
    }
    yield* protocol.serve();
  }

  private *afterStop(): Task {
    const { machine } = this;
    machine.switchOff();
    machine.resetProgram();
    machine.state = machine.needsHoming(false) ? 'Alarm' : 'Idle';
    machine.say('Stop');
    yield* this.protocol.serve();
  }
}
