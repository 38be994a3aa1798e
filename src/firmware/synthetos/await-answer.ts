import { RESTART_MS } from '../../protocol/link.js';
import { HELD, isRunning, isStopped } from '../../protocol/vocabulary.js';
import { sizeOf } from '../unanswered-lines.js';
import type { Channel } from './channel.js';
import { query } from './command.js';
import { isJson, type Sent } from './ownership.js';
import { holdCertainty, isInputBlocked, isShutDown, isSilentForHold } from './tracker/questions.js';
import { mayBlockInput } from './tracker/queued-work.js';
import { showsEmptyPlanner } from './tracker/status-sample.js';
import { RESUME_MS, SILENCE_MS } from './tracker/timing.js';

// Waits for the answer to one line, and decides when that answer is lost. A late answer is never taken for a lost one:
// we give an answer up only when the board shows that it has moved on.

/** Takes a sample of the machine. False if none came. */
type TakeSample = () => Promise<boolean>;

/** Chosen: long enough for a reply that is on its way, and too short to slow a test down. */
const SAMPLE_GAP_MS = 20;
/**
 * A *marker* is a query that we send behind a JSON line. Nothing overtakes JSON, so if the marker is answered first,
 * the line's reply was lost. Each marker asks for another key, so that we cannot mistake its reply.
 */
const MARKER_KEYS = ['fv', 'hp', 'hv', 'id', 'fb'];
/** Chosen: three markers, a second apart, name a board that does not answer in 5 to 6 s. */
const MARKERS = { count: 3, gapMs: 1000 };
/**
 * g2core 101.06 drops whatever arrives during a flush. Measured: that takes about 30 ms. Chosen: twice that.
 * Test: "a line after a queue flush is kept back".
 */
const FLUSH_MARKER_MS = 60;
/** Each further marker waits this many times longer. Chosen: three markers then cover a slow flush of 780 ms. */
const FLUSH_MARKER_GROWTH = 3;
/**
 * The longest that we wait for a reply while the board keeps sending other lines. Chosen: far longer than a listing
 * takes, so that it only ends the wait on a board that never stops sending.
 */
const BACKLOG_MS = 60_000;

/**
 * Waits until a line is answered, or is known to get no answer. In a feed hold, that may take until a later test
 * resumes. With `skipsHold`, the wait ends in a feed hold and leaves the line unanswered.
 */
export async function awaitAnswer(channel: Channel, sent: Sent, sample: TakeSample, skipsHold = false): Promise<void> {
  const { link, buffer, tracker, abilities } = channel;
  const isDone = () => !buffer.has(sent);
  const passesHold = isJson(sent) && abilities.answersAhead;
  const isBlocked = () => (passesHold ? isShutDown(tracker.state) : isInputBlocked(tracker.state));
  if (sent.answer === 'banner') await link.until(isDone, RESTART_MS);
  else if (sent.answer === 'flush') await awaitFlush(channel, isDone);
  else if (sent.answer === 'prompt') await link.untilQuiet(isDone, channel.silenceMs);
  else {
    const isOver = () => isDone() || isBlocked();
    for (;;) {
      if (!isOver())
        await (isJson(sent) ? awaitJsonReply(channel, sent, isOver) : awaitGcodeReply(channel, sent, sample, isOver));
      if (isDone() || !isBlocked()) break;
      if (skipsHold) return;
      await link.until(() => isDone() || !isBlocked());
    }
    // A flush drops all the lines before it. To take samples for each of them would fill the board's buffer.
    if (!isDone() && buffer.wasFlushed(sent)) channel.giveUp(buffer.unread.filter((one) => buffer.wasFlushed(one)));
  }
  channel.giveUp([sent]);
}

/**
 * TinyG 440.21 flushes, and answers the `%`, only once the machine has stopped.
 * Test: "the line after a queue flush waits until the machine has stopped".
 */
async function awaitFlush({ link, tracker, reports, silenceMs }: Channel, isDone: () => boolean): Promise<void> {
  const { count } = reports;
  const hasStopped = () => reports.count > count && isStopped(tracker.state.seen.stat ?? 0);
  if (tracker.state.work.moves > 0) await link.until(() => isDone() || hasStopped());
  await link.untilQuiet(isDone, silenceMs);
}

/** G-code waits for room in the planner. So its reply counts as lost only when two samples show the planner empty. */
async function awaitGcodeReply(channel: Channel, sent: Sent, sample: TakeSample, isOver: () => boolean) {
  const { link, tracker } = channel;
  let revision = -1;
  const hasNews = () => isOver() || tracker.state.revision !== revision;
  for (let emptySamples = 0; emptySamples < 2 && !isOver(); ) {
    if (hasNews()) {
      const { state } = tracker;
      [revision, emptySamples] = [state.revision, 0];
      const mayGetNoReply = state.signal.last !== 'none' || holdCertainty(state) !== 'no' || sent.answer === 'maybe';
      await link.until(hasNews, sent.savingMs + (mayGetNoReply ? SAMPLE_GAP_MS : SILENCE_MS));
    } else if (await sample()) {
      const { seen, planner } = tracker.state;
      emptySamples = seen.samples && showsEmptyPlanner(seen.samples.sample, planner.slots) ? emptySamples + 1 : 0;
      await link.until(hasNews, SAMPLE_GAP_MS);
    } else if (!(await link.untilQuiet(hasNews, channel.silenceMs))) {
      // The board cannot be asked, and has fallen silent.
      if (isSilentForHold(tracker.state, channel.reportSettings.areOff)) {
        const resumeMs = tracker.state.signal.resume === 'pending' ? RESUME_MS : 0;
        if (!(await link.until(hasNews, resumeMs))) noteSilentHold(channel);
      } else if (!(await link.until(hasNews, SILENCE_MS))) failIfStillHeld(channel);
    }
  }
}

/** Sends markers when the reply is late. Throws if the board answers none of them. */
async function awaitJsonReply(channel: Channel, sent: Sent, isOver: () => boolean): Promise<void> {
  const { link, tracker, buffer, abilities } = channel;
  const startedAt = link.clock.now();
  const mayBeDropped = sent.keys && abilities.answersAhead && tracker.state.signal.last === 'flush';
  if (mayBeDropped && !(await link.until(isOver, FLUSH_MARKER_MS + 2 * abilities.roundTripMs))) {
    for (let tries = 0; tries < MARKERS.count && !isOver(); tries++) {
      sendMarker(channel);
      await link.until(isOver, FLUSH_MARKER_MS * FLUSH_MARKER_GROWTH ** tries);
    }
  }
  for (let markers = 0; !isOver(); ) {
    // A board that is starting answers no marker. Its banner will end the wait.
    if (buffer.awaits('banner')) return void (await link.until(isOver, RESTART_MS));
    if (mayNotReadJson(channel)) {
      const since = link.clock.now();
      await link.untilQuiet(isOver, channel.silenceMs + sent.savingMs, () => Math.max(link.activeAt, since));
      if (isOver() || buffer.awaits('flush')) continue;
      if (isSilentForHold(tracker.state, channel.reportSettings.areOff)) noteSilentHold(channel);
      else if ((sent.savingMs === 0 || !isRunning(tracker.state.seen.stat)) && markers++ === 0) sendMarker(channel);
    } else if (!(await link.until(isOver, markers === 0 ? SILENCE_MS + sent.savingMs : MARKERS.gapMs))) {
      if (markers++ < MARKERS.count) sendMarker(channel);
      else failIfSilent(channel, sent, startedAt);
    }
  }
}

/**
 * TinyG 440.21 reads no line during an arc, homing or a flush, or while its planner is full.
 * Test: "lines that stay unread during an arc get their replies".
 */
function mayNotReadJson({ abilities, tracker, buffer }: Channel): boolean {
  const { work, seen } = tracker.state;
  // If the reply to an arc was itself lost, only the reports show that the arc is running.
  // Test: "a lost reply to a setting sent during an arc is noticed".
  const mayRunUnansweredLine =
    !isStopped(seen.stat ?? 1) && buffer.lines.some(({ command }) => command?.isArcMove || command?.isCycle);
  return !abilities.answersAhead && (mayBlockInput(work) || buffer.awaits('flush') || mayRunUnansweredLine);
}

function sendMarker(channel: Channel): void {
  const { buffer, abilities, model } = channel;
  const key = MARKER_KEYS.find((key) => buffer.lines.every(({ line }) => !line.text.toLowerCase().includes(key)));
  if (!key) return;
  const keys = abilities.severalKeys ? ['qr', key] : [key];
  const fits = buffer.bytes + sizeOf(query(keys)) <= model.room.line;
  if (fits && channel.answers) channel.sendQuery(query(keys), keys);
}

function failIfSilent({ link, buffer }: Channel, sent: Sent, startedAt: number): void {
  const now = link.clock.now();
  // A board that is still sending may have our reply at the back of a long queue.
  if (now - link.activeAt < MARKERS.gapMs - 1 && now - startedAt < BACKLOG_MS) return;
  const { line } = buffer.lines.find(({ line }) => !line.own) ?? sent;
  const seconds = ((now - startedAt) / 1000).toFixed(1);
  throw link.failure(`the board is not answering: no reply to ${line.text} or to any query for ${seconds} s`);
}

/** We have sent a resume to a board that cannot be asked. If it had resumed, its reports would have said so. */
function failIfStillHeld({ link, reports, silenceMs }: Channel): void {
  const quietMs = link.clock.now() - link.activeAt;
  if (reports.values.stat !== HELD || quietMs < silenceMs + RESUME_MS) return;
  const why = `it has stayed held for ${(quietMs / 1000).toFixed(0)} s after the resume, and is not answering`;
  throw link.failure(`the machine is stuck: ${why}`);
}

function noteSilentHold({ tracker, link }: Channel): void {
  tracker.apply({ type: 'silent in a hold' });
  link.wake();
}
