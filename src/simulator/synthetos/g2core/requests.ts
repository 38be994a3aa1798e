import { type Field, quote } from '../fields.js';
import { normalize } from '../gcode/block.js';
import { readBlock, runBlock, type Stage } from '../gcode/interpreter.js';
import type { SynthetosMachine } from '../machine.js';
import { type Pair, parseRequest } from '../request.js';
import type { Settings } from '../settings.js';
import { attempt, Refusal, STATE, STATUS } from '../status.js';
import { printHelp } from '../text-mode.js';
import type { G2coreBuild } from './builds.js';
import { routines } from './routines.js';
import type { Stops } from './stops.js';

export interface Reply {
  fields: Field[];
  status: number;
}

const MAX_PAIRS = 39;
const LONGEST_KEY = 6;
const FAULT = { unsupportedType: 103, keyTooLong: 107, checksum: 118, unnumbered: 120 };
const REFUSED_IN: Record<number, number> = { [STATE.alarm]: 204, [STATE.shutdown]: 205, [STATE.panic]: 206 };
const IDENTITY = ['fv', 'fb', 'fbs', 'fbc', 'hp', 'hv', 'id'];
/** Keys that are written without being read back. */
const WRITE_ECHO: Record<string, (value: number) => string> = { me: String, md: String, n: () => 'null' };

/** Carries out JSON lines and G-code, and gives the replies that they earn. */
export class Requests {
  constructor(
    private readonly build: G2coreBuild,
    private readonly machine: SynthetosMachine,
    private readonly settings: Settings,
    private readonly stops: Stops,
  ) {}

  banner(message = 'SYSTEM READY', status: number = STATUS.ok): Reply {
    return {
      fields: [...IDENTITY.map((key): Field => [key, this.settings.read(key)]), ['msg', quote(message)]],
      status,
    };
  }

  json(line: string): Reply[] {
    const { knows, isPrefix } = this.settings;
    const { pairs, fault } = parseRequest(line, { knows, isPrefix, maxPairs: MAX_PAIRS });
    if (!fault) return this.run(pairs);
    const tooLong = fault.pair.key.length > LONGEST_KEY;
    if (fault.status === STATUS.jsonSyntax && !tooLong)
      return [{ fields: [['err', quote(line)]], status: fault.status }];
    Object.assign(fault.pair, { value: null }, tooLong && { key: '' });
    return [{ fields: pairs.map(this.echo), status: tooLong ? FAULT.keyTooLong : fault.status }];
  }

  /** Acts on the pairs in order, up to the first refusal. */
  run(pairs: Pair[]): Reply[] {
    const [first] = pairs;
    const groups = first?.value === null && this.settings.table.lists.get(first.name);
    if (groups) return groups.map((name) => ({ fields: [[name, this.settings.read(name)]], status: STATUS.ok }));
    if (first?.name === 'defa' && first.value && !this.machine.alarmed) return this.restoreDefaults();

    const fields = pairs.map(this.echo);
    const extra: Field[] = [];
    const refusal = attempt(() => this.runAll(pairs, fields, extra));
    if (refusal?.message) extra.push(['msg', quote(refusal.message)]);
    const verbosity = this.machine.setting('jv');
    const shown = [...fields.filter(([key]) => key !== 'gc' || verbosity >= 5), ...(verbosity >= 2 ? extra : [])];
    return [{ fields: shown, status: refusal?.status ?? STATUS.ok }];
  }

  gcode(line: string): Reply {
    const verbosity = this.machine.setting('jv');
    const fields: Field[] = verbosity >= 5 && verbosity !== 6 ? [['gc', quote(line)]] : [];
    return { fields, status: attempt(() => this.runGcode(line, fields))?.status ?? STATUS.ok };
  }

  /** A pair as it comes back when it was not acted on. Build 101.03 prints booleans inverted. */
  private readonly echo = ({ key, value }: Pair): Field => {
    if (Array.isArray(value)) return [key, value.map(this.echo)];
    if (typeof value === 'boolean' && this.build.generation === 101.03) return [key, String(!value)];
    return [key, typeof value === 'string' ? quote(value) : String(value)];
  };

  private runGcode(line: string, fields: Field[]): void {
    const { machine } = this;
    const checked = withoutChecksum(line);
    if (machine.state === STATE.alarm && /^M(2|30)$/.test(normalize(checked))) this.stops.clear();
    // A line with no words is answered before the alarm is looked at.
    if (normalize(checked) !== '') this.refuseIfAlarmed();
    const message = /^\s*\(msg([^)]*)\)?\s*$/i.exec(checked)?.[1];
    if (message !== undefined && this.build.generation === 101.06 && machine.setting('jv') >= 2)
      fields.push(['msg', quote(message.replaceAll(' ', ''))]);
    const embedded = /\((\{.*\})\)/.exec(line)?.[1];
    const runEmbedded = () => (embedded ? this.json(embedded).flatMap((reply) => reply.fields) : []);
    const extras: Stage = {
      ...routines(this.build),
      M100: () => machine.queue(runEmbedded),
      'M100.1': () => fields.push(...runEmbedded()),
      M101: () => machine.notSimulated('waiting for an input or a heater', STATUS.unsupportedM),
    };
    const block = readBlock(machine, checked, extras);
    const number = block.words.get('N');
    if (number !== undefined && machine.setting('jv') >= 4) fields.push(['n', String(Math.trunc(number))]);
    runBlock(machine, block, extras);
  }

  private runAll(pairs: Pair[], fields: Field[], extra: Field[]): void {
    for (const [index, pair] of pairs.entries()) {
      const field = fields[index] ?? this.echo(pair);
      const { name, value } = pair;
      if (value === null) field[1] = this.settings.read(name);
      else if (name === 'sr') field[1] = this.chooseReport(value);
      else if (!Array.isArray(value)) this.write(name, value, field, extra);
      else if (Array.isArray(field[1])) this.runAll(value, field[1], extra);
    }
  }

  private write(name: string, value: number | boolean | string, field: Field, extra: Field[]): void {
    const { settings } = this;
    if (name === 'gc' || name === 'gc2') {
      field[1] = quote(normalize(String(value)));
      this.runGcode(String(value), extra);
      return;
    }
    if (name !== 'clear' && name !== 'clr') this.refuseIfAlarmed();
    const setting = settings.table.settings.get(name);
    if (name === 'defa') printHelp(this.machine);
    if (name === 'defa' || !setting) return;

    // A string counts as 0, and so does a boolean where a decimal belongs. Both then come back as they were sent.
    const isDecimal = setting.digits !== undefined;
    const number = setting.parse?.(value) ?? (typeof value === 'number' ? value : Number(value === true && !isDecimal));
    const echoes = this.build.generation !== 101.06 && isDecimal && typeof value !== 'number';
    const refusal = attempt(() => extra.push(...settings.write(name, number)));
    if (refusal) {
      field[1] =
        name === 'tram' ? String(this.build.generation === 101.06) : /^\d[es]p$/.test(name) ? field[1] : 'null';
      throw refusal;
    }
    if (!echoes) field[1] = WRITE_ECHO[name]?.(number) ?? (setting.acts ? 'null' : settings.read(name));
  }

  private chooseReport(keys: Pair['value']): Field[1] {
    if (!Array.isArray(keys)) throw new Refusal(STATUS.tooLow);
    if (keys.some(({ value, name }) => value !== true || !this.settings.isReportable(name)))
      throw new Refusal(FAULT.unsupportedType);
    this.machine.reports.keys = keys.map(({ name }) => name);
    return this.settings.read('sr');
  }

  private restoreDefaults(): Reply[] {
    this.settings.restoreDefaults();
    const banner = this.banner('Initializing configs to Shapeoko2 500mm profile', STATUS.initializing);
    return [banner, { fields: [['defa', '1']], status: STATUS.ok }];
  }

  private refuseIfAlarmed(): void {
    const status = REFUSED_IN[this.machine.state];
    if (status) throw new Refusal(status);
  }
}

/** A numbered line may end in `*` and the exclusive or of its bytes. A `*` in a comment is taken for that too. */
function withoutChecksum(line: string): string {
  const [, body, sum] = /^([^*]*)\*\s*(\d*)/.exec(line) ?? [];
  if (body === undefined) return line;
  if (Buffer.from(body, 'latin1').reduce((all, byte) => all ^ byte, 0) !== Number(sum))
    throw new Refusal(FAULT.checksum);
  if (!body.startsWith('N')) throw new Refusal(FAULT.unnumbered);
  return body;
}
