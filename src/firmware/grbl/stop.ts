import type { Stop } from '../../protocol/events.js';
import { type Output, outputsIn } from '../../protocol/vocabulary.js';
import { Aside } from './aside.js';
import type { Channel } from './channel.js';
import { REALTIME, RESET_INTO_HOLD } from './command.js';
import { RAISE_ALARM, READ_AFTER_RESET } from './own-lines.js';
import { isAlarm, isAtWork, isHeld, isHolding, isIdle, isResting, isSame, type Sight, stands } from './rest.js';

const POLL_MS = 10;
const REPORT_MS = 200;
/** Homing and a limit alarm answer no question. */
const SILENCE_MS = 600;
/** How long a machine may ignore the hold, or stand still without saying that it has stopped. */
const PATIENCE_MS = 1200;
const JOG_MS = 4000;
const LONGEST_BRAKING_MS = 30_000;
const BANNER_MS = 1200;
const REPLY_MS = 1500;
const START_UP_MS = 3000;
const RESETS = 3;
/** In a hold, every 20th report gives the outputs. */
const MOST_REPORTS = 24;
/** FluidNC waits for its spindle to stop before it restarts. A VFD's `spindown_ms` is several seconds. */
const SPIN_DOWN_MS = 30_000;
const TOGGLES = { spindle: REALTIME['spindle-stop'], flood: REALTIME['flood-toggle'], mist: REALTIME['mist-toggle'] };
const OFF = 'motion, spindle and coolant are off';

/** What the board did by itself, or was made to do, on the way. */
type Incident = 'alarm' | 'start-up lines' | 'macro' | 'locked against its macro';

/** A hold reads no line, so only a reset switches the outputs off. Braking first keeps the position. */
export async function stopMachine(channel: Channel, manner?: 'reset'): Promise<Stop> {
  const stop = new Stopping(channel);
  if (manner !== 'reset' && (await stop.endsIdle())) return { confirmed: true, detail: `it was at rest; ${OFF}` };

  let isDeaf = channel.isMute || channel.owed.some(({ command }) => command.homes && channel.phase.name !== 'job');
  // Reset in the pause behind a homing switch, FluidNC 4.0.5 starts the pull-off, and its spindle, after the reset.
  const isHoming = channel.watch.state === 'Home' || channel.owed.some(({ command }) => command.homes);
  if (isHoming && channel.traits.runsOnAfterReset && channel.phase.name !== 'job') await stop.reset();
  let why = '';
  for (let attempt = 0; attempt < RESETS && !stop.hasRunOwnersLines; attempt++) {
    const braked = !isDeaf && (await stop.brake());
    const on = (await stop.reset()) ?? (await stop.outputs());
    const left = typeof on === 'string' || on.length === 0 ? on : await stop.switchOff();
    if (isAllOff(left))
      return { confirmed: true, detail: `${braked ? 'held and reset' : 'reset'}; ${OFF}${stop.remark}` };
    why = typeof left === 'string' ? left : `its ${left.join(' and ')} stayed on`;
    isDeaf = false;
  }
  await stop.holdAndToggleOff();
  return { confirmed: false, detail: `the board was reset, but ${why}${stop.cause}; ${channel.link.lastHeard}` };
}

const isAllOff = (on: unknown) => Array.isArray(on) && on.length === 0;

/** One stop, on a connection that nothing else uses any more. A string says why a step did not do. */
class Stopping {
  readonly incidents = new Set<Incident>();
  readonly #aside: Aside;

  constructor(private readonly channel: Channel) {
    this.#aside = new Aside(channel.link, channel.decoder, 'stop', (message) => {
      const isOurAlarm = this.incidents.has('locked against its macro');
      if (message.kind === 'exception' && !isOurAlarm) this.incidents.add('alarm');
      if (message.kind === 'text' && /^>[^:]/.test(message.text)) this.incidents.add('start-up lines');
      return isOurAlarm;
    });
  }

  /** Another reset would only run them again. */
  get hasRunOwnersLines(): boolean {
    return this.incidents.has('start-up lines') || this.incidents.has('macro');
  }

  /** For a stop that is confirmed. */
  get remark(): string {
    if (this.incidents.has('alarm')) return '; the board is in an alarm, and may have lost its position';
    return this.incidents.has('locked against its macro')
      ? '; the board was put into an alarm, so that its after_reset macro did not run, and has kept its position'
      : '';
  }

  /** For a stop that is not. */
  get cause(): string {
    if (this.incidents.has('macro')) return '; it is left held in that macro, and a resume would run the rest';
    return this.incidents.has('start-up lines')
      ? ', by its start-up lines ($N); it is left held, with what they began'
      : '';
  }

  /** Whether the machine is idle, and off or could be switched off. A reset would cost the modes and run the start-up lines. */
  async endsIdle(): Promise<boolean> {
    const { rest, isDeaf, ledger, watch, decoder, phase } = this.channel;
    // Nothing but a reset is sure to undo a toggle that the board does not report.
    if (rest !== 'idle' || decoder.io.toggled.length > 0) return false;
    if (isDeaf || (ledger.needsResync && phase.name !== 'locked')) return false;
    const on = await this.outputs(isIdle);
    const told = Array.isArray(on) && (await this.#told());
    if (isAllOff(on) && isAllOff(told)) return true;
    return Array.isArray(told) && watch.state === 'Idle' && isAllOff(await this.switchOff(isIdle));
  }

  /** Whether the machine was seen to stand. The bytes are repeated, since a save loses them and a jog can outlast them. */
  async brake(): Promise<boolean> {
    const { link, traits } = this.channel;
    const { hold, status } = traits.sureBytes;
    const startedAt = link.clock.now();
    let [heardAt, progressAt, alike] = [startedAt, startedAt, 0];
    let earlier: Sight | undefined;
    for (let now = startedAt; now - startedAt < LONGEST_BRAKING_MS; now = link.clock.now()) {
      if (now - heardAt > SILENCE_MS || now - progressAt > PATIENCE_MS) break;
      const isBraking = earlier && isHolding(earlier.state) && earlier.state !== 'Tool';
      const sight = await this.#aside.look((isBraking ? '' : hold + REALTIME['jog-cancel']) + status, REPORT_MS);
      if (!sight) continue;
      const { state } = sight;
      alike = isSame(sight, earlier) ? alike + 1 : 0;
      // An idle machine takes a moment to enter the hold.
      if (stands(state) && alike >= (state === 'Idle' ? 4 : 1)) return true;
      [earlier, heardAt] = [sight, link.clock.now()];
      // A jog brakes under its own name.
      if (alike === 0 && (isHolding(state) || (state === 'Jog' && now - startedAt < JOG_MS))) progressAt = heardAt;
      if (!isHeld(state)) await link.sleep(POLL_MS);
    }
    return false;
  }

  reset(): Promise<string | undefined> {
    return this.channel.traits.runsOnAfterReset ? this.#resetIntoHold() : this.#resetPlainly();
  }

  /** The last resort, which a resume would undo. */
  async holdAndToggleOff(): Promise<void> {
    const on = (await this.brake()) && (await this.outputs((state) => state === 'Hold:0'));
    if (Array.isArray(on) && on.length > 0)
      await this.#aside.look(on.map((output) => TOGGLES[output]).join('') + REALTIME.status, REPORT_MS);
  }

  async switchOff(isStill?: (state: string) => boolean): Promise<Output[] | string> {
    await this.#aside.expect('M5 M9\n', ({ kind }) => kind === 'reply', REPLY_MS);
    // That reply may have been to an earlier line. The reply to `$G` shows that the board has read ours.
    const told = await this.#told();
    return isAllOff(told) ? this.outputs(isStill) : told;
  }

  /** Those that are on, in a machine that is seen at rest. An open door keeps it held through a reset. */
  async outputs(isStill = isResting): Promise<Output[] | string> {
    const { byte } = this.channel.traits.fullStatus;
    let earlier: Sight | undefined;
    let on: Output[] | undefined;
    for (let count = 0; count < MOST_REPORTS; count++) {
      const sight = await this.#aside.look(byte, SILENCE_MS + REPORT_MS);
      if (!sight) return 'it did not report afterwards';
      if (!isStill(sight.state)) return `its state was ${sight.state} afterwards`;
      if (isAtWork(sight)) return 'it ran a job of its own afterwards';
      on = outputsIn(sight.values) ?? on;
      if (on && isSame(sight, earlier)) return on;
      earlier = sight;
    }
    return this.#told();
  }

  /** The reply to `$G` waits out the start-up lines. FluidNC's banner can be reworded, so that reply may stand in for it. */
  async #resetPlainly(): Promise<string | undefined> {
    const hasRestarted = await this.#restart(REALTIME.reset);
    if (!hasRestarted && !this.channel.traits.runsOnAfterReset) return 'it did not restart';
    return (await this.#aside.ask('$G', 'gc', START_UP_MS, true)) ? undefined : 'it answered no line afterwards';
  }

  /**
   * After a reset FluidNC runs its after_reset macro, and the line that it had fetched during the hold. A hold right
   * behind the reset keeps both from moving. It then says `Hold:1` and reads lines, until an alarm or another reset.
   */
  async #resetIntoHold(): Promise<string | undefined> {
    const resetAndLook = async () => {
      await this.#restart(RESET_INTO_HOLD);
      return this.#aside.look(REALTIME.status, SILENCE_MS + REPORT_MS);
    };
    const sight = await resetAndLook();
    if (!sight) return 'it did not report afterwards';
    if ((sight.job !== undefined && !isAlarm(sight.state)) || sight.state === 'Run') {
      this.incidents.add('macro');
      return 'its after_reset macro had begun';
    }
    // The hold came after the restart, and no macro has begun.
    if (sight.state === 'Hold:0') return this.#resetPlainly();
    if (!(await this.#aside.ask('$G', 'gc', START_UP_MS, true))) return 'it answered no line afterwards';
    if (sight.state !== 'Hold:1') return undefined;

    const key = READ_AFTER_RESET.slice(1);
    const macro = (await this.#aside.ask(READ_AFTER_RESET, key, REPLY_MS, true))?.[key];
    if (macro === '') return this.#resetPlainly();
    if (macro === undefined) return 'it stayed in a hold afterwards';
    // A move that the fetched line has planned would keep the next line waiting, and only another reset drops it.
    const again = sight.feeds ? await resetAndLook() : sight;
    if (again?.state !== 'Hold:1' || again.job !== undefined) {
      this.incidents.add('macro');
      return 'its after_reset macro had begun';
    }
    this.incidents.add('locked against its macro');
    await this.#aside.expect(`${RAISE_ALARM}\n`, ({ kind }) => kind === 'exception', REPLY_MS);
    return (await this.#aside.ask('$G', 'gc', REPLY_MS)) ? undefined : 'it answered no line afterwards';
  }

  async #restart(bytes: string): Promise<boolean> {
    const { traits, decoder } = this.channel;
    const ms = traits.hasConfigFile && decoder.io.wasSeenOn('spindle') ? SPIN_DOWN_MS : BANNER_MS;
    return (await this.#aside.expect(bytes, ({ kind }) => kind === 'banner', ms)) !== undefined;
  }

  /** Those that the parser has on. A laser is, though it reads as off at rest. */
  async #told(): Promise<Output[] | string> {
    return outputsIn((await this.#aside.ask('$G', 'gc', REPLY_MS)) ?? {}) ?? 'it did not answer our last line';
  }
}
