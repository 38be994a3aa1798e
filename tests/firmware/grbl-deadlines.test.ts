import { expect, it } from 'vitest';
import { whatIsOverdue } from '../../src/firmware/grbl/deadlines.js';
import { alarm, LISTING, report, sent, trackedAfter, wrote } from './grbl-events.js';

const [MOVE, MARKER] = [sent('G0 X1'), sent('$G', { isMarker: true })];
const unchangedFor = (ms, ...args) => [report(...args), ms, report(...args)].flat();
const [NOTHING, PHASE, REPLY] = ['nothing', 'phase', 'reply'].map((kind) => ({ kind }));
const fault = (why) => ({ kind: 'fault', why: expect.stringMatching(why) });

it.each([
  ['a reply may take 1.5 s', unchangedFor(1500, 'Idle'), [MOVE], NOTHING],
  ['a later reply is overdue', unchangedFor(1501, 'Idle'), [MOVE], REPLY],
  ['the time of a dwell is added', unchangedFor(3400, 'Idle'), [sent('G4 P2')], NOTHING],
  ['each marker is given 1.5 s more', unchangedFor(2900, 'Idle'), [MOVE, MARKER], NOTHING],
  ['no more than seven markers are sent', unchangedFor(60_000, 'Idle'), [MOVE, ...Array(7).fill(MARKER)], NOTHING],
  ['a held board need not reply', unchangedFor(60_000, 'Hold:0'), [MOVE], NOTHING],
  ['a board that runs its own job need not reply', unchangedFor(60_000, 'Idle', '|SD:1.00,a'), [MOVE], NOTHING],
  ['a listing that is still coming is not late', [report('Idle'), 4000, LISTING], [sent('$$')], NOTHING],
  ['5 s without a report is a fault', [report('Idle'), 5001], [MOVE], fault(/is not answering/)],
  ['homing need not report', [report('Idle'), 60_000], [sent('$H')], NOTHING],
  ['5 s in Run without motion is a fault', unchangedFor(5001, 'Run'), [], fault(/nothing has moved/)],
  ['an alarm is waited for only for a time', [alarm(1), 800], [], PHASE],
  ['a resume that never takes effect is a fault', [report('Hold:0'), wrote('~'), 8000], [], fault(/after a resume/)],
  ['a resume during braking may be ignored', [report('Hold:1'), wrote('~'), 300], [], PHASE],
])('on a Grbl, %s', (_, events, unanswered, overdue) => {
  const now = events.findLast((event) => typeof event === 'number');
  expect(whatIsOverdue(trackedAfter('grbl', events), { now, unanswered }, true)).toEqual(overdue);
});
