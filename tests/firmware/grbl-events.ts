// Builds events for the tables that test the Grbl family's tracker, and plays them through it.

import { readCommand } from '../../src/firmware/grbl/command.js';
import { READY } from '../../src/firmware/grbl/phase.js';
import { sampleOf } from '../../src/firmware/grbl/status-sample.js';
import { startTracking, step } from '../../src/firmware/grbl/tracker.js';
import { TRAITS } from '../../src/firmware/grbl/traits.js';

export const sent = (text, more) => ({ line: { text, group: 1 }, command: readCommand(text), ...more });

/** A report that we did not ask for, or asked for with an earlier `REQUEST`. */
export function bareReport(state, more = '', x = 0) {
  const raw = `<${state}|MPos:${x},0,0|FS:0,0${more}>`;
  return { type: 'report', raw, sample: sampleOf(raw), values: { state } };
}

export const REQUEST = { type: 'requested status' };
/** A request and its answer. */
export const report = (...args) => [REQUEST, bareReport(...args)];
export const wrote = (text, { own, unanswered } = {}) => ({
  type: 'wrote',
  line: { text, own, group: 1 },
  command: readCommand(text),
  unanswered,
});
export const replyTo = (text, more) => ({ type: 'reply', to: sent(text, more), refused: false });
export const alarm = (code) => ({ type: 'alarm', code });
export const [REPLY, LOCK, BANNER, OVERDUE, MESSAGE, LISTING, RECHECK] =
  'reply lock banner overdue message listing recheck'.split(' ').map((type) => ({ type }));

/** What the tracker knows after these events. A number among them sets the time, which starts at 0. */
export function trackedAfter(firmware, events, usesSpindle = false) {
  let [tracked, now] = [startTracking(READY, 'in step', 0), 0];
  for (const event of events.flat()) {
    if (typeof event === 'number') now = event;
    else
      tracked = step(tracked, event, {
        now,
        unanswered: event.unanswered ?? [],
        usesSpindle,
        traits: TRAITS[firmware],
      });
  }
  return tracked;
}
