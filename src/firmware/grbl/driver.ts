// The `Driver` for Grbl, grblHAL and FluidNC. It joins the parts of this folder:
//
//   handshake.ts   finds out which firmware is connected; traits.ts says how the firmwares differ
//   delivery.ts    decides when a line may be written
//   channel.ts     writes and reads, and feeds the tracker (tracker.ts)
//   rest.ts        decides when a test is over
//   key-reader.ts  reads the values that checks need
//   stop.ts        stops the machine

import type { JsonObject } from '../../json.js';
import type {
  Dialect,
  Driver,
  Identity,
  KeyReading,
  Line,
  Needs,
  Planned,
  Settled,
  Turn,
} from '../../protocol/driver.js';
import type { Polled, Stop } from '../../protocol/events.js';
import type { Link } from '../../protocol/link.js';
import { ALARM, type Output } from '../../protocol/vocabulary.js';
import { PATIENCE_MS } from '../shared-timing.js';
import { Channel } from './channel.js';
import { discardsLines, REALTIME, readCommand } from './command.js';
import { Delivery } from './delivery.js';
import { grblDialect } from './dialect.js';
import { type FoundBoard, handshake } from './handshake.js';
import { KeyReader } from './key-reader.js';
import { PositionGaps } from './position-gaps.js';
import { isStillAndNotHeld } from './status-sample.js';
import { stopMachine } from './stop.js';
import { isSilent, readsLines, stateOf } from './tracker.js';

/** Our patience with a board that is saving, and would lose the command. Chosen: above the slowest save, 580 ms. */
const SAVING_PATIENCE_MS = 700;

const WAS_RESET = 'An alarm had locked the board, so test-master reset it.';

/** What we note about the current group of steps, for its verdict. */
interface GroupNotes {
  beganAt: number;
  sentMove: boolean;
  sentHoming: boolean;
  /** The delivery's total of waits when the group began, and when its last line went out. */
  waitedMs: { atStart: number; atLastLine: number };
  gaps: PositionGaps;
}

function newGroup(beganAt: number, waitedMs: number, watchedKeys?: string[]): GroupNotes {
  return {
    beganAt,
    sentMove: false,
    sentHoming: false,
    waitedMs: { atStart: waitedMs, atLastLine: waitedMs },
    gaps: new PositionGaps(watchedKeys),
  };
}

export class GrblDriver implements Driver {
  readonly identity: Identity;
  readonly dialect: Dialect;
  readonly notices: string[];
  readonly #channel: Channel;
  readonly #delivery: Delivery;
  readonly #keys: KeyReader;
  readonly #unlisten: () => void;
  #group = newGroup(0, 0);

  constructor(link: Link, found: FoundBoard) {
    this.identity = found.identity;
    this.dialect = grblDialect(found.traits);
    this.notices = found.notices;
    this.#channel = new Channel(link, found);
    this.#delivery = new Delivery(this.#channel);
    this.#keys = new KeyReader(this.#channel, this.#delivery);
    if (found.sync === 'in step') this.#delivery.followUp.askWhatReportsLack();
    this.#unlisten = link.listen((event) => {
      this.#group.gaps.add(event);
      if ('message' in event && event.message.kind === 'banner') this.#keys.forgetListings();
    });
  }

  get answers(): boolean {
    return this.#channel.phase.name !== 'locked';
  }

  get mayStillStart(): boolean {
    return this.#channel.mayStillStart;
  }

  get isChangingTool(): boolean {
    const { phase, tracked } = this.#channel;
    return phase.name === 'tool change' || stateOf(tracked) === 'Tool';
  }

  get planned(): Planned | undefined {
    const { sizes, unanswered } = this.#channel;
    return sizes.planned(unanswered.length > 0);
  }

  get isInputBlocked(): boolean {
    return this.#delivery.isInputBlocked;
  }

  get patienceMs(): number {
    const { tracked, reports, unanswered } = this.#channel;
    if (!isStillAndNotHeld(stateOf(tracked)) || reports.last?.job !== undefined) return PATIENCE_MS.blocked;
    if (this.#delivery.isSaving) return SAVING_PATIENCE_MS;
    return PATIENCE_MS[unanswered.some(({ command }) => command.mayReplyLate) ? 'blocked' : 'free'];
  }

  get unanswered(): Line[] {
    return this.#channel.unanswered.map(({ line }) => line);
  }

  async begin({ watches, watchedKeys, timed }: Needs, wantsStartPosition: boolean): Promise<JsonObject | undefined> {
    const channel = this.#channel;
    if (channel.rest === 'idle' || (channel.isAtRest && readsLines(channel.tracked))) await this.#delivery.clearError();
    this.#group = newGroup(channel.link.clock.now(), this.#delivery.waitedMs, watchedKeys);
    channel.poller.setPace(watches || timed ? 'closely' : 'usual');
    channel.reportFilter.showNext();
    return wantsStartPosition && !isSilent(channel.tracked) ? { ...channel.reports.lastValues } : undefined;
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
    if (mayChangeModes || !(onlyReads || isRealtime || isGcode)) this.#keys.forgetListings();
    this.#group.sentMove ||= moves;
    this.#group.sentHoming ||= homes;
    this.#group.waitedMs.atLastLine = this.#delivery.waitedMs;
  }

  awaitAnswers(): Promise<void> {
    return this.#delivery.awaitAnswers();
  }

  /** Waits until `restOf` (rest.ts) says that the machine is at rest, and we have nothing more to ask. */
  async settle({ keys }: Needs, yields: () => boolean): Promise<Settled | undefined> {
    const channel = this.#channel;
    // A machine that was at rest, and has only been read since, is still at rest. But checks need new reports, and
    // someone may have resumed a held machine.
    const restedAt = channel.isAtRest ? channel.reports.freshSince : undefined;
    if (channel.isAtRest && (keys || channel.rest === 'held') && !this.isInputBlocked) channel.recheck();
    for (let round = 0; ; round++) {
      await channel.link.until(() => channel.isAtRest || yields());
      if (!channel.isAtRest) return undefined;
      if (channel.rest !== 'idle') break;
      // The board's own job may have changed the modes. After a restart, a question also waits for the start-up lines.
      if (round === 0) this.#delivery.followUp.askWhatReportsLack();
      if (!this.#delivery.hasQuestions) break;
      await this.#delivery.awaitAnswers();
      if (keys) channel.recheck();
    }
    channel.poller.setPace('usual');
    return this.#settled(restedAt);
  }

  poll(needs: Needs): Promise<Polled> {
    return this.#keys.poll(needs);
  }

  read(key: string): Promise<KeyReading> {
    return this.#keys.read(key);
  }

  async isPaused(): Promise<boolean> {
    return this.#channel.rest === 'held';
  }

  async showsTruePosition(): Promise<boolean> {
    return true;
  }

  outputs(): Promise<Output[]> {
    return this.#keys.outputs();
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

  /** `restedAt` is when the machine came to rest, if it was already at rest when `settle` was called. */
  #settled(restedAt: number | undefined): Settled {
    const { rest: found, reports, traits, tracked } = this.#channel;
    const { busyAt, freshSince, staleAt, lastValues } = reports;
    const { beganAt, sentMove, sentHoming, waitedMs, gaps } = this.#group;
    const rest = found === 'not at rest' ? 'silent' : found;
    const stat = rest === 'silent' ? ALARM : lastValues.stat;
    const seenAt = restedAt !== undefined && busyAt < restedAt ? restedAt : freshSince;
    return {
      rest,
      stat: typeof stat === 'number' ? stat : undefined,
      at: rest === 'silent' ? staleAt : seenAt,
      busyAt,
      waitedMs: waitedMs.atLastLine - waitedMs.atStart,
      moved: sentMove || busyAt > beganAt,
      lostFinalReport: false,
      doubts: { unwatched: isSilent(tracked) || gaps.hasGap || (sentHoming && !traits.reportsWhileHoming) },
    };
  }
}
