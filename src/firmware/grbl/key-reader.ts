// Reads the values that checks and `require` ask for, such as `posx`, `unit` or `110`. Each comes from a fresh status
// report if reports have that key, and otherwise from a `$` query.

import { field, type JsonObject } from '../../json.js';
import { type KeyReading, type Needs, readingOf, valueIn } from '../../protocol/driver.js';
import type { Polled } from '../../protocol/events.js';
import { ALARM, isPosition, OUTPUT_KEYS, type Output, outputsIn } from '../../protocol/vocabulary.js';
import type { Channel } from './channel.js';
import type { Answer, Delivery } from './delivery.js';
import { pinItemsOf } from './fluidnc-text.js';
import { MODE_KEYS } from './modes.js';
import { LIST_CONFIG, LIST_SETTINGS, READ_MODES } from './own-lines.js';
import { isFieldKey, readField } from './report-fields.js';
import { isReported, RARE_KEYS } from './report-keys.js';
import { REPORT_MS } from './status-poller.js';
import { isBraking, isStillAndNotHeld } from './status-sample.js';
import { isSilent, stateOf } from './tracker.js';

/** What a user expects in a whole status, besides the keys that every report has. */
const WHOLE_STATUS = ['posx', 'unit', 'coor', 'dist', 'momo', 'feed', ...RARE_KEYS];
/** All that we know about a Grbl that has not answered since its alarm. */
const SILENT_STATUS = { stat: ALARM, state: 'Alarm' };
const NO_ANSWER = { kind: 'no answer' } as const;
const UNKNOWN_KEY = { kind: 'unknown key' } as const;

/** The line that reads a key which is in no report. */
function queryFor(key: string): string | undefined {
  if (MODE_KEYS.includes(key)) return READ_MODES;
  if (/^(g(5[4-9](_\d)?|28|30|92)|tof|prb)[xyzabcuvwe]?$/.test(key)) return '$#';
  if (/^(fb|id|ver|opt)$/.test(key)) return '$I';
  if (/^n\d$/.test(key)) return '$N';
  return /^\d+$/.test(key) ? '$$' : undefined;
}

export class KeyReader {
  /** FluidNC's listings take half a second, so they are kept until a line may have changed them. */
  readonly #listings = new Map<string, JsonObject>();

  constructor(
    private readonly channel: Channel,
    private readonly delivery: Delivery,
  ) {}

  forgetListings(): void {
    this.#listings.clear();
  }

  /**
   * Reads all that a test's checks need. The machine must be at rest. In the result, null marks a key that the board
   * lacks.
   */
  async poll({ keys = [], watchedKeys = [], wholeStatus, outputs }: Needs): Promise<Polled> {
    const { channel } = this;
    if (isSilent(channel.tracked)) return { asked: false, listed: { ...SILENT_STATUS }, others: {}, overrides: true };

    const wanted = wholeStatus ? WHOLE_STATUS : keys;
    const [listed, others]: [JsonObject, JsonObject] = [{}, {}];
    const answers = new Map<string, Answer>();
    for (const key of wanted.filter((one) => !isReported(one))) {
      const reading = await this.#query(key, answers);
      if (reading.kind === 'no answer') continue;
      const value = valueIn(reading) ?? null;
      const into = reading.kind === 'value' && MODE_KEYS.includes(key) ? listed : others;
      Object.defineProperty(into, key, { value, enumerable: true });
    }
    // The modes can show that an output is on, where the reports cannot (io-evidence.ts).
    const checksOutputs = [...wanted, ...watchedKeys].some((key) => Object.values(OUTPUT_KEYS).includes(key));
    if (checksOutputs) await this.#query('gc', answers);
    await this.#awaitKeys(wanted.filter(isReported));
    // The board reports each change of an output. So its last value is good enough for the record, though not for a
    // check.
    const { lastValues, freshValues } = channel.reports;
    const forRecord = outputs ? Object.values(OUTPUT_KEYS).filter((key) => !wanted.includes(key)) : [];
    for (const key of forRecord) if (lastValues[key] !== undefined) listed[key] = lastValues[key];
    Object.assign(listed, freshValues);
    for (const key of wanted) if (isReported(key) && !(key in listed) && channel.rest !== 'held') others[key] = null;
    const checked = [...keys, ...watchedKeys];
    const allDoubts = { ...channel.decoder.io.doubts, ...(await this.#unwiredInputs(checked)) };
    const doubts = Object.entries(allDoubts).filter(([key]) => checked.includes(key));
    const unproven = doubts.length > 0 ? Object.fromEntries(doubts) : undefined;
    return { asked: true, listed, others, overrides: true, unproven };
  }

  /** Reads one key, also while the machine moves. */
  async read(key: string): Promise<KeyReading> {
    const { channel } = this;
    if (isSilent(channel.tracked)) return readingOf(field(SILENT_STATUS, key));
    if (key === 'sr') return { kind: 'value', value: (await this.poll({ wholeStatus: true })).listed };
    if (!isReported(key)) return this.#query(key, new Map());
    const wasAtRest = channel.isAtRest;
    if (wasAtRest) channel.recheck();
    await this.#awaitKeys([key]);
    // While the machine brakes, `stat` already says "held". A resume that is sent then would be ignored.
    if (key === 'stat' && isBraking(stateOf(channel.tracked))) return NO_ANSWER;
    // Confirm the rest again, so that the next step knows whether the machine is held.
    if (wasAtRest) await channel.link.until(() => channel.isAtRest, REPORT_MS);
    const { freshValues } = channel.reports;
    const value = freshValues[key];
    if (value !== undefined) return readingOf(value);
    // While the units are unknown, a report lacks keys that the board does have.
    return 'state' in freshValues && channel.decoder.unit !== undefined ? UNKNOWN_KEY : NO_ANSWER;
  }

  /** The outputs that are on, or may be on. */
  async outputs(): Promise<Output[]> {
    const { channel } = this;
    const { io } = channel.decoder;
    if (isSilent(channel.tracked)) return [];
    await this.#awaitKeys(['spc']);
    // A laser, or a spindle that homing has paused, reports as off until the next move. The modes still show it.
    const modes = await this.delivery.ask(READ_MODES);
    const commanded =
      outputsIn(modes.kind === 'answered' ? modes.body : {}) ?? io.commandedOn.filter((one) => !io.wasSeenOn(one));
    return [...new Set([...(outputsIn(channel.reports.lastValues) ?? []), ...commanded, ...io.toggled])];
  }

  /** `answers` holds the replies by query, so that one reply can serve several keys. */
  async #query(key: string, answers: Map<string, Answer>): Promise<KeyReading> {
    const { channel, delivery } = this;
    if (isFieldKey(key)) return isSilent(channel.tracked) ? NO_ANSWER : readField(channel, key);
    const query = queryFor(key);
    if (!query) return channel.traits.hasConfigFile && /[/_]/.test(key) ? this.#lookUp(key) : UNKNOWN_KEY;
    // In motion, the board refuses every query but `$G`.
    const mayAsk = query === READ_MODES || isStillAndNotHeld(stateOf(channel.tracked));
    const answer = answers.get(query) ?? (mayAsk ? await delivery.ask(query) : NO_ANSWER);
    answers.set(query, answer);
    // The decoder follows the units, so they are known even in a hold.
    if (answer.kind !== 'answered') return key === 'unit' ? readingOf(channel.decoder.unit) : NO_ANSWER;
    // A key such as `g54x` is one axis of the key `g54`.
    const { body } = answer;
    return readingOf(field(body, key) ?? field(field(body, key.slice(0, -1)), key.slice(-1)) ?? null);
  }

  /**
   * On FluidNC, an input that has no pin in the configuration always reads as off. Returns a doubt for each such key.
   */
  async #unwiredInputs(keys: string[]): Promise<Record<string, string>> {
    const doubts: Record<string, string> = {};
    for (const key of this.channel.traits.hasConfigFile ? keys : []) {
      const items = pinItemsOf(key);
      let mayBeWired = items.length === 0;
      for (const item of items) {
        const pin = await this.#lookUp(item);
        mayBeWired = pin.kind === 'no answer' || (pin.kind === 'value' && pin.value !== 'NO_PIN');
        if (mayBeWired) break;
      }
      if (!mayBeWired) doubts[key] = "the board's configuration has no pin for this input";
    }
    return doubts;
  }

  /**
   * Finds one of FluidNC's named settings in its listings. We never ask by name, because FluidNC 4.0.5 would run a
   * command of that name, such as `$LocalFS/Format`.
   * Test: "no query is built from the text of a test".
   */
  async #lookUp(key: string): Promise<KeyReading> {
    const name = key.toLowerCase().replace(/^\//, '');
    for (const query of [LIST_CONFIG, LIST_SETTINGS]) {
      let listing = this.#listings.get(query);
      if (!listing) {
        const answer = isStillAndNotHeld(stateOf(this.channel.tracked)) ? await this.delivery.ask(query) : NO_ANSWER;
        if (answer.kind !== 'answered' || Object.keys(answer.body).length === 0) return NO_ANSWER;
        listing = answer.body;
        this.#listings.set(query, listing);
      }
      const value = field(listing, `/${name}`) ?? field(listing, name);
      if (value !== undefined) return readingOf(value);
    }
    return UNKNOWN_KEY;
  }

  /** Asks for reports until fresh ones have given these keys, or until every field has had its turn. */
  #awaitKeys(keys: string[]): Promise<void> {
    const { channel } = this;
    const { poller, decoder } = channel;
    const needsOffset = keys.some(isPosition) && !decoder.hidesOffset;
    const awaited = ['state', ...keys.filter((key) => RARE_KEYS.includes(key))];
    return poller.requestUntil(
      () => awaited.every((key) => key in channel.reports.freshValues) && (!needsOffset || decoder.knowsOffset),
    );
  }
}
