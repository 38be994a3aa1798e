import { RESTART_MS } from '../../protocol/link.js';
import { HELD, isRunning, isStopped } from '../../protocol/vocabulary.js';
import type { Channel } from './channel.js';
import { query, SIGNAL } from './command.js';
import { sizeOf } from './flight.js';
import { isJson, type Sent } from './ownership.js';
import { isDrained, RESUME_MS, SILENCE_MS } from './rest.js';
import { mayBlock } from './work.js';

/** Takes a sample of the machine. False if none came. */
type Sample = () => Promise<boolean>;

const FIRST_SAMPLE_MS = 20;
const MARKER_MS = 1000;
/** While it flushes, a build may drop whatever it is sent. */
const FLUSHING_MARKER_MS = 60;
/** Each marker asks for another key, so that its reply cannot be taken for any other. */
const MARKER_KEYS = ['fv', 'hp', 'hv', 'id', 'fb'];
const MARKERS = 3;
const BACKLOG_MS = 60_000;

/**
 * Waits until a line is answered, or is known to get no answer. In a hold that may take until a later test resumes,
 * unless the wait `givesWay` and leaves the line in flight.
 */
export async function awaitAnswer(channel: Channel, sent: Sent, sample: Sample, givesWay = false): Promise<void> {
  const { link, flight, machine, abilities } = channel;
  const done = () => !flight.has(sent);
  const isStalled = () => machine.isDown || (machine.stalled && !(isJson(sent) && abilities.answersAhead));
  if (sent.answer === 'banner') await link.until(done, RESTART_MS);
  else if (sent.answer === 'flush') await awaitFlush(channel, done);
  else if (sent.answer === 'prompt') await link.untilQuiet(done, channel.silenceMs);
  else {
    for (;;) {
      const isOver = () => done() || isStalled();
      if (!isOver()) await (isJson(sent) ? markOff(channel, sent, isOver) : samplePast(channel, sent, sample, isOver));
      if (done() || !isStalled()) break;
      if (givesWay) return;
      await link.until(() => done() || !isStalled());
    }
    // A flush drops all the lines before it. Samples for each of them would use up the board's buffer.
    if (!done() && flight.wasFlushed(sent)) channel.giveUp(flight.unread.filter((one) => flight.wasFlushed(one)));
  }
  channel.giveUp([sent]);
}

/** A flush takes place only once the machine stands. */
async function awaitFlush({ link, machine, reports, silenceMs }: Channel, done: () => boolean): Promise<void> {
  const { count } = reports;
  const hasStopped = () => reports.count > count && isStopped(machine.stat ?? 0);
  if (machine.work.moves > 0) await link.until(() => done() || hasStopped());
  await link.untilQuiet(done, silenceMs);
}

/** G-code waits for room in the planner, so its reply is given up only when two samples show the planner empty. */
async function samplePast(channel: Channel, sent: Sent, sample: Sample, isOver: () => boolean): Promise<void> {
  const { link, machine } = channel;
  let disturbances = -1;
  for (let drained = 0; drained < 2 && !isOver(); ) {
    const isDisturbed = () => isOver() || machine.disturbances !== disturbances;
    if (isDisturbed()) {
      [disturbances, drained] = [machine.disturbances, 0];
      const isInDoubt = machine.work.signal !== '' || machine.seemsHeld || sent.answer === 'maybe';
      await link.until(isDisturbed, sent.deafMs + (isInDoubt ? FIRST_SAMPLE_MS : SILENCE_MS));
    } else if (await sample()) {
      const signs = machine.steady?.signs;
      drained = signs && isDrained(signs, machine.slots) ? drained + 1 : 0;
      await link.until(isDisturbed, FIRST_SAMPLE_MS);
    } else if (!(await link.untilQuiet(isDisturbed, channel.silenceMs))) {
      if (machine.seemsHeld) {
        if (!(await link.until(isDisturbed, machine.work.resume === 'owed' ? RESUME_MS : 0))) assumeHeld(channel);
      } else if (!(await link.until(isDisturbed, SILENCE_MS))) assertResumed(channel);
    }
  }
}

/** Nothing overtakes JSON, so the answer to a query behind it, a *marker*, shows that its own was lost. */
async function markOff(channel: Channel, sent: Sent, isOver: () => boolean): Promise<void> {
  const { link, machine, flight, abilities, model } = channel;
  const startedAt = link.clock.now();
  const marker = () => {
    const key = MARKER_KEYS.find((key) => flight.lines.every(({ line }) => !line.text.toLowerCase().includes(key)));
    const keys = abilities.severalKeys && key ? ['qr', key] : [key ?? ''];
    const fits = flight.bytes + sizeOf(query(keys)) <= model.room.line;
    if (key && fits && channel.answers) channel.putQuery(query(keys), keys);
  };
  const isFlushing = () => flight.lines.some(({ answer }) => answer === 'flush');
  // An arc whose own reply was lost shows only in the reports.
  const isCutting = () =>
    !isStopped(machine.stat ?? 1) && flight.lines.some(({ command }) => command?.isArc || command?.isCycle);

  const mayBeDropped = sent.keys && abilities.answersAhead && machine.work.signal === SIGNAL.flush;
  if (mayBeDropped && !(await link.until(isOver, FLUSHING_MARKER_MS + 2 * abilities.roundTripMs))) {
    for (let tries = 0; tries < MARKERS && !isOver(); tries++) {
      marker();
      await link.until(isOver, FLUSHING_MARKER_MS * 3 ** tries);
    }
  }
  for (let markers = 0; !isOver(); ) {
    // The banner will end the wait, and a board that boots answers no marker.
    const isRestarting = flight.lines.some(({ answer }) => answer === 'banner');
    if (isRestarting) return void (await link.until(isOver, RESTART_MS));
    if (!abilities.answersAhead && (mayBlock(machine.work) || isFlushing() || isCutting())) {
      // An arc or a full planner keeps it unread for as long as the motion takes.
      const since = link.clock.now();
      await link.untilQuiet(isOver, channel.silenceMs + sent.deafMs, () => Math.max(link.activeAt, since));
      if (isOver() || isFlushing()) continue;
      if (machine.seemsHeld) assumeHeld(channel);
      else if ((sent.deafMs === 0 || !isRunning(machine.stat)) && markers++ === 0) marker();
    } else if (!(await link.until(isOver, markers === 0 ? SILENCE_MS + sent.deafMs : MARKER_MS))) {
      // A board that is still talking may have the reply at the back of a long queue.
      const isTalking = link.clock.now() - link.activeAt < MARKER_MS - 1 && link.clock.now() - startedAt < BACKLOG_MS;
      if (markers++ < MARKERS) marker();
      else if (!isTalking) {
        const { line } = flight.lines.find(({ line }) => !line.own) ?? sent;
        const seconds = ((link.clock.now() - startedAt) / 1000).toFixed(1);
        const reason = `the board went mute: no reply to ${line.text} nor to any query for ${seconds} s`;
        throw link.failure(reason);
      }
    }
  }
}

/** For a board that cannot be asked. Its reports would have told of a resume. */
function assertResumed({ link, reports, silenceMs }: Channel): void {
  const quietMs = link.clock.now() - link.activeAt;
  if (reports.values.stat !== HELD || quietMs < silenceMs + RESUME_MS) return;
  const why = `it has stayed held, and silent, for ${(quietMs / 1000).toFixed(0)} s after it was told to go on`;
  throw link.failure(`the machine is stuck: ${why}`);
}

function assumeHeld({ machine, link }: Channel): void {
  machine.assumeHeld();
  link.wake();
}
