import { minus } from '../motion/vector.js';
import type { Holds } from './holds.js';
import type { Field, GrblMachine } from './machine.js';
import { lengths, modesLine, rate, reports } from './readouts.js';
import type { Serial } from './serial.js';

/** Every how many reports a field comes unasked. */
const EVERY = { WCO: { resting: 10, busy: 30 }, Ov: { resting: 10, busy: 20 } };

const PREPARED_MINUTES = 0.13 / 60;

/** The answer to `?`. */
export class StatusReport {
  /** How many reports are to pass before the next with each field. */
  private countdown = { WCO: 0, Ov: 0 };
  /** `everything` is what grblHAL gives for 0x87. */
  private asked: 'usual' | 'everything' | undefined;
  private cancelTimer: (() => void) | undefined;
  private pushedModes = '';

  constructor(
    private readonly machine: GrblMachine,
    private readonly holds: Holds,
    private readonly serial: Serial,
    /** The field that shows a job of the board's own, while one runs. */
    private readonly job: () => string | undefined = () => undefined,
  ) {}

  restart(): void {
    this.countdown = { WCO: 0, Ov: 0 };
    this.asked = undefined;
    this.machine.due.add('A').add('TLR');
  }

  /** Several questions before the answer earn only one. */
  ask(what: 'usual' | 'everything' = 'usual'): void {
    if (this.asked !== 'everything') this.asked = what;
  }

  /** Sends a report if one has been asked for. */
  answer(): void {
    if (this.asked) this.print(this.asked === 'everything');
    this.asked = undefined;
  }

  /** Zero is for never. */
  sendEvery(ms: number): void {
    this.cancelTimer?.();
    if (ms <= 0) return;
    this.cancelTimer = this.machine.bench.timeline.inBackground(ms, () => {
      this.ask();
      this.sendEvery(ms);
    });
  }

  private print(everything: boolean): void {
    const { machine } = this;
    const { drive, outputs, build, program, workOffset } = machine;
    const { planner, position } = drive;
    const due = build.reportFormat === 'grblhal' ? this.dueOnHal(everything) : this.dueOnGrbl();
    const line = planner.current?.note ?? program.modes.line;
    const [limits, probe] = [machine.trippedLimits.join(''), drive.probeTripped ? 'P' : ''];
    const pins = build.reportFormat === 'grblhal' ? limits + probe : probe + limits;
    const switchedOn = this.switchedOn();
    const fields = [
      this.state(everything),
      reports(machine, 'machinePosition')
        ? `MPos:${lengths(machine, position)}`
        : `WPos:${lengths(machine, minus(position, workOffset))}`,
      reports(machine, 'buffers') && `Bf:${planner.free},${this.serial.free}`,
      reports(machine, 'lineNumber') && line > 0 && `Ln:${line}`,
      reports(machine, 'rates') && `FS:${rate(machine, this.feed())},${outputs.rpm.toFixed(0)}`,
      reports(machine, 'pins') && pins && `Pn:${pins}`,
      due.has('WCO') && `WCO:${lengths(machine, workOffset)}`,
      due.has('WCS') && `WCS:${program.modes.system}`,
      due.has('Ov') && `Ov:${Object.values(outputs.overrides).join(',')}`,
      (due.has('A') || (due.has('Ov') && switchedOn)) && `A:${switchedOn}`,
      everything && 'Sc:|MPG:0',
      due.has('H') && `H:${Number(machine.homed)}`,
      due.has('T') && `T:${machine.toolInSpindle}`,
      everything && 'P:0',
      due.has('TLR') && 'TLR:0',
      everything && 'FW:grblHAL',
      this.job(),
    ];
    machine.print(`<${fields.filter(Boolean).join('|')}>`);
    if (reports(machine, 'modes')) this.pushModes();
  }

  /** grblHAL prints its modes behind a report when they have changed. */
  private pushModes(): void {
    const { machine } = this;
    const line = modesLine(machine);
    if (line !== this.pushedModes) machine.print(line);
    this.pushedModes = line;
  }

  private state(everything: boolean): string {
    const { machine } = this;
    const { state, alarm } = machine;
    if (machine.is('Hold', 'Door')) return `${state}:${this.holds.stage}`;
    return state === 'Alarm' && alarm && (everything || reports(machine, 'alarmNumber')) ? `${state}:${alarm}` : state;
  }

  /** A held grblHAL, or a FluidNC in `Hold:1`, has already prepared the first steps of its resume, and shows their feed. */
  private feed(): number {
    const { drive, build } = this.machine;
    const { moving, speed, first } = drive.planner;
    if (moving || !(build.preparesResume || this.machine.is('Hold:1')) || first?.kind !== 'move') return speed;
    return Math.min(first.cruise, drive.acceleration(first.direction) * PREPARED_MINUTES);
  }

  private switchedOn(): string {
    const { outputs, toolChange, build, program } = this.machine;
    const flows = (coolant: 'flood' | 'mist') =>
      build.reportsParserModes ? program.modes[coolant] : outputs.flows(coolant);
    const spindle = outputs.turning && (outputs.direction === 'M3' ? 'S' : 'C');
    return [spindle, flows('flood') && 'F', flows('mist') && 'M', toolChange && 'T'].filter(Boolean).join('');
  }

  /** Counts a report, and tells whether it has the field. */
  private comes(field: keyof typeof EVERY, changed: boolean): boolean {
    const { machine, countdown } = this;
    const comes = changed || countdown[field] === 0;
    const busy = machine.is('Run', 'Jog', 'Hold', 'Door', 'Home');
    countdown[field] = (comes ? EVERY[field][busy ? 'busy' : 'resting'] : countdown[field]) - 1;
    if (machine.build.reportFormat === 'grblhal' && machine.is('Idle'))
      countdown[field] = Math.min(countdown[field], EVERY[field].resting - 1);
    return comes;
  }

  /** `WCO` puts `Ov` off to the next report, and `A` comes only with `Ov`. */
  private dueOnGrbl(): Set<Field> {
    const { due } = this.machine;
    const offset = this.comes('WCO', due.has('WCO'));
    if (due.has('Ov') || due.has('A')) this.countdown.Ov = 0;
    due.clear();
    if (offset && this.countdown.Ov === 0) this.countdown.Ov = 1;
    const overrides = this.comes('Ov', false);
    return new Set(offset ? ['WCO'] : overrides ? ['Ov'] : []);
  }

  /** `Ov` puts `WCO` off to the next report, and the rest come when they have changed. */
  private dueOnHal(everything: boolean): Set<Field> {
    const { machine } = this;
    const due = new Set<Field>(everything ? ['WCO', 'WCS', 'Ov', 'H', 'T', 'TLR'] : machine.due);
    machine.due.clear();
    if (due.has('T') || machine.is('Tool')) due.add('A');
    const [overrides, offset] = [due.delete('Ov'), due.delete('WCO') || due.has('WCS')];
    if (reports(machine, 'overrides') && this.comes('Ov', overrides)) due.add('Ov');
    if (reports(machine, 'offset') && this.comes('WCO', offset))
      (due.has('Ov') && !due.has('WCS') ? machine.due : due).add('WCO');
    return due;
  }
}
