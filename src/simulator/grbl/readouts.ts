import { at, MM_PER_INCH, type Vector } from '../motion/vector.js';
import type { GrblMachine } from './machine.js';

/** The bits of grblHAL's `$10`. */
const REPORT_BITS = {
  machinePosition: 0,
  buffers: 1,
  lineNumber: 2,
  rates: 3,
  pins: 4,
  offset: 5,
  overrides: 6,
  probe: 7,
  offsetsAtRest: 8,
  modes: 9,
  alarmNumber: 10,
  whileHoming: 12,
};
/** Grbl has only the first two as a setting, and behaves as if these were set. */
const GRBL_BITS = 0b1_1111_1000;

export function reports({ store, build }: GrblMachine, what: keyof typeof REPORT_BITS): boolean {
  const mask =
    build.reportFormat === 'grblhal' ? store.get('reportMask') : (store.get('reportMask') & 0b11) | GRBL_BITS;
  return (mask & (1 << REPORT_BITS[what])) !== 0;
}

/** Units follow `$13`, and never G20. */
export function lengths({ store, program }: GrblMachine, vector: Vector): string {
  const shown = vector.map((mm, axis) => (axis === 0 && program.modes.lathe === 'G7' ? 2 * mm : mm));
  return shown.map((mm) => (store.get('reportInches') ? (mm / MM_PER_INCH).toFixed(4) : mm.toFixed(3))).join(',');
}

export function rate({ store, build }: GrblMachine, mmPerMinute: number): string {
  return store.get('reportInches')
    ? (mmPerMinute / MM_PER_INCH).toFixed(build.inchRateDecimals)
    : mmPerMinute.toFixed(0);
}

const probeLine = (machine: GrblMachine) =>
  `[PRB:${lengths(machine, machine.probe.position)}:${Number(machine.probe.touched)}]`;

export function printProbe(machine: GrblMachine): void {
  if (reports(machine, 'probe')) machine.print(probeLine(machine));
}

/** `$G` */
export function printModes(machine: GrblMachine): void {
  machine.print(modesLine(machine));
}

export function modesLine(machine: GrblMachine): string {
  const { modes, g92 } = machine.program;
  const { longReadouts, keepsTool } = machine.build;
  const words = [
    modes.motion,
    modes.system,
    longReadouts && g92.some((offset) => offset !== 0) && 'G92',
    machine.isLathe && modes.lathe,
    modes.plane,
    modes.units,
    modes.distance,
    modes.feedMode,
    longReadouts && `G40 ${modes.toolLength} ${modes.retract} G50`,
    modes.spindle,
    machine.toolChange && 'M6',
    modes.mist && 'M7',
    modes.flood && 'M8',
    !modes.mist && !modes.flood && 'M9',
    `T${keepsTool ? machine.toolInSpindle : modes.tool} F${rate(machine, modes.feed)} S${modes.speed.toFixed(0)}${longReadouts ? '.' : ''}`,
  ];
  return `[GC:${words.filter(Boolean).join(' ')}]`;
}

/** `$#` */
export function printOffsets(machine: GrblMachine): void {
  const { build, store, program, homed } = machine;
  const show = (name: string, vector: Vector, more = '') =>
    machine.print(`[${name}:${lengths(machine, vector)}${more}]`);
  for (const code of [...build.systems, 'G28', 'G30']) show(code, store.point(code));
  show('G92', program.g92);
  if (build.longReadouts && store.bit('homing', 0))
    show('HOME', homed ? homePosition(machine) : [0, 0, 0], homed ? ':7' : ':0');
  show('TLO', build.toolOffsetOnEveryAxis ? program.toolOffset : [at(program.toolOffset, 2)]);
  machine.print(probeLine(machine));
}

/** What homing calls the place where it ends. */
export function homePosition({ store }: GrblMachine): Vector {
  const pullOff = store.get('pullOff');
  return [0, 1, 2].map((axis) => (store.bit('homesToMin', axis) ? pullOff - store.get('travel', axis) : -pullOff));
}

export function printSetting(machine: GrblMachine, id: number): void {
  machine.print(`$${id}=${machine.store.settings.get(id)?.toFixed(machine.build.settings.get(id)?.decimals)}`);
}

/** `$$` */
export function printSettings(machine: GrblMachine): void {
  for (const id of machine.store.settings.keys()) printSetting(machine, id);
}
