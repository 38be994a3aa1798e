// Turns the board's lines into messages in the vocabulary that all firmwares share. One line means little by itself,
// so the decoder remembers the units, and the data that comes before an `ok`. It learns only from the traffic, so that
// a replay of a recording gives the same messages as the run did.

import { isObject, type Json, type JsonObject } from '../../json.js';
import type { Decoder } from '../../protocol/driver.js';
import { lineText, type Message } from '../../protocol/vocabulary.js';
import { type Command, readCommand } from './command.js';
import { Coordinates } from './coordinates.js';
import { bannerPattern, ConfigDump, settingValue } from './fluidnc-text.js';
import { IoEvidence } from './io-evidence.js';
import { modesIn } from './modes.js';
import { type Parsed, parse } from './parse.js';
import { plainValues } from './report-keys.js';
import { isHoldState, sampleOf } from './status-sample.js';
import { type Traits, traitsFor } from './traits.js';

/** The bits of grblHAL's `$10` that put a field into its reports. */
const SHOWS = { pins: 16, offset: 32 };

export class GrblDecoder implements Decoder {
  readonly io: IoEvidence;
  readonly #coordinates = new Coordinates();
  /** The data that has come since the last reply. It becomes the body of the next reply. */
  #body: JsonObject = {};
  /** The line that the next reply answers. */
  #command?: Command;
  #dump?: ConfigDump;
  #unit?: number;
  #reportedUnit?: number;
  #reportMask?: number;
  #state = '';
  /**
   * FluidNC 4.0.5 lets its owner reword the banner. We know it by that wording, and by the empty line before it.
   * Test: "a restart is noticed from the custom banner".
   */
  #ownBanner?: RegExp;
  #followsEmptyLine = false;

  constructor(private traits: Traits) {
    this.io = new IoEvidence(traits.showsPins);
  }

  /** The units in force: 0 for G20, 1 for G21. Undefined while a line that could change them is unanswered. */
  get unit(): number | undefined {
    if (this.#command?.isUnderstood === false) return undefined;
    return (this.#command?.unit ?? this.#unit) === this.#unit ? this.#unit : undefined;
  }

  /** The units in the board's last answer to `$G`. Undefined once a macro or a restart may have changed them. */
  get reportedUnit(): number | undefined {
    return this.#reportedUnit;
  }

  /** The state in the last report. */
  get state(): string {
    return this.#state;
  }

  get knowsOffset(): boolean {
    return this.#coordinates.knowsOffset;
  }

  /** We have yet to read `$10`, which says what the reports leave out. */
  get lacksReportMask(): boolean {
    return this.traits.hasReportMask && this.#reportMask === undefined;
  }

  /** The reports leave out the offset, so only `$#` can give it. */
  get hidesOffset(): boolean {
    return !this.#shows(SHOWS.offset);
  }

  /** Converts a report's list of lengths, such as `1.000,2.000,0.000`. */
  inMmByAxis(list: string): JsonObject {
    return this.#coordinates.machinePosition(list);
  }

  sent(data: string): void {
    // grblHAL's stop resets the parser as a restart does, but no banner follows.
    if (this.traits.realtime.stop && data.includes(this.traits.realtime.stop)) this.#parserWasReset();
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
        if (sampleOf(text).job !== undefined) this.#forgetUnit();
        return { kind: 'report', body: this.#report(line) };
      case 'alarm':
        return { kind: 'exception', body: { st: line.code, msg: this.traits.alarms[line.code] ?? text } };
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
    // The banner can be set to an empty line. A listing has empty lines too, and those are no banner.
    const isListing = text === '' && !!this.#command?.onlyReads;
    const isWorded = this.#followsEmptyLine && !isListing && !!this.#ownBanner?.test(text);
    const isBanner = line.kind === 'banner' || (isWorded && (line.kind === 'text' || line.kind === 'note'));
    this.#followsEmptyLine = text === '' && !isBanner;
    return isBanner ? { kind: this.#command?.printsStoredText ? 'text' : 'banner' } : line;
  }

  #shows(bit: number): boolean {
    return !this.traits.hasReportMask || ((this.#reportMask ?? 0) & bit) !== 0;
  }

  #forgetUnit(): void {
    this.#unit = this.#reportedUnit = undefined;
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
    // A replay starts with only the firmware's name, and recognises a fork here.
    const named = 'ver' in body ? traitsFor(body) : undefined;
    if (named?.firmware === this.traits.firmware) this.traits = named;
    const probe = command?.isGcode && isObject(body.prb) ? body.prb : undefined;
    return { kind: 'reply', body, status, refused: status !== 0, followUp: false, ...(probe && { probe }) };
  }

  /** We trust the line's G20 or G21 only until the driver has asked the board, which it does next. */
  #accepted(command: Command): void {
    if (command.runsHiddenLines) this.#forgetModes();
    else if (this.#unit !== undefined) this.#unit = command.unit ?? this.#unit;
    if (command.changesOffset) this.#coordinates.forgetOffset();
    if (command.compact === '$#' && this.hidesOffset) this.#coordinates.addUpOffset();
    if (command.isUnderstood) this.io.accepted(command);
    if (this.traits.hasReportMask && (command.wipes || command.compact.startsWith('$10='))) {
      this.#reportMask = undefined;
      this.io.forgetPins();
    }
  }

  #setting({ name, value: text }: { name: string; value: string }): void {
    const value: Json = settingValue(text);
    const number = typeof value === 'number' ? value : undefined;
    Object.defineProperty(this.#body, name, { value, enumerable: true, configurable: true, writable: true });
    if (name === '10') this.#reportMask = number;
    if (name === 'start/message') this.#ownBanner = bannerPattern(text);
    this.#coordinates.listed(name, number);
  }

  #note({ name, value }: { name: string; value: string }): JsonObject {
    const coordinates = this.#coordinates;
    if (name === 'GC') return this.#modes(value);
    if (name === 'PRB') return { prb: { e: Number(value.endsWith(':1')), ...coordinates.machinePosition(value) } };
    if (/^(G\d\d(\.\d)?|TLO)$/.test(name)) {
      const offsets = coordinates.offsetPart(name, value, this.#unit);
      // grblHAL can be built to rotate coordinate systems. It then lists the angle after the offsets.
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
    this.#unit = this.#reportedUnit = typeof modes.unit === 'number' ? modes.unit : undefined;
    this.#coordinates.takeModes(text.split(' '), Number(modes.coor));
    this.io.modesListed(modes);
    if (typeof modes.feed !== 'number') return modes;
    // Under G93, F is not a length, so G20 must not convert it. `$13=1` makes the board convert it all the same.
    const unit = modes.frmo === 0 ? 1 : this.#unit;
    const inInches = this.#coordinates.reportsInches && this.traits.convertsModalFeed;
    return { ...modes, feed: this.#coordinates.speed(modes.feed, unit, inInches) };
  }

  #report({ state, fields }: Extract<Parsed, { kind: 'report' }>): JsonObject {
    this.#state = state;
    // The units of the unanswered line already apply while its reply waits for a dwell or a probe. In a hold we cannot
    // tell, because the line may be unread, or may have caused the hold with M0.
    const isInForce = !isHoldState(state) && this.#unit !== undefined && this.#command?.isUnderstood;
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

/**
 * Reads the build and the board's name from a text such as `1.1h.20190830:name`. FluidNC v4.0.5 becomes build 40005.
 */
function versionIn(text: string): JsonObject {
  const [, major, minor, patch] = /FluidNC v(\d+)\.(\d+)\.(\d+)/.exec(text) ?? [];
  const fb = major
    ? Number(major) * 10000 + Number(minor) * 100 + Number(patch)
    : Number(/\.(\d{8})/.exec(text)?.[1] ?? Number.parseFloat(text));
  return { ...(Number.isFinite(fb) && { fb }), id: text.replace(/^[^:]*:?/, '') };
}
