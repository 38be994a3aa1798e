import { MM_PER_INCH } from '../motion/vector.js';
import { type Field, quote } from './fields.js';
import type { SynthetosMachine } from './machine.js';
import { Refusal, STATUS } from './status.js';

/** One key. It is stored if it has `initial`, and otherwise is a readout or a command. */
export interface Setting {
  initial?: number;
  /** Decimals on the wire. Without them the value is a whole number. */
  digits?: number;
  /** The power of length in its unit, by which G20 converts it: 1 for mm and mm/min, -1 for steps per mm. */
  lengthPower?: (machine: SynthetosMachine) => number;
  /** The number for a value as it was sent, where that is not the plain one. */
  parse?(value: number | boolean | string): number;
  /** Throws a refusal for a value out of range. */
  check?(value: number): void;
  read?(machine: SynthetosMachine): number | string | boolean | null;
  /** Stands in for storing the value. */
  write?: ((machine: SynthetosMachine, value: number) => void) | undefined;
  /** Reading it does something, so it is neither read back after a write nor allowed in a status report. */
  acts?: boolean;
  /** A firmware bug prints nothing at all for its value, which is no JSON. */
  blank?: boolean;
  /** The `msg` that a written value draws, as JSON. */
  remark?(value: number): string | undefined;
}

export type Group = Record<string, Setting>;

export interface Table {
  settings: Map<string, Setting>;
  /** From a group's name to its members' short and full names. */
  groups: Map<string, [key: string, name: string][]>;
  /** Keys that are answered with one reply for each of several groups. */
  lists: Map<string, string[]>;
}

/** A member's name is its group's and its own joined, except in `sys` and among the ungrouped keys. */
export function tableOf(ungrouped: Group, groups: Record<string, Group>, lists: Record<string, string[]>): Table {
  const table: Table = {
    settings: new Map(Object.entries(ungrouped)),
    groups: new Map(),
    lists: new Map(Object.entries(lists)),
  };
  for (const [group, members] of Object.entries(groups)) {
    const nameOf = (key: string) => (group === 'sys' ? key : group + key);
    for (const [key, setting] of Object.entries(members)) table.settings.set(nameOf(key), setting);
    table.groups.set(
      group,
      Object.keys(members).map((key) => [key, nameOf(key)]),
    );
  }
  return table;
}

export function mapNames<T>(names: (string | number)[], make: (name: string, index: number) => T): Record<string, T> {
  return Object.fromEntries(names.map((name, index) => [name, make(String(name), index)]));
}

export function mapValues<T, U>(record: Record<string, T>, make: (value: T) => U): Record<string, U> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, make(value)]));
}

export const length = (setting: Setting): Setting => ({ ...setting, lengthPower: () => 1 });

export function defaultsOf({ settings }: Table): Map<string, number> {
  return new Map([...settings].flatMap(([name, { initial }]) => (initial === undefined ? [] : [[name, initial]])));
}

/** Reads and writes a machine's keys, in the units and the format of the wire. */
export class Settings {
  constructor(
    readonly table: Table,
    private readonly machine: SynthetosMachine,
  ) {}

  readonly knows = (name: string): boolean =>
    name === 'sr' || this.table.settings.has(name) || this.table.groups.has(name) || this.table.lists.has(name);

  readonly isPrefix = (name: string): boolean => name !== 'sys' && this.table.groups.has(name);

  isReportable(name: string): boolean {
    const setting = this.table.settings.get(name);
    return setting !== undefined && !setting.acts;
  }

  /** A name without its group's. */
  shortName(name: string): string {
    return [...this.table.groups.values()].flat().find(([, member]) => member === name)?.[0] ?? name;
  }

  readonly read = (name: string): string | Field[] => {
    const { machine, table } = this;
    if (name === 'sr') return machine.reports.keys.map((key) => [key, this.read(key)]);
    const setting = table.settings.get(name);
    if (!setting) return table.groups.get(name)?.map(([key, member]) => [key, this.read(member)]) ?? 'null';
    if (setting.blank) return '';
    const value = setting.read ? setting.read(machine) : (machine.values.get(name) ?? null);
    if (typeof value === 'string') return quote(value);
    if (typeof value !== 'number' || setting.digits === undefined) return String(value);
    return machine.traits.formatNumber(value / this.scale(setting), setting.digits);
  };

  /** Returns the fields that the write adds to the reply. */
  write(name: string, given: number): Field[] {
    const { machine } = this;
    const setting = this.table.settings.get(name);
    if (!setting || (!setting.write && setting.initial === undefined)) throw new Refusal(STATUS.readOnly);
    const value = setting.digits === undefined ? Math.trunc(given) : given * this.scale(setting);
    if (machine.defect !== 'missing-range-check') setting.check?.(value);
    if (setting.write) setting.write(machine, value);
    else if (!this.forgets(name)) machine.values.set(name, value);
    const remark = setting.remark?.(value);
    return remark ? [['msg', remark]] : [];
  }

  restoreDefaults(): void {
    for (const [name, value] of defaultsOf(this.table)) this.machine.values.set(name, value);
    this.machine.program.modes.units = 1;
    this.machine.reports.restoreDefaults();
  }

  private scale({ lengthPower }: Setting): number {
    return lengthPower && this.machine.program.modes.units === 0 ? MM_PER_INCH ** lengthPower(this.machine) : 1;
  }

  private forgets(name: string): boolean {
    const { defect, traits } = this.machine;
    const inGroup = (axis: string) => this.table.groups.get(axis)?.some(([, member]) => member === name);
    return defect === 'forgotten-setting' && traits.axes.some(inGroup);
  }
}
