import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { WireTransport } from '../../src/transport/wire-transport.js';
import { inbox } from './board-ends.js';

const never = () => new Promise(() => {});
const failing = () => Promise.reject(new Error('EIO'));

function linkWith(faults = {}) {
  const steps = [];
  const step = (name) => async (bytes) => {
    steps.push(bytes ? `${name} ${bytes}` : name);
    await faults[name]?.();
  };
  const heard = inbox();
  const wire = Object.fromEntries(['send', 'drain', 'discard', 'release'].map((name) => [name, step(name)]));
  return { link: new WireTransport(wire, heard), heard, steps };
}

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test('a transport sends a copy of each write, and closes without waiting or leaving a timer', async () => {
  const { link, steps } = linkWith();
  const bytes = Buffer.from('a');
  link.write(bytes);
  link.write(bytes.fill('b'));
  await link.close();
  await vi.advanceTimersByTimeAsync(0);
  expect(steps).toEqual(['send a', 'send b', 'drain', 'release']);
  expect(vi.getTimerCount()).toBe(0);
});

test.for([
  [never, 'a write failed: waited 5 s for the port to take 4 bytes'],
  [failing, 'a write failed: EIO'],
])('a write that fails or hangs is reported once, and later writes are never sent (%#)', async ([send, cause]) => {
  const { link, heard, steps } = linkWith({ send });
  link.write(Buffer.from('g0x1'));
  link.write(Buffer.from('g0x2'));
  await vi.runAllTimersAsync();
  link.lose('again');
  expect(heard.losses).toEqual([cause]);
  expect(steps).toEqual(['send g0x1', 'discard', 'release']);
});

test.for([never, failing])(
  'closing a transport ends without an error, whichever step fails or hangs (%#)',
  async (fault) => {
    for (const name of ['send', 'drain', 'release']) {
      const { link, heard, steps } = linkWith({ [name]: fault, discard: fault });
      link.write(Buffer.from('!'));
      const closed = vi.fn();
      link.close().then(closed);
      await vi.advanceTimersByTimeAsync(4000);
      expect(closed).toHaveBeenCalled();
      expect(steps.includes('discard')).toBe(name !== 'release');
      expect(steps.at(-1)).toBe('release');
      await vi.runAllTimersAsync();
      expect(heard.losses).toEqual([]);
    }
  },
);
