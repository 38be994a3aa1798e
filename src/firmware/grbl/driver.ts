import type { JsonObject } from '../../json.js';
import {
  type Dialect,
  type Driver,
  type Identity,
  type KeyReading,
  type Line,
  type Needs,
  type Planned,
  readingOf,
  type Settled,
  type Turn,
} from '../../protocol/driver.js';
import type { Polled, Stop } from '../../protocol/events.js';
import type { Link } from '../../protocol/link.js';
import { ALARM, type Output } from '../../protocol/vocabulary.js';
import { Channel } from './channel.js';
import { discardsLines, REALTIME, readCommand } from './command.js';
import { Delivery } from './delivery.js';
import { grblDialect } from './dialect.js';
import { type Found, handshake } from './handshake.js';
import { State } from './state.js';
import { stopMachine } from './stop.js';
import { UnitGaps } from './unit-gaps.js';

/** How long a real-time command waits for earlier lines: where they may be blocked, should not be, or leave the board deaf. */
const GRACE_MS = { blocked: 50, free: 500, saving: 700 };

const WAS_RESET = 'A limit had locked the board up, so it was reset.';

/** Grbl, grblHAL and FluidNC. */
export class GrblDriver implements Driver {
  readonly identity: Identity;
  readonly dialect: Dialect;
  readonly notices: string[];
  readonly #channel: Channel;
  readonly #delivery: Delivery;
  readonly #state: State;
  #beganAt = 0;
  #moved = false;
  /** What the delivery had waited when the group began, and when its last line went out. */
  #waitedMs = { before: 0, upToLastLine: 0 };
  #homed = false;
  #gaps = new UnitGaps();
  readonly #unlisten: () => void;

  constructor(link: Link, found: Found) {
    this.identity = found.identity;
    this.dialect = grblDialect(found.variant);
    this.notices = found.notices;
    this.#channel = new Channel(link, found);
    this.#delivery = new Delivery(this.#channel);
    this.#state = new State(this.#channel, this.#delivery);
    if (!found.needsResync) this.#delivery.learnWhatIsHidden();
    this.#unlisten = link.listen((event) => {
      this.#gaps.add(event);
      if ('message' in event && event.message.kind === 'banner') this.#state.forgetListings();
    });
  }

  get answers(): boolean {
    return this.#channel.phase.name !== 'locked';
  }

  get mayStillStart(): boolean {
    const { phase, traits, ledger } = this.#channel;
    const runsAtNextReset = phase.name === 'locked' && traits.runsOnAfterReset && ledger.mayHoldLine;
    return phase.name === 'resuming' || phase.name === 'may resume' || runsAtNextReset;
  }

  get isChangingTool(): boolean {
    const { phase, watch } = this.#channel;
    return phase.name === 'tool change' || watch.state === 'Tool';
  }

  get planned(): Planned | undefined {
    const { sizes, owed } = this.#channel;
    return sizes.planned(owed.length > 0);
  }

  get stalled(): boolean {
    return this.#delivery.stalled;
  }

  get patienceMs(): number {
    const { watch, owed } = this.#channel;
    if (watch.mayBlock) return GRACE_MS.blocked;
    if (this.#delivery.isSaving) return GRACE_MS.saving;
    return GRACE_MS[owed.some(({ command }) => command.waits) ? 'blocked' : 'free'];
  }

  get unanswered(): Line[] {
    return this.#channel.owed.map(({ line }) => line);
  }

  async begin({ watches, watchedKeys, timed }: Needs, plots: boolean): Promise<JsonObject | undefined> {
    const channel = this.#channel;
    if (channel.rest === 'idle' || (channel.rest && channel.readsLines)) await this.#delivery.clearError();
    this.#gaps = new UnitGaps(watchedKeys);
    this.#beganAt = channel.link.clock.now();
    this.#moved = this.#homed = false;
    this.#waitedMs = { before: this.#delivery.waitedMs, upToLastLine: this.#delivery.waitedMs };
    channel.watch.watchClosely(!!(watches || timed));
    channel.watch.showNext();
    return plots && !channel.isMute ? { ...channel.watch.latest } : undefined;
  }

  turnOf(text: string): Turn {
    if (!readCommand(text).isRealtime) return 'in order';
    return discardsLines(text) ? 'discarding' : 'at once';
  }

  cancels(command: string, text: string): boolean {
    return command.includes(REALTIME['jog-cancel']) && readCommand(text).jogs;
  }

  awaitRoom(line: Line, isWanted: () => boolean): Promise<void> {
    return this.#delivery.awaitRoom(line, isWanted);
  }

  write(line: Line): void {
    const { moves, homes, onlyReads, isRealtime, isGcode, mayChangeModes } = this.#delivery.write(line);
    if (mayChangeModes || !(onlyReads || isRealtime || isGcode)) this.#state.forgetListings();
    this.#moved ||= moves;
    this.#homed ||= homes;
    this.#waitedMs.upToLastLine = this.#delivery.waitedMs;
  }

  awaitAnswers(): Promise<void> {
    return this.#delivery.awaitAnswers();
  }

  async settle({ keys }: Needs, yields: () => boolean): Promise<Settled | undefined> {
    const channel = this.#channel;
    const { link, watch } = channel;
    // A machine that was at rest, and has since only been read, still is. Its state is asked for all the same.
    const restedAt = channel.rest && watch.times.fresh;
    if (channel.rest && (keys || channel.rest === 'held') && !this.stalled) watch.disturb();
    for (let round = 0; ; round++) {
      await link.until(() => channel.rest !== undefined || yields());
      if (channel.rest === undefined) return undefined;
      if (channel.rest !== 'idle') break;
      // A job of the board's own may have changed the modes, and after a restart its start-up lines are still to run.
      if (round === 0) this.#delivery.learnWhatIsHidden();
      if (!this.#delivery.hasChores) break;
      await this.#delivery.awaitAnswers();
      if (keys) watch.disturb();
    }
    channel.watch.watchClosely(false);

    const { rest = 'silent' } = channel;
    const { busy, fresh, disturbed } = watch.times;
    const stat = rest === 'silent' ? ALARM : watch.latest.stat;
    return {
      rest,
      stat: typeof stat === 'number' ? stat : undefined,
      at: rest === 'silent' ? disturbed : restedAt !== undefined && busy < restedAt ? restedAt : fresh,
      busyAt: busy,
      waitedMs: this.#waitedMs.upToLastLine - this.#waitedMs.before,
      moved: this.#moved || busy > this.#beganAt,
      lostFinalReport: false,
      doubts: {
        unwatched: channel.isMute || this.#gaps.hasGap || (this.#homed && !channel.traits.reportsWhileHoming),
      },
    };
  }

  poll(needs: Needs): Promise<Polled> {
    return this.#state.poll(needs);
  }

  async read(key: string): Promise<KeyReading> {
    return readingOf(await this.#state.read(key));
  }

  async isPaused(): Promise<boolean> {
    return this.#channel.rest === 'held';
  }

  async showsTruePosition(): Promise<boolean> {
    return true;
  }

  outputs(): Promise<Output[]> {
    return this.#state.outputs();
  }

  stop(): Promise<Stop> {
    this.#channel.close();
    return stopMachine(this.#channel);
  }

  async reconnect(): Promise<Driver> {
    const { link, phase, isClosed } = this.#channel;
    const wasLocked = phase.name === 'locked' && !isClosed;
    this.#channel.close();
    this.#unlisten();
    if (wasLocked) await stopMachine(this.#channel, 'reset');
    const found = await handshake(link);
    if (wasLocked) found.notices.push(WAS_RESET);
    return new GrblDriver(link, found);
  }
}
