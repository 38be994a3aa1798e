import { describe, expect, it } from 'vitest';
import { isStill } from '../../src/firmware/synthetos/stop-rules.js';
import { sizeAfter } from '../../src/firmware/synthetos/tracker/planner-size.js';
import { conditionInSilentHold } from '../../src/firmware/synthetos/tracker/questions.js';
import { NO_WORK } from '../../src/firmware/synthetos/tracker/queued-work.js';
import { conditionOf } from '../../src/firmware/synthetos/tracker/rest-rules.js';
import { NO_SIGNAL } from '../../src/firmware/synthetos/tracker/signal.js';

// Each case gives a sample, for how many milliseconds the samples have been the same, what was sent, and the result.

describe('a g2core or TinyG', () => {
  const moved = { lines: 1, moves: 1 };
  it.each([
    ['that reports a stop with an empty planner is at rest', { stat: 3, qr: 48 }, 0, moved, 'idle'],
    ['that reports a stop with a move queued is busy', { stat: 3, qr: 47 }, 30, moved, 'busy'],
    ['that has reported a stop with a move queued for 300 ms is still busy', { stat: 3, qr: 47 }, 300, moved, 'busy'],
    ['that has reported a stop with a move queued for 4.5 s is stuck', { stat: 3, qr: 47 }, 4500, moved, 'stuck'],
    [
      'with a move queued is busy for as long as the spindle may be spinning up',
      { stat: 3, qr: 47, spde: 5 },
      4500,
      moved,
      'busy',
    ],
    [
      'that was found with work queued stays busy, because that work may be a dwell',
      { stat: 5, qr: 47 },
      9000,
      { earlier: 'queue' },
      'busy',
    ],
    [
      'that was found with work queued is stuck if it can report a dwell and reports none',
      { stat: 5, qr: 47, dw: 0 },
      4500,
      { earlier: 'queue' },
      'stuck',
    ],
    [
      'that reports a stop with a move queued after M0 is parked',
      { stat: 3, qr: 47 },
      300,
      { programStop: 'may park' },
      'parked',
    ],
    [
      'with a move queued after M0 is busy during a dwell that it cannot report',
      { stat: 3, qr: 47 },
      300,
      { programStop: 'may park', pauses: { dwellMs: 1000 } },
      'busy',
    ],
    [
      'that reports a stop with work queued after a feed hold during a move is held',
      { stat: 3, qr: 12 },
      300,
      { signal: 'hold', motionSeen: 'since last move' },
      'held',
    ],
    [
      'that has reported running for 300 ms with nothing queued or moving is at rest',
      { stat: 5, qr: 48, vel: 0 },
      300,
      moved,
      'idle',
    ],
    [
      'that has only just reported running with nothing queued or moving is busy',
      { stat: 5, qr: 48, vel: 0 },
      10,
      moved,
      'busy',
    ],
    [
      'that reports running with a tiny velocity and an unchanged position is stuck',
      { stat: 5, qr: 47, vel: 0.03 },
      4500,
      moved,
      'stuck',
    ],
    ['that runs at 1 mm/min is busy', { stat: 5, qr: 47, vel: 1 }, 1000, moved, 'busy'],
    [
      'that does not report its planner is parked after M0 and 1.6 s without change',
      { stat: 3 },
      1600,
      { lines: 2, programStop: 'may park' },
      'parked',
    ],
    [
      'that reports a feed hold in a move that was seen to begin is held',
      { stat: 6, qr: 10, hold: 10, mots: 0 },
      100,
      { motionSeen: 'since last move' },
      'held',
    ],
    ['that reports a dwell is busy', { stat: 3, qr: 48, dw: 0.5 }, 300, moved, 'busy'],
    ['that reports ready together with a velocity is busy', { stat: 1, qr: 48, vel: 300 }, 0, moved, 'busy'],
    [
      'that reports a velocity while its position does not change is at rest',
      { stat: 3, qr: 48, vel: 0.01 },
      800,
      moved,
      'idle',
    ],
    ['that reports running with a velocity is busy', { stat: 5, qr: 47, vel: 300 }, 0, moved, 'busy'],
    ['that has reported running for 4.5 s without moving is stuck', { stat: 5, qr: 47, vel: 0 }, 4500, moved, 'stuck'],
    [
      'that reports running without moving is busy while it waits for an input',
      { stat: 5, qr: 47, vel: 0 },
      4500,
      { longTasks: ['wait for input'] },
      'busy',
    ],
    ['that is braking for a feed hold is busy', { stat: 6, qr: 47, hold: 2, mots: 1 }, 0, { signal: 'hold' }, 'busy'],
    [
      'that reports a completed feed hold is held',
      { stat: 6, qr: 47, hold: 4, mots: 1 },
      100,
      { signal: 'hold' },
      'held',
    ],
    [
      'that reports a completed feed hold is held even if its state is ready',
      { stat: 1, qr: 47, hold: 4, mots: 1 },
      100,
      { signal: 'hold' },
      'held',
    ],
    [
      'that was held before its move began is parked',
      { stat: 6, qr: 47, hold: 4, mots: 0 },
      100,
      { signal: 'hold' },
      'parked',
    ],
    [
      'that is held is busy once a resume has been sent',
      { stat: 6, qr: 47, hold: 4, mots: 1 },
      100,
      { signal: 'resume' },
      'busy',
    ],
    [
      'that reports a stop between two stages of homing is busy',
      { stat: 3, qr: 48 },
      10,
      { longTasks: ['cycle'] },
      'busy',
    ],
    ['that does not report its planner is still busy 0.5 s after a stop', { stat: 3 }, 500, moved, 'busy'],
    ['that does not report its planner is at rest 1.6 s after a stop', { stat: 3 }, 1600, moved, 'idle'],
    [
      'that reports a stop just after an arc was accepted is busy',
      { stat: 3, qr: 48 },
      0,
      { longTasks: ['arc'] },
      'busy',
    ],
    ['that is leaving a feed hold is busy', { stat: 6, qr: 12, hold: 11, mots: 1 }, 9000, moved, 'busy'],
    ['that is in a panic ends the wait', { stat: 13, qr: 40 }, 0, moved, 'idle'],
  ])('%s', (_, sample, unchangedMs, { signal: last = 'none', earlier = 'none', ...sent }, condition) => {
    const [work, signal] = [
      { ...NO_WORK, ...sent },
      { ...NO_SIGNAL, last },
    ];
    expect(conditionOf({ sample, unchangedMs, work, signal, earlier, slots: 48, fatalState: 13 })).toBe(condition);
  });
});

describe('a feed hold in which the board cannot be queried', () => {
  it.each([
    ['counts as held in a move that was seen to begin', { moves: 1, motionSeen: 'since last move' }, 'parked', 'held'],
    ['counts as held in a long series of moves', { moves: 30, motionSeen: 'before last move' }, 'idle', 'held'],
    ['counts as parked when no motion was seen', { moves: 1 }, 'idle', 'parked'],
    ['counts as held when no motion was seen but the board was already held', { moves: 1 }, 'held', 'held'],
    [
      'counts as parked when the board was already parked',
      { moves: 2, motionSeen: 'before last move' },
      'parked',
      'parked',
    ],
  ])('%s', (_, work, lastRest, expected) => {
    expect(conditionInSilentHold({ ...NO_WORK, ...work }, lastRest)).toBe(expected);
  });
});

describe('the stop of a g2core or TinyG', () => {
  it.each([
    ['is complete when the planner is empty', { stat: 3, qr: 48, vel: 0 }, undefined, true],
    ['is not complete while work is queued', { stat: 3, qr: 47, vel: 0 }, undefined, false],
    ['is not complete during a dwell', { stat: 3, qr: 48, dw: 1 }, undefined, false],
    ['is not complete when a tiny velocity is first reported', { stat: 3, qr: 48, vel: 0.02 }, undefined, false],
    ['is complete when the same tiny velocity is reported again', { stat: 3, qr: 48, vel: 0.02 }, 0.02, true],
    ['is not complete at a steady real velocity', { stat: 1, qr: 48, vel: 300 }, 300, false],
    [
      'is complete when the state is running but the velocity is zero and the planner empty',
      { stat: 5, qr: 48, vel: 0 },
      undefined,
      true,
    ],
    [
      'is not complete when the state is running and the build reports no velocity',
      { stat: 5, qr: 48 },
      undefined,
      false,
    ],
  ])('%s', (_, sample, vel, expected) => {
    expect(isStill(sample, { ...sample, vel }, 48, 13)).toBe(expected);
  });
});

describe('the planner size of a g2core or TinyG', () => {
  it.each([
    ['is certain when a stopped board reports the usual size', true, '3:48', '48 sure'],
    ['is certain at a smaller size on a board that has run nothing', true, '1:28 1:28+', '28 sure'],
    ['is not changed by a smaller size that is reported only briefly', true, '3:28', '48 guessed'],
    ['is uncertain at a steady smaller size, because work may be queued', true, '3:28 3:28+', '28 found'],
    ['is uncertain at a larger size, because work may be queued', true, '3:59', '59 found'],
    ['is certain once the board has run a line and returned to the same size', true, '3:28+ 3:27 3:28', '28 sure'],
    ['grows, and stays uncertain, when the board parks again further on', true, '3:40+ 5:39 3:45', '45 found'],
    ['stays uncertain when the lines of a test park the board again', true, '3:47+ 5:44p 3:47p 3:47', '47 found'],
    ['is uncertain at the usual size while the board reports running', true, '5:48', '48 found'],
    ['is certain when a resumed board reaches the usual size', true, '3:40+ 5:44 3:48', '48 sure'],
    ['is not taken from a board in a feed hold', true, '6:12+', '48 guessed'],
    ['is uncertain on a firmware that reports ready during a dwell', false, '1:31+', '31 found'],
  ])('%s', (_, canPark, samples, expected) => {
    // Each sample is `stat:qr`. A `+` means unchanged for 300 ms, and a `p` that our own lines may have parked.
    let size = { slots: 48, basis: 'guessed' };
    for (const sample of samples.split(' ')) {
      const [stat, qr] = sample.split(':').map((text) => Number.parseInt(text, 10));
      const work = { ...NO_WORK, programStop: sample.endsWith('p') ? 'may park' : 'none' };
      const reading = { sample: { stat, qr }, unchangedMs: sample.endsWith('+') ? 300 : 0, work };
      size = sizeAfter(size, reading, { usualSlots: 48, canPark });
    }
    expect(`${size.slots} ${size.basis}`).toBe(expected);
  });
});
