import type { Line } from '../../protocol/driver.js';
import type { Attribution, Received, Rest } from '../../protocol/events.js';
import { Halt } from '../../protocol/halt.js';
import type { Link } from '../../protocol/link.js';
import type { Reply } from '../../protocol/vocabulary.js';
import { PROBE_ALARMS } from './codes.js';
import { type Command, discardsLines, REALTIME, readCommand } from './command.js';
import type { GrblDecoder } from './decoder.js';
import type { Found } from './handshake.js';
import { Ledger, type Sent } from './ledger.js';
import { isUnsettled, mayRestart, nextPhase, type Phase, type PhaseEvent } from './phase.js';
import { claimsMotion, isAlarm, isHolding, isIdle, restOf, sightOf } from './rest.js';
import type { Sizes } from './sizes.js';
import type { Traits } from './traits.js';
import { Watch } from './watch.js';

/** An idle board that owes a reply for this long, beyond any dwell, is asked whether it has gone past the line. */
const OVERDUE_MS = 1500;
const MOST_MARKERS = 7;
export const REPORT_MS = 1000;
const STUCK_MS = 5000;
/** A reply that needs no motion comes within this time, so a question would only be in its way. */
const PROMPT_MS = { read: 100, other: 10 };

/** One connection to a board of the family: writes lines, gives each message its owner, and polls until there is rest. */
export class Channel {
  readonly traits: Traits;
  readonly decoder: GrblDecoder;
  readonly watch: Watch;
  readonly ledger: Ledger;
  readonly sizes: Sizes;
  #phase: Phase;
  #isClosed = false;

  constructor(
    readonly link: Link,
    { traits, decoder, sizes, phase, needsResync }: Found,
  ) {
    this.traits = traits;
    this.decoder = decoder;
    this.sizes = sizes;
    this.#phase = phase;
    this.watch = new Watch(link, () => this.owed.some(({ line, command }) => line.from && command.isRoutine));
    this.ledger = new Ledger(link, traits.marker.key, needsResync);
    link.readWith((data) => [this.#read(data)]);
    this.#poll().catch((error) => this.#isClosed || link.halt(Halt.from(error)));
  }

  get phase(): Phase {
    return this.#phase;
  }

  get owed(): readonly Sent[] {
    return this.ledger.owed;
  }

  /** A marker must be answered before a line can be. */
  get needsMarker(): boolean {
    return this.ledger.needsResync && this.owed.length === 0 && !this.isDeaf;
  }

  /** Grbl after a limit, until it is reset. */
  get isMute(): boolean {
    return this.#phase.name === 'locked' && this.#phase.hears === 'nothing';
  }

  /** Until it is reset it reads no line, or may get stuck in one. */
  get isDeaf(): boolean {
    return this.#phase.name === 'locked' && this.#phase.hears !== 'lines';
  }

  /** As far as is known, a line that is sent now would be read. */
  get readsLines(): boolean {
    if (this.#phase.name === 'tool change') return this.#phase.readsLines;
    return !this.isDeaf && !isHolding(this.watch.state);
  }

  /** Whether the board's receive buffer has room for this line behind those that are unanswered. */
  hasRoomFor(text: string): boolean {
    return this.ledger.bytes + text.length + 1 < this.sizes.bufferBytes;
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  get rest(): Rest | undefined {
    if (this.isMute) return 'silent';
    const isReplyOwed = this.owed.length > 0 && !this.isDeaf;
    if (isUnsettled(this.#phase) || (isReplyOwed && this.readsLines)) return undefined;
    return restOf(this.watch.fresh, isReplyOwed);
  }

  /** Asks for reports back to back, until they have given what is wanted or have had their turn to. */
  async askUntil(isGiven: () => boolean): Promise<void> {
    const { link, watch } = this;
    const { byte, reports } = this.traits.fullStatus;
    for (let count = 0; count < reports && !isGiven() && !this.isMute; count++) {
      if (!watch.isAsking) watch.ask(byte);
      if (!(await link.until(() => !watch.isAsking, REPORT_MS))) return;
    }
  }

  close(): void {
    this.#isClosed = true;
    this.link.wake();
  }

  write(line: Line, isMarker = false): Command {
    const { link, watch, ledger } = this;
    const command = readCommand(line.text);
    const isReplyOwed = this.owed.length > 0;
    // A tab would switch FluidNC's echo on.
    const data = command.isRealtime ? line.text : `${line.text.replaceAll('\t', ' ')}\n`;
    link.write(data, line.own, 'latin1');
    this.decoder.sent(data);
    if (!command.isRealtime) {
      // A locked FluidNC says ok to a move that it will not run.
      const isCut = command.hasWords && (this.#phase.name === 'locked' || isAlarm(watch.given.state));
      const asksLikeMarker = command.compact === this.traits.marker.line.toLowerCase();
      ledger.add({ line, command, isMarker, asksLikeMarker, isCut });
    } else if (discardsLines(line.text)) ledger.writeOff('flushed');
    this.#advance({ type: 'wrote', line, command, isReplyOwed });
    if (line.text === REALTIME.status) watch.showNext();
    if (command.onlyReads && line.text !== REALTIME.status) watch.defer(PROMPT_MS.read);
    else watch.disturb(PROMPT_MS.other);
    return command;
  }

  writeMarker(): void {
    this.write({ text: this.traits.marker.line, own: 'query', group: this.link.group }, true);
  }

  #advance(event: PhaseEvent): void {
    const { traits, watch, decoder, link } = this;
    const around = { now: link.clock.now(), sight: watch.sight, usesSpindle: decoder.io.wasSeenOn('spindle'), traits };
    const wasLocked = this.#phase.name === 'locked';
    this.#phase = nextPhase(this.#phase, event, around);
    // The line that was running gets its reply late or never.
    if (this.#phase.name === 'locked' && !wasLocked) this.ledger.writeOff('aborted');
  }

  async #poll(): Promise<void> {
    const { link, watch } = this;
    const dueAt = () => (this.#isClosed || this.isMute || (this.rest && !watch.isClose) ? Infinity : watch.dueAt);
    while (!this.#isClosed) {
      const at = dueAt();
      if (await link.until(() => dueAt() !== at || this.#isClosed, at - link.clock.now())) continue;
      this.#seeToDelays();
      const mayBeTakenForText = this.owed.some(({ command }) => /^[$[]|\(/.test(command.compact));
      if (!this.isMute) watch.ask(mayBeTakenForText ? this.traits.sureBytes.status : REALTIME.status);
    }
  }

  /** Looks after what should have happened by now. */
  #seeToDelays(): void {
    const { link, watch, phase } = this;
    const now = link.clock.now();
    if (isUnsettled(phase) && now >= phase.until) {
      if (phase.name === 'resuming' && phase.mustAct) {
        const seconds = ((now - watch.times.disturbed) / 1000).toFixed(0);
        throw link.failure(`the machine is stuck: its state is still ${watch.state}, ${seconds} s after a resume`);
      }
      this.#advance({ type: 'overdue' });
      watch.disturb();
    }
    const [oldest] = this.owed;
    // Homing, a save and FluidNC's wait for a listing all keep the board from reporting.
    if (now - watch.times.heard > STUCK_MS && !oldest?.command.compact.startsWith('$'))
      throw link.failure(`the board has not answered ? for ${STUCK_MS / 1000} s`);

    const stillMs = watch.times.heard - watch.times.still - (oldest?.command.dwellMs ?? 0);
    const shouldHaveAnswered =
      this.readsLines && phase.name !== 'job' && (isIdle(watch.state) || watch.state === 'Tool');
    const markers = this.owed.filter(({ isMarker }) => isMarker).length;
    const mayMark = markers < MOST_MARKERS && (this.owed.length === 1 || this.hasRoomFor(this.traits.marker.line));
    if (oldest && shouldHaveAnswered && stillMs > OVERDUE_MS * (markers + 1) && mayMark) this.writeMarker();
    else if (claimsMotion(watch.state) && stillMs > STUCK_MS && !watch.sight?.feeds) {
      const why = `its state is ${watch.state}, but nothing has moved for ${STUCK_MS / 1000} s`;
      throw link.failure(`the machine is stuck: ${why}`);
    }
  }

  #read(data: string): Received {
    const { watch } = this;
    const message = this.decoder.received(data);
    if (message.kind === 'reply') return { data, ...this.#reply(message) };
    if (message.kind === 'report') {
      const sight = sightOf(data);
      this.sizes.reported(data);
      this.#advance({ type: 'report', sight, isFresh: watch.awaitsFresh });
      return { data, message, own: watch.hear(data, sight, message.body) ? undefined : 'query' };
    }
    const text = message.kind === 'text' ? message.text : undefined;
    const [oldest] = this.owed;
    const isData =
      text !== undefined && oldest !== undefined && (oldest.line.own ? /^(?!\[MSG)/ : /^(\$|\[(?!MSG))/).test(text);
    // Modes that a board prints unasked say nothing new about its motion.
    if (!(isData && oldest.command.onlyReads) && !text?.startsWith('[GC:')) watch.disturb();
    else if (isData) watch.heardData();
    if (message.kind === 'banner') return { data, message, ...this.#restarted() };
    // A locked FluidNC goes on reading the lines in its buffer, and raises the alarm again for each.
    if (message.kind === 'exception' && this.isDeaf && this.ledger.mayHoldLine) return { data, message, own: 'fence' };
    if (message.kind === 'exception') this.#alarmed(Number(message.body.st));
    if (text && /^\[MSG:(ERR: )?([^:,]*, then )?reset to continue/i.test(text)) this.#advance({ type: 'lock' });
    return { data, message, ...(isData && this.link.attributionOf(oldest.line)) };
  }

  #reply(reply: Reply): Omit<Received, 'data'> {
    const { watch } = this;
    const { owner, ...received } = this.ledger.settle(reply);
    // After a line that may change the units, the board is asked for them before it is asked for a report.
    const asksModesFirst =
      owner && !reply.refused && (owner.command.mayChangeModes || owner.command.unit !== undefined);
    if (owner?.command.onlyReads) watch.defer(0);
    else watch.disturb(asksModesFirst ? 1 : 0);
    const wasAcceptedInAlarm = owner?.isCut && !reply.refused && this.#phase.name === 'ready';
    this.#advance({ type: wasAcceptedInAlarm ? 'lock' : 'reply' });
    return received;
  }

  #alarmed(code: number): void {
    for (const sent of this.owed) sent.isCut ||= !sent.command.onlyReads && !PROBE_ALARMS.includes(code);
    this.#advance({ type: 'alarm', code });
  }

  #restarted(): Attribution | undefined {
    const { link, ledger, phase } = this;
    const line = phase.name === 'restarting' ? phase.line : ledger.takeRestartingLine();
    if (!line && !mayRestart(phase) && !ledger.last?.command.restarts) link.boardResetItself();
    ledger.writeOff('aborted');
    ledger.restarted();
    this.#advance({ type: 'banner' });
    return line && link.attributionOf(line);
  }
}
