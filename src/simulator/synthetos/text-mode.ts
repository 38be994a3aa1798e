import type { Field } from './fields.js';
import type { SynthetosMachine } from './machine.js';
import type { Pair } from './request.js';
import { STATUS } from './status.js';

const HELP = [
  '',
  'This board is simulated by test-master.',
  '  $KEY, {KEY:n}            read a setting or a group',
  '  $KEY=VALUE, {KEY:VALUE}  write a setting',
  '  $defa=1, {defa:t}        restore every default',
  '  ?                        show the status',
  '  ! ~ %                    hold, resume, flush',
  '',
];

export function printHelp({ host }: SynthetosMachine): void {
  for (const line of HELP) host.print(line);
}

const REASONS: Record<number, string> = {
  [STATUS.unknownKey]: 'Unrecognized command or config name',
  [STATUS.unsupportedG]: 'Gcode command unsupported',
};

export const reasonFor = (status: number): string => REASONS[status] ?? `Refused with status ${status}`;

export const unitsOf = ({ program }: SynthetosMachine): string => (program.modes.units === 0 ? 'inch' : 'mm');

/** `?`, `$`, `$key` or `$key=value`. A value that is no number is NaN. */
export function parseTextCommand(line: string): Pair & { value: number | null } {
  const [, key = '', value] = /^\$?([^=:|\s]*)[=:|\s]*(.+)?$/s.exec(line.trim().toLowerCase()) ?? [];
  const name = line.startsWith('?') ? 'sr' : key || 'sys';
  return { key: name, name, value: value === undefined || name === 'sr' ? null : Number(value) };
}

const STATES = ['Initializing', 'Ready', 'Alarm', 'Stop', 'End', 'Run', 'Hold'];

/** One line for each value. */
export function describe(fields: Field[], group = ''): string[] {
  return fields.flatMap(([key, value]) => {
    if (Array.isArray(value)) return describe(value, key === 'sys' || key === 'sr' ? '' : key);
    const name = group + key;
    if (value === 'null') return [];
    if (name === 'stat') return `Machine state:       ${STATES[Number(value)] ?? value}`;
    if (/^pos.$/.test(name)) return `${name.slice(3).toUpperCase()} position:          ${Number(value).toFixed(3)}`;
    return `[${name}] ${value.replaceAll('"', '')}`;
  });
}
