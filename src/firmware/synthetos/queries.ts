import { field, type Json } from '../../json.js';
import { isStopped, named, type Reply } from '../../protocol/vocabulary.js';
import { awaitAnswer } from './await-answer.js';
import type { Channel } from './channel.js';
import { query } from './command.js';
import { sizeOf } from './flight.js';
import { isSafeToRead, placesOf } from './keys.js';
import { isJson, type Sent } from './ownership.js';
import type { Schedule } from './reporting.js';
import { isDrained, isHolding } from './rest.js';
import { type ReadValues, readSigns, valuesFrom } from './signs.js';

/** So many bytes of leftovers are cleared. */
const LEFTOVER_BYTES = 150;
const SAMPLE_BYTES = 50;
/** The space makes g2core read it in its turn, which is what frees its buffer. */
export const CLEARING_QUERY = ` ${query(['fv'])}`;
/** How long the slower signs of a running machine are taken to hold. */
const RECENT_MS = 1000;
/** The first pause between samples that go past an unread line. Each keeps its room, so the pause then doubles. */
const RATION_MS = { changing: 45, running: 1000 };

/** Asks the board, without ever using up its room. */
export class Queries {
  #ration = { disturbances: -1, ms: 0, dueAt: 0 };
  #thoroughAt?: number;

  constructor(private readonly channel: Channel) {}

  /** For a sample, at least. */
  get hasRoom(): boolean {
    return this.channel.flight.bytes + SAMPLE_BYTES <= this.channel.model.room.query;
  }

  awaitAnswer(sent: Sent, givesWay = false): Promise<void> {
    return awaitAnswer(this.channel, sent, () => this.sample(), givesWay);
  }

  /** Undefined where the board cannot be asked, or its reply was lost. */
  async ask(keys: string[], text = query(keys), onReply?: (reply: Reply) => void): Promise<Reply | undefined> {
    const { channel } = this;
    const { flight, machine, abilities, model } = channel;
    if (!channel.answers || (machine.stalled && !abilities.answersAhead)) return undefined;
    // A board that saves a setting loses what it is sent.
    const saving = flight.lines.find((sent) => isJson(sent) && sent.deafMs > 0);
    if (saving) await channel.link.until(() => !flight.has(saving), saving.deafMs + 4 * abilities.roundTripMs);
    await this.clearLeftovers();
    if (!channel.answers || flight.bytes + sizeOf(text) > model.room.query) return undefined;
    const sent = channel.putQuery(text, keys, onReply);
    await this.awaitAnswer(sent, true);
    return channel.replyTo(sent);
  }

  /** Null for a key that the board does not know, undefined where it cannot be asked. */
  async read(key: string): Promise<Json | undefined> {
    if (!isSafeToRead(key)) return this.#lookUp(key);
    const ask: ReadValues = async (keys) => {
      for (let attempt = 0; attempt < 3; attempt++) {
        const reply = await this.ask(keys);
        if (reply) return reply.refused ? { [key]: null } : reply.body;
      }
      return undefined;
    };
    const value = field(await valuesFrom(ask, [key], this.channel.abilities.severalKeys), key);
    if (value !== undefined) this.channel.reporting.heard(key, value);
    return value;
  }

  schedule(): Promise<Schedule | undefined> {
    return this.channel.reporting.schedule((key) => this.read(key));
  }

  /**
   * Takes a sample of the machine, and throws if it is stuck. A `quiet` one is taken with `$` queries, which provoke no
   * report from a g2core. A `thorough` one reads even the signs that a running machine can be taken to have kept.
   */
  async sample(manner?: 'quiet' | 'thorough'): Promise<boolean> {
    const quietly = manner === 'quiet';
    const { link, flight, machine, abilities } = this.channel;
    const { disturbances } = machine;
    if (!(await this.#awaitRation())) return false;
    const askedAt = link.clock.now();
    const ask = async (keys: string[], text?: string) =>
      machine.disturbances === disturbances ? (await this.ask(keys, text))?.body : undefined;
    const aloud: ReadValues = (keys) => valuesFrom(ask, keys, abilities.severalKeys);
    // At a low verbosity a build may leave the value out of its reply.
    const askQuietly: ReadValues = async (keys) => {
      const body = await ask(keys, `$${keys.join()}`);
      return body && Object.keys(body).length === 0 ? aloud(keys) : body;
    };
    const severalKeys = abilities.severalKeys && !quietly;
    const { work, steady, slots } = machine;
    const isFirst = this.#thoroughAt === undefined;
    const isRecent =
      manner !== 'thorough' && steady?.signs.position !== undefined && askedAt - (this.#thoroughAt ?? 0) < RECENT_MS;
    const always = [
      ...(severalKeys || isFirst || work.signal ? ['hold'] : []),
      ...(severalKeys || isFirst || work.isInherited ? ['vel'] : []),
      ...(severalKeys || work.dwellMs > 0 ? ['dw'] : []),
      ...(work.spinsUp || work.signal ? ['sps'] : []),
      ...(work.resume === 'none' ? [] : ['spde']),
    ];
    // The reply to a `$` query for one of the spindle's keys goes by another name.
    const maySpin = machine.switchedOn.includes('spindle') || (work.resume !== 'none' && work.isInherited);
    const unwanted = quietly ? ['sps', 'spde'] : maySpin ? [] : ['spde'];
    const keys = abilities.keys.filter((key) => !unwanted.includes(key));
    const depth = { keys, slots, always, recent: isRecent ? steady?.signs : undefined };
    const signs = await readSigns(quietly ? (keys) => valuesFrom(askQuietly, keys, false) : aloud, depth);
    if (!signs || machine.disturbances !== disturbances) return false;
    // A later sample has overtaken this one, whose older signs would look like new work.
    if (askedAt < (machine.steady?.until ?? askedAt)) return true;

    if (!isRecent) this.#thoroughAt = askedAt;
    // An earlier program may have left something in the buffer. A hold would keep us from clearing it.
    if (isFirst && !isHolding(signs)) flight.pin(LEFTOVER_BYTES);
    if (isDrained(signs, slots)) this.channel.giveUp(flight.lines.filter((one) => one.keys && flight.wasFlushed(one)));
    machine.sampled(signs, askedAt, flight.unread.length > 0);
    if (machine.condition === 'stuck') throw link.failure(this.#describeStuck());
    const hasJustStopped = !signs.vel && machine.steady?.until === askedAt && machine.steady.since >= askedAt;
    const ms = hasJustStopped && (isHolding(signs) || isDrained(signs, slots)) ? RATION_MS.changing : this.#ration.ms;
    this.#ration = { disturbances, ms: 2 * ms, dueAt: link.clock.now() + 2 * ms };
    link.wake();
    return true;
  }

  /** Frees the head of a g2core's buffer, before what is stuck behind it adds up. */
  async clearLeftovers(): Promise<void> {
    const { channel } = this;
    const { link, flight, abilities } = channel;
    if (flight.leftovers < LEFTOVER_BYTES || flight.unread.length > 0) return;
    const blind = { text: channel.modes.text ? ' ' : CLEARING_QUERY, own: 'fence', group: link.group } as const;
    const sent = channel.answers ? channel.putQuery(CLEARING_QUERY, ['fv']) : channel.send(blind);
    await link.until(() => !flight.has(sent), 20 + 4 * abilities.roundTripMs);
  }

  /** A name that we do not know could act when it is read, so it is found in the listing of its group. */
  async #lookUp(key: string): Promise<Json | undefined> {
    for (const { group, member } of /^[a-z0-9]{1,6}$/.test(key) ? placesOf(key) : []) {
      const listing = await this.read(group);
      const value = listing === undefined ? undefined : (field(listing, member) ?? null);
      if (value !== null) return value;
    }
    return null;
  }

  #describeStuck(): string {
    const { machine, model } = this.channel;
    const { signs, since = 0, until = 0 } = machine.steady ?? {};
    const state = named(signs?.stat ?? 0, model.dialect.states);
    const queue = signs && isStopped(signs.stat) ? ' with work queued' : '';
    const hint = machine.work.mayPark ? ' (it may be waiting for a ~ behind M0, M2 or M30)' : '';
    const seconds = ((until - since) / 1000).toFixed(0);
    return `the machine is stuck: its state is ${state}${queue}, but nothing has moved for ${seconds} s${hint}`;
  }

  /** False if the machine was disturbed meanwhile. */
  async #awaitRation(): Promise<boolean> {
    const { link, flight, machine, abilities } = this.channel;
    const { disturbances } = machine;
    const isFree = () => flight.unread.length === 0 || !abilities.answersAhead;
    if (isFree() || this.#ration.disturbances !== disturbances) {
      const ms = machine.work.signal || machine.seemsHeld ? RATION_MS.changing : RATION_MS.running;
      this.#ration = { disturbances, ms: ms / 2, dueAt: 0 };
    }
    await link.until(() => isFree() || machine.disturbances !== disturbances, this.#ration.dueAt - link.clock.now());
    return machine.disturbances === disturbances;
  }
}
