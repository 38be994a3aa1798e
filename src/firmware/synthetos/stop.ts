import type { Stop } from '../../board/events.js';
import { RESTART_MS } from '../../board/link.js';
import { ALARM, type Message } from '../../board/vocabulary.js';
import type { Channel } from './channel.js';
import { classify } from './classify.js';
import { query, SIGNAL } from './command.js';
import { sizeOf } from './flight.js';
import { JOB_KILLED } from './g2core.js';
import { FACTORY_MODES } from './model.js';
import { outputKeys, outputsIn } from './outputs.js';
import { CLEARING_QUERY } from './queries.js';
import { isDrained, isHolding, type Signs } from './rest.js';
import { type ReadValues, readSigns, valuesFrom } from './signs.js';

const ANSWER_MS = 400;
const SAVING_MS = 500;
/** Braking from speed, or lifting Z, can take so long. */
const BRAKING_MS = 3000;
/** A machine that has braked goes on to flush within this time, unless it waits for something. */
const STILL_MS = 150;
/** So little dwell is that of our own fences. */
const FENCES_MS = 5;
/** For a queued command to run. */
const COMMAND_MS = 300;

/** Brakes, drops the queue, switches the outputs off, and sees each done. Whatever is not seen done ends in a reset. */
export async function stopMachine(channel: Channel): Promise<Stop> {
  const { link, flight, machine } = channel;
  // While the board saves a setting it hears nothing, not even a hold.
  await link.until(() => !flight.lines.some(({ deafMs }) => deafMs > 0), SAVING_MS);
  if (channel.model.saveMs > 0) await link.sleep(Math.min(SAVING_MS, channel.readyAt - link.clock.now()));

  const stop = new Stopping(channel);
  const why = (await stop.brake()) ?? (await stop.switchOff());
  const result = why ? await stop.reset(why) : { confirmed: true, detail: stop.detail };
  if (result.confirmed) machine.switchedOff();
  return result;
}

/** One stop, on a channel that nothing else uses any more. Each step gives why it did not do, if it did not. */
class Stopping {
  /** How many more bytes the board is sure to have room for, with a reset behind them. */
  #room: number;
  #answers: boolean;
  #latest?: Signs;
  readonly #maySpin: boolean;
  #wasKilled = false;
  #switchedRepliesOn = false;

  constructor(private readonly channel: Channel) {
    const { link, flight, model } = channel;
    const mayBePinned = flight.isPinned || (model.picksOutJson && !channel.answers);
    this.#room = mayBePinned ? model.room.stop - (channel.answers ? flight.bytes : model.room.line) : Infinity;
    this.#answers = channel.answers;
    const { spinsUp, signal } = channel.machine.work;
    this.#maySpin = spinsUp || signal !== '' || flight.lines.some(({ command }) => command?.spinsUp);
    link.readWith((data) => {
      const message = classify(data);
      const isKill = message.kind === 'exception' && message.body.st === JOB_KILLED;
      this.#wasKilled ||= isKill;
      const isOurs = isKill || ['reply', 'prompt', 'malformed'].includes(message.kind);
      return [{ data, message, own: isOurs ? 'stop' : undefined }];
    });
  }

  get detail(): string {
    const { model, abilities } = this.channel;
    const how = model.brake === SIGNAL.kill ? 'job killed' : 'held and flushed';
    const unread =
      outputKeys(abilities).length === 0 ? ' (M5 and M9 have run; the board cannot report its outputs)' : '';
    const more = this.#switchedRepliesOn ? '; replies were switched on to confirm it' : '';
    return `${how}; motion, spindle and coolant are off${unread}${more}`;
  }

  async brake(): Promise<string | undefined> {
    const { link, machine, model, abilities } = this.channel;
    const hazard = await this.#findHazard();
    if (hazard) return hazard;
    // On some builds a hold at rest would catch the next move.
    const isIdle = machine.condition === 'idle' && this.#answers;
    if (abilities.confirmsFlush) {
      if (!(await this.#holdAndFlush())) return 'the hold and flush went unanswered';
    } else if (model.brake === SIGNAL.kill) {
      // Some builds end a kill in an alarm, in which no setting is taken.
      const switching = this.#switchRepliesOn();
      link.write(model.brake, 'stop');
      await switching;
    } else if (!isIdle) link.write(model.brake, 'stop');
    await this.#switchRepliesOn();

    const deadline = link.clock.now() + BRAKING_MS;
    let still: { since: number; sps?: number } | undefined;
    for (let gapMs = 5; link.clock.now() < deadline; gapMs *= this.#room === Infinity ? 1 : 3) {
      const signs = await this.#signs();
      if (!signs) return 'the board did not answer after the stop';
      if (signs.stat === model.dialect.fatalState) return undefined;
      if (signs.dw) return 'a dwell was running, which the stop would have waited for';
      if (isDrained({ ...signs, hold: 0 }, machine.slots) && !signs.vel) return undefined;

      // A kill queues the end of the program. Anything else that is queued, and not held, is about to run.
      const isEnding = this.#wasKilled && signs.stat !== ALARM && !isHolding(signs);
      const earlier = still;
      still = signs.vel && isHolding(signs) ? undefined : (still ?? { since: link.clock.now(), sps: signs.sps });
      if (earlier && still && !isEnding) {
        if (!isHolding(signs)) return 'the board went on with its queue after the stop';
        const isWaiting = signs.sps !== still.sps || link.clock.now() - still.since > STILL_MS;
        if (isWaiting) return 'a dwell or spin-up was running, which the stop would have waited for';
      }
      const wasKilled = this.#wasKilled;
      await link.until(() => this.#wasKilled !== wasKilled, still && !earlier ? 5 : gapMs);
    }
    return `the machine did not come to rest within ${BRAKING_MS / 1000} s`;
  }

  async switchOff(): Promise<string | undefined> {
    const { abilities, machine, model } = this.channel;
    // Until they are read and refused, lines that are left in the buffer could still run.
    if (this.#room !== Infinity && !(await this.#send(CLEARING_QUERY, 'fv'))) return 'the board reads no more lines';
    this.#room = Infinity;
    const readOutputs = async () => outputsIn(await this.#read(outputKeys(abilities)));
    const on = await readOutputs();
    // An alarm, which is how some builds end a kill, would refuse the lines below and the next run.
    if (this.#latest?.stat === ALARM && (this.#wasKilled || on?.length !== 0)) await this.#send('{clear:n}');
    // In some builds only the end of a program turns the mist off, or clears a hold that came at rest.
    const needsEnd = !!on?.length || !!this.#latest?.hold;
    for (const line of [...(on ? [] : ['M5', 'M9']), ...(needsEnd ? ['M2'] : [])]) {
      const reply = await this.#send(line);
      // Under G1 or G2 a line without axes can get a motion error, but its M code has acted by then.
      const meaning = reply?.kind === 'reply' ? model.dialect.statuses[reply.status] : 'refused in silence';
      if (meaning?.startsWith('refused in')) return `${line} was not accepted`;
    }
    const deadline = this.channel.link.clock.now() + COMMAND_MS;
    do {
      const signs = await this.#signs();
      const isStill = signs && (isDrained(signs, machine.slots) || signs.stat === model.dialect.fatalState);
      if (isStill && !signs.dw && !signs.vel && (!on || (await readOutputs())?.length === 0)) return undefined;
      await this.channel.link.sleep(10);
    } while (this.channel.link.clock.now() < deadline);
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
    const isOff = signs && isDrained(signs, machine.slots) && !(await this.switchOff());
    const result = isOff ? 'it was then seen at rest with its outputs off' : `no banner came; ${link.lastHeard}`;
    return { confirmed: !!isOff, detail: `${why}, so a reset was sent; ${result}` };
  }

  /** Why braking would not do: the firmware puts it off until a wait is over, and then starts the next move. */
  async #findHazard(): Promise<string | undefined> {
    const { machine, flight, model, abilities } = this.channel;
    const { work, condition } = machine;
    const commands = flight.lines.flatMap(({ command }) => command ?? []);
    if (machine.isDown) return 'the board has shut down';
    const keepsLines = model.brake !== SIGNAL.kill && !abilities.confirmsFlush;
    if (keepsLines && commands.some(({ block }) => block))
      return 'lines were unread, which this build runs after a flush';
    if (condition === 'idle' || condition === 'held') return undefined;
    if (work.signal === SIGNAL.reset) return 'a reset was under way';
    if (model.brake === SIGNAL.kill && (work.hasCycle || commands.some(({ isCycle }) => isCycle)))
      return 'a job kill does not end homing or probing cleanly';
    // A resume waits for the spindle.
    const resumes = model.picksOutJson && work.signal === SIGNAL.resume && !work.movedSinceSignal;
    if (!resumes && work.dwellMs <= FENCES_MS && !commands.some(({ block }) => block?.dwellMs)) return undefined;
    const signs = this.#answers ? await this.#signs(100) : undefined;
    const isPastIt = signs && (signs.dw === undefined ? signs.vel : signs.dw === 0);
    return isPastIt ? undefined : 'a dwell may be running, which a stop would wait for or crash on';
  }

  /** A hold that comes just ahead of a move is forgotten, so it is repeated. */
  async #holdAndFlush(): Promise<boolean> {
    const { link, model } = this.channel;
    const isFlushed = (message: Message) => message.kind === 'other' && 'rx' in message.body;
    for (let waitedMs = 0; waitedMs < BRAKING_MS; waitedMs += 100) {
      if (await link.expect(waitedMs === 0 ? model.brake : SIGNAL.hold, 'stop', isFlushed, 100)) return true;
    }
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
    const depth = {
      keys: abilities.keys.filter((key) => key !== 'mpo' && key !== 'mots'),
      slots: machine.slots,
      always: ['hold', 'vel', 'dw', ...(this.#maySpin ? ['sps'] : [])],
    };
    const signs = await readSigns((keys) => this.#read(keys, ms), depth);
    this.#latest = signs;
    return signs;
  }

  /** A query is tried twice, since a build may drop one while it flushes. */
  #read(keys: string[], ms?: number): ReturnType<ReadValues> {
    const ask: ReadValues = async (some) => {
      const once = () => this.#send(query(some), some[0], ms);
      const reply = (await once()) ?? (ms === undefined ? await once() : undefined);
      return reply?.kind === 'reply' ? reply.body : undefined;
    };
    return valuesFrom(ask, keys, this.channel.abilities.severalKeys);
  }

  async #send(line: string, key?: string, ms = ANSWER_MS): Promise<Message | undefined> {
    const { link, abilities } = this.channel;
    this.#room -= sizeOf(line);
    if (this.#room < 0) return undefined;
    const answers = (message: Message) =>
      message.kind === 'reply' &&
      !message.followUp &&
      (key === undefined || key in message.body || this.#isBare(message, key));
    return link.expect(`${line}\n`, 'stop', answers, ms + 2 * abilities.roundTripMs);
  }

  /** Where G-code may still be answered, an empty reply is not known to be that of a query whose values are left out. */
  #isBare({ body, refused }: Extract<Message, { kind: 'reply' }>, key: string): boolean {
    return key !== 'qr' && !this.channel.model.picksOutJson && !refused && Object.keys(body).length === 0;
  }
}
