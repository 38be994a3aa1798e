import { expect, it } from 'vitest';
import { BANNER, LOCK, replyTo, sent, trackedAfter, wrote } from './grbl-events.js';

const resetWith = (...lines) => wrote('\x18', { unanswered: lines.map((text) => sent(text)) });
const MARKER_REPLY = replyTo('$G', { isMarker: true });

it.each([
  ['a line and its reply leave the replies in step', [wrote('G0 X1'), replyTo('G0 X1')], 'in step', 'none'],
  ['a reset calls for a marker', [resetWith()], 'needs marker', 'none'],
  ['a banner calls for a marker', [BANNER], 'needs marker', 'none'],
  ['an ordinary reply does not replace the marker', [BANNER, replyTo('G0 X1')], 'needs marker', 'none'],
  ["the marker's reply puts the replies in step", [BANNER, MARKER_REPLY], 'in step', 'none'],
  ['a reset may leave an unanswered move in the buffer', [resetWith('G0 X1')], 'needs marker', 'possible'],
  [
    'a lock may leave an unanswered move in the buffer',
    [{ ...LOCK, unanswered: [sent('G0 X1')] }],
    'needs marker',
    'possible',
  ],
  ['a line that only reads is harmless in the buffer', [resetWith('$G')], 'needs marker', 'none'],
  ['a second reset does not forget the move', [resetWith('G0 X1'), resetWith()], 'needs marker', 'possible'],
  ['the banner shows that the move is gone', [resetWith('G0 X1'), BANNER], 'needs marker', 'none'],
])('on a Grbl, %s', (_, events, sync, abandonedLine) => {
  expect(trackedAfter('grbl', events)).toMatchObject({ sync, abandonedLine });
});
