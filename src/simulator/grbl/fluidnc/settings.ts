import type { GrblMachine } from '../machine.js';
import { SETTING } from '../settings.js';
import { AXES } from '../store.js';

/** A setting, or an item of the configuration file, whose name starts with a slash. */
export interface Item {
  name: string;
  read(): string;
  /** Returns false for a value that the item cannot hold. Absent where the item cannot be changed. */
  write?(value: string): boolean;
}

export const MACROS = ['Macro0', 'Macro1', 'Macro2', 'Macro3', 'after_homing', 'after_reset', 'after_unlock'] as const;
export type Macro = (typeof MACROS)[number];

function text(name: string, initial = ''): Item {
  let value = initial;
  return {
    name,
    read: () => value,
    write(given) {
      value = given;
      return true;
    },
  };
}

function itemsOf({ store, build }: GrblMachine): Item[] {
  const number = (name: string, id: number, decimals = 3): Item => ({
    name,
    read: () => (store.settings.get(id) ?? 0).toFixed(decimals),
    write: (value) => Number(value) >= 0 && !!store.settings.set(id, Number(value)),
  });
  const flag = (name: string, id: number): Item => ({
    name,
    read: () => String(!!store.settings.get(id)),
    write: (value) => !!store.settings.set(id, Number(/^(true|1)$/i.test(value))),
  });
  const firmwareBuild: Item = {
    name: 'Firmware/Build',
    read: () => store.name,
    write: (name) => !!Object.assign(store, { name }),
  };
  const password = text('Sta/Password');
  return [
    { name: 'Grbl/MaxRate/X', read: number('', SETTING.maxRate).read },
    text('Start/Message', build.banner),
    firmwareBuild,
    number('Report/Status', SETTING.reportMask, 0),
    text('Message/Level', 'Info'),
    text('Hostname', 'fluidnc'),
    { ...password, read: () => '********' },
    text('/name', 'Simulator'),
    ...AXES.flatMap((letter, axis) => [
      number(`/axes/${letter}/steps_per_mm`, SETTING.stepsPerMm + axis),
      number(`/axes/${letter}/max_rate_mm_per_min`, SETTING.maxRate + axis),
      number(`/axes/${letter}/acceleration_mm_per_sec2`, SETTING.acceleration + axis),
      number(`/axes/${letter}/max_travel_mm`, SETTING.travel + axis),
      flag(`/axes/${letter}/soft_limits`, SETTING.softLimits),
      flag(`/axes/${letter}/motor0/hard_limits`, SETTING.hardLimits),
    ]),
    { name: '/probe/pin', read: () => 'gpio.15' },
    ...MACROS.map((name) => text(`/macros/${name}`)),
    number('/arc_tolerance_mm', SETTING.arcTolerance),
    number('/junction_deviation_mm', SETTING.junctionDeviation),
    flag('/report_inches', SETTING.reportInches),
  ];
}

const NUMBERED: Record<string, string> = { 10: 'Report/Status', 13: '/report_inches' };

/** FluidNC's settings and its configuration, by name. */
export class NamedSettings {
  private readonly items: Item[];

  constructor(machine: GrblMachine) {
    this.items = itemsOf(machine);
  }

  get names(): string[] {
    return this.items.map(({ name }) => name);
  }

  /** Case does not matter, and the first slash of a path can be left out. */
  find(given: string): Item | undefined {
    const wanted = (NUMBERED[given] ?? given).toLowerCase();
    return this.items.find(({ name }) => [wanted, `/${wanted}`].includes(name.toLowerCase()));
  }

  get(name: string): string {
    return this.find(name)?.read() ?? '';
  }

  /** `$Settings/List` */
  list(): string[] {
    return this.items.filter(({ name }) => !name.startsWith('/')).map(({ name, read }) => `$${name}=${read()}`);
  }

  /** `$Config/Dump`: indented YAML, with an empty line behind a section. */
  dump(): string[] {
    let open: string[] = [];
    return this.items.flatMap(({ name, read }) => {
      const [root, ...path] = name.split('/');
      if (root !== '') return [];
      const shared = path.findIndex((part, depth) => part !== open[depth]);
      const gap = shared < open.length - 1 ? [''] : [];
      open = path;
      const lines = path.map(
        (part, depth) => `${'  '.repeat(depth)}${part}: ${depth === path.length - 1 ? read() : ''}`,
      );
      return [...gap, ...lines.slice(shared)];
    });
  }
}
