import type { Attribution, Received, Rest, Silence } from '../../board/events.js';
import { Halt } from '../../board/halt.js';
import type { Link } from '../../board/link.js';
import type { Message, Reply } from '../../board/vocabulary.js';
import type { Line } from '../driver.js';
import { PROBE_ALARMS } from './codes.js';
import { type Command, REALTIME, readCommand } from './command.js';
import type { GrblDecoder } from './decoder.js';
import { type Owed, ownerOf } from './ownership.js';
import { claimsMotion, isIdle, restOf, sightOf } from './rest.js';
import type { Traits } from './traits.js';
import { Watch } from './watch.js';

export interface Sent extends Owed {
  line: Line;
  command: Command;
  /** An alarm keeps it from running to its end. */
  isCut?: boolean;
}

/** Its reply cannot be mistaken, and it spoils half a line that may lie in the board. */
export const MARKER = '$G';
/** A banner can be reworded, so it is not awaited for ever. */
const BANNER_MS = 2500;
/** An idle board that owes a reply for this long, beyond any dwell, is asked whether it has gone past the line. */
const OVERDUE_MS = 1500;
const MOST_MARKERS = 8;
export const REPORT_MS = 1000;
const STUCK_MS = 5000;
/** A reply that needs no motion comes within this time, so a question would only be in its way. */
const PROMPT_MS = { read: 100, other: 10 };

/** One connection to a board of the family: writes lines, gives each message its owner, and polls until there is rest. */
export class Channel {
  readonly watch: Watch;
  #owed: Sent[] = [];
  #spareMarkers = 0;
  /** Replies may come to lines that are not ours. */
  #isAdrift: boolean;
  #resetLine?: Line;
  /** No report proves rest before then. */
  #unsureUntil = 0;
  #mayRestart = false;
  #isLocked = false;
  #isMute = false;
  #isClosed = false;
  #closely = false;
  #last?: Sent & { reply: Reply; at: number };

  constructor(
    readonly link: Link,
    readonly traits: Traits,
    readonly decoder: GrblDecoder,
    isAdrift: boolean,
  ) {
    this.#isAdrift = isAdrift;
    this.watch = new Watch(link);
    link.readWith((data) => [this.#read(data)]);
    this.#poll().catch((error) => this.#isClosed || link.halt(Halt.from(error)));
  }

  get owed(): readonly Sent[] {
    return this.#owed;
  }

  /** The last line that was answered. */
  get last(): (Sent & { reply: Reply; at: number }) | undefined {
    return this.#last;
  }

  /** A marker must be answered before a line can be. */
  get needsMarker(): boolean {
    return this.#isAdrift && this.#owed.length === 0 && !this.isDeaf;
  }

  get isRestarting(): boolean {
    return this.#resetLine !== undefined;
  }

  /** Grbl after a limit, until it is reset. */
  get isMute(): boolean {
    return this.#isMute;
  }

  /** After a limit, only a reset makes it take G-code again. */
  get isLocked(): boolean {
    return this.#isLocked;
  }

  /** Until it is reset it reads no line, or may get stuck in one. */
  get isDeaf(): boolean {
    return this.#isLocked && this.traits.afterLimit !== 'lines';
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  get rest(): Rest | undefined {
    if (this.#isMute) return 'silent';
    const isUnsure = this.isRestarting || this.watch.times.fresh < this.#unsureUntil;
    return isUnsure ? undefined : restOf(this.watch.fresh, this.#owed.length > 0 && !this.isDeaf);
  }

  /** Whether to keep polling fast, and at rest too. */
  watchClosely(closely: boolean): void {
    this.#closely = closely;
    this.link.wake();
  }

  /** Asks for reports back to back, until they have given what is wanted or have had their turn to. */
  async askUntil(isGiven: () => boolean): Promise<void> {
    const { link, watch } = this;
    const { byte, reports } = this.traits.fullStatus;
    for (let count = 0; count < reports && !isGiven() && !this.#isMute; count++) {
      if (!watch.isAsking) watch.ask(byte);
      if (!(await link.until(() => !watch.isAsking, REPORT_MS))) return;
    }
  }

  close(): void {
    this.#isClosed = true;
    this.link.wake();
  }

  write(line: Line, isMarker = false): Command {
    const command = readCommand(line.text);
    // A tab would switch FluidNC's echo on.
    const data = command.isRealtime ? line.text : `${line.text.replaceAll('\t', ' ')}\n`;
    this.link.write(data, line.own, 'latin1');
    this.decoder.sent(data);
    // FluidNC says ok to a move that it will not run.
    const isCut = this.#isLocked && command.isGcode;
    if (!command.isRealtime) this.#owed.push({ line, command, isMarker, asksModes: command.compact === '$g', isCut });
    if (!line.own) this.#mayRestart = command.restarts;
    if (line.text === REALTIME.status) this.watch.showNext();
    if (command.isRealtime && line.text.includes(REALTIME.reset)) this.#reset(line);
    if (command.onlyReads) this.watch.defer(PROMPT_MS.read);
    else this.watch.disturb(PROMPT_MS.other);
    return command;
  }

  #reset(line: Line): void {
    this.#giveUp(this.#owed, 'flushed');
    [this.#resetLine, this.#isAdrift] = [line, true];
    this.#isLocked = this.#isMute = false;
    this.#unsureUntil = this.link.clock.now() + BANNER_MS;
  }

  async #poll(): Promise<void> {
    const { link, watch } = this;
    const dueAt = () => (this.#isClosed || this.#isMute || (this.rest && !this.#closely) ? Infinity : watch.dueAt);
    while (!this.#isClosed) {
      const at = dueAt();
      if (await link.until(() => dueAt() !== at || this.#isClosed, at - link.clock.now())) continue;
      this.#seeToDelays();
      watch.ask();
    }
  }

  /** Looks after what should have happened by now. */
  #seeToDelays(): void {
    const { link, watch } = this;
    const now = link.clock.now();
    const [oldest] = this.#owed;
    if (this.#unsureUntil > 0 && now >= this.#unsureUntil) {
      [this.#resetLine, this.#unsureUntil] = [undefined, 0];
      watch.disturb();
    }
    // Homing, a save and FluidNC's wait for a listing all keep the board from reporting.
    if (now - watch.times.heard > STUCK_MS && !oldest?.command.compact.startsWith('$'))
      throw link.failure(`the board has not answered ? for ${STUCK_MS / 1000} s`);

    const stillMs = watch.times.heard - watch.times.still - (oldest?.command.dwellMs ?? 0);
    if (
      oldest &&
      !this.isDeaf &&
      isIdle(watch.state) &&
      stillMs > OVERDUE_MS * this.#owed.length &&
      this.#owed.length < MOST_MARKERS
    )
      this.write({ text: MARKER, own: 'query', group: link.group }, true);
    else if (claimsMotion(watch.state) && stillMs > STUCK_MS && !watch.latest.vel) {
      const why = `its state is ${watch.state}, but nothing has moved for ${STUCK_MS / 1000} s`;
      throw link.failure(`the machine is stuck: ${why}`);
    }
  }

  #read(data: string): Received {
    const message = this.decoder.received(data);
    if (message.kind === 'reply') return { data, ...this.#reply(message) };
    if (message.kind === 'report') {
      this.#isMute = false;
      const isNews = this.watch.hear(sightOf(data), message.body, this.#closely);
      return { data, message, own: isNews ? undefined : 'query' };
    }
    const [oldest] = this.#owed;
    const isData = message.kind === 'text' && /^(\$|\[(?!MSG))/.test(message.text) && oldest !== undefined;
    if (!isData || !oldest.command.onlyReads) this.watch.disturb();
    if (message.kind === 'banner') return { data, message, ...this.#restarted() };
    if (message.kind === 'exception') this.#alarmed(Number(message.body.st));
    if (message.kind === 'text' && /^\[MSG:.*Reset to continue/.test(message.text)) this.#lockedUp();
    return { data, message, ...(isData && this.link.attributionOf(oldest.line)) };
  }

  #reply(reply: Reply): { message: Message } & Attribution {
    const holdsModes = 'gc' in reply.body;
    const { owner, lost, isSpare } = ownerOf(holdsModes, this.#owed, this.#spareMarkers);
    if (!owner?.command.onlyReads) this.watch.disturb();
    else this.watch.defer(0);
    this.#giveUp(lost, 'lost');
    if (!owner) {
      if (isSpare) this.#spareMarkers--;
      const isExpected = isSpare || this.#isAdrift || this.#owed.length > 0;
      const surplus: Message = { kind: 'malformed', problem: 'a reply that no line was owed', isReply: false };
      return isExpected ? { message: reply, own: 'query' } : { message: surplus };
    }
    if (owner.isCut && !reply.refused) {
      this.#giveUp([owner], 'aborted');
      return { message: reply, own: 'fence' };
    }
    // The later markers may or may not have been read.
    const done = this.#owed.filter((sent) => sent === owner || (owner.isMarker && sent.isMarker));
    this.#owed = this.#owed.filter((sent) => !done.includes(sent));
    this.#spareMarkers += done.length - 1;
    this.#isAdrift &&= !owner.isMarker;
    this.#last = { ...owner, reply, at: this.link.clock.now() };
    owner.line.onReply?.(reply);
    return { message: reply, ...this.link.attributionOf(owner.line) };
  }

  #alarmed(code: number): void {
    const [running] = this.#owed;
    if (running && !running.command.onlyReads && !PROBE_ALARMS.includes(code)) running.isCut = true;
    this.#mayRestart = true;
    const { alarmLagMs } = this.traits;
    if (alarmLagMs > 0 && !this.isRestarting) this.#unsureUntil = this.link.clock.now() + alarmLagMs;
  }

  /** The line that ran gets its reply late or never. */
  #lockedUp(): void {
    this.#giveUp(this.#owed, 'aborted');
    this.#isAdrift = true;
    if (this.isRestarting) return;
    [this.#isLocked, this.#isMute, this.#unsureUntil] = [true, this.traits.afterLimit === 'nothing', 0];
  }

  #restarted(): Attribution | undefined {
    const [oldest] = this.#owed;
    // FluidNC restarts without the reply to the line that asked for it.
    const line = this.#resetLine ?? (oldest?.command.restarts ? this.#owed.shift()?.line : undefined);
    if (!line && !this.#mayRestart) this.link.boardResetItself();
    this.#giveUp(this.#owed, 'aborted');
    [this.#resetLine, this.#unsureUntil, this.#isAdrift, this.#spareMarkers] = [undefined, 0, true, 0];
    this.#isLocked = this.#isMute = false;
    return line && this.link.attributionOf(line);
  }

  #giveUp(lines: Sent[], cause: Silence): void {
    this.#owed = this.#owed.filter((sent) => !lines.includes(sent));
    for (const { line } of lines) this.link.tellUnanswered(line, cause);
  }
}
