import { expect, onTestFinished, test, vi } from 'vitest';
import { stallProofClock } from '../../src/transport/clock.js';
import { Overdue, within } from '../../src/transport/deadline.js';

/** A wall clock whose timers run only as `pass` lets time go by. In a `stall`, it goes by and nothing runs. */
function hosted() {
  const timers = new Set();
  let time = 0;
  const wall = {
    now: () => time,
    after(ms, action) {
      const timer = { at: time + ms, action };
      timers.add(timer);
      return () => timers.delete(timer);
    },
  };
  const pass = (ms) => {
    for (const end = time + ms; time <= end; time++)
      for (const timer of [...timers]) if (timer.at <= time && timers.delete(timer)) timer.action();
    time--;
  };
  const stall = (ms) => {
    time += ms;
  };
  const [stalls, fired] = [[], []];
  const clock = stallProofClock((ms) => stalls.push(ms), wall);
  return { clock, pass, stall, stalls, timers, fired, set: (ms) => clock.after(ms, () => fired.push(time)) };
}

test('on a quiet host it is the wall clock', () => {
  const { clock, set, pass, fired, stalls } = hosted();
  set(500);
  pass(1000);
  expect([fired, stalls, clock.now()]).toEqual([[500], [], 1000]);
});

test('a time limit gets back all that a stall took from it', () => {
  const { clock, set, pass, stall, fired, stalls } = hosted();
  set(500);
  pass(100);
  stall(1500);
  pass(1000);
  expect([fired, stalls, clock.now()]).toEqual([[2000], [1500], 1100]);
});

test('one that had almost run out waits until the input of the stall is read', () => {
  const { set, pass, stall, fired } = hosted();
  set(101);
  pass(100);
  stall(1500);
  pass(100);
  expect(fired).toEqual([1630]);
});

test('input that is read first after a stall already gets the time without it', () => {
  const { clock, set, pass, stall, stalls } = hosted();
  set(500);
  pass(100);
  stall(1500);
  expect([clock.now(), stalls]).toEqual([100, [1500]]);
});

test('with no timer it keeps none of its own, and a long wait is no stall', () => {
  const { clock, set, pass, stall, stalls, timers, fired } = hosted();
  const cancel = set(500);
  cancel();
  cancel();
  pass(50);
  expect(timers.size).toBe(0);
  stall(60_000);
  set(10);
  pass(50);
  expect([clock.now(), stalls, fired]).toEqual([60_100, [], [60_060]]);
});

test('a wait for the port that ends in a stall gets its time once more', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const now = vi.spyOn(performance, 'now').mockReturnValue(0);
  onTestFinished(() => [vi.useRealTimers(), now.mockRestore()]);
  const errors = [];
  within(1000, 'the port', new Promise(() => {})).catch((error) => errors.push(error));
  now.mockReturnValue(9000);
  await vi.advanceTimersByTimeAsync(1999);
  expect(errors).toEqual([]);
  await vi.advanceTimersByTimeAsync(1);
  expect(errors).toEqual([expect.any(Overdue)]);
});
