import type { Bench, Board, Observation } from '../../board.js';
import type { Contact } from '../../rig.js';
import { unknownChoice } from '../../spec.js';
import type { Build } from '../builds.js';
import { ALARM } from '../codes.js';
import { Holds } from '../holds.js';
import { GrblMachine } from '../machine.js';
import { probeChanged } from '../moves.js';
import { observe } from '../observe.js';
import { override, toggleCoolant } from '../overrides.js';
import { Serial } from '../serial.js';
import { commonSignals } from '../signals.js';
import { StatusReport } from '../status-report.js';
import { runMacro } from './commands.js';
import { Jobs } from './jobs.js';
import { Protocol } from './protocol.js';
import { NamedSettings } from './settings.js';

/** What the owner has put on the board. */
export interface Installed {
  /** Such as `{ '/macros/after_reset': 'G4 P1&M8' }`. */
  settings?: Record<string, string>;
  /** The lines of each file that `$LocalFS/Run=NAME` can run. */
  files?: Record<string, string[]>;
}

interface Options {
  homing?: boolean | undefined;
  installed?: Installed | undefined;
}

/** FluidNC's jobs, macros, resets and named settings, on Grbl's G-code and motion. */
export class Fluidnc implements Board {
  readonly crashed = false;
  readonly blocked = false;
  private readonly machine: GrblMachine;
  private readonly holds: Holds;
  private readonly serial: Serial;
  private readonly status: StatusReport;
  private readonly protocol: Protocol;
  private readonly signals: Record<string, () => void>;

  constructor(build: Build, bench: Bench, { homing = false, installed = {} }: Options) {
    const jobs = new Jobs();
    const machine = new GrblMachine(build, bench, homing, (alarm) => this.protocol.reset(alarm));
    const holds = new Holds(machine);
    const serial = new Serial(bench.timeline, build.ringBytes, (character) => this.signal(character));
    const status = new StatusReport(machine, holds, serial, () => jobs.field);
    const settings = new NamedSettings(machine);
    const files = new Map(Object.entries(installed.files ?? {}));
    const protocol = new Protocol(machine, settings, jobs, files, { holds, serial, status });
    [this.machine, this.holds, this.serial, this.status, this.protocol] = [machine, holds, serial, status, protocol];
    this.signals = {
      ...commonSignals(machine, holds, status),
      '!': () => this.hold(),
      // grblHAL takes 0x87 for a request for its full status.
      '\x87': () => runMacro(protocol, 'Macro0'),
      '\x88': () => runMacro(protocol, 'Macro1'),
      '\x89': () => runMacro(protocol, 'Macro2'),
      '\x8a': () => runMacro(protocol, 'Macro3'),
      '\xa1': () => toggleCoolant(machine, 'mist'),
    };
    for (const [name, value] of Object.entries(installed.settings ?? {})) {
      if (!settings.find(name)?.write?.(value)) throw unknownChoice('setting', `${name}=${value}`, settings.names);
    }
    if (homing) machine.state = 'Alarm';
    status.restart();
    machine.loop.start(protocol.serve());
  }

  get bytesLost(): number {
    return this.serial.bytesLost;
  }

  observe(): Observation {
    return observe(this.machine, this.holds, this.protocol.jobs.field !== undefined);
  }

  opened(): void {}

  receive(text: string): void {
    this.serial.wire.send(text);
  }

  contactChanged(name: Contact): void {
    const { machine } = this;
    if (name === 'probe') probeChanged(machine);
    else if (machine.store.get('hardLimits') && !machine.is('Alarm', 'Home') && machine.trippedLimits.length > 0)
      machine.reset(ALARM.hardLimit);
  }

  poll(): void {
    const { machine } = this;
    do {
      if (machine.loop.stalled) return;
      this.holds.settle();
      machine.settle();
      this.protocol.fetch();
      this.status.answer();
    } while (!machine.suspended && machine.loop.step());
  }

  private hold(): void {
    const { machine, protocol } = this;
    if (!protocol.restarting) this.holds.hold();
    else if (machine.is('Idle')) machine.state = 'Hold:1';
  }

  private signal(character: string): boolean {
    const action = this.signals[character];
    action?.();
    override(this.machine, character.charCodeAt(0));
    return action !== undefined || character >= '\x80';
  }
}
