import { expect, it } from 'vitest';
import { afterBrakingReport, isOutOfTime, startBraking } from '../../src/firmware/grbl/braking.js';

/** Each report is a state and a position. They come 500 ms apart. */
function outcomeAfter(reports) {
  let [braking, now] = [startBraking(0), 0];
  for (const [state, position] of reports.split(', ').map((one) => one.split(' '))) {
    now += 500;
    braking = afterBrakingReport(braking, { state, position }, now);
  }
  return braking.outcome === 'braking' && isOutOfTime(braking, now) ? 'out of time' : braking.outcome;
}

it.each([
  ['has not stopped after one report of a feed hold', 'Hold:0 1', 'braking'],
  ['has stopped after two equal reports of a feed hold', 'Hold:1 1, Hold:0 2, Hold:0 2', 'stopped'],
  ['is waited for as long as it brakes', 'Hold:1 1, Hold:1 2, Hold:1 3, Hold:1 4', 'braking'],
  ['is given up if it ignores the feed hold', 'Run 1, Run 2, Run 3', 'out of time'],
  ['is given up if it stays in Hold:1 without moving', 'Hold:1 1, Hold:1 1, Hold:1 1, Hold:1 1', 'out of time'],
  ['is waited for while a jog may be braking', 'Jog 1, Jog 2, Jog 3, Jog 4', 'braking'],
  ['is given time to go from Idle into the feed hold', 'Idle 1, Idle 1', 'braking'],
  ['has stopped after five equal reports of Idle', 'Idle 1, Idle 1, Idle 1, Idle 1, Idle 1', 'stopped'],
  ['has stopped while it restarts the spindle after the safety door', 'Door:3 1, Door:3 1', 'stopped'],
])('in a stop, a Grbl %s', (_, reports, outcome) => expect(outcomeAfter(reports)).toBe(outcome));
