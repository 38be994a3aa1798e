// Stops the motion, the spindle and the coolant of a Grbl, grblHAL or FluidNC, and says whether that is confirmed.
//
// A held board reads no lines, so M5 cannot stop its spindle. Only a reset can. But a reset in motion loses the
// position. So the stop brakes first (braking.ts), then resets, and then checks that the outputs are off.

import type { Stop } from '../../protocol/events.js';
import { type Output, outputsIn } from '../../protocol/vocabulary.js';
import { brake, NO_REPORT_MS, STOP_REPORT_MS } from './braking.js';
import type { Channel } from './channel.js';
import { REALTIME, RESET_INTO_HOLD } from './command.js';
import { REPLY_MS } from './deadlines.js';
import { GrblQuery } from './grbl-query.js';
import { RAISE_ALARM, READ_AFTER_RESET, READ_MODES } from './own-lines.js';
import { isAlarm, isBusy, isResting, isSame, isStillAndNotHeld, type StatusSample } from './status-sample.js';
import { ignoresLines, isSilent, stateOf } from './tracker.js';

/** Chosen: a report may be held up by the board's pause after an alarm, which `NO_REPORT_MS` covers. */
const LATE_REPORT_MS = NO_REPORT_MS + STOP_REPORT_MS;
/** Chosen: over twice the 500 ms by which an alarm delays the banner on Grbl 1.1h and FluidNC 4.0.5. */
const BANNER_MS = 1200;
/**
 * FluidNC restarts only once its spindle has stopped. Chosen: well above the `spindown_ms` of several seconds for a
 * VFD.
 */
const SPIN_DOWN_MS = 30_000;
/** The first reply after a reset waits for the owner's start-up lines. Chosen: twice `REPLY_MS`. */
const START_UP_MS = 3000;
const MOST_RESETS = 3;
/** In a hold, Grbl 1.1h gives its outputs only in every 20th report. */
const MOST_REPORTS = 24;
const TOGGLES = { spindle: REALTIME['spindle-stop'], flood: REALTIME['flood-toggle'], mist: REALTIME['mist-toggle'] };
const OFF = 'motion, spindle and coolant are off';

/** `why` continues the sentence "the board was reset, but ...". */
type Failed = { kind: 'failed'; why: string };
type Restart = { kind: 'restarted' } | Failed;
type Outputs = { kind: 'all off' } | { kind: 'some on'; on: Output[] } | Failed;

/** Something that happened during the stop, and that the user must be told. */
type Incident = 'alarm' | 'start-up lines ran' | 'macro began' | 'alarm to block macro';

const RESTARTED: Restart = { kind: 'restarted' };
const failed = (why: string): Failed => ({ kind: 'failed', why });
const outputsOf = (on: Output[]): Outputs => (on.length === 0 ? { kind: 'all off' } : { kind: 'some on', on });
const NO_REPORT = failed('it sent no status report afterwards');
const NO_REPLY = failed('it did not reply to any line afterwards');

/** The channel must be closed. An idle machine is not reset, unless `manner` says so. */
export async function stopMachine(channel: Channel, manner?: 'reset'): Promise<Stop> {
  const { link, traits } = channel;
  const stop = new Stopping(channel);
  if (manner !== 'reset' && (await stop.finishIfIdle()))
    return { confirmed: true, detail: `the machine was already at rest; ${OFF}` };

  const isInOwnJob = channel.phase.name === 'job';
  const sentHoming = channel.unanswered.some(({ command }) => command.homes);
  // In homing, and after a limit on Grbl, the board ignores a hold. Waiting for it would only delay the reset.
  const ignoresHold = isSilent(channel.tracked) || (sentHoming && !isInOwnJob);
  // If FluidNC 4.0.5 is reset in the pause at a homing switch, it then starts the pull-off move, and its spindle.
  // Test: "resets twice during homing".
  const isHoming = sentHoming || stateOf(channel.tracked) === 'Home';
  if (isHoming && traits.runsLinesAfterReset && !isInOwnJob) await stop.reset();

  let why = '';
  for (let attempt = 0; attempt < MOST_RESETS && !stop.resetRanOwnersLines; attempt++) {
    const hasBraked = !(attempt === 0 && ignoresHold) && (await stop.brake());
    const outputs = await stop.resetAndSwitchOff();
    if (outputs.kind === 'all off')
      return {
        confirmed: true,
        detail: `${hasBraked ? 'feed hold, then reset' : 'reset'}; ${OFF}${stop.remarkIfConfirmed}`,
      };
    why = outputs.kind === 'failed' ? outputs.why : `its ${outputs.on.join(' and ')} stayed on`;
  }
  await stop.holdAndToggleOff();
  return { confirmed: false, detail: `the board was reset, but ${why}${stop.remarkIfNotConfirmed}; ${link.lastHeard}` };
}

/** The steps of one stop. Nothing else uses the connection meanwhile. */
class Stopping {
  readonly #incidents = new Set<Incident>();
  readonly #query: GrblQuery;

  constructor(private readonly channel: Channel) {
    this.#query = new GrblQuery(channel.link, channel.decoder, 'stop', (message) => {
      const isOurAlarm = this.#incidents.has('alarm to block macro');
      if (message.kind === 'exception' && !isOurAlarm) this.#incidents.add('alarm');
      // The board prints each start-up line that it runs, as in `>G20:ok`.
      if (message.kind === 'text' && /^>[^:]/.test(message.text)) this.#incidents.add('start-up lines ran');
      return isOurAlarm;
    });
  }

  /** A reset has started the owner's start-up lines or macro. Another reset would only start them again. */
  get resetRanOwnersLines(): boolean {
    return this.#incidents.has('start-up lines ran') || this.#incidents.has('macro began');
  }

  get remarkIfConfirmed(): string {
    if (this.#incidents.has('alarm')) return '; the board is in an alarm, and may have lost its position';
    return this.#incidents.has('alarm to block macro')
      ? '; the board was put into an alarm, so that its after_reset macro did not run; the position is kept'
      : '';
  }

  get remarkIfNotConfirmed(): string {
    if (this.#incidents.has('macro began'))
      return '; the machine is left in a feed hold, and a resume would run the rest of the macro';
    return this.#incidents.has('start-up lines ran')
      ? ', because its start-up lines ($N) ran; the machine is left in a feed hold, and a resume would continue those lines'
      : '';
  }

  /**
   * Returns true if the machine is idle and its outputs are off, or could be switched off with a line.
   * That saves a reset, which would lose the modes and run the start-up lines.
   */
  async finishIfIdle(): Promise<boolean> {
    const { channel } = this;
    const { rest, tracked, decoder, phase } = channel;
    // If the board has not reported a coolant toggle, only a reset is sure to undo that toggle.
    if (rest !== 'idle' || decoder.io.toggled.length > 0) return false;
    if (ignoresLines(tracked) || (tracked.sync === 'needs marker' && phase.name !== 'locked')) return false;
    const reported = await this.#reportedOutputs(isStillAndNotHeld);
    if (reported.kind === 'failed') return false;
    const inModes = await this.#outputsInModes();
    if (inModes.kind === 'failed') return false;
    if (reported.kind === 'all off' && inModes.kind === 'all off') return true;
    return stateOf(tracked) === 'Idle' && (await this.#switchOff(isStillAndNotHeld)).kind === 'all off';
  }

  brake(): Promise<boolean> {
    return brake(this.channel.link, this.#query, this.channel.traits);
  }

  reset(): Promise<Restart> {
    return this.channel.traits.runsLinesAfterReset ? this.#resetIntoHold() : this.#resetPlainly();
  }

  /** A reset switches the outputs off, but a start-up line can switch them on again. */
  async resetAndSwitchOff(): Promise<Outputs> {
    const restart = await this.reset();
    if (restart.kind === 'failed') return restart;
    const outputs = await this.#reportedOutputs(isResting);
    return outputs.kind === 'some on' ? this.#switchOff(isResting) : outputs;
  }

  /** The last resort: holds the machine, and toggles its outputs off. A resume would undo this. */
  async holdAndToggleOff(): Promise<void> {
    if (!(await this.brake())) return;
    const outputs = await this.#reportedOutputs((state) => state === 'Hold:0');
    if (outputs.kind !== 'some on') return;
    await this.#query.status(outputs.on.map((output) => TOGGLES[output]).join('') + REALTIME.status, STOP_REPORT_MS);
  }

  async #switchOff(isExpected: (state: string) => boolean): Promise<Outputs> {
    await this.#query.ask('M5 M9', () => true, REPLY_MS);
    // That reply may have been to an earlier line. The reply to `$G` shows that the board has read our line.
    const inModes = await this.#outputsInModes();
    return inModes.kind === 'all off' ? this.#reportedOutputs(isExpected) : inModes;
  }

  /** Reads the outputs from status reports. It fails unless the machine stays still, and in an expected state. */
  async #reportedOutputs(isExpected: (state: string) => boolean): Promise<Outputs> {
    const { byte } = this.channel.traits.fullStatus;
    let previous: StatusSample | undefined;
    let on: Output[] | undefined;
    for (let count = 0; count < MOST_REPORTS; count++) {
      const status = await this.#query.status(byte, LATE_REPORT_MS);
      if (!status) return NO_REPORT;
      if (!isExpected(status.state)) return failed(`its state was ${status.state} afterwards`);
      if (isBusy(status)) return failed('it then ran a file or macro by itself');
      on = outputsIn(status.values) ?? on;
      if (on && isSame(status, previous)) return outputsOf(on);
      previous = status;
    }
    return this.#outputsInModes();
  }

  /**
   * Reads the outputs from `$G`. That also shows a laser, which reports as off at rest but fires with the next move.
   */
  async #outputsInModes(): Promise<Outputs> {
    const on = outputsIn((await this.#query.askFor(READ_MODES, 'gc', REPLY_MS)) ?? {});
    return on ? outputsOf(on) : failed('it did not answer $G afterwards');
  }

  /** We may not recognise FluidNC's banner, since its owner can reword it. There, a reply after the reset is enough. */
  async #resetPlainly(): Promise<Restart> {
    const sawBanner = await this.#sendReset(REALTIME.reset);
    if (!sawBanner && !this.channel.traits.runsLinesAfterReset) return failed('it did not restart');
    return (await this.#answersAfterReset()) ? RESTARTED : NO_REPLY;
  }

  /**
   * After a reset, FluidNC 4.0.5 runs its after_reset macro, and the line that it had fetched during the hold. A hold
   * right behind the reset keeps both from moving. The board then says `Hold:1` and reads lines, until an alarm or
   * another reset. So we reset again if there is no macro, and raise an alarm if there is one.
   * Test: "does not let a line received during the feed hold run after the reset".
   * Test: "keeps the after_reset macro from running".
   */
  async #resetIntoHold(): Promise<Restart> {
    const resetAndAskStatus = async () => {
      await this.#sendReset(RESET_INTO_HOLD);
      return this.#query.status(REALTIME.status, LATE_REPORT_MS);
    };
    const status = await resetAndAskStatus();
    if (!status) return NO_REPORT;
    if ((status.job !== undefined && !isAlarm(status.state)) || status.state === 'Run') return this.#macroBegan();
    // The hold arrived after the restart, and no macro has begun.
    if (status.state === 'Hold:0') return this.#resetPlainly();
    if (!(await this.#answersAfterReset())) return NO_REPLY;
    if (status.state !== 'Hold:1') return RESTARTED;

    const key = READ_AFTER_RESET.slice(1);
    const macro = (await this.#query.askFor(READ_AFTER_RESET, key, REPLY_MS, 'or a refusal'))?.[key];
    if (macro === '') return this.#resetPlainly();
    if (macro === undefined) return failed('it stayed in a feed hold afterwards');
    // If the fetched line has planned a move, our next line would wait behind that move. Only another reset drops it.
    const latest = status.hasFeed ? await resetAndAskStatus() : status;
    if (latest?.state !== 'Hold:1' || latest.job !== undefined) return this.#macroBegan();
    this.#incidents.add('alarm to block macro');
    await this.#query.expect(`${RAISE_ALARM}\n`, ({ kind }) => kind === 'exception', REPLY_MS);
    return (await this.#query.askFor(READ_MODES, 'gc', REPLY_MS)) ? RESTARTED : NO_REPLY;
  }

  #macroBegan(): Failed {
    this.#incidents.add('macro began');
    return failed('its after_reset macro had begun');
  }

  /** Returns whether the banner came. */
  async #sendReset(bytes: string): Promise<boolean> {
    const { traits, decoder } = this.channel;
    const ms = traits.hasConfigFile && decoder.io.wasSeenOn('spindle') ? SPIN_DOWN_MS : BANNER_MS;
    return (await this.#query.expect(bytes, ({ kind }) => kind === 'banner', ms)) !== undefined;
  }

  /** The board answers only after it has run its start-up lines. */
  async #answersAfterReset(): Promise<boolean> {
    return (await this.#query.askFor(READ_MODES, 'gc', START_UP_MS, 'or a refusal')) !== undefined;
  }
}
