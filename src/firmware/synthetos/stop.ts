import type { Stop } from '../../protocol/events.js';
import { RESTART_MS } from '../../protocol/link.js';
import { ALARM, isStopped, type Message, type Reply } from '../../protocol/vocabulary.js';
import { sizeOf } from '../unanswered-lines.js';
import type { Channel } from './channel.js';
import { query, SIGNAL } from './command.js';
import { type Ask, askDirectly } from './direct-answers.js';
import { JOB_KILLED } from './g2core.js';
import { FACTORY_MODES } from './model.js';
import { outputKeys, outputsOn } from './outputs.js';
import { CLEARING_QUERY } from './queries.js';
import { type ReadValues, readSample, valuesFrom } from './read-sample.js';
import { type Brake, hazardOf, isStill, progressOf, speedsUpAgain } from './stop-rules.js';
import type { StatusSample } from './tracker/status-sample.js';

// Stops the machine: brakes, drops the queue, and switches the spindle and coolant off. We check each step by asking
// the board. If a step is not safe, or we do not see it work, we reset the board instead.

/** Chosen: far longer than a reply takes, and short enough to reset a board that does not answer within a second. */
const ANSWER_MS = 400;
/** Chosen: shorter, for a query that we send before we brake, and between repeats of a feed hold. */
const URGENT_MS = 100;
/** Chosen: a move that has just begun shows its motion within this time. */
const MOVE_START_MS = 200;
/** Chosen: TinyG saves ten values in this time. We wait no longer for it. */
const SAVING_MS = 500;
/** Measured on TinyG 440.21: braking takes up to 765 ms at the factory's jerk. Chosen: room for a Z lift too. */
const BRAKING_MS = 3000;
/** Measured: g2core 101.03 runs a queued command after 31 ms. Chosen: ten times that, which also covers a flush. */
const COMMAND_MS = 300;
/** Chosen: the first gap between samples while the machine brakes, and the gap while we wait for anything else. */
const GAP_MS = { braking: 5, other: 10 };
/** The statuses of a line that is refused because of an alarm, a shutdown or a panic. The builds number them differently. */
const IN_ALARM = [203, 204, 205, 206];

/** The result of one step. If it did not work, `why` goes into the message about the reset. */
type Step = { worked: true } | { worked: false; why: string };
type DwellSighting = 'over' | 'may be running' | 'no answer';

const WORKED: Step = { worked: true };
const failed = (why: string): Step => ({ worked: false, why });

export async function stopMachine(channel: Channel): Promise<Stop> {
  const { link, buffer, tracker } = channel;
  // While TinyG 440.21 saves a setting it hears nothing, not even a feed hold.
  // Test: "the stop waits until a TinyG has saved a setting".
  await link.until(() => !buffer.lines.some(({ savingMs }) => savingMs > 0), SAVING_MS);
  if (channel.model.saveMs > 0) await link.sleep(Math.min(SAVING_MS, channel.readyAt - link.clock.now()));

  const stop = new Stopping(channel);
  let step = await stop.checkHazards();
  if (step.worked) step = await stop.brake();
  if (step.worked) step = await stop.switchOff();
  const result = step.worked ? { confirmed: true, detail: stop.detail } : await stop.reset(step.why);
  if (result.confirmed) tracker.apply({ type: 'outputs off' });
  return result;
}

/** One stop. It takes over the link, so nothing else may use the channel afterwards. */
class Stopping {
  readonly #ask: Ask;
  readonly #brake: Brake;
  readonly #maySpinUp: boolean;
  /** How many more bytes the board is sure to have room for, with room for a reset behind them. */
  #room: number;
  #answers: boolean;
  #before?: StatusSample;
  #latest?: StatusSample;
  #wasKilled = false;
  #switchedRepliesOn = false;

  constructor(private readonly channel: Channel) {
    const { link, buffer, model, abilities, tracker, echoes } = channel;
    const mayBePinned = buffer.isPinned || (model.readsJsonFirst && !channel.answers);
    this.#room = mayBePinned ? model.room.stop - (channel.answers ? buffer.bytes : model.room.line) : Infinity;
    this.#answers = channel.answers;
    // We use the job kill if there is one, because on g2core 101.03 a flush switches a paused spindle back on.
    // Test: "the stop uses the job kill and no flush".
    this.#brake = 'kill' in model.dialect.realtime ? 'kill' : abilities.confirmsFlush ? 'answered flush' : 'flush';
    const { work, signal } = tracker.state;
    this.#maySpinUp =
      work.pauses.spinsUp || signal.last !== 'none' || buffer.lines.some(({ command }) => command?.spinsUp);
    const hear = (message: Message) => {
      const isKill = message.kind === 'exception' && message.body.st === JOB_KILLED;
      this.#wasKilled ||= isKill;
      return isKill || message.kind === 'malformed';
    };
    this.#ask = askDirectly(link, 'stop', hear, echoes);
  }

  get detail(): string {
    const how = this.#brake === 'kill' ? 'job killed' : 'held and flushed';
    const showsOutputs = outputKeys(this.channel.abilities).length > 0;
    const unread = showsOutputs ? '' : ' (M5 and M9 have run; the board cannot report its outputs)';
    const more = this.#switchedRepliesOn ? '; replies were switched on to confirm it' : '';
    return `${how}; motion, spindle and coolant are off${unread}${more}`;
  }

  async checkHazards(): Promise<Step> {
    const { link, tracker, buffer } = this.channel;
    const unanswered = buffer.lines.flatMap(({ command }) => command ?? []);
    const hazard = hazardOf(tracker.state, unanswered, this.#brake);
    if (!hazard) return WORKED;
    const isOnlySuspected = hazard.unless === 'not seen';
    let dwell: DwellSighting = 'no answer';
    const look = async () => {
      dwell = await this.#lookForDwell();
      return dwell !== 'may be running';
    };
    if (hazard.unless && this.#answers)
      await link.poll(look, { everyMs: GAP_MS.other, forMs: isOnlySuspected ? MOVE_START_MS : 0 });
    const mayBrake = { over: true, 'may be running': false, 'no answer': isOnlySuspected }[dwell];
    return mayBrake ? WORKED : failed(hazard.why);
  }

  async brake(): Promise<Step> {
    const { link, tracker, buffer } = this.channel;
    if (this.#brake === 'kill') {
      // Replies are switched on first, because g2core 100.26 ends a job kill in an alarm, in which it takes no setting.
      // Test: "a test with replies off".
      const switching = this.#switchRepliesOn();
      link.write(SIGNAL.kill, 'stop');
      await switching;
    } else if (this.#brake === 'answered flush') {
      const hasUnread = buffer.lines.some(({ command }) => command?.block);
      if (!(await this.#holdAndFlush()) && hasUnread)
        return failed('the board did not answer the feed hold and queue flush');
    } else if (tracker.state.motion.is !== 'idle' || !this.#answers) {
      // An idle machine gets no feed hold, because TinyG 449.01 may keep it and hold the next move.
      // Test: "the spindle and coolant are switched off after a failed run".
      link.write(SIGNAL.hold + SIGNAL.flush, 'stop');
    }
    await this.#switchRepliesOn();
    return this.#awaitStandstill();
  }

  async switchOff(): Promise<Step> {
    const { link, abilities } = this.channel;
    // Lines that are left in g2core's buffer could still run. Once this query is answered, it has read and refused them.
    if (this.#room !== Infinity && !(await this.#send(CLEARING_QUERY, 'fv')))
      return failed('the board is not reading input');
    this.#room = Infinity;
    const readOutputs = async () => outputsOn(await this.#read(outputKeys(abilities)));
    const on = await readOutputs();
    // g2core 100.26 ends a job kill in an alarm. It would then refuse the lines below, and those of the next run.
    // Test: "the stop clears the alarm that its own job kill raises".
    if (this.#latest?.stat === ALARM && (this.#wasKilled || on?.length !== 0)) await this.#send('{clear:n}');
    // On g2core 100.26 only M2 switches the mist off. On g2core 101.06 it also ends a feed hold that came at rest.
    // Tests: "the stop switches off the mist" and "the stop ends a feed hold that came at rest".
    const needsProgramEnd = !!on?.length || !!this.#latest?.hold;
    for (const line of [...(on ? [] : ['M5', 'M9']), ...(needsProgramEnd ? ['M2'] : [])]) {
      const reply = await this.#send(line);
      // While G1 or G2 is active, a line without axes can get a motion error. Its M code has acted by then.
      if (!reply || IN_ALARM.includes(reply.status)) return failed(`${line} was not accepted`);
    }
    const deadline = link.clock.now() + COMMAND_MS;
    do {
      const sample = await this.#sample();
      if (sample && this.#isStill(sample) && (!on || (await readOutputs())?.length === 0)) return WORKED;
      await link.sleep(GAP_MS.other);
    } while (link.clock.now() < deadline);
    return failed('the spindle or coolant may still be on');
  }

  async reset(why: string): Promise<Stop> {
    const { link, tracker } = this.channel;
    link.expectRestart();
    // The last second of the restart is kept for the queries below.
    const banner = await link.expect(SIGNAL.reset, 'stop', ({ kind }) => kind === 'banner', RESTART_MS - 1000);
    tracker.apply({ type: 'restart' });
    if (banner) return { confirmed: true, detail: `${why}, so the board was reset; its position is lost` };
    // A TinyG whose replies are off sends no banner either. So we ask.
    this.#room = Infinity;
    this.#answers = false;
    const sample = (await this.#switchRepliesOn()) ? await this.#sample() : undefined;
    const isOff = !!sample && this.#isStill(sample) && (await this.switchOff()).worked;
    // A board that ignores a reset may still obey a feed hold.
    // Test: "a board that ignores both the job kill and the reset gets a feed hold".
    if (!isOff) link.write(SIGNAL.hold, 'stop');
    const result = isOff
      ? 'it was then seen at rest with its outputs off'
      : `the board sent no start-up banner; ${link.lastHeard}`;
    return { confirmed: isOff, detail: `${why}, so a reset was sent; ${result}` };
  }

  /** Watches the machine brake. If each sample keeps its room in the board's buffer, the gaps between them grow. */
  async #awaitStandstill(): Promise<Step> {
    const { link } = this.channel;
    const deadline = link.clock.now() + BRAKING_MS;
    let waitingSince: number | undefined;
    const speeds: number[] = [];
    for (let gapMs = GAP_MS.braking; link.clock.now() < deadline; gapMs *= this.#room === Infinity ? 1 : 3) {
      const sample = await this.#sample();
      if (!sample) return failed('the board did not answer after the stop');
      if (this.#isStill({ ...sample, hold: 0 })) return WORKED;
      speeds.push(sample.vel ?? 0);
      if (speedsUpAgain(speeds)) return failed('the feed hold did not slow the machine down');
      const [now, wasKilled] = [link.clock.now(), this.#wasKilled];
      const progress = progressOf(sample, this.#before, now - (waitingSince ?? now), wasKilled);
      if (progress.is === 'failed') return failed(progress.why);
      const hasJustStopped = progress.is === 'waiting' && waitingSince === undefined;
      waitingSince = progress.is === 'braking' ? undefined : (waitingSince ?? now);
      await link.until(() => this.#wasKilled !== wasKilled, hasJustStopped ? GAP_MS.braking : gapMs);
      // Once the board has announced the job kill, the end is near. So the gaps become short again.
      if (this.#wasKilled !== wasKilled) gapMs = GAP_MS.braking;
    }
    return failed(`the machine did not come to rest within ${BRAKING_MS / 1000} s`);
  }

  #isStill(sample: StatusSample): boolean {
    const { planner, traits } = this.channel.tracker.state;
    return isStill(sample, this.#before, planner.slots, traits.fatalState);
  }

  /** On a board without `dw`, only a position that changes shows that no dwell is running. */
  async #lookForDwell(): Promise<DwellSighting> {
    const { link, abilities } = this.channel;
    const sample = await this.#sample(URGENT_MS);
    if (!sample) return 'no answer';
    if (abilities.keys.includes('dw') || sample.vel === 0) return sample.dw === 0 ? 'over' : 'may be running';
    const position = async () => JSON.stringify(await this.#read(['mpo'], URGENT_MS));
    const first = await position();
    await link.sleep(GAP_MS.other);
    const second = first && (await position());
    return second && second !== first ? 'over' : 'may be running';
  }

  /**
   * Whether the flush was answered. TinyG 440.21 forgets a feed hold that comes just before a move, so we repeat it.
   * Test: "ms into its first move is stopped without a reset".
   */
  async #holdAndFlush(): Promise<boolean> {
    const { link, tracker } = this.channel;
    let stoppedAt = tracker.state.motion.is === 'busy' ? Infinity : link.clock.now();
    const isFlushed = (message: Message) => {
      if (message.kind === 'report' && typeof message.body.stat === 'number')
        stoppedAt = isStopped(message.body.stat) && !message.body.vel ? link.clock.now() : Infinity;
      return message.kind === 'other' && 'rx' in message.body;
    };
    const deadline = link.clock.now() + BRAKING_MS;
    for (let flush = SIGNAL.flush as string; link.clock.now() < Math.min(deadline, stoppedAt + COMMAND_MS); flush = '')
      if (await link.expect(SIGNAL.hold + flush, 'stop', isFlushed, URGENT_MS)) return true;
    return false;
  }

  /** Whether the board answers afterwards. */
  async #switchRepliesOn(): Promise<boolean> {
    if (this.#answers) return true;
    const { jv, ej } = FACTORY_MODES;
    const line = this.channel.abilities.severalKeys ? `{ej:${ej},jv:${jv}}` : `{jv:${jv}}`;
    this.#switchedRepliesOn = true;
    this.#answers = (await this.#send(line)) !== undefined;
    return this.#answers;
  }

  async #sample(ms?: number): Promise<StatusSample | undefined> {
    const { abilities, tracker } = this.channel;
    const always = ['hold', 'vel', 'dw', ...(this.#maySpinUp ? ['sps'] : [])];
    const keys = abilities.keys.filter((key) => key === 'qr' || always.includes(key));
    const { slots } = tracker.state.planner;
    this.#before = this.#latest;
    this.#latest = await readSample((some) => this.#read(some, ms), { keys, slots, always });
    return this.#latest;
  }

  /**
   * Unless `ms` says that time is short, a query is tried twice: g2core 101.06 drops one that comes during a flush.
   * Test: "the stop repeats a query that the board has dropped".
   */
  #read(keys: string[], ms?: number): ReturnType<ReadValues> {
    const ask: ReadValues = async (some) => {
      const once = () => this.#send(query(some), some[0], ms);
      return ((await once()) ?? (ms === undefined ? await once() : undefined))?.body;
    };
    return valuesFrom(ask, keys, this.channel.abilities.severalKeys);
  }

  /** Undefined if the line got no reply, or if the board may have no room for it. */
  async #send(line: string, key?: string, ms = ANSWER_MS): Promise<Reply | undefined> {
    const { abilities, model } = this.channel;
    this.#room -= sizeOf(line);
    if (this.#room < 0) return undefined;
    const question = key === undefined ? key : { key, overtakes: model.readsJsonFirst };
    return this.#ask(line, ms + 2 * abilities.roundTripMs, question);
  }
}
