import { describe, expect, it } from 'vitest';
import { restOf } from '../../src/firmware/grbl/rest.js';

describe('a Grbl', () => {
  it.each([
    ['is not yet at rest after one Idle report', 'Idle 1', false, undefined],
    ['is at rest after two Idle reports with the same position', 'Idle 1, Idle 1', false, 'idle'],
    ['is not at rest in Idle while a line has no reply yet', 'Idle 1, Idle 1', true, undefined],
    ['is not at rest in Idle while its position changes', 'Idle 1, Idle 2', false, undefined],
    ['is not yet at rest at the first Idle report after Run', 'Run 1, Idle 1', false, undefined],
    ['is not at rest in Run, even with an unchanged position', 'Run 1, Run 1', false, undefined],
    ['is at rest in an alarm', 'Run 1, Alarm:3 1, Alarm:3 1', false, 'idle'],
    ['is at rest in check mode', 'Check 1, Check 1', false, 'idle'],
    ['is not at rest while it brakes for a feed hold', 'Hold:1 1, Hold:1 1', false, undefined],
    ['is held in a completed feed hold, even while a line has no reply yet', 'Hold:0 1, Hold:0 1', true, 'held'],
    ['is held while the safety door is open', 'Door:1 1, Door:1 1', true, 'held'],
    ['is not at rest while it resumes after the safety door', 'Door:3 1, Door:3 1', false, undefined],
    ['is held during a tool change', 'Tool 1, Tool 1', false, 'held'],
    ['is not at rest while it homes', 'Home 1, Home 1', false, undefined],
    ['is not at rest in an unknown state', 'Novel 1, Novel 1', false, undefined],
  ])('%s', (_, reports, isOwed, rest) => {
    const sights = reports.split(', ').map((one) => ({ state: one.split(' ')[0], position: one.split(' ')[1] }));
    expect(restOf(sights, isOwed)).toBe(rest);
  });
});
