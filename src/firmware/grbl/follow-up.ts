// Does what must happen between one line's reply and the next line: it waits for a save, clears an error, and asks the
// board for the modes and offsets that the line may have changed. We never take those from the text of the line.

import type { Channel } from './channel.js';
import type { Command } from './command.js';
import { READ_BANNER, READ_MODES } from './own-lines.js';
import type { AnsweredLine } from './reply-matcher.js';
import { REPORT_MS } from './status-poller.js';
import { ignoresLines } from './tracker.js';

export class FollowUp {
  /** Our own questions that must go out before any other line, in order. */
  readonly questions = new Set<string>();
  /** The last answered line that has been followed up. */
  #done?: AnsweredLine;
  #isWaitingForSave = false;
  #waitedMs = 0;

  constructor(private readonly channel: Channel) {}

  /** The last reply has not been followed up yet. */
  get isDue(): boolean {
    return this.channel.replies.lastAnswered !== this.#done;
  }

  get isWaitingForSave(): boolean {
    return this.#isWaitingForSave;
  }

  /** The total time for which follow-ups may have kept the machine from its work. */
  get waitedMs(): number {
    return this.#waitedMs;
  }

  /**
   * After an error, grblHAL 20260817 refuses all later G-code with the same error, until it gets an empty line.
   * Test: "an error carries over to the next line of the same test".
   */
  get errorMayStick(): boolean {
    const last = this.channel.replies.lastAnswered;
    return !!last?.reply.refused && last.line.text !== '';
  }

  /** Queues the questions for whatever we need, and cannot get from the status reports. */
  askWhatReportsLack(): void {
    const { decoder } = this.channel;
    if (decoder.unit === undefined) this.questions.add(READ_MODES);
    if (decoder.lacksReportMask) this.questions.add('$10');
    else if (decoder.hidesOffset && !decoder.knowsOffset) this.questions.add(READ_MODES).add('$#');
  }

  async run(): Promise<void> {
    const { channel } = this;
    const { link, traits, decoder, poller } = channel;
    const last = channel.replies.lastAnswered;
    this.#done = last;
    if (!last) return;
    const { command, reply, at, line, isMarker } = last;
    if (reply.refused) {
      // An error in a test's line is left to stick, as it would with any other sender.
      const needsEmptyLine = this.errorMayStick && (line.own || traits.explainsErrors);
      if (needsEmptyLine && !ignoresLines(channel.tracked)) channel.writeOwn('', 'fence');
      return;
    }
    const saves = command.saves && (traits.savesG92 || !command.compact.includes('g92'));
    if (saves || command.restarts) await this.#awaitSave(at);
    const changesUnit = command.unit !== undefined && command.unit !== decoder.reportedUnit;
    if (command.mayChangeModes || changesUnit) await this.#askModes(command);
    // FluidNC 4.0.5 reports a new offset late. Until then, no report gives us a work position.
    // Test: "a work offset that was reported before a G92 is not used after it".
    const needsOffset = isMarker || (command.changesOffset && (!line.from || poller.isWatchingClosely));
    if (needsOffset) await poller.requestUntil(() => decoder.knowsOffset || decoder.hidesOffset);
    if (!command.onlyReads && channel.reports.busyAt < at) this.#waitedMs += link.clock.now() - at;
    // The line may have reworded FluidNC's banner, which we must be able to recognise.
    if (traits.hasConfigFile && command.saves && !command.isGcode) this.questions.add(READ_BANNER);
    if (!command.onlyReads || isMarker || '10' in reply.body) this.askWhatReportsLack();
  }

  /**
   * grblHAL 20260817 saves after its reply, once the machine is idle, and loses the bytes that arrive meanwhile.
   * It sends no report during the save, so reports of rest show that the save is over.
   * Test: "saves many settings in a row".
   */
  async #awaitSave(repliedAt: number): Promise<void> {
    const { channel } = this;
    const { link, traits } = channel;
    this.#isWaitingForSave = true;
    await link.until(() => channel.isAtRest || ['restarting', 'job'].includes(channel.phase.name));
    await link.sleep(repliedAt + traits.afterSaveMs - link.clock.now());
    this.#isWaitingForSave = false;
  }

  /** FluidNC reads none of our lines while it runs a macro or a file, so the reply also shows that these are over. */
  async #askModes({ runsHiddenLines }: Command): Promise<void> {
    const { channel } = this;
    const { link, traits, decoder, poller } = channel;
    if (runsHiddenLines && traits.modesByte) {
      await poller.requestUntil(() => 'state' in channel.reports.freshValues);
      if (channel.phase.name === 'tool change') {
        channel.writeOwn(traits.modesByte, 'query');
        await link.until(() => decoder.reportedUnit !== undefined, REPORT_MS);
        channel.recheck();
        return;
      }
    }
    if (ignoresLines(channel.tracked) || channel.unanswered.length > 0 || channel.phase.name === 'restarting') return;
    channel.writeOwn(READ_MODES, 'query');
    await link.until(() => channel.unanswered.length === 0);
  }
}
