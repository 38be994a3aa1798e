import type { Stop } from '../../board/events.js';
import { type Output, outputsIn } from '../../board/vocabulary.js';
import type { JsonObject } from '../../json.js';
import { Aside } from './aside.js';
import { type Channel, MARKER } from './channel.js';
import { REALTIME } from './command.js';
import { isHeld, isHolding, isIdle, isResting, stands } from './rest.js';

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
const MOST_REPORTS = 12;
const TOGGLES = { spindle: REALTIME['spindle-stop'], flood: REALTIME['flood-toggle'], mist: REALTIME['mist-toggle'] };
const OFF = 'motion, spindle and coolant are off';

/** A hold reads no line, so only a reset switches the outputs off. Braking first keeps the position. */
export async function stopMachine(channel: Channel): Promise<Stop> {
  const stop = new Stopping(channel);
  if (await stop.endsIdle()) return { confirmed: true, detail: `it was at rest; ${OFF}` };

  let isDeaf = channel.isMute || channel.owed.some(({ command }) => command.homes);
  let why = '';
  for (let attempt = 0; attempt < RESETS && !stop.ranStartUp; attempt++) {
    const braked = !isDeaf && (await stop.brake());
    const on = (await stop.reset()) ?? (await stop.outputs());
    const left = typeof on === 'string' || on.length === 0 ? on : await stop.switchOff();
    if (isAllOff(left)) return { confirmed: true, detail: stop.detail(braked) };
    why = typeof left === 'string' ? left : `its ${left.join(' and ')} stayed on`;
    isDeaf = false;
  }
  await stop.holdAndToggleOff();
  const cause = stop.ranStartUp ? ', by its start-up lines ($N); it is left held, with what they began' : '';
  return { confirmed: false, detail: `the board was reset, but ${why}${cause}; ${channel.link.lastHeard}` };
}

const isAllOff = (on: unknown) => Array.isArray(on) && on.length === 0;

/** One stop, on a connection that nothing else uses any more. A string says why a step did not do. */
class Stopping {
  readonly #aside: Aside;
  #lostPosition = false;
  #ranStartUp = false;

  constructor(private readonly channel: Channel) {
    this.#aside = new Aside(channel.link, channel.decoder, 'stop', (message) => {
      this.#lostPosition ||= message.kind === 'exception';
      this.#ranStartUp ||= message.kind === 'text' && /^>[^:]/.test(message.text);
    });
  }

  /** Another reset would only run them again. */
  get ranStartUp(): boolean {
    return this.#ranStartUp;
  }

  detail(braked: boolean): string {
    const position = this.#lostPosition ? '; the board is in an alarm, and may have lost its position' : '';
    return `${braked ? 'held and reset' : 'reset'}; ${OFF}${position}`;
  }

  /** Whether the machine is idle, and off or could be switched off. A reset would cost the modes and run the start-up lines. */
  async endsIdle(): Promise<boolean> {
    const { rest, needsMarker, watch } = this.channel;
    const on = rest === 'idle' && !needsMarker && (await this.outputs(isIdle));
    if (isAllOff(on) && isAllOff(await this.#told())) return true;
    return Array.isArray(on) && watch.state === 'Idle' && isAllOff(await this.switchOff(isIdle));
  }

  /** Whether the machine was seen to stand. The bytes are repeated, since a save loses them and a jog can outlast them. */
  async brake(): Promise<boolean> {
    const { link } = this.channel;
    const startedAt = link.clock.now();
    let [heardAt, progressAt, alike] = [startedAt, startedAt, 0];
    let earlier: JsonObject = {};
    for (let now = startedAt; now - startedAt < LONGEST_BRAKING_MS; now = link.clock.now()) {
      if (now - heardAt > SILENCE_MS || now - progressAt > PATIENCE_MS) break;
      const bytes = isHolding(`${earlier.state}`) ? '' : REALTIME.hold + REALTIME['jog-cancel'];
      const report = await this.#aside.report(bytes + REALTIME.status, REPORT_MS);
      if (!report) continue;
      const state = `${report.state}`;
      alike = placeOf(report) === placeOf(earlier) ? alike + 1 : 0;
      // An idle machine takes a moment to enter the hold.
      if (stands(state) && alike >= (state === 'Idle' ? 4 : 1)) return true;
      [earlier, heardAt] = [report, link.clock.now()];
      // A jog brakes under its own name.
      if (alike === 0 && (isHolding(state) || (state === 'Jog' && now - startedAt < JOG_MS))) progressAt = heardAt;
      if (!isHeld(state)) await link.sleep(POLL_MS);
    }
    return false;
  }

  /** The marker waits out the start-up lines. A banner can be reworded, so the marker's reply may stand in for it. */
  async reset(): Promise<string | undefined> {
    const hasRestarted = await this.#aside.expect(REALTIME.reset, ({ kind }) => kind === 'banner', BANNER_MS);
    if (!hasRestarted && !this.channel.traits.hasConfigFile) return 'it did not restart';
    const modes = await this.#aside.ask(MARKER, 'gc', START_UP_MS, true);
    return modes ? undefined : 'it answered no line afterwards';
  }

  /** The last resort, which a resume would undo. */
  async holdAndToggleOff(): Promise<void> {
    const on = (await this.brake()) && (await this.outputs());
    if (Array.isArray(on) && on.length > 0)
      await this.#aside.report(`${on.map((output) => TOGGLES[output]).join('')}?`, REPORT_MS);
  }

  async switchOff(isStill?: (state: string) => boolean): Promise<Output[] | string> {
    await this.#aside.expect('M5 M9\n', ({ kind }) => kind === 'reply', REPLY_MS);
    return this.outputs(isStill);
  }

  /** Those that are on, in a machine that is seen at rest. An open door keeps it held through a reset. */
  async outputs(isStill = isResting): Promise<Output[] | string> {
    const { byte } = this.channel.traits.fullStatus;
    let earlier: JsonObject = {};
    let on: Output[] | undefined;
    for (let count = 0; count < MOST_REPORTS; count++) {
      const report = await this.#aside.report(byte, SILENCE_MS + REPORT_MS);
      if (!report) return 'it did not report afterwards';
      const state = `${report.state}`;
      if (!isStill(state)) return `its state was ${state} afterwards`;
      on = outputsIn(report) ?? on;
      if (on && placeOf(report) === placeOf(earlier)) return on;
      earlier = report;
    }
    return this.#told();
  }

  /** Those that the parser has on. A laser is, though it reads as off at rest. */
  async #told(): Promise<Output[] | string> {
    return outputsIn((await this.#aside.ask(MARKER, 'gc', REPLY_MS)) ?? {}) ?? 'it did not report its outputs';
  }
}

function placeOf(report: JsonObject): string {
  return JSON.stringify(Object.entries(report).filter(([key]) => /^(pos|mpo|state)/.test(key)));
}
