// Decides when a line may be written. These boards have no flow control, and lose the bytes that do not fit their
// buffer.
//
// A test's lines go one at a time: each waits for the reply to the line before it, and for the follow-up
// (follow-up.ts). The routine lines of a job keep the receive buffer full, by counting characters as G-code senders do.

import type { JsonObject } from '../../json.js';
import type { Line } from '../../protocol/driver.js';
import type { Reply } from '../../protocol/vocabulary.js';
import type { Channel } from './channel.js';
import { type Command, REALTIME, RESET_INTO_HOLD, readCommand } from './command.js';
import { FollowUp } from './follow-up.js';
import { READ_MODES } from './own-lines.js';
import { isHoldState } from './status-sample.js';
import { ignoresLines, isSilent, mayHaveUnreadLine, readsLines, stateOf } from './tracker.js';

/**
 * The most work that we put in front of a hold on FluidNC: see `realtimeWaitsBehindLines` in traits.ts. Chosen: short,
 * because a hold is late by this much, yet enough to keep a few lines of a job in the buffer.
 */
const BACKLOG_MS = 40;

/** The result of sending a line that only reads. */
export type Answer =
  | { kind: 'answered'; body: JsonObject }
  | { kind: 'refused' }
  /** The board is not reading input, or the reply was lost. */
  | { kind: 'no answer' };

export class Delivery {
  readonly followUp: FollowUp;
  /** The last line or real-time command that the driver was given. */
  #previousText = '';
  /** A real-time command that must be sent again, once no line is unanswered. */
  #toRepeat?: string;
  #waitedForUnitsMs = 0;

  constructor(private readonly channel: Channel) {
    this.followUp = new FollowUp(channel);
  }

  /** A line is unanswered, and the board will not read it before a resume or a reset. */
  get isInputBlocked(): boolean {
    const { rest, unanswered, tracked } = this.channel;
    return unanswered.length > 0 && (rest === 'held' || ignoresLines(tracked));
  }

  /** The board may be saving, and would then lose even a real-time command. */
  get isSaving(): boolean {
    return this.followUp.isWaitingForSave || this.channel.unanswered.some(({ command }) => command.saves);
  }

  /** The total time for which our own waits may have kept the machine from its work. */
  get waitedMs(): number {
    return this.#waitedForUnitsMs + this.followUp.waitedMs;
  }

  /** We still have something to ask, and the board would read it. */
  get hasQuestions(): boolean {
    return this.#needsMarker || this.#nextQuestion !== undefined;
  }

  /** Waits until every line is answered and followed up, and our own questions are answered too. */
  async awaitAnswers(): Promise<void> {
    const { channel, followUp } = this;
    const isChanging = () => channel.phase.name === 'restarting' || channel.phase.name === 'alarming';
    for (;;) {
      await channel.link.until(() => channel.unanswered.length === 0 && !isChanging());
      const question = this.#nextQuestion;
      const toRepeat = this.#toRepeat;
      if (toRepeat) {
        this.#toRepeat = undefined;
        channel.writeOwn(toRepeat, 'fence');
      } else if (followUp.isDue) await followUp.run();
      else if (this.#needsMarker) channel.writeMarker();
      else if (question && followUp.questions.delete(question)) channel.writeOwn(question, 'query');
      else return;
    }
  }

  /** Waits until this line may be written. */
  async awaitRoom(line: Line, isWanted: () => boolean): Promise<void> {
    const { channel } = this;
    const { link, poller, decoder, traits } = channel;
    const { unit, onlyReads, isRoutine, stops } = readCommand(line.text);
    // A line that `stops`, such as M3, waits for the replies before it. So it never runs behind a refused line.
    if (line.from && isRoutine && !stops && this.#isStreaming) {
      await link.until(() => this.#hasRoomFor(line.text) || channel.unanswered.length === 0 || !isWanted());
      if (this.#isStreaming || !isWanted()) return;
    }
    await this.awaitAnswers();
    if (!isWanted()) return;
    // The job's buffer has run empty, so the machine may have stopped. A report from before the next line shows that.
    if (line.from && poller.isWatchingClosely && !poller.isWaiting && !isSilent(channel.tracked)) poller.request();
    // FluidNC 4.0.5 runs the first line that it gets in a hold, even after a reset. So we make that a harmless line.
    // Test: "does not let a line run that was sent during a feed hold".
    const mayBeHeld =
      isHoldState(stateOf(channel.tracked)) || [REALTIME.hold, REALTIME.door].includes(this.#previousText);
    if (traits.runsLinesAfterReset && mayBeHeld && !onlyReads && !ignoresLines(channel.tracked)) {
      channel.writeOwn(READ_MODES, 'query');
      await this.awaitAnswers();
    }
    // A change of units waits for rest. A report does not say which line is running, so we would not know its units.
    if (unit !== undefined && unit !== decoder.unit && !channel.isAtRest) {
      const startedAt = link.clock.now();
      await link.until(() => channel.isAtRest);
      if (channel.reports.busyAt > startedAt) this.#waitedForUnitsMs += link.clock.now() - startedAt;
    }
  }

  write(line: Line): Command {
    const { channel } = this;
    const { traits, tracked, unanswered } = channel;
    this.#previousText = line.text;
    // If a jog is waiting for room in the planner, Grbl 1.1h runs it after the cancel. So the cancel is sent again.
    // Test: "sends no more jogs after a jog cancel".
    const isJogWaiting = unanswered.some((sent) => sent.line.from && sent.command.jogs);
    if (line.text === REALTIME['jog-cancel'] && isJogWaiting) this.#toRepeat = line.text;
    if (line.text !== REALTIME.reset || !traits.runsLinesAfterReset || !mayHaveUnreadLine(tracked, unanswered))
      return channel.write(line);
    // FluidNC 4.0.5 would run its unread line after the reset. A hold keeps that from moving, and a second reset drops
    // it.
    // Test: "a reset step is followed by a feed hold and a second reset".
    this.#toRepeat = REALTIME.reset;
    return channel.write({ ...line, text: RESET_INTO_HOLD });
  }

  /** Keeps an error in one list of steps from sticking to the next list. */
  async clearError(): Promise<void> {
    const { channel } = this;
    await this.awaitAnswers();
    if (!this.followUp.errorMayStick || !readsLines(channel.tracked)) return;
    channel.writeOwn('', 'fence');
    await this.awaitAnswers();
  }

  /** Sends one of our own lines that only read. */
  async ask(text: string): Promise<Answer> {
    const { channel } = this;
    let answer: Answer = { kind: 'no answer' };
    await channel.poller.requestUntil(() => stateOf(channel.tracked) !== '');
    if (!readsLines(channel.tracked) || this.isInputBlocked) return answer;
    await this.awaitAnswers();
    const onReply = ({ refused, body }: Reply) => {
      answer = refused ? { kind: 'refused' } : { kind: 'answered', body };
    };
    channel.write({ text, own: 'query', group: channel.link.group, onReply });
    await channel.link.until(() => channel.unanswered.length === 0 || this.isInputBlocked);
    return answer;
  }

  #hasRoomFor(text: string): boolean {
    const { channel } = this;
    const { traits, replies, unanswered } = channel;
    const hasBacklog =
      traits.realtimeWaitsBehindLines && unanswered.length >= Math.max(2, replies.answeredWithin(BACKLOG_MS));
    return !hasBacklog && channel.hasRoomFor(text);
  }

  /** Only routine lines of a job are unanswered, and nothing else has to be done first. */
  get #isStreaming(): boolean {
    const { unanswered, phase, tracked } = this.channel;
    const isJob = unanswered.length > 0 && unanswered.every(({ line, command }) => line.from && command.isRoutine);
    return isJob && tracked.sync === 'in step' && phase.name !== 'alarming' && this.followUp.questions.size === 0;
  }

  get #needsMarker(): boolean {
    const { tracked, unanswered } = this.channel;
    return tracked.sync === 'needs marker' && unanswered.length === 0 && !ignoresLines(tracked);
  }

  /**
   * In a tool change, grblHAL 20260817 would leave our question unread, and the operator's jogs would wait behind it.
   * Test: "lets a jog run in the test that sent it".
   */
  get #nextQuestion(): string | undefined {
    const { tracked, phase } = this.channel;
    const mayAsk = !ignoresLines(tracked) && (phase.name !== 'tool change' || phase.readsLines);
    const [question] = mayAsk ? this.followUp.questions : [];
    return question;
  }
}
