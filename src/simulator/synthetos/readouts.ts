import { at, isRotary, MM_PER_INCH, type Vector } from '../motion/vector.js';
import type { SynthetosMachine } from './machine.js';
import type { Modes } from './modes.js';
import { type Group, length, mapNames, type Setting } from './settings.js';
import { Refusal, STATUS } from './status.js';
import { printHelp } from './text-mode.js';

export const COORDINATE_SYSTEMS = ['g54', 'g55', 'g56', 'g57', 'g58', 'g59'];
export const OFFSET_GROUPS = [...COORDINATE_SYSTEMS, 'g92', 'g28', 'g30'];

export const mode = (name: keyof Modes): Setting => ({ read: (machine) => machine.shownModes[name] });

/** A length in the units of the running move, which can differ from the interpreter's. */
export const shownLength = (machine: SynthetosMachine, mm: number): number =>
  machine.shownModes.units === 0 ? mm / MM_PER_INCH : mm;

/** One axis of a machine position, in the work coordinates in force and the units given. */
export function inWorkUnits(machine: SynthetosMachine, position: Vector, axis: number, { units }: Modes): number {
  const distance = at(position, axis) - at(machine.shownOffset, axis);
  return units === 1 || isRotary(machine.traits.axes[axis] ?? '') ? distance : distance / MM_PER_INCH;
}

/** A key that acts when it is read or written, and has no value. */
export function command(run: (machine: SynthetosMachine) => void): Setting {
  const read = (machine: SynthetosMachine) => {
    run(machine);
    return null;
  };
  return { read, write: run, acts: true };
}

export const help: Setting = { ...command(printHelp), write: undefined };

/** `er`, which raises an exception to order. */
export const testException = (message: string): Setting => ({
  acts: true,
  read({ host }) {
    host.exception(STATUS.testException, message);
    throw new Refusal(STATUS.testException);
  },
});

function takeCount(name: 'added' | 'removed'): Setting {
  return {
    read({ reports }) {
      const count = reports[name];
      reports[name] = 0;
      return count;
    },
  };
}

function holdCode({ hold, planner, traits: { holdCodes } }: SynthetosMachine): number {
  return (hold === 'braking' && !planner.slowing ? holdCodes.asked : undefined) ?? holdCodes[hold] ?? 0;
}

/** A second planner has `heldQueue` slots, and counts for itself. */
function freeSlots({ hold, planner, program, traits }: SynthetosMachine): number {
  return (hold === 'held' && !program.inHold ? traits.heldQueue : undefined) ?? planner.free;
}

/** The ungrouped readouts that both firmwares have. */
export const READOUTS: Group = {
  line: mode('line'),
  unit: mode('units'),
  coor: mode('coordinates'),
  momo: mode('motion'),
  plan: mode('plane'),
  path: mode('path'),
  dist: mode('distance'),
  frmo: mode('feedMode'),
  vel: { digits: 2, read: (machine) => shownLength(machine, machine.planner.shownSpeed) },
  stat: { read: ({ stat }) => stat },
  macs: { read: ({ state }) => state },
  cycs: { read: ({ inCycle }) => Number(inCycle) },
  mots: { read: (machine) => (machine.planner.current ? (holdCode(machine) > 0 ? 2 : 1) : 0) },
  hold: { read: holdCode },
  tool: { read: ({ tooling }) => tooling.tool },
  qr: { read: freeSlots },
  qi: takeCount('added'),
  qo: takeCount('removed'),
};

export const isPowered = ({ powered, setting }: SynthetosMachine, motor: string): boolean =>
  setting(`${motor}pm`) === 1 || (setting(`${motor}pm`) > 1 && powered.has(Number(motor)));

/** One stored offset for each axis. */
export const offsets = (axes: string[], digits: number): Group =>
  mapNames(axes, (name) => (isRotary(name) ? { initial: 0, digits } : length({ initial: 0, digits })));

/** The groups with one member for each axis. */
export function axisGroups(axes: string[], digits: number, probeKeys: Group = {}): Record<string, Group> {
  const each = (read: (machine: SynthetosMachine, axis: number, name: string) => number): Group =>
    mapNames(axes, (name, axis) => ({ digits, read: (machine) => read(machine, axis, name) }));
  return {
    ...mapNames(COORDINATE_SYSTEMS, () => offsets(axes, digits)),
    g92: each(({ stored }, axis) => at(stored.g92, axis)),
    g28: each(({ stored }, axis) => at(stored.g28, axis)),
    g30: each(({ stored }, axis) => at(stored.g30, axis)),
    mpo: each(({ shownPosition }, axis) => at(shownPosition, axis)),
    ofs: each(({ shownOffset }, axis) => at(shownOffset, axis)),
    pos: each((machine, axis) => inWorkUnits(machine, machine.shownPosition, axis, machine.shownModes)),
    hom: {
      e: {
        read: ({ homingDone }) => Number(homingDone),
        write: (machine) => machine.notSimulated('homing by a key', STATUS.homingFailed),
      },
      ...mapNames(axes, (name): Setting => ({ read: ({ homed }) => Number(homed.has(name)) })),
    },
    prb: {
      e: { read: ({ probed }) => Number(probed.touched) },
      ...each(({ probed }, axis) => at(probed.position, axis)),
      ...probeKeys,
    },
    jog: mapNames(['x', 'y', 'z', 'a'], () => ({
      write: (machine) => machine.notSimulated('jogging', STATUS.malformed),
    })),
  };
}

/** A word of user data is written in hex. A number is stored as the bits of its float. */
function userWord(name: string): Setting {
  return {
    initial: 0,
    read: ({ setting }) => `0x${setting(name).toString(16)}`,
    parse: (value) =>
      typeof value === 'number'
        ? Number(new Uint32Array(Float32Array.of(value).buffer)[0])
        : Math.min(Number(/^0x[0-9a-f]+/.exec(String(value))?.[0] ?? 0), 0xffff_ffff),
  };
}

export const USER_DATA: Record<string, Group> = mapNames(['uda', 'udb', 'udc', 'udd'], (group) =>
  mapNames([0, 1, 2, 3], (index) => userWord(group + index)),
);
