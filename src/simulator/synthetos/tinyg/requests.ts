import { at } from '../../motion/vector.js';
import { type Field, quote, serialize } from '../fields.js';
import { normalize } from '../gcode/block.js';
import { readBlock, runBlock, type Stage } from '../gcode/interpreter.js';
import type { SynthetosMachine } from '../machine.js';
import { COORDINATE_SYSTEMS } from '../readouts.js';
import { type Pair, parseRequest } from '../request.js';
import type { Settings } from '../settings.js';
import { attempt, Refusal, STATE, STATUS } from '../status.js';
import { printHelp, reasonFor } from '../text-mode.js';
import type { TinygBuild } from './builds.js';
import type { Eeprom } from './eeprom.js';
import { routines } from './routines.js';

export interface Reply {
  fields: Field[];
  status: number;
  /** A firmware bug leaves one brace open after an unknown parent. */
  unclosed?: boolean;
}

const MAX_PAIRS = 29;
const LONGEST_KEY = 6;
const NOT_SAVED = 9;
const WRONG_TYPE = 116;
const IDENTITY = ['fv', 'fb', 'hp', 'hv', 'id'];

/** A half goes to the even side, as in C. */
const wholeNumber = (value: number) => (Math.abs(value % 1) === 0.5 ? 2 * Math.round(value / 2) : value).toFixed(0);

/** A pair as it comes back when it was not acted on. */
function echo({ key, value }: Pair): Field {
  const shown = key.slice(0, LONGEST_KEY);
  if (Array.isArray(value)) return [shown, value.map(echo)];
  return [
    shown,
    typeof value === 'string' ? quote(value) : typeof value === 'number' ? wholeNumber(value) : String(value),
  ];
}

/** Carries out JSON lines and G-code, and gives the replies that they earn. */
export class Requests {
  /** Set by M400. */
  awaitsPlanner = false;

  constructor(
    private readonly build: TinygBuild,
    private readonly machine: SynthetosMachine,
    private readonly settings: Settings,
    private readonly eeprom: Eeprom,
  ) {}

  banner(message: string): Field[] {
    return [...IDENTITY.map((key): Field => [key, this.settings.read(key)]), ['msg', quote(message)]];
  }

  json(line: string): Reply[] {
    const { knows, isPrefix } = this.settings;
    const { pairs, fault } = parseRequest(line, { knows, isPrefix, maxPairs: MAX_PAIRS });
    if (!fault) return this.run(pairs);
    const { status, pair, siblings } = fault;
    if (status === STATUS.jsonSyntax) return [{ fields: [['err', quote(line)]], status }];
    if (this.build.generation === 449) return [{ fields: [], status }];
    if (status === STATUS.badNumber) siblings.pop();
    const unclosed = Array.isArray(pair.value);
    const before = siblings.at(-2)?.value;
    if (unclosed && Array.isArray(before)) before.push(...siblings.splice(-1));
    return [{ fields: pairs.map(echo), status, unclosed }];
  }

  /** Build 440 acts on the first pair only, and echoes the others as if they had worked. */
  run(pairs: Pair[]): Reply[] {
    const { machine, settings } = this;
    const [first] = pairs;
    const groups = first?.value === null && settings.table.lists.get(first.name);
    if (groups) return groups.map((name) => ({ fields: name ? [[name, settings.read(name)]] : [], status: STATUS.ok }));
    if (first?.name === 'gc' && typeof first.value === 'string') return [this.gcode(first.value)];
    if (first?.name === 'defa' && first.value && !machine.alarmed) return [this.restoreDefaults()];

    const fields = pairs.map(echo);
    const extra: Field[] = [];
    const refusal = attempt(() => {
      for (const [index, pair] of pairs.slice(0, this.build.generation === 440 ? 1 : undefined).entries()) {
        // In an alarm, build 449 answers a write as if it had worked.
        if (pair.value !== null && machine.alarmed && this.build.generation === 449) continue;
        if (pair.value !== null) this.refuseIfAlarmed();
        fields[index] = this.runPair(pair, extra);
      }
    });
    return [
      { fields: machine.setting('jv') >= 2 ? [...fields, ...extra] : fields, status: refusal?.status ?? STATUS.ok },
    ];
  }

  gcode(line: string): Reply {
    const { machine, build } = this;
    const verbosity = machine.setting('jv');
    const newer = build.generation === 449;
    const words = normalize(line.replace(/\(.*/s, ''));
    const fields: Field[] = verbosity >= 5 ? [['gc', quote(newer ? line : words)]] : [];
    const refusal = attempt(() => {
      if (newer && machine.state === STATE.alarm && /^M(2|30)$/.test(words)) machine.state = STATE.stopped;
      if (!newer || words !== '') this.refuseIfAlarmed();
      const message = /\(msg([^)]*)/i.exec(line)?.[1];
      if (message !== undefined && verbosity >= 2) fields.push(['msg', quote(message)]);
      const extras = { ...this.ownCodes, ...routines(build, this.settings) };
      const block = readBlock(machine, line, extras);
      const number = block.words.get('N');
      if (number !== undefined && verbosity >= 4) fields.push(['n', number.toFixed(0)]);
      runBlock(machine, block, extras);
      if (block.codes.includes('G10'))
        this.eeprom.deferred = COORDINATE_SYSTEMS.flatMap((system) => build.axes.map((axis) => system + axis));
    });
    const status = refusal?.status ?? STATUS.ok;
    if (newer && status === STATUS.unsupportedG) machine.host.alarm(status, reasonFor(status));
    return { fields, status };
  }

  private readonly ownCodes: Stage = {
    M114: ({ host, traits, shownPosition, shownOffset }) => {
      const position = (axis: number) => (at(shownPosition, axis) - at(shownOffset, axis)).toFixed(4);
      host.print(traits.axes.map((name, axis) => `${name.toUpperCase()}:${position(axis)}`).join(' '));
    },
    M115: ({ host, traits }) =>
      host.print(`FIRMWARE_NAME:TinyG (simulated), FIRMWARE_VERSION:0.97, FIRMWARE_BUILD:${traits.build}`),
    M400: () => {
      this.awaitsPlanner = true;
    },
  };

  private runPair(pair: Pair, extra: Field[]): Field {
    const { key, name, value } = pair;
    const { settings } = this;
    if (value === null) return [key, settings.read(name)];
    if (name === 'sr') {
      const chosen = this.chooseReport(value);
      return this.build.generation === 449 ? echo(pair) : [key, chosen];
    }
    if (name === 'defa') printHelp(this.machine);
    if (Array.isArray(value) && settings.table.groups.has(name))
      return [key, value.map((child) => this.runChild(child, extra))];
    if (name === 'defa' || settings.table.groups.has(name)) return echo(pair);
    const setting = settings.table.settings.get(name);
    if (this.build.generation === 449 && typeof value !== 'number' && setting?.digits !== undefined)
      throw new Refusal(WRONG_TYPE);
    const parsed = Array.isArray(value) ? undefined : setting?.parse?.(value);
    extra.push(...settings.write(name, parsed ?? (typeof value === 'number' ? value : Number(value === true))));
    this.save(name);
    // `mt` comes back as it was sent, and so without its decimals.
    return setting?.acts || name === 'mt' ? echo(pair) : [key, settings.read(name)];
  }

  /** A child's refusal is not reported. */
  private runChild(child: Pair, extra: Field[]): Field {
    let field = echo(child);
    attempt(() => {
      field = this.runPair(child, extra);
    });
    return field;
  }

  private save(name: string): void {
    const { values, inCycle, host } = this.machine;
    const value = values.get(name);
    if (value === undefined || name === 'baud') return;
    if (inCycle) host.exception(NOT_SAVED, 'File not open');
    else this.eeprom.save(name, value);
  }

  private chooseReport(keys: Pair['value']): Field[1] {
    const { machine, settings } = this;
    if (!Array.isArray(keys)) throw new Refusal(STATUS.malformed);
    if (keys.some(({ value, name }) => value !== true || !settings.isReportable(name)))
      throw new Refusal(STATUS.unknownKey);
    // The list is written to the EEPROM, although a reset does not read it back.
    const changed = keys.filter(({ name }, index) => name !== machine.reports.keys[index]);
    if (!machine.inCycle) this.eeprom.occupy(changed.length);
    else for (const _ of keys) machine.host.exception(NOT_SAVED, 'File not open');
    machine.reports.keys = keys.map(({ name }) => name);
    return settings.read('sr');
  }

  private restoreDefaults(): Reply {
    const { machine, settings, eeprom, build } = this;
    settings.restoreDefaults();
    if (!machine.inCycle) for (const [name, value] of machine.values) eeprom.save(name, value);
    const fields = this.banner('Initializing configs to default settings');
    if (build.generation === 440) return { fields, status: STATUS.initializing };
    machine.host.print(serialize([['sr', fields]]));
    return { fields: [['defa', '1']], status: STATUS.ok };
  }

  private refuseIfAlarmed(): void {
    if (this.machine.alarmed) throw new Refusal(this.build.refusedInAlarm);
  }
}
