import { isObject, type Json, type JsonObject } from '../../json.js';
import type { Decoder } from '../../protocol/driver.js';
import { lineText, type Message } from '../../protocol/vocabulary.js';
import { EXCEPTIONS, type Variant } from './codes.js';
import { type Command, HAL_REALTIME, readCommand } from './command.js';
import { Coordinates } from './coordinates.js';
import { bannerPattern, ConfigDump, settingValue } from './fluidnc-text.js';
import { KnownIo } from './known-io.js';
import { modesIn } from './modes.js';
import { type Parsed, parse } from './parse.js';
import { isHolding, sightOf } from './rest.js';
import { plainValues } from './status.js';
import { TRAITS } from './traits.js';

/** The bits of grblHAL's `$10` that switch a field of its reports. */
const SHOWS = { pins: 16, offset: 32 };

/**
 * Puts the board's words into the common vocabulary. A line means little by itself, so this remembers the units and the
 * lines ahead of an `ok`. It learns from the wire alone, so that a replay sees what the run saw.
 */
export class GrblDecoder implements Decoder {
  readonly io: KnownIo;
  readonly #coordinates = new Coordinates();
  /** The body of the coming reply. */
  #body: JsonObject = {};
  /** The line that the coming reply answers. */
  #command?: Command;
  #dump?: ConfigDump;
  #unit?: number;
  #toldUnit?: number;
  #mask?: number;
  #state = '';
  /** FluidNC's banner, as its owner has worded it. An empty line goes ahead of it. */
  #ownBanner?: RegExp;
  #followsEmptyLine = false;

  constructor(private readonly variant: Variant) {
    this.io = new KnownIo(TRAITS[variant].showsPins);
  }

  /** The parser's units, as `unit`. Undefined while a line that could change them may or may not have been read. */
  get unit(): number | undefined {
    if (this.#command?.isUnderstood === false) return undefined;
    return (this.#command?.unit ?? this.#unit) === this.#unit ? this.#unit : undefined;
  }

  /** The units that the board itself last gave. Undefined once anything unseen may have changed them. */
  get toldUnit(): number | undefined {
    return this.#toldUnit;
  }

  /** The state in the last report. */
  get state(): string {
    return this.#state;
  }

  get knowsOffset(): boolean {
    return this.#coordinates.knowsOffset;
  }

  /** It is not known which fields the reports leave out. */
  get lacksMask(): boolean {
    return TRAITS[this.variant].masksReports && this.#mask === undefined;
  }

  /** Only `$#` can tell the offset. */
  get hidesOffset(): boolean {
    return !this.#shows(SHOWS.offset);
  }

  /** A list of lengths from a report. */
  inMmByAxis(list: string): JsonObject {
    return this.#coordinates.machinePosition(list);
  }

  sent(data: string): void {
    // grblHAL's stop resets the parser as a restart does, but no banner follows.
    if (data.includes(HAL_REALTIME.stop) && this.variant === 'grblhal') this.#parserWasReset();
    if (!data.endsWith('\n')) this.io.sentBytes(data);
    else if (!this.#command) {
      this.#command = readCommand(data.trim());
      this.#body = {};
      this.#dump = /^\$(cd|config\/dump)$/.test(this.#command.compact) ? new ConfigDump() : undefined;
      this.#coordinates.lineSent();
    }
  }

  received(raw: string): Message {
    const text = lineText(raw);
    const line = this.#parse(raw, text.trim());
    switch (line.kind) {
      case 'reply':
        return this.#reply(line.status);
      case 'report':
        if (sightOf(text).job !== undefined) this.#forgetUnit();
        return { kind: 'report', body: this.#report(line) };
      case 'alarm':
        return { kind: 'exception', body: { st: line.code, msg: EXCEPTIONS[this.variant][line.code] ?? text } };
      case 'banner':
        this.#parserWasReset();
        this.io.restarted();
        return { kind: 'banner', body: {}, status: 0 };
      case 'malformed':
        return { ...line, isReply: false };
      case 'setting':
        this.#setting(line);
        break;
      case 'note':
        Object.assign(this.#body, this.#note(line));
        break;
      case 'text':
        this.#dump?.add(text);
    }
    return { kind: 'text', text };
  }

  #parse(raw: string, text: string): Parsed {
    const line = parse(raw);
    // A listing has empty lines in it, so an empty banner cannot be told there.
    const isListing = text === '' && !!this.#command?.onlyReads;
    const isWorded = this.#followsEmptyLine && !isListing && !!this.#ownBanner?.test(text);
    const isBanner = line.kind === 'banner' || (isWorded && (line.kind === 'text' || line.kind === 'note'));
    this.#followsEmptyLine = text === '' && !isBanner;
    return isBanner ? { kind: this.#command?.quotes ? 'text' : 'banner' } : line;
  }

  #shows(bit: number): boolean {
    return !TRAITS[this.variant].masksReports || ((this.#mask ?? 0) & bit) !== 0;
  }

  #forgetUnit(): void {
    this.#unit = this.#toldUnit = undefined;
    this.io.forgetModes();
  }

  #forgetModes(): void {
    this.#forgetUnit();
    this.#coordinates.forgetModes();
  }

  #parserWasReset(): void {
    this.#command = this.#dump = undefined;
    this.#body = {};
    this.#forgetModes();
  }

  #reply(status: number): Message {
    const [body, command] = [{ ...this.#body, ...Object.fromEntries(this.#dump?.items ?? []) }, this.#command];
    this.#body = {};
    this.#command = this.#dump = undefined;
    if (command && status === 0) this.#accepted(command);
    const probe = command?.isGcode && isObject(body.prb) ? body.prb : undefined;
    return { kind: 'reply', body, status, refused: status !== 0, followUp: false, ...(probe && { probe }) };
  }

  /** G20 and G21 count only until the driver has asked the board, which it does at once. Unknown units stay unknown. */
  #accepted(command: Command): void {
    if (command.runsMore) this.#forgetModes();
    else if (this.#unit !== undefined) this.#unit = command.unit ?? this.#unit;
    if (command.shifts) this.#coordinates.forgetOffset();
    if (command.compact === '$#' && this.hidesOffset) this.#coordinates.addUpOffset();
    if (command.isUnderstood) this.io.accepted(command);
    if (TRAITS[this.variant].masksReports && (command.wipes || command.compact.startsWith('$10='))) {
      this.#mask = undefined;
      this.io.forgetPins();
    }
  }

  #setting({ name, value: text }: { name: string; value: string }): void {
    const value: Json = settingValue(text);
    const number = typeof value === 'number' ? value : undefined;
    Object.defineProperty(this.#body, name, { value, enumerable: true, configurable: true, writable: true });
    if (name === '10') this.#mask = number;
    if (name === 'start/message') this.#ownBanner = bannerPattern(text);
    this.#coordinates.listed(name, number);
  }

  #note({ name, value }: { name: string; value: string }): JsonObject {
    const coordinates = this.#coordinates;
    if (name === 'GC') return this.#modes(value);
    if (name === 'PRB') return { prb: { e: Number(value.endsWith(':1')), ...coordinates.machinePosition(value) } };
    if (/^(G\d\d(\.\d)?|TLO)$/.test(name)) {
      const offsets = coordinates.offsetPart(name, value, this.#unit);
      // grblHAL can be built to turn a coordinate system, and then lists the angle behind it.
      const angle = /:(-?[\d.]+)$/.exec(value)?.[1];
      const key = name === 'TLO' ? 'tof' : name.toLowerCase().replace('.', '_');
      return offsets ? { [key]: { ...offsets, ...(angle && { r: Number(angle) }) } } : {};
    }
    if (name === 'VER') return { ver: value, ...versionIn(value) };
    if (name === 'AXS') coordinates.nameAxes(value.replace(/^\d+:/, ''));
    const key = name.toLowerCase().replace(/\W+/g, '_');
    const earlier = Object.hasOwn(this.#body, key) ? `${this.#body[key]}\n` : '';
    return { [key]: earlier + value };
  }

  #modes(text: string): JsonObject {
    const modes = modesIn(text);
    this.#unit = this.#toldUnit = typeof modes.unit === 'number' ? modes.unit : undefined;
    this.#coordinates.takeModes(text.split(' '), Number(modes.coor));
    this.io.toldModes(modes);
    if (typeof modes.feed !== 'number') return modes;
    // In inverse time F is no length, though the board converts it like one.
    const unit = modes.frmo === 0 ? 1 : this.#unit;
    const inInches = this.#coordinates.reportsInches && TRAITS[this.variant].convertsModalFeed;
    return { ...modes, feed: this.#coordinates.speed(modes.feed, unit, inInches) };
  }

  #report({ state, fields }: Extract<Parsed, { kind: 'report' }>): JsonObject {
    this.#state = state;
    // A line is in force while its reply waits for a dwell or a probe. In a hold it may be unread, or be the cause.
    const isInForce = !isHolding(state) && this.#unit !== undefined && this.#command?.isUnderstood;
    const unit = isInForce ? (this.#command?.unit ?? this.#unit) : this.unit;
    const positions = this.#coordinates.positions(fields, unit);
    const feed = (fields.get('FS') ?? fields.get('F'))?.split(',')[0];
    const values = plainValues(state, fields, this.#shows(SHOWS.pins) || this.io.hasShownPins);
    this.io.reported(values, fields.has('Pn'));
    return {
      ...positions,
      ...(feed && unit !== undefined && { vel: this.#coordinates.speed(Number(feed), unit) }),
      ...values,
    };
  }
}

/** The build and the board's own name, from `1.1h.20190830:name`. FluidNC's v4.0.5 is build 40005. */
function versionIn(text: string): JsonObject {
  const [, major, minor, patch] = /FluidNC v(\d+)\.(\d+)\.(\d+)/.exec(text) ?? [];
  const fb = major
    ? Number(major) * 10000 + Number(minor) * 100 + Number(patch)
    : Number(/\.(\d{8})/.exec(text)?.[1] ?? Number.parseFloat(text));
  return { ...(Number.isFinite(fb) && { fb }), id: text.replace(/^[^:]*:?/, '') };
}
