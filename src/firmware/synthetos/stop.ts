import type { Stop } from '../../protocol/events.js';
import { RESTART_MS } from '../../protocol/link.js';
import { ALARM, isStopped, type Message, type Reply } from '../../protocol/vocabulary.js';
import { Aside } from './aside.js';
import { hazardOf, progressOf, speedsUpAgain } from './braking.js';
import type { Channel } from './channel.js';
import { query, SIGNAL } from './command.js';
import { sizeOf } from './flight.js';
import { JOB_KILLED } from './g2core.js';
import { FACTORY_MODES } from './model.js';
import { outputKeys, outputsOn } from './outputs.js';
import { CLEARING_QUERY } from './queries.js';
import { isStill, type Signs } from './rest.js';
import { type ReadValues, readSigns, valuesFrom } from './signs.js';

const ANSWER_MS = 400;
/** For a question that stands between us and the brake. */
const HASTY_MS = 100;
/** A move that has just begun shows within this time. */
const RAMP_MS = 200;
const SAVING_MS = 500;
/** Braking from speed, or lifting Z, can take so long. */
const BRAKING_MS = 3000;
/** For a queued command to run, or a machine that stands to flush. */
const COMMAND_MS = 300;
/** The statuses of a line that is refused for an alarm, a shutdown or a panic, on one build or another. */
const IN_ALARM = [203, 204, 205, 206];

/** Brakes, drops the queue, switches the outputs off, and sees each done. Whatever is not seen done ends in a reset. */
export async function stopMachine(channel: Channel): Promise<Stop> {
  const { link, flight, machine } = channel;
  // While the board saves a setting it hears nothing, not even a hold.
  await link.until(() => !flight.lines.some(({ deafMs }) => deafMs > 0), SAVING_MS);
  if (channel.model.saveMs > 0) await link.sleep(Math.min(SAVING_MS, channel.readyAt - link.clock.now()));

  const stop = new Stopping(channel);
  const why = (await stop.findHazard()) ?? (await stop.brake()) ?? (await stop.switchOff());
  const result = why ? await stop.reset(why) : { confirmed: true, detail: stop.detail };
  if (result.confirmed) machine.switchedOff();
  return result;
}

/** One stop, on a channel that nothing else uses any more. Each step gives why it did not do, if it did not. */
class Stopping {
  readonly #aside: Aside;
  /** Where there is a kill, it is used: a hold and flush would switch a paused spindle back on. */
  readonly #kills: boolean;
  readonly #maySpin: boolean;
  /** How many more bytes the board is sure to have room for, with a reset behind them. */
  #room: number;
  #answers: boolean;
  #earlier?: Signs;
  #latest?: Signs;
  #wasKilled = false;
  #switchedRepliesOn = false;

  constructor(private readonly channel: Channel) {
    const { link, flight, model, machine, echoes } = channel;
    const mayBePinned = flight.isPinned || (model.picksOutJson && !channel.answers);
    this.#room = mayBePinned ? model.room.stop - (channel.answers ? flight.bytes : model.room.line) : Infinity;
    this.#answers = channel.answers;
    this.#kills = 'kill' in model.dialect.realtime;
    const { spinsUp, signal } = machine.work;
    this.#maySpin = spinsUp || signal !== '' || flight.lines.some(({ command }) => command?.spinsUp);
    const hear = (message: Message) => {
      const isKill = message.kind === 'exception' && message.body.st === JOB_KILLED;
      this.#wasKilled ||= isKill;
      return isKill || message.kind === 'malformed';
    };
    this.#aside = new Aside(link, 'stop', hear, echoes);
  }

  get detail(): string {
    const how = this.#kills ? 'job killed' : 'held and flushed';
    const isBlind = outputKeys(this.channel.abilities).length === 0;
    const unread = isBlind ? ' (M5 and M9 have run; the board cannot report its outputs)' : '';
    const more = this.#switchedRepliesOn ? '; replies were switched on to confirm it' : '';
    return `${how}; motion, spindle and coolant are off${unread}${more}`;
  }

  async findHazard(): Promise<string | undefined> {
    const { why, unless } = hazardOf(this.channel, this.#kills) ?? {};
    const { link } = this.channel;
    const deadline = link.clock.now() + (unless === 'not seen' ? RAMP_MS : 0);
    let isPast = unless && this.#answers ? await this.#isPastDwell() : undefined;
    while (isPast === false && link.clock.now() < deadline) {
      await link.sleep(10);
      isPast = await this.#isPastDwell();
    }
    return (isPast ?? unless === 'not seen') ? undefined : why;
  }

  async brake(): Promise<string | undefined> {
    const { link, machine, abilities, flight } = this.channel;
    if (this.#kills) {
      // Some builds end a kill in an alarm, in which no setting is taken.
      const switching = this.#switchRepliesOn();
      link.write(SIGNAL.kill, 'stop');
      await switching;
    } else if (abilities.confirmsFlush) {
      const hasUnread = flight.lines.some(({ command }) => command?.block);
      if (!(await this.#holdAndFlush()) && hasUnread) return 'the hold and flush went unanswered';
    } else if (machine.condition !== 'idle' || !this.#answers) {
      // On some builds a hold at rest would catch the next move.
      link.write(SIGNAL.hold + SIGNAL.flush, 'stop');
    }
    await this.#switchRepliesOn();

    const deadline = link.clock.now() + BRAKING_MS;
    let stillSince: number | undefined;
    const speeds: number[] = [];
    for (let gapMs = 5; link.clock.now() < deadline; gapMs *= this.#room === Infinity ? 1 : 3) {
      const signs = await this.#signs();
      if (!signs) return 'the board did not answer after the stop';
      if (this.#isStill({ ...signs, hold: 0 })) return undefined;
      speeds.push(signs.vel ?? 0);
      if (speedsUpAgain(speeds)) return 'the hold did not slow the machine down';
      const [now, wasKilled, wasStill] = [link.clock.now(), this.#wasKilled, stillSince !== undefined];
      const progress = progressOf(signs, this.#earlier, now - (stillSince ?? now), wasKilled);
      if (progress.why) return progress.why;
      stillSince = progress.isBraking ? undefined : (stillSince ?? now);
      await link.until(() => this.#wasKilled !== wasKilled, progress.isBraking || wasStill ? gapMs : 5);
      // The gaps have grown during the braking. Once the kill is announced, the end is near.
      if (this.#wasKilled !== wasKilled) gapMs = 5;
    }
    return `the machine did not come to rest within ${BRAKING_MS / 1000} s`;
  }

  async switchOff(): Promise<string | undefined> {
    const { link, abilities } = this.channel;
    // Until they are read and refused, lines that are left in the buffer could still run.
    if (this.#room !== Infinity && !(await this.#send(CLEARING_QUERY, 'fv'))) return 'the board reads no more lines';
    this.#room = Infinity;
    const readOutputs = async () => outputsOn(await this.#read(outputKeys(abilities)));
    const on = await readOutputs();
    // An alarm, which is how some builds end a kill, would refuse the lines below and the next run.
    if (this.#latest?.stat === ALARM && (this.#wasKilled || on?.length !== 0)) await this.#send('{clear:n}');
    // In some builds only the end of a program turns the mist off, or clears a hold that came at rest.
    const needsEnd = !!on?.length || !!this.#latest?.hold;
    for (const line of [...(on ? [] : ['M5', 'M9']), ...(needsEnd ? ['M2'] : [])]) {
      const reply = await this.#send(line);
      // Under G1 or G2 a line without axes can get a motion error, but its M code has acted by then.
      if (!reply || IN_ALARM.includes(reply.status)) return `${line} was not accepted`;
    }
    const deadline = link.clock.now() + COMMAND_MS;
    do {
      const signs = await this.#signs();
      if (signs && this.#isStill(signs) && (!on || (await readOutputs())?.length === 0)) return undefined;
      await link.sleep(10);
    } while (link.clock.now() < deadline);
    return 'the spindle or coolant may still be on';
  }

  async reset(why: string): Promise<Stop> {
    const { link, machine } = this.channel;
    link.expectRestart();
    const banner = await link.expect(SIGNAL.reset, 'stop', ({ kind }) => kind === 'banner', RESTART_MS - 1000);
    machine.restarted();
    if (banner) return { confirmed: true, detail: `${why}, so the board was reset; its position is lost` };
    // A board whose replies are off sends no banner either.
    [this.#room, this.#answers] = [Infinity, false];
    const signs = (await this.#switchRepliesOn()) ? await this.#signs() : undefined;
    const isOff = signs && this.#isStill(signs) && !(await this.switchOff());
    // A board that ignores a reset may still obey a hold.
    if (!isOff) link.write(SIGNAL.hold, 'stop');
    const result = isOff ? 'it was then seen at rest with its outputs off' : `no banner came; ${link.lastHeard}`;
    return { confirmed: !!isOff, detail: `${why}, so a reset was sent; ${result}` };
  }

  #isStill(signs: Signs): boolean {
    const { machine, model } = this.channel;
    return isStill(signs, this.#earlier, machine.slots, model.dialect.fatalState);
  }

  /** Where no key shows a dwell, only a position that changes shows that none is running. Undefined with no answer. */
  async #isPastDwell(): Promise<boolean | undefined> {
    const { link, abilities } = this.channel;
    const signs = await this.#signs(HASTY_MS);
    if (!signs || abilities.keys.includes('dw') || signs.vel === 0) return signs && signs.dw === 0;
    const place = async () => JSON.stringify(await this.#read(['mpo'], HASTY_MS));
    const first = await place();
    await link.sleep(10);
    const second = first && (await place());
    return !!second && second !== first;
  }

  /** Whether the flush was answered. A hold that comes just ahead of a move is forgotten, so it is repeated. */
  async #holdAndFlush(): Promise<boolean> {
    const { link, machine } = this.channel;
    let standsAt = machine.condition === 'busy' ? Infinity : link.clock.now();
    const isFlushed = (message: Message) => {
      if (message.kind === 'report' && typeof message.body.stat === 'number')
        standsAt = isStopped(message.body.stat) && !message.body.vel ? link.clock.now() : Infinity;
      return message.kind === 'other' && 'rx' in message.body;
    };
    const deadline = link.clock.now() + BRAKING_MS;
    for (let flush = SIGNAL.flush as string; link.clock.now() < Math.min(deadline, standsAt + COMMAND_MS); flush = '')
      if (await link.expect(SIGNAL.hold + flush, 'stop', isFlushed, 100)) return true;
    return false;
  }

  async #switchRepliesOn(): Promise<boolean> {
    if (this.#answers) return true;
    const { jv, ej } = FACTORY_MODES;
    const line = this.channel.abilities.severalKeys ? `{ej:${ej},jv:${jv}}` : `{jv:${jv}}`;
    this.#switchedRepliesOn = true;
    this.#answers = (await this.#send(line)) !== undefined;
    return this.#answers;
  }

  async #signs(ms?: number): Promise<Signs | undefined> {
    const { abilities, machine } = this.channel;
    const always = ['hold', 'vel', 'dw', ...(this.#maySpin ? ['sps'] : [])];
    const keys = abilities.keys.filter((key) => key === 'qr' || always.includes(key));
    this.#earlier = this.#latest;
    this.#latest = await readSigns((some) => this.#read(some, ms), { keys, slots: machine.slots, always });
    return this.#latest;
  }

  /** A query is tried twice, since a build may drop one while it flushes. */
  #read(keys: string[], ms?: number): ReturnType<ReadValues> {
    const ask: ReadValues = async (some) => {
      const once = () => this.#send(query(some), some[0], ms);
      return ((await once()) ?? (ms === undefined ? await once() : undefined))?.body;
    };
    return valuesFrom(ask, keys, this.channel.abilities.severalKeys);
  }

  async #send(line: string, key?: string, ms = ANSWER_MS): Promise<Reply | undefined> {
    const { abilities, model } = this.channel;
    this.#room -= sizeOf(line);
    if (this.#room < 0) return undefined;
    const question = key === undefined ? key : { key, overtakes: model.picksOutJson };
    return this.#aside.ask(line, ms + 2 * abilities.roundTripMs, question);
  }
}
