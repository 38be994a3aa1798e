import { describe, expect, it } from 'vitest';
import { ownerOf } from '../../src/firmware/grbl/ownership.js';

describe('a reply from a Grbl', () => {
  it('that holds the modes belongs to a $G marker that was given up, whatever other lines are unanswered', () => {
    const line = { asksLikeMarker: false, isMarker: false };
    expect([[], [line]].map((owed) => ownerOf(true, owed, 1).isSpare)).toEqual([true, true]);
    expect(ownerOf(true, [], 0).isSpare).toBeUndefined();
  });

  const owed = (name) => ({ name, asksLikeMarker: name !== 'line', isMarker: name === 'marker' });
  it.each([
    ['belongs to the oldest unanswered line', ['line', 'marker'], false, 0, 'line', []],
    ['to the $G marker shows that an earlier reply is lost', ['line', 'marker'], true, 0, 'marker', ['line']],
    ['belongs to no line when it answers an earlier program', ['marker'], false, 0, undefined, []],
    ['belongs to no line when it answers a $G marker that was given up', ['line'], true, 1, undefined, []],
    ['belongs to the oldest line when the board adds its modes by itself', ['line'], true, 0, 'line', []],
    ["belongs to the test's own $G, even when that is refused", ['$G'], false, 0, '$G', []],
  ])('%s', (_, lines, holdsModes, spare, owner, lost) => {
    const found = ownerOf(holdsModes, lines.map(owed), spare);
    expect([found.owner?.name, found.lost.map(({ name }) => name)]).toEqual([owner, lost]);
  });
});
