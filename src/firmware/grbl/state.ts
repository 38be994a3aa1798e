import { field, type Json, type JsonObject } from '../../json.js';
import type { Needs } from '../../protocol/driver.js';
import type { Polled } from '../../protocol/events.js';
import { ALARM, isPosition, OUTPUT_KEYS, type Output, outputsIn } from '../../protocol/vocabulary.js';
import { type Channel, REPORT_MS } from './channel.js';
import type { Delivery } from './delivery.js';
import { pinItemsOf } from './fluidnc-text.js';
import { MODE_KEYS } from './modes.js';
import { LIST_CONFIG, LIST_SETTINGS } from './own-lines.js';
import { isFieldKey, readField } from './report-fields.js';
import { isBraking, isIdle } from './rest.js';
import { isReported, RARE_KEYS } from './status.js';

/** Beside the keys of every report. */
const WHOLE_STATUS = ['posx', 'unit', 'coor', 'dist', 'momo', 'feed', ...RARE_KEYS];
/** All that is known of a Grbl whose last word was its alarm. */
const MUTE = { stat: ALARM, state: 'Alarm' };

/** The line that gives a key which no report holds. */
function queryFor(key: string): string | undefined {
  if (MODE_KEYS.includes(key)) return '$G';
  if (/^(g(5[4-9](_\d)?|28|30|92)|tof|prb)[xyzabcuvwe]?$/.test(key)) return '$#';
  if (/^(fb|id|ver|opt)$/.test(key)) return '$I';
  if (/^n\d$/.test(key)) return '$N';
  return /^\d+$/.test(key) ? '$$' : undefined;
}

/** Reads values from the board, each by the cheapest means that is newer than all that could have changed it. */
export class State {
  /** FluidNC's listings, which take half a second, until a line may have changed them. */
  readonly #listings = new Map<string, JsonObject>();

  constructor(
    private readonly channel: Channel,
    private readonly delivery: Delivery,
  ) {}

  forgetListings(): void {
    this.#listings.clear();
  }

  /** Of a machine that has settled. */
  async poll({ keys = [], watchedKeys = [], wholeStatus, outputs }: Needs): Promise<Polled> {
    const { channel } = this;
    const { watch } = channel;
    if (channel.isMute) return { asked: false, listed: { ...MUTE }, others: {}, overrides: true };

    const wanted = wholeStatus ? WHOLE_STATUS : keys;
    const [listed, others]: [JsonObject, JsonObject] = [{}, {}];
    const answers = new Map<string, JsonObject | undefined>();
    for (const key of wanted.filter((one) => !isReported(one))) {
      const value = await this.#query(key, answers);
      const into = value !== null && MODE_KEYS.includes(key) ? listed : others;
      if (value !== undefined) Object.defineProperty(into, key, { value, enumerable: true });
    }
    // The parser's modes show an output that is on, and that the reports cannot show.
    const checksOutputs = [...wanted, ...watchedKeys].some((key) => Object.values(OUTPUT_KEYS).includes(key));
    if (checksOutputs) await this.#query('gc', answers);
    await this.#awaitKeys(wanted.filter(isReported));
    // The board announces each change of its outputs, which is enough for the record though not for a check.
    const announced = outputs ? Object.values(OUTPUT_KEYS).filter((key) => !wanted.includes(key)) : [];
    for (const key of announced) if (watch.latest[key] !== undefined) listed[key] = watch.latest[key];
    Object.assign(listed, watch.given);
    for (const key of wanted) if (isReported(key) && !(key in listed) && channel.rest !== 'held') others[key] = null;
    const checked = [...keys, ...watchedKeys];
    const doubts = Object.entries({ ...channel.decoder.io.doubts, ...(await this.#unwired(checked)) }).filter(([key]) =>
      checked.includes(key),
    );
    const unproven = doubts.length > 0 ? Object.fromEntries(doubts) : undefined;
    return { asked: true, listed, others, overrides: true, unproven };
  }

  async read(key: string): Promise<Json | undefined> {
    const { channel } = this;
    if (channel.isMute) return field(MUTE, key);
    if (key === 'sr') return (await this.poll({ wholeStatus: true })).listed;
    if (!isReported(key)) return this.#query(key, new Map());
    const wasResting = channel.rest !== undefined;
    if (wasResting) channel.watch.disturb();
    await this.#awaitKeys([key]);
    if (key === 'stat' && isBraking(channel.watch.state)) return undefined;
    // So that a hold is known for one before anything else is tried.
    if (wasResting) await channel.link.until(() => channel.rest !== undefined, REPORT_MS);
    return (
      channel.watch.given[key] ??
      ('state' in channel.watch.given && channel.decoder.unit !== undefined ? null : undefined)
    );
  }

  async outputs(): Promise<Output[]> {
    const { watch, decoder } = this.channel;
    if (this.channel.isMute) return [];
    await this.#awaitKeys(['spc']);
    // A laser, or a spindle that homing has paused, reads as off until the next move.
    const told =
      outputsIn((await this.delivery.ask('$G')) ?? {}) ??
      decoder.io.commandedOn.filter((one) => !decoder.io.wasSeenOn(one));
    return [...new Set([...(outputsIn(watch.latest) ?? []), ...told, ...decoder.io.toggled])];
  }

  async #query(key: string, answers: Map<string, JsonObject | undefined>): Promise<Json | undefined> {
    const { channel, delivery } = this;
    if (isFieldKey(key)) return channel.isMute ? undefined : readField(channel, key);
    const query = queryFor(key);
    if (!query) return channel.traits.hasConfigFile && /[/_]/.test(key) ? this.#lookUp(key) : null;
    // Only `$G` is answered in motion.
    const isAnswered = query === '$G' || isIdle(channel.watch.state);
    if (!answers.has(query)) answers.set(query, isAnswered ? await delivery.ask(query) : undefined);
    const body = answers.get(query);
    // A line that was accepted has told the units as well.
    if (!body) return key === 'unit' ? channel.decoder.unit : undefined;
    return field(body, key) ?? field(field(body, key.slice(0, -1)), key.slice(-1)) ?? null;
  }

  /** Of these keys, the inputs that FluidNC's configuration gives no pin, and that therefore always read as off. */
  async #unwired(keys: string[]): Promise<Record<string, string>> {
    const doubts: Record<string, string> = {};
    for (const key of this.channel.traits.hasConfigFile ? keys : []) {
      const items = pinItemsOf(key);
      let isWired = items.length === 0;
      for (const item of items) {
        const pin = isWired || (await this.#lookUp(item));
        isWired = pin !== null && pin !== 'NO_PIN';
      }
      if (!isWired) doubts[key] = "the board's configuration has no pin for this input";
    }
    return doubts;
  }

  /** Finds one of FluidNC's named settings in its listings. Asking by name could run a command of that name. */
  async #lookUp(key: string): Promise<Json | undefined> {
    const name = key.toLowerCase().replace(/^\//, '');
    for (const query of [LIST_CONFIG, LIST_SETTINGS]) {
      const isAnswered = isIdle(this.channel.watch.state);
      const listing = this.#listings.get(query) ?? (isAnswered ? await this.delivery.ask(query) : undefined);
      if (!listing || Object.keys(listing).length === 0) return undefined;
      this.#listings.set(query, listing);
      const value = field(listing, `/${name}`) ?? field(listing, name);
      if (value !== undefined) return value;
    }
    return null;
  }

  /** Asks until the fresh reports have given these keys, or have had their turn to. */
  #awaitKeys(keys: string[]): Promise<void> {
    const { watch, decoder } = this.channel;
    const needsOffset = keys.some(isPosition) && !decoder.hidesOffset;
    const rare = ['state', ...keys.filter((key) => RARE_KEYS.includes(key))];
    return this.channel.askUntil(
      () => rare.every((key) => key in watch.given) && (!needsOffset || decoder.knowsOffset),
    );
  }
}
