// One connection to a Grbl, grblHAL or FluidNC. It writes lines, reads the board's messages, and turns both into events
// for the tracker (tracker.ts). It holds the tracker's result, but the rules are in the tracker, rest.ts and
// deadlines.ts.

import type { Line } from '../../protocol/driver.js';
import type { Attribution, Purpose, Received, Rest } from '../../protocol/events.js';
import { Halt } from '../../protocol/halt.js';
import type { Link } from '../../protocol/link.js';
import type { Reply } from '../../protocol/vocabulary.js';
import { sizeOf } from '../unanswered-lines.js';
import type { BufferSizes } from './buffer-sizes.js';
import { PROBE_ALARMS } from './codes.js';
import { type Command, discardsLines, REALTIME, readCommand } from './command.js';
import { whatIsOverdue } from './deadlines.js';
import type { GrblDecoder } from './decoder.js';
import type { FoundBoard } from './handshake.js';
import { mayRestart, type Phase } from './phase.js';
import { ReplyMatcher, type SentLine } from './reply-matcher.js';
import { ReportFilter } from './report-filter.js';
import type { ReportHistory } from './report-history.js';
import { mayStillStart, restOf } from './rest.js';
import { type PolledBoard, StatusPoller } from './status-poller.js';
import { isAlarm, sampleOf } from './status-sample.js';
import { hasJustLocked, ignoresLines, mayHaveUnreadLine, startTracking, step, type Tracked } from './tracker.js';
import type { Context, TrackerEvent } from './tracker-events.js';
import type { Traits } from './traits.js';

/**
 * Grbl says `[MSG:Reset to continue]`, and FluidNC puts `ERR: ` in front. After an emergency stop, grblHAL 20260817
 * says "..., then reset to continue".
 * Test: "an emergency stop is reported at once".
 */
const LOCK_MESSAGE = /^\[MSG:(ERR: )?([^:,]*, then )?reset to continue/i;

export class Channel implements PolledBoard {
  readonly traits: Traits;
  readonly decoder: GrblDecoder;
  readonly sizes: BufferSizes;
  readonly replies: ReplyMatcher;
  readonly poller: StatusPoller;
  readonly reportFilter = new ReportFilter();
  #tracked: Tracked;
  #isClosed = false;

  constructor(
    readonly link: Link,
    { traits, decoder, sizes, phase, sync }: FoundBoard,
  ) {
    this.traits = traits;
    this.decoder = decoder;
    this.sizes = sizes;
    this.#tracked = startTracking(phase, sync, link.clock.now());
    this.replies = new ReplyMatcher(link, traits.marker.key);
    this.poller = new StatusPoller(link, this);
    link.readWith((data) => [this.#read(data)]);
    this.poller.run().catch((error) => this.#isClosed || link.halt(Halt.from(error)));
  }

  get tracked(): Tracked {
    return this.#tracked;
  }

  get phase(): Phase {
    return this.#tracked.phase;
  }

  get reports(): ReportHistory {
    return this.#tracked.reports;
  }

  get unanswered(): readonly SentLine[] {
    return this.replies.unanswered;
  }

  get rest(): Rest | 'not at rest' {
    return restOf(this.#tracked, this.unanswered);
  }

  get isAtRest(): boolean {
    return this.rest !== 'not at rest';
  }

  get mayStillStart(): boolean {
    return mayStillStart(this.#tracked, this.#context());
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  /** Whether the board's receive buffer has room for this line, behind the unanswered ones. */
  hasRoomFor(text: string): boolean {
    return this.replies.bytes + sizeOf(text) < this.sizes.bufferBytes;
  }

  /** Ends the polling. The link stays open for the stop, or for a new handshake. */
  close(): void {
    this.#isClosed = true;
    this.link.wake();
  }

  write(line: Line, isMarker = false): Command {
    const command = readCommand(line.text);
    // A tab would switch on the echo of FluidNC 4.0.5.
    // Test: "a tab is sent as a space".
    const data = command.isRealtime ? line.text : `${line.text.replaceAll('\t', ' ')}\n`;
    this.link.write(data, line.own, 'latin1');
    this.decoder.sent(data);
    const context = this.#context();
    if (!command.isRealtime) {
      const isInAlarm = this.phase.name === 'locked' || isAlarm(this.reports.freshValues.state);
      const asksLikeMarker = command.compact === this.traits.marker.line.toLowerCase();
      this.replies.add({ line, command, isMarker, asksLikeMarker, isCutShort: command.hasWords && isInAlarm });
    } else if (discardsLines(line.text)) this.replies.giveUpAll('flushed');
    if (line.text === REALTIME.status) this.reportFilter.showNext();
    this.track({ type: 'wrote', line, command }, context);
    return command;
  }

  /** Writes something from the list in own-lines.ts. */
  writeOwn(text: string, own: Purpose): void {
    this.write({ text, own, group: this.link.group });
  }

  writeMarker(): void {
    this.write({ text: this.traits.marker.line, own: 'query', group: this.link.group }, true);
  }

  /** From now on, only new reports can show that the machine is at rest. */
  recheck(): void {
    this.track({ type: 'recheck' });
  }

  /** The only place where the tracked state changes. */
  track(event: TrackerEvent, context = this.#context()): void {
    const before = this.#tracked;
    this.#tracked = step(before, event, context);
    if (hasJustLocked(before, this.#tracked)) this.replies.giveUpAll('aborted');
    this.poller.reschedule(event);
  }

  checkDeadlines(): void {
    const overdue = whatIsOverdue(this.#tracked, this.#context(), this.hasRoomFor(this.traits.marker.line));
    if (overdue.kind === 'fault') throw this.link.failure(overdue.why);
    if (overdue.kind === 'phase') this.track({ type: 'overdue' });
    if (overdue.kind === 'reply') this.writeMarker();
  }

  #context(): Context {
    const { link, unanswered, decoder, traits } = this;
    return { now: link.clock.now(), unanswered, usesSpindle: decoder.io.wasSeenOn('spindle'), traits };
  }

  #read(data: string): Received {
    const message = this.decoder.received(data);
    if (message.kind === 'reply') return { data, ...this.#onReply(message) };
    if (message.kind === 'text') return { data, message, ...this.#onText(message.text) };
    if (message.kind === 'report') {
      const sample = sampleOf(data);
      this.sizes.reported(data);
      this.track({ type: 'report', raw: data, sample, values: message.body });
      return { data, message, own: this.reportFilter.shows(sample, this.link.clock.now()) ? undefined : 'query' };
    }
    this.track({ type: 'message' });
    if (message.kind === 'banner') return { data, message, ...this.#onBanner() };
    if (message.kind === 'exception') return { data, message, ...this.#onAlarm(Number(message.body.st)) };
    return { data, message };
  }

  #onReply(reply: Reply): Omit<Received, 'data'> {
    const { owner, ...received } = this.replies.match(reply, this.#tracked.sync === 'in step');
    this.track({ type: 'reply', to: owner, refused: reply.refused });
    return received;
  }

  /** Data, such as a line of `$$`, comes before the `ok` and belongs to the oldest unanswered line. */
  #onText(text: string): Attribution | undefined {
    const [oldest] = this.unanswered;
    const owner = (oldest?.line.own ? /^(?!\[MSG)/ : /^(\$|\[(?!MSG))/).test(text) ? oldest : undefined;
    // grblHAL can be set to print its modes (`[GC:`) unasked. They say nothing about motion.
    if (owner && (owner.command.onlyReads || text.startsWith('[GC:'))) this.track({ type: 'listing' });
    else if (!text.startsWith('[GC:')) this.track({ type: 'message' });
    if (LOCK_MESSAGE.test(text)) this.track({ type: 'lock' });
    return owner && this.link.attributionOf(owner.line);
  }

  #onAlarm(code: number): Attribution | undefined {
    // A locked FluidNC 4.0.5 goes on reading the lines in its buffer, and repeats the alarm for each of them.
    // Test: "an alarm counts once, though the locked board repeats it".
    if (ignoresLines(this.#tracked) && mayHaveUnreadLine(this.#tracked, this.unanswered)) return { own: 'fence' };
    if (!PROBE_ALARMS.includes(code)) this.replies.cutShort();
    this.track({ type: 'alarm', code });
    return undefined;
  }

  #onBanner(): Attribution | undefined {
    const { link, replies, phase } = this;
    const cause = phase.name === 'restarting' ? phase.line : replies.takeRestartingLine();
    if (!cause && !mayRestart(phase) && !replies.lastAnswered?.command.restarts) link.boardResetItself();
    replies.restarted();
    this.track({ type: 'banner' });
    return cause && link.attributionOf(cause);
  }
}
