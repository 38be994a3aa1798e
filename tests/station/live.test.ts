import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { LIMITS } from '../../src/station/limits.js';
import { LiveBoard } from '../../src/station/live-board.js';
import { patched, patchOf } from '../../src/station/patch.js';
import { Streams } from '../../src/station/streams.js';

const copy = (value) => JSON.parse(JSON.stringify(value));
const report = (t, body) => ({ t, dir: 'rx', data: JSON.stringify({ sr: body }), message: { kind: 'report', body } });

test('a patch turns any old station state into the new state', () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(null, 0, 1, 'a'),
      fc.array(tie('value'), { maxLength: 4 }),
      fc.dictionary(fc.constantFrom('a', 'b', 'to', '0'), tie('value'), { noNullPrototype: true }),
    ),
  }));
  const slid = fc.tuple(fc.array(value), fc.nat(3), fc.array(value));
  const pairs = fc.oneof(
    fc.tuple(value, value),
    slid.map(([list, drop, add]) => [{ list }, { list: [...list.slice(drop), ...add] }]),
  );
  const holds = ([old, now]) => {
    const patch = patchOf(old, now);
    expect(patch ? patched(copy(old), copy(patch)) : old).toEqual(now);
    expect(patchOf(now, copy(now))).toBeUndefined();
  };
  fc.assert(fc.property(pairs, holds), { seed: 16, numRuns: 500 });
});

test('a flood of reports leaves the live view of a board small, and its tool path complete', () => {
  const board = new LiveBoard('a');
  board.beginTest();
  for (let step = 0; step <= 50_000; step++) board.hear(report(step * 10, { posx: step, stat: 5 }));
  const before = board.view();
  expect(JSON.stringify(before).length).toBeLessThan(30_000);
  expect(before.path[0]).toEqual({ t: 0, posx: 0 });
  expect(before.path.at(-1).posx).toBeGreaterThan(49_000);

  board.hear(report(500_010, { posx: 50_001 }));
  expect(JSON.stringify(patchOf(before, board.view())).length).toBeLessThan(300);

  board.beginTest();
  board.hear(report(600_000, { stat: 3 }));
  expect(board.view().path[0].posx).toBe(0);
  board.hear(report(600_100, { posx: 7 }));
  expect(board.view().path.map(({ posx }) => posx)).toEqual([50_001, 7]);
});

test('nothing is queued for a viewer who does not read, who catches up on reading again or else is dropped', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const holder = { name: 'v', role: 'viewer' };
  let state = { count: 0 };
  const streams = new Streams(() => state, { current: () => () => holder });
  const [slow, dead] = [1, 2].map(() => {
    const response = Object.assign(new PassThrough({ highWaterMark: 1 }), { req: new PassThrough(), writeHead() {} });
    streams.add(response, holder, '');
    return response;
  });
  const queued = dead.writableLength;
  for (let count = 1; count <= 50; count++) {
    state = { count };
    vi.advanceTimersByTime(100);
  }
  expect(dead.writableLength).toBe(queued);

  slow.read();
  vi.advanceTimersByTime(100);
  expect(String(slow.read())).toBe('data: {"state":{"count":50}}\n\n');
  for (let ms = 0; ms < LIMITS.stalledMs; ms += 100) {
    vi.advanceTimersByTime(100);
    slow.read();
  }
  expect([slow.destroyed, dead.destroyed]).toEqual([false, true]);
});
