import { field, isObject, type JsonObject } from '../../json.js';
import { type KeyReading, readingOf, valueIn } from '../../protocol/driver.js';
import { isStopped, named, type Reply } from '../../protocol/vocabulary.js';
import { sizeOf } from '../unanswered-lines.js';
import { awaitAnswer } from './await-answer.js';
import type { Channel } from './channel.js';
import { query } from './command.js';
import { isSafeToRead, placesOf } from './keys.js';
import { linkAllowanceMs } from './model.js';
import { isJson, type Sent } from './ownership.js';
import { type ReadValues, readSample, type SamplePlan, valuesFrom } from './read-sample.js';
import type { Schedule } from './report-settings.js';
import { mayHaveEarlierQueue } from './tracker/earlier-work.js';
import { holdCertainty, isInputBlocked } from './tracker/questions.js';
import { showsEmptyPlanner, showsHold } from './tracker/status-sample.js';
import { TRANSITION_MS } from './tracker/timing.js';

// Our own questions to the board: single keys, and samples for the tracker. They never fill the board's buffer.

/** We clear the leftovers in g2core's buffer (see rx-buffer.ts) at this size. Chosen: a quarter of our queries' room. */
const LEFTOVER_BYTES = 150;
/** The longest first query of a sample, rounded up. */
const SAMPLE_BYTES = 50;
/** The space makes g2core read this query in its turn, and that frees the head of its buffer. */
export const CLEARING_QUERY = ` ${query(['fv'])}`;
/** Chosen: how long we wait for the clearing query beyond a few round trips. A feed hold keeps it unread. */
const CLEARING_MS = 20;
/** Chosen: while the machine runs, we ask for the position and the rarer keys only this often. */
const FULL_SAMPLE_MS = 1000;
/**
 * The first gap between samples that go past an unread line. Each such sample keeps its room in the buffer, so the gap
 * then doubles. Chosen: short while a signal is acting, and long while the machine only works through its planner.
 */
const FIRST_GAP_MS = { changing: TRANSITION_MS, running: 1000 };

export class Queries {
  /** The gap before the next sample that goes past an unread line. It starts afresh when `revision` changes. */
  #gap = { revision: -1, ms: 0, dueAt: 0 };
  #fullSampleAt?: number;

  constructor(private readonly channel: Channel) {}

  /** The board's buffer has room for a sample. */
  get hasRoom(): boolean {
    return this.channel.buffer.bytes + SAMPLE_BYTES <= this.channel.model.room.query;
  }

  awaitAnswer(sent: Sent, skipsHold = false): Promise<void> {
    return awaitAnswer(this.channel, sent, () => this.sample(), skipsHold);
  }

  /** Sends one query. Undefined if the board cannot be asked, or if its reply was lost. */
  async ask(keys: string[], text = query(keys), onReply?: (reply: Reply) => void): Promise<Reply | undefined> {
    const { channel } = this;
    const { buffer, tracker, abilities, model } = channel;
    if (!channel.answers || (isInputBlocked(tracker.state) && !abilities.answersAhead)) return undefined;
    // TinyG 440.21 loses the bytes that arrive while it saves a setting.
    // Test: "no byte is lost while settings are written to the EEPROM".
    const saving = buffer.lines.find((sent) => isJson(sent) && sent.savingMs > 0);
    if (saving) await channel.link.until(() => !buffer.has(saving), saving.savingMs + linkAllowanceMs(abilities));
    await this.clearLeftovers();
    if (!channel.answers || buffer.bytes + sizeOf(text) > model.room.query) return undefined;
    const sent = channel.sendQuery(text, keys, onReply);
    await this.awaitAnswer(sent, true);
    return channel.replyTo(sent);
  }

  /** Reads one key. A query whose reply is lost is sent again. */
  async read(key: string): Promise<KeyReading> {
    if (!isSafeToRead(key)) return this.#lookUp(key);
    const ask: ReadValues = async (keys) => {
      for (let attempt = 0; attempt < 3; attempt++) {
        const reply = await this.ask(keys);
        if (reply) return reply.refused ? { [key]: null } : reply.body;
      }
      return undefined;
    };
    const value = field(await valuesFrom(ask, [key], this.channel.abilities.severalKeys), key);
    if (value !== undefined) this.channel.reportSettings.heard(key, value);
    return readingOf(value);
  }

  /** The status report as it would be now. Undefined if the board does not give it. */
  async readStatus(): Promise<JsonObject | undefined> {
    const reading = await this.read('sr');
    return reading.kind === 'value' && isObject(reading.value) ? reading.value : undefined;
  }

  /** When the board sends status reports. Undefined if they are not worth waiting for. */
  schedule(): Promise<Schedule | undefined> {
    return this.channel.reportSettings.schedule((key) => this.read(key));
  }

  /**
   * Takes a sample and gives it to the tracker. False if none came. Throws if the machine is stuck.
   *
   * A `quiet` sample uses `$` queries, which make a g2core send no status report. A `full` sample asks for every key,
   * even while the machine runs.
   */
  async sample(kind?: 'quiet' | 'full'): Promise<boolean> {
    const { link, buffer, tracker } = this.channel;
    const { revision } = tracker.state;
    if (!(await this.#awaitGap())) return false;
    const askedAt = link.clock.now();
    const isFirst = this.#fullSampleAt === undefined;
    const plan = this.#planSample(kind);
    const sample = await readSample(this.#reader(kind === 'quiet', revision), plan);
    if (!sample || tracker.state.revision !== revision) return false;
    // A later sample has overtaken this one. Its older values would look like new work.
    if (askedAt < (tracker.state.seen.samples?.until ?? askedAt)) return true;

    if (!plan.recent) this.#fullSampleAt = askedAt;
    // An earlier program may have left something in the buffer. In a feed hold we could not clear it.
    if (isFirst && !showsHold(sample)) buffer.pin(LEFTOVER_BYTES);
    const isEmpty = showsEmptyPlanner(sample, plan.slots);
    if (isEmpty) this.channel.giveUp(buffer.lines.filter((one) => one.keys && buffer.wasFlushed(one)));
    tracker.apply({ type: 'sample', sample, askedAt, at: link.clock.now(), hasUnreadLine: buffer.unread.length > 0 });
    const { motion, seen } = tracker.state;
    if (motion.is === 'stuck') throw link.failure(this.#describeStuck());
    const hasJustStopped = !sample.vel && (seen.samples?.since ?? 0) >= askedAt && (showsHold(sample) || isEmpty);
    const ms = 2 * (hasJustStopped ? FIRST_GAP_MS.changing : this.#gap.ms);
    this.#gap = { revision, ms, dueAt: link.clock.now() + ms };
    link.wake();
    return true;
  }

  /** Frees the head of a g2core's buffer before too much has gathered behind it. */
  async clearLeftovers(): Promise<void> {
    const { channel } = this;
    const { link, buffer, abilities } = channel;
    if (buffer.leftovers < LEFTOVER_BYTES || buffer.unread.length > 0) return;
    // With replies off, the line is sent only for its effect. So it counts as a fence.
    const fence = { text: channel.modes.text ? ' ' : CLEARING_QUERY, own: 'fence', group: link.group } as const;
    const sent = channel.answers ? channel.sendQuery(CLEARING_QUERY, ['fv']) : channel.send(fence);
    await link.until(() => !buffer.has(sent), CLEARING_MS + linkAllowanceMs(abilities));
  }

  /** Chooses the keys of the next sample. Where each key costs a line, only those that can matter are asked for. */
  #planSample(kind?: 'quiet' | 'full'): SamplePlan {
    const { link, tracker, abilities } = this.channel;
    const { work, signal, earlier, seen, planner, outputsOn } = tracker.state;
    const keysShareALine = abilities.severalKeys && kind !== 'quiet';
    const wantsAll = keysShareALine || this.#fullSampleAt === undefined;
    const wasSignalled = signal.last !== 'none';
    const isResuming = signal.resume !== 'none';
    const needed = {
      hold: wantsAll || wasSignalled,
      vel: wantsAll || mayHaveEarlierQueue(earlier),
      dw: keysShareALine || work.pauses.dwellMs > 0,
      sps: work.pauses.spinsUp || wasSignalled,
      spde: isResuming,
    };
    const always = Object.entries(needed).flatMap(([key, isNeeded]) => (isNeeded ? key : []));
    // g2core 101.03 answers a `$` query for a key of the spindle under another name: it leaves out the group, `sp`.
    // Test: "a quiet sample asks for no key of the spindle".
    const maySpin = outputsOn.includes('spindle') || (isResuming && mayHaveEarlierQueue(earlier));
    const unwanted = kind === 'quiet' ? ['sps', 'spde'] : maySpin ? [] : ['spde'];
    const last = seen.samples?.sample;
    const isRecent = last?.position !== undefined && link.clock.now() - (this.#fullSampleAt ?? 0) < FULL_SAMPLE_MS;
    return {
      keys: abilities.keys.filter((key) => !unwanted.includes(key)),
      slots: planner.slots,
      always,
      recent: isRecent && kind !== 'full' ? last : undefined,
    };
  }

  /** Reads the values of one sample. It gives up as soon as something has made the sample useless. */
  #reader(quietly: boolean, revision: number): ReadValues {
    const { tracker, abilities } = this.channel;
    const ask = async (keys: string[], text?: string) =>
      tracker.state.revision === revision ? (await this.ask(keys, text))?.body : undefined;
    const readInJson: ReadValues = (keys) => valuesFrom(ask, keys, abilities.severalKeys);
    const askQuietly: ReadValues = async (keys) => {
      const body = await ask(keys, `$${keys.join()}`);
      // A fork may leave the value out of its reply at a low verbosity, as TinyG 449.01 does.
      // Test: "leaves the values out of its replies".
      return body && Object.keys(body).length === 0 ? readInJson(keys) : body;
    };
    return quietly ? (keys) => valuesFrom(askQuietly, keys, false) : readInJson;
  }

  /** A key that we do not know could act when it is read. So we list its group, and look for it there. */
  async #lookUp(key: string): Promise<KeyReading> {
    for (const { group, member } of /^[a-z0-9]{1,6}$/.test(key) ? placesOf(key) : []) {
      const listing = await this.read(group);
      if (listing.kind === 'no answer') return listing;
      const value = field(valueIn(listing), member);
      if (value !== undefined && value !== null) return { kind: 'value', value };
    }
    return { kind: 'unknown key' };
  }

  #describeStuck(): string {
    const { tracker, model } = this.channel;
    const { seen, work } = tracker.state;
    const { sample, since = 0, until = 0 } = seen.samples ?? {};
    const state = named(sample?.stat ?? 0, model.dialect.states);
    const queue = sample && isStopped(sample.stat) ? ' with work queued' : '';
    const hint = work.programStop === 'may park' ? ' (it may be waiting for a ~ after M0, M2 or M30)' : '';
    const seconds = ((until - since) / 1000).toFixed(0);
    return `the machine is stuck: its state is ${state}${queue}, but nothing has moved for ${seconds} s${hint}`;
  }

  /** Waits until the next sample is due. False if something happened meanwhile that makes it useless. */
  async #awaitGap(): Promise<boolean> {
    const { link, buffer, tracker, abilities } = this.channel;
    const { revision, signal } = tracker.state;
    const passesNoLine = () => buffer.unread.length === 0 || !abilities.answersAhead;
    if (passesNoLine() || this.#gap.revision !== revision) {
      const isChanging = signal.last !== 'none' || holdCertainty(tracker.state) !== 'no';
      this.#gap = { revision, ms: FIRST_GAP_MS[isChanging ? 'changing' : 'running'] / 2, dueAt: 0 };
    }
    await link.until(() => passesNoLine() || tracker.state.revision !== revision, this.#gap.dueAt - link.clock.now());
    return tracker.state.revision === revision;
  }
}
