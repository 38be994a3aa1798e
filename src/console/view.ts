import kleur from 'kleur';
import type { JsonObject } from '../json.js';
import { printable } from '../printable.js';
import type { Dialect } from '../protocol/driver.js';
import type { WireEvent } from '../protocol/events.js';
import { lineText, named } from '../protocol/vocabulary.js';

/** A received line with its codes in words. Undefined for what a person need not see. */
export function renderReceived(
  event: WireEvent,
  { states, statuses, exceptions }: Dialect,
  showsReports: boolean,
): string | undefined {
  if (!('message' in event) || event.own) return undefined;
  const { message } = event;
  const text = printable(lineText(event.data));
  const state = ({ stat }: JsonObject) => (typeof stat === 'number' ? `  state ${named(stat, states)}` : '');
  switch (message.kind) {
    case 'reply': {
      // A file shows its progress instead.
      if (event.from && !message.refused) return undefined;
      const paint = message.refused ? kleur.red : kleur.green;
      return `${text}  ${paint(`status ${named(message.status, statuses)}`)}${state(message.body)}\n`;
    }
    case 'exception':
      return `${kleur.bgRed().white().bold('EXCEPTION')} ${kleur.red(`${text}  status ${named(Number(message.body.st), exceptions)}`)}\n`;
    case 'malformed':
      return `${text}  ${kleur.red(message.problem)}\n`;
    case 'report':
      return showsReports ? `${kleur.dim(text)}${state(message.body)}\n` : undefined;
    case 'echo':
      return undefined;
    default:
      return `${text}\n`;
  }
}

/** Position, velocity and state on one line. */
export function statusLine(status: JsonObject, { states }: Dialect): string {
  const axes = [...'xyzabc'].flatMap((axis) => {
    const position = status[`pos${axis}`];
    return typeof position === 'number' ? [`${axis.toUpperCase()} ${position.toFixed(3)}`] : [];
  });
  const { vel, stat, unit } = status;
  const units = unit === 0 ? ['in'] : unit === 1 ? ['mm'] : [];
  const velocity = typeof vel === 'number' ? [`vel ${Math.abs(vel).toFixed(0)}`] : [];
  const state = typeof stat === 'number' ? [states[stat] ?? `state ${stat}`] : [];
  return [...axes, ...units, ...velocity, ...state].join('  ');
}

const READINGS = [
  ...'fb fv id stat macs hold qr sr sys line vel feed unit coor dist momo plan clear pos mpo ofs'.split(' '),
  ...[...'xyzabc'].flatMap((axis) => [`pos${axis}`, `mpo${axis}`]),
];
const DOT_COMMANDS = ['.help', '.run', '.save', '.save!', '.forget', '.quit', '.retry', '.go'];

/** Completes the name that is being typed after `{`, `,` or `$`, and the console's own commands. */
export function completions(line: string, settings: string[]): [string[], string] {
  if (/^\.\S*$/.test(line)) return [DOT_COMMANDS.filter((command) => command.startsWith(line)), line];
  const start = /(?:^\$|[{,]\s*"?)(\w*)$/.exec(line)?.[1];
  if (start === undefined) return [[], line];
  return [
    [...new Set([...settings, ...READINGS])].filter((name) => name.startsWith(start.toLowerCase())).sort(),
    start,
  ];
}
