import type { Ramp } from './ramp.js';

/** A stretch of a move in which the speed, in mm/min, goes from one value to another. */
export interface Phase {
  length: number;
  from: number;
  to: number;
}

const MS_PER_MINUTE = 60_000;

export const duration = ({ length, from, to }: Phase): number => (2 * length * MS_PER_MINUTE) / (from + to);

/** The point between `good` and `bad` at which `fits` stops holding. */
function bisect(good: number, bad: number, fits: (value: number) => boolean): number {
  for (let step = 0; step < 30; step++) {
    const middle = (good + bad) / 2;
    if (fits(middle)) good = middle;
    else bad = middle;
  }
  return good;
}

/** Speeds up, cruises and slows down, as far as the length allows. */
export function travel(length: number, entry: number, cruise: number, exit: number, ramp: Ramp): Phase[] {
  if (ramp.length(entry, exit) >= length) return [{ length, from: entry, to: exit }];
  const fits = (speed: number) => ramp.length(entry, speed) + ramp.length(speed, exit) <= length;
  const ceiling = Math.min(cruise, ramp.reachable(entry, length));
  const peak = fits(ceiling) ? ceiling : bisect(Math.max(entry, exit), ceiling, fits);
  const [head, tail] = [ramp.length(entry, peak), ramp.length(peak, exit)];
  return [
    { length: head, from: entry, to: peak },
    { length: length - head - tail, from: peak, to: peak },
    { length: tail, from: peak, to: exit },
  ].filter((phase) => phase.length > 0);
}

/** Stops within `length` if it can, and else leaves it as slowly as it can. */
export function brake(length: number, speed: number, exitLimit: number, ramp: Ramp): Phase[] {
  if (speed === 0 || length <= 0) return [];
  const stopping = ramp.length(speed, 0);
  if (stopping <= length) return [{ length: stopping, from: speed, to: 0 }];
  const exit = bisect(speed, 0, (slower) => ramp.length(speed, slower) <= length);
  return [{ length, from: speed, to: Math.min(exit, exitLimit) }];
}

/** How long `phases` take to come as far as `distance`, or to their end. */
export function timeTo(phases: Phase[], ramp: Ramp, distance: number): number {
  const whole = phases.reduce((ms, phase) => ms + duration(phase), 0);
  return bisect(whole, 0, (ms) => progress(phases, ramp, ms).distance >= distance);
}

/** How far `phases` have come after `ms`, how fast, and in which of them. */
export function progress(phases: Phase[], ramp: Ramp, ms: number): { distance: number; speed: number; index: number } {
  let distance = 0;
  for (const [index, phase] of phases.entries()) {
    const { length, from, to } = phase;
    const u = ms / duration(phase);
    if (u < 1) {
      const { change, area } = ramp.shape(u);
      distance += (2 * length * (from * u + (to - from) * area)) / (from + to);
      return { distance, speed: from + (to - from) * change, index };
    }
    ms -= duration(phase);
    distance += length;
  }
  return { distance, speed: phases.at(-1)?.to ?? 0, index: phases.length };
}
