import { BOOT_MS, type Dialect, isRunning, isStopped } from '../protocol/dialect.js';
import type { Flight, Line } from './flight.js';
import { Halt } from './halt.js';
import { type Link, lastHeard } from './link.js';
import { type Machine, SILENCE_MS } from './machine.js';

/** The part of the channel that waiting needs. */
interface Wire {
  link: Link;
  dialect: Dialect;
  flight: Flight;
  machine: Machine;
  putQuery(keys: string[]): Line | undefined;
  probe(): Promise<boolean | undefined>;
}

const FIRST_PROBE_MS = 20;
const FENCE_MS = 1000;
/** Each fence asks for another key, so that its reply cannot be taken for any other. */
const FENCE_KEYS = ['fv', 'hp', 'hv', 'id', 'fb'];
const FENCES = 3;
const BACKLOG_MS = 60_000;

/** Waits until a line is answered, or is known to get no answer. In a hold that may take until a later test resumes. */
export async function awaitAnswer(wire: Wire, line: Line): Promise<void> {
  const { link, machine, dialect } = wire;
  const done = () => line.state !== 'sent';
  if (line.answer === 'banner') await link.until(done, 2 * BOOT_MS);
  else if (line.answer === 'flush') await awaitFlush(wire, done);
  else if (line.answer === 'prompt') await link.untilQuiet(done, machine.silenceMs);
  else if (dialect.overtakes('{') && !line.overtakes) await watchFromAside(wire, line);
  else await watchFromBehind(wire, line);
  if (!done()) wire.flight.giveUp([line]);
  link.wake();
}

/** A flush takes place only once the machine stands. */
async function awaitFlush({ link, machine }: Wire, done: () => boolean): Promise<void> {
  const { reports } = machine;
  const hasStopped = () => machine.reports > reports && isStopped(machine.stat ?? 0);
  if (machine.work.moves > 0) await link.until(() => done() || hasStopped());
  await link.untilQuiet(done, machine.silenceMs);
}

/** Queries pass this line, but stay in the board's buffer until it is read. So they are few, and ever further apart. */
async function watchFromAside(wire: Wire, line: Line): Promise<void> {
  const { link, machine } = wire;
  let pause: number | undefined;
  let drained = 0;
  while (line.state === 'sent' && drained < 2) {
    const { disturbances } = machine;
    const woken = () => line.state !== 'sent' || machine.disturbances !== disturbances;
    pause ??= machine.work.signal || machine.seemsHeld ? FIRST_PROBE_MS : SILENCE_MS;
    line.stalled ||= machine.stalled;
    if (await link.until(woken, machine.stalled ? Infinity : pause)) {
      [pause, drained] = [undefined, 0];
      continue;
    }
    const changed = await wire.probe();
    if (changed === undefined && machine.seemsHeld && !(await link.untilQuiet(woken, machine.silenceMs)))
      assumeHeld(wire);
    drained = machine.drained ? drained + 1 : 0;
    pause = changed && (machine.drained || machine.looksHeld) ? FIRST_PROBE_MS : pause * 2;
  }
}

/** A query cannot pass this line, so the answer to one sent behind it shows that the line's own was lost. */
async function watchFromBehind(wire: Wire, line: Line): Promise<void> {
  const { link, machine, flight } = wire;
  const done = () => line.state !== 'sent';
  const startedAt = link.clock.now();
  const fence = () => {
    const key = FENCE_KEYS.find((key) => flight.lines.every(({ text }) => !text.toLowerCase().includes(key)));
    if (key) wire.putQuery([key]);
  };

  for (let fences = 0; !done(); ) {
    const flushing = flight.lines.some(({ answer }) => answer === 'flush');
    // An arc whose own reply was lost shows only in the reports.
    const isCutting = !isStopped(machine.stat ?? 1) && flight.lines.some(({ command }) => command?.occupies);
    const patience = fences === 0 ? SILENCE_MS + line.deafMs : FENCE_MS;
    if (!line.overtakes && machine.stalled) {
      line.stalled = true;
      await link.until(() => done() || !machine.stalled);
    } else if (!line.overtakes && (machine.mayBlock || flushing || isCutting)) {
      // An arc or a full planner keeps it unread for as long as the motion takes.
      const waitingSince = link.clock.now();
      if (await link.untilQuiet(done, machine.silenceMs + line.deafMs, () => Math.max(link.activeAt, waitingSince)))
        return;
      if (flight.lines.some(({ answer }) => answer === 'flush')) continue;
      if (machine.seemsHeld) assumeHeld(wire);
      else if ((line.deafMs === 0 || !isRunning(machine.stat)) && fences++ === 0) fence();
    } else if (!(await link.until(done, patience))) {
      // A board that is still talking may have the reply at the back of a long queue.
      const isTalking = link.clock.now() - link.activeAt < FENCE_MS - 1 && link.clock.now() - startedAt < BACKLOG_MS;
      if (fences++ < FENCES) fence();
      else if (!isTalking) {
        const awaited = flight.lines.find(({ own }) => !own) ?? line;
        const seconds = ((link.clock.now() - startedAt) / 1000).toFixed(1);
        const reason = `the board went mute: no reply to ${awaited.text} nor to any query for ${seconds} s`;
        throw new Halt('failed', `${reason}; ${lastHeard(link)}`);
      }
    }
  }
}

function assumeHeld({ machine, link }: Wire): void {
  machine.assumeHeld();
  link.wake();
}
