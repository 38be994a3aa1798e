import type { Bench, Board, Observation } from '../board.js';
import type { Contact } from '../rig.js';
import type { Build } from './builds.js';
import { ALARM } from './codes.js';
import { Holds } from './holds.js';
import { GrblMachine } from './machine.js';
import { probeChanged } from './moves.js';
import { observe } from './observe.js';
import { override, toggleCoolant } from './overrides.js';
import { Protocol } from './protocol.js';
import { printModes, reports } from './readouts.js';
import { type Arduino, Resets } from './resets.js';
import { Serial } from './serial.js';
import { commonSignals } from './signals.js';
import { StatusReport } from './status-report.js';

type Options = Partial<Record<'uno' | 'mega' | 'blank' | 'homing', boolean | undefined>>;

/** Grbl or grblHAL. */
export class Grbl implements Board {
  readonly crashed = false;
  private readonly machine: GrblMachine;
  private readonly holds: Holds;
  private readonly serial: Serial;
  private readonly status: StatusReport;
  private readonly protocol: Protocol;
  private readonly resets: Resets;
  private readonly signals: Record<string, () => void>;
  /** Set where opening the port resets the board. */
  private readonly arduino: Arduino | undefined;
  private blank: boolean;

  constructor(build: Build, bench: Bench, { uno = false, mega = false, blank = false, homing = false }: Options) {
    this.arduino = mega ? 'mega' : uno || blank ? 'uno' : undefined;
    this.blank = blank;
    this.machine = new GrblMachine(build, bench, homing, (alarm) => this.resets.reset(alarm));
    this.holds = new Holds(this.machine);
    this.serial = new Serial(bench.timeline, build.ringBytes, (character) => this.signal(character));
    this.status = new StatusReport(this.machine, this.holds, this.serial);
    this.protocol = new Protocol(this.machine, this.serial, this.status);
    this.resets = new Resets(this.machine, this.holds, this.serial, this.status, this.protocol);
    this.signals = {
      ...commonSignals(this.machine, this.holds, this.status),
      ...(build.extraRealtimeBytes && this.halSignals()),
    };
    this.resets.skipPowerUp();
  }

  get bytesLost(): number {
    return this.serial.bytesLost;
  }

  /** After a limit Grbl hears only ^X. */
  get blocked(): boolean {
    return this.machine.needsReset && !this.machine.build.answersAfterLimit;
  }

  observe(): Observation {
    return observe(this.machine, this.holds);
  }

  opened(): void {
    if (this.arduino) this.resets.powerCycle(this.arduino, this.blank);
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
      if (machine.build.limitTripsOn === 'any change' || machine.trippedLimits.length > 0)
        machine.reset(ALARM.hardLimit);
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

  private halSignals() {
    const { machine, holds, status, serial } = this;
    const resume = () => {
      if (machine.is('Tool')) {
        status.ask();
        serial.takeInputBack();
      }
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
      '\xa3': () => {
        if (machine.toolChange !== 'waiting') return;
        machine.toolChange = 'acknowledged';
        serial.putInputAside();
      },
    };
  }

  /** Real-time bytes act wherever they stand, even in a comment. `$39=0` ends that for grblHAL's printable ones. */
  private signal(character: string): boolean {
    const { build, store } = this.machine;
    if (build.extraRealtimeBytes && !store.get('legacyRealtime') && '?!~'.includes(character) && this.protocol.isInText)
      return false;
    const action = this.signals[character];
    if (!this.resets.underWay) {
      action?.();
      override(this.machine, character.charCodeAt(0));
    }
    return action !== undefined || character >= '\x80' || (build.extraRealtimeBytes && /[^\r\n -~]/.test(character));
  }
}
