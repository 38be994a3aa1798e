import { describe, expect, it } from 'vitest';
import { connect } from './bench.js';

describe('the boot loader of a simulated Mega', () => {
  it('starts the firmware after 0.8 s without input', async () => {
    const { wait } = await connect('grbl,mega');
    expect([wait(800).lines, wait(100).lines]).toEqual([[], ["Grbl 1.1h ['$' for help]"]]);
  });

  it('waits 9 s again after each byte', async () => {
    const { write, wait } = await connect('grbl,mega');
    expect([write('?', 8000).lines, write('?', 8900).lines, wait(200).lines.length]).toEqual([[], [], 1]);
  });
});

describe('a simulated resume that takes effect late', () => {
  it('shows Hold:0 on a Grbl fork, where only a reset cancels it', async () => {
    for (const [cancel, movesBegun] of [
      ['!', 2],
      ['\x18', 1],
    ]) {
      const { write, status, truth } = await connect('grbl', undefined, { fork: { resumeDelayMs: 5000 } });
      for (const text of ['G1 F100 X9\n', '!', '~']) write(text, 1000);
      expect(status()).toMatch(/^<Hold:0/);
      write(cancel, 4500);
      expect(truth().movesBegun).toBe(movesBegun);
    }
  });

  it('shows stat 6 on a g2core fork while the spindle starts, where a new feed hold cancels it', async () => {
    for (const [next, moving] of [
      ['', true],
      ['!', false],
    ]) {
      const { write, read, truth } = await connect('g2core', undefined, { variant: { resumeSpinUpMs: 2200 } });
      for (const text of ['M3 S2000\nG1 F100 X20\n', '!', '~']) write(text, 1000);
      expect([read('stat', 'dw'), truth().spindle]).toEqual([{ stat: 6, dw: 0 }, true]);
      write(next, 2000);
      expect(truth()).toMatchObject({ moving, spindle: moving });
    }
  });
});

it('the simulated TinyG answers a G10 while it is still saving, and loses a line that follows at once', async () => {
  const { write, wait, truth } = await connect('tinyg');
  let heard = write('G10 L2 P4 X1 Y2 Z3 A4\n');
  while (heard.lines.length === 0) heard = wait(1);
  expect(write('{fv:n}\n', 500).replies).toEqual([]);
  expect(truth().bytesLost).toBe(7);
});

describe('the simulated grblHAL', () => {
  it('in a tool change keeps unread lines for later at 0xA3, accepts jogs but no moves, and reads the rest after ~', async () => {
    const { write, status } = await connect('grblhal');
    expect(write('T4 M6\n$I\n', 100).lines).toEqual(['ok']);
    expect(write('\xa3$J=G91 Y1 F300\n', 1500).lines).toEqual(['ok']);
    expect(status()).toMatch(/^<Tool\|MPos:0\.000,1\.000/);
    expect(write('G0 X1\n', 100).lines).toEqual(['error:40']);
    expect(write('~', 100).lines).toContain('[FIRMWARE:grblHAL]');
  });

  it('with $39=0 treats a ? after a $ as text, and still answers 0x80', async () => {
    const { write } = await connect('grblhal');
    write('$39=0\n', 100);
    write('$G', 10);
    expect(write('?\x80\n', 10).lines).toEqual([expect.stringMatching(/^<Idle/), 'error:3']);
  });

  it('as a lathe takes and shows X as a diameter under G7', async () => {
    const { write, status, truth } = await connect('grblhal');
    expect(write('G7\n$32=2\n', 100).lines).toEqual(['error:20', 'ok']);
    write('G7 G0 X3\n', 2000);
    expect([status(), truth().position.x]).toEqual([expect.stringContaining('MPos:3.000,'), 1.5]);
  });
});
