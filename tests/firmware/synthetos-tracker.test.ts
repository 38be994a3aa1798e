import { describe, expect, it } from 'vitest';
import { readCommand, signalsIn } from '../../src/firmware/synthetos/command.js';
import { g2core } from '../../src/firmware/synthetos/g2core.js';
import { tinyg } from '../../src/firmware/synthetos/tinyg.js';
import { holdCertainty, isInputBlocked, isShutDown } from '../../src/firmware/synthetos/tracker/questions.js';
import { initialState } from '../../src/firmware/synthetos/tracker/state.js';
import { step } from '../../src/firmware/synthetos/tracker/step.js';

const event = (type, more) => ({ type, ...more });
const line = (text) => event('line accepted', { command: readCommand(text) });
const refused = (text) => event('line refused', { command: readCommand(text) });
const signal = (byte) => event('signal sent', { signal: signalsIn(byte)[0] });
const report = (body) => event('report', { body });
const exception = (msg) => event('exception', { body: { msg } });
const sample = (values, hasUnreadLine = false) => event('sample', { sample: values, hasUnreadLine });
/** The same sample until the machine counts as held or parked. */
const steady = (...args) => [sample(...args), sample(...args), sample(...args), sample(...args)];

const IDLE = { stat: 3, qr: 48, vel: 0 };
const HELD = { stat: 6, qr: 12, vel: 0 };
const MOVING = [line('G1 X9'), report({ stat: 5, vel: 100 }), report({ vel: 200 })];
const IN_HOLD = [...MOVING, signal('!'), ...steady(HELD)];
const BLOCKED = [...IN_HOLD, event('line kept back')];

/** The state after these events, which come 100 ms apart, together with the answers that the driver asks for. */
function after(events, { tracking, dialect } = g2core()) {
  const state = events.reduce(
    (before, one, index) => step(before, { ...one, askedAt: 100 * index, at: 100 * index }),
    initialState({ ...tracking, fatalState: dialect.fatalState }),
  );
  return {
    ...state,
    is: state.motion.is,
    held: holdCertainty(state),
    blocked: isInputBlocked(state),
    down: isShutDown(state),
  };
}

describe('the motion of a g2core or TinyG', () => {
  it.each([
    ['is unknown, and so busy, until the first sample', [], { is: 'busy' }],
    ['is idle after a sample with an empty planner', [sample(IDLE)], { is: 'idle' }],
    ['is busy again once a line has been written', [sample(IDLE), event('line passed')], { is: 'busy' }],
    ['is busy again after a real-time command', [sample(IDLE), signal('~')], { is: 'busy' }],
    ['is busy again after an exception report', [sample(IDLE), exception('Soft limit')], { is: 'busy' }],
    ['is busy again when a report gives another state', [sample(IDLE), report({ stat: 5 })], { is: 'busy' }],
    ['stays idle when a report repeats the state', [sample(IDLE), report({ stat: 3 })], { is: 'idle' }],
    [
      'is parked with a move queued behind M0',
      [sample(IDLE), event('work done'), line('M0'), line('G0 X1'), ...steady({ stat: 3, qr: 47 })],
      { is: 'parked', held: 'no' },
    ],
    [
      'is busy after a restart, with no work and no output on',
      [line('M3'), ...IN_HOLD, event('restart')],
      { is: 'busy', held: 'no', work: { moves: 0 }, outputsOn: [] },
    ],
  ])('%s', (_, events, expected) => {
    expect(after(events)).toMatchObject(expected);
  });
});

describe('a feed hold on a g2core or TinyG', () => {
  it.each([
    ['is not assumed after a ! with no move queued', [sample(IDLE), signal('!')], { held: 'no' }],
    ['is probable as soon as ! is sent during a move', [...MOVING, signal('!')], { held: 'probably' }],
    [
      'is ruled out by a report that the move ended anyway',
      [...MOVING, signal('!'), report({ stat: 3 })],
      { held: 'no' },
    ],
    ['is probable when a report shows one that we did not send', [report({ stat: 6 })], { held: 'probably' }],
    ['is certain once the samples have stopped changing', IN_HOLD, { is: 'held', held: 'yes', blocked: false }],
    ['blocks the input if a line is unread', [...MOVING, signal('!'), ...steady(HELD, true)], { blocked: true }],
    ['blocks the input if we keep a line back', BLOCKED, { blocked: true }],
    ['still blocks the input after an exception report', [...BLOCKED, exception('x')], { blocked: true }],
    [
      'is assumed when the board stops answering',
      [...MOVING, signal('!'), event('silent in a hold')],
      { held: 'yes', blocked: true },
    ],
    ['no longer blocks the input after a resume', [...BLOCKED, signal('~')], { is: 'busy', blocked: false }],
  ])('%s', (_, events, expected) => {
    expect(after(events)).toMatchObject(expected);
  });
});

describe('a resume on a g2core or TinyG', () => {
  const resumed = [...IN_HOLD, signal('~')];
  it.each([
    ['is nothing to wait for if there was no feed hold', [sample(IDLE), signal('~')], 'none'],
    ['is pending while the board still shows the feed hold', [...resumed, ...steady(HELD)], 'pending'],
    ['has acted once a sample shows no feed hold', [...resumed, sample({ stat: 5, qr: 47, vel: 9 })], 'none'],
    ['is not proved by a report of running, which may be old', [...resumed, report({ stat: 5 })], 'pending'],
    [
      'has acted when the reports go from held to running',
      [...resumed, report({ stat: 6 }), report({ stat: 5 })],
      'none',
    ],
    ['is in doubt after a new feed hold', [...resumed, signal('!')], 'in doubt'],
    ['is still pending after a flush', [...resumed, signal('%')], 'pending'],
    ['is cancelled by a job kill', [...resumed, signal('\x04')], 'none'],
  ])('%s', (_, events, resume) => {
    expect(after(events).signal.resume).toBe(resume);
  });
});

describe('the work of a g2core or TinyG', () => {
  it.each([
    ['does not include a refused line', [refused('G1 X1')], { work: { moves: 0 } }],
    [
      'keeps only the dwells behind the first move once motion is seen',
      [line('G4 P1'), line('G1 X1'), line('G4 P2'), ...MOVING],
      { work: { pauses: { dwellMs: 2000 } } },
    ],
    [
      'keeps its moves, but no dwell, after a long silence',
      [line('G1 X1'), line('G4 P1'), event('silent for long')],
      { work: { moves: 1, pauses: { dwellMs: 0 } } },
    ],
    [
      'is forgotten once it is done',
      [...IN_HOLD, event('work done')],
      { work: { moves: 0 }, signal: { last: 'none' } },
    ],
    ["may include an earlier program's queue and dwell at first", [], { earlier: 'queue or dwell' }],
    [
      "may still include an earlier program's dwell when the planner is empty",
      [event('work done')],
      { earlier: 'dwell' },
    ],
    ['includes no earlier dwell once a fence has run', [event('work done'), event('fence done')], { earlier: 'none' }],
    ['includes no earlier dwell once motion is seen', MOVING, { earlier: 'queue' }],
    ['includes no earlier dwell once `dw` reads 0', [sample({ ...IDLE, dw: 0 })], { earlier: 'queue' }],
  ])('%s', (_, events, expected) => {
    expect(after(events)).toMatchObject(expected);
  });
});

describe('an output of a g2core or TinyG', () => {
  it.each([
    ['counts as on from the line that switches it on', [line('M3'), line('M8'), line('M5')], ['flood']],
    ['counts as on even if that line was refused', [refused('M3 G1')], ['spindle']],
    ['is not switched off by a refused line', [line('M3'), refused('M5 G1')], ['spindle']],
    ['counts as off after a confirmed stop', [line('M3'), event('outputs off')], []],
  ])('%s', (_, events, outputs) => {
    expect(after(events).outputsOn).toEqual(outputs);
  });
});

describe('a TinyG', () => {
  it.each([
    ['that shuts down at rest is known to be down from its exception report alone', [exception('Shutdown')], true],
    ['is not down after another exception report', [exception('Soft limit')], false],
    ['is not down after a reset, even if a late report says so', [signal('\x18'), report({ stat: 11 })], false],
  ])('%s', (_, events, down) => {
    expect(after(events, tinyg())).toMatchObject({ down, blocked: down });
  });
});
