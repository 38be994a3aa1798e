import { lineText, type Message } from '../../board/vocabulary.js';
import { isObject, type JsonObject } from '../../json.js';
import type { Decoder } from '../driver.js';
import { EXCEPTIONS, type Variant } from './codes.js';
import { type Command, readCommand } from './command.js';
import { modesIn, systemOf } from './modes.js';
import { type Parsed, parse } from './parse.js';
import { isHolding } from './rest.js';
import { plainValues } from './status.js';
import { TRAITS } from './traits.js';

const AXES = 'xyzabcuvw';
const INCH = 25.4;
/** The bits of grblHAL's `$10` that switch a field of its reports. */
const SHOWS = { pins: 16, offset: 32 };

const rounded = (value: number) => Math.round(value * 1e5) / 1e5 + 0;
const decimalsOf = (text: string) => /\.(\d*)/.exec(text)?.[1]?.length ?? 0;
const byAxis = (values: number[], prefix = '') =>
  Object.fromEntries(values.map((value, index) => [prefix + AXES[index], rounded(value)]));

/**
 * Puts the board's words into the common vocabulary. A line means little by itself, so this remembers the work offset,
 * the units and the lines ahead of an `ok`. It learns from the wire alone, so that a replay sees what the run saw.
 */
export class GrblDecoder implements Decoder {
  /** The body of the coming reply. */
  #body: JsonObject = {};
  /** The line that the coming reply answers. */
  #command?: Command;
  #unit?: number;
  #coor?: number;
  /** In mm, as are the parts that `$#` lists. */
  #offset?: number[];
  readonly #parts = new Map<string, number[]>();
  #mask?: number;
  /** Reports in inches have one more. */
  #mmDecimals = 3;
  #reportsInches = false;
  /** What `$13` was just listed as. */
  #listedInches?: number;

  constructor(private readonly variant: Variant) {}

  /** The parser's units, as `unit`. Undefined while a line that would change them may or may not have been read. */
  get unit(): number | undefined {
    return (this.#command?.unit ?? this.#unit) === this.#unit ? this.#unit : undefined;
  }

  /** The board has given the offset since the last line that could change it. */
  get knowsOffset(): boolean {
    return this.#offset !== undefined;
  }

  /** It is not known which fields the reports leave out. */
  get lacksMask(): boolean {
    return TRAITS[this.variant].masksReports && this.#mask === undefined;
  }

  /** Only `$#` can tell the offset. */
  get hidesOffset(): boolean {
    return !this.#shows(SHOWS.offset);
  }

  sent(data: string): void {
    if (!data.endsWith('\n') || this.#command) return;
    const command = readCommand(data.trim());
    [this.#command, this.#body, this.#listedInches] = [command, {}, undefined];
  }

  received(raw: string): Message {
    const line = parse(raw);
    const text = lineText(raw);
    switch (line.kind) {
      case 'reply':
        return this.#reply(line.status);
      case 'report':
        return { kind: 'report', body: this.#report(line) };
      case 'alarm':
        return { kind: 'exception', body: { st: line.code, msg: EXCEPTIONS[this.variant][line.code] ?? text } };
      case 'banner':
        this.#command = this.#unit = this.#offset = undefined;
        this.#body = {};
        return { kind: 'banner', body: {}, status: 0 };
      case 'malformed':
        return { ...line, isReply: false };
      case 'setting':
        this.#setting(line);
        break;
      case 'note':
        Object.assign(this.#body, this.#note(line));
    }
    return { kind: 'text', text };
  }

  #shows(bit: number): boolean {
    return !TRAITS[this.variant].masksReports || ((this.#mask ?? 0) & bit) !== 0;
  }

  #reply(status: number): Message {
    const [body, command] = [this.#body, this.#command];
    [this.#body, this.#command] = [{}, undefined];
    if (command && status === 0) {
      this.#unit = command.runsMore ? undefined : (command.unit ?? this.#unit);
      if (command.shifts) this.#offset = this.#coor = undefined;
      if (command.wipes || command.compact.startsWith('$10=')) this.#mask = undefined;
      if (command.compact === '$#' && this.hidesOffset) this.#addUpOffset();
    }
    const probe = command?.isGcode && isObject(body.prb) ? body.prb : undefined;
    return { kind: 'reply', body, status, refused: status !== 0, followUp: false, ...(probe && { probe }) };
  }

  #addUpOffset(): void {
    const [system, ...more] = [systemOf(this.#coor ?? 0), 'G92', 'TLO'].map((name) => this.#parts.get(name));
    this.#offset = system?.map((value, axis) => more.reduce((sum, part) => sum + (part?.[axis] ?? 0), value));
  }

  #setting({ name, value }: { name: string; value: string }): void {
    const number = /^-?\d+(\.\d*)?$/.test(value) ? Number(value) : undefined;
    Object.defineProperty(this.#body, name, {
      value: number ?? value,
      enumerable: true,
      configurable: true,
      writable: true,
    });
    if (name === '10') this.#mask = number;
    if (name === '13') this.#listedInches = number;
  }

  #note({ name, value }: { name: string; value: string }): JsonObject {
    if (name === 'GC') {
      const modes = modesIn(value);
      this.#unit = typeof modes.unit === 'number' ? modes.unit : undefined;
      this.#coor = Number(modes.coor);
      // In inverse time F is no length, though the board converts it like one.
      const unit = modes.frmo === 0 ? 1 : this.#unit;
      const inInches = this.#reportsInches && TRAITS[this.variant].convertsModalFeed;
      return { ...modes, ...(typeof modes.feed === 'number' && { feed: this.#speed(modes.feed, unit, inInches) }) };
    }
    if (name === 'PRB') return { prb: { e: Number(value.endsWith(':1')), ...byAxis(this.#inMm(value)) } };
    if (/^(G\d\d(\.\d)?|TLO)$/.test(name)) {
      const given = this.#inMm(value);
      const offsets = name === 'TLO' && given.length === 1 ? [0, 0, ...given] : given;
      this.#parts.set(name, offsets);
      const key = name === 'TLO' ? 'tof' : name.toLowerCase().replace('.', '_');
      return this.#unit === undefined ? {} : { [key]: byAxis(inUnits(offsets, this.#unit)) };
    }
    if (name === 'VER') return { ver: value, ...versionIn(value) };
    const key = name.toLowerCase().replace(/\W+/g, '_');
    const earlier = Object.hasOwn(this.#body, key) ? `${this.#body[key]}\n` : '';
    return { [key]: earlier + value };
  }

  #report({ state, fields }: Extract<Parsed, { kind: 'report' }>): JsonObject {
    const shown = fields.get('MPos') ?? fields.get('WPos') ?? '';
    if (this.#listedInches !== undefined) this.#mmDecimals = decimalsOf(shown) - Math.sign(this.#listedInches);
    this.#listedInches = undefined;
    this.#reportsInches = decimalsOf(shown) > this.#mmDecimals;
    const wco = fields.get('WCO');
    if (wco) this.#offset = this.#inMm(wco);

    const position = this.#inMm(shown);
    const offset = this.#offset?.length === position.length ? this.#offset : undefined;
    const shifted = (sign: number) => offset && position.map((value, axis) => value + sign * (offset[axis] ?? 0));
    const [machine, work] = fields.has('MPos') ? [position, shifted(-1)] : [shifted(1), position];
    // A line is in force while its reply waits for a dwell or a probe. In a hold it may be unread, or be the cause.
    const unit = isHolding(state) ? this.unit : (this.#command?.unit ?? this.#unit);
    const feed = (fields.get('FS') ?? fields.get('F'))?.split(',')[0];
    return {
      ...(work && unit !== undefined && byAxis(inUnits(work, unit), 'pos')),
      ...(machine && byAxis(machine, 'mpo')),
      ...(feed && unit !== undefined && { vel: this.#speed(Number(feed), unit) }),
      ...plainValues(state, fields, this.#shows(SHOWS.pins)),
    };
  }

  #inMm(list: string): number[] {
    const numbers = list.replace(/:.*/, '').split(',');
    return numbers.map((text) => Number(text) * (decimalsOf(text) > this.#mmDecimals ? INCH : 1));
  }

  #speed(value: number, unit: number | undefined, inInches = this.#reportsInches): number {
    return rounded((value * (inInches ? INCH : 1)) / (unit === 0 ? INCH : 1));
  }
}

/** A, B and C turn, and have no inches. */
function inUnits(mm: number[], unit: number): number[] {
  return mm.map((value, axis) => (unit === 0 && !'abc'.includes(AXES[axis] ?? '') ? value / INCH : value));
}

/** The build and the board's own name, from `1.1h.20190830:name`. FluidNC's v4.0.5 is build 40005. */
function versionIn(text: string): JsonObject {
  const [, major, minor, patch] = /FluidNC v(\d+)\.(\d+)\.(\d+)/.exec(text) ?? [];
  const fb = major
    ? Number(major) * 10000 + Number(minor) * 100 + Number(patch)
    : Number(/\.(\d{8})/.exec(text)?.[1] ?? Number.parseFloat(text));
  return { ...(Number.isFinite(fb) && { fb }), id: text.replace(/^[^:]*:?/, '') };
}
