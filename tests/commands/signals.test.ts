import { EventEmitter } from 'node:events';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Interrupts } from '../../src/commands/interrupts.js';

afterEach(() => {
  vi.restoreAllMocks();
  vi.resetAllMocks();
});

describe('among signals,', () => {
  function listening() {
    const signals = new EventEmitter();
    vi.spyOn(process, 'on').mockImplementation((name, listener) => signals.on(name, listener));
    for (const stream of [process.stdout, process.stderr]) vi.spyOn(stream, 'on').mockReturnThis();
    const now = vi.spyOn(performance, 'now');
    const send = (name, at) => now.mockReturnValue(at) && signals.emit(name);
    return { interrupts: new Interrupts(), send };
  }

  test('a repeat within 100 ms counts as the same interrupt, and a later one resets the board', () => {
    const { interrupts, send } = listening();
    send('SIGINT', 0);
    send('SIGINT', 1);
    send('SIGTERM', 99);
    expect([interrupts.signal.aborted, interrupts.force.aborted, interrupts.code]).toEqual([true, false, 130]);
    send('SIGINT', 101);
    expect(interrupts.force.aborted).toBe(true);
  });

  test('SIGBREAK stops the machine', () => {
    const { interrupts, send } = listening();
    send('SIGBREAK', 0);
    expect([interrupts.signal.reason.message, interrupts.code]).toEqual(['interrupted by SIGBREAK', 149]);
  });
});
