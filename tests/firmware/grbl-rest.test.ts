import { describe, expect, it } from 'vitest';
import { restOf } from '../../src/firmware/grbl/rest.js';
import {
  alarm,
  bareReport,
  LISTING,
  LOCK,
  MESSAGE,
  RECHECK,
  REQUEST,
  replyTo,
  report,
  sent,
  trackedAfter,
  wrote,
} from './grbl-events.js';

describe('a Grbl', () => {
  it.each([
    ['is not yet at rest after one Idle report', 'Idle 1', false, 'not at rest'],
    ['is at rest after two Idle reports with the same position', 'Idle 1, Idle 1', false, 'idle'],
    ['is not at rest in Idle while a line has no reply yet', 'Idle 1, Idle 1', true, 'not at rest'],
    ['is not at rest in Idle while its position changes', 'Idle 1, Idle 2', false, 'not at rest'],
    ['is not yet at rest at the first Idle report after Run', 'Run 1, Idle 1', false, 'not at rest'],
    ['is not at rest in Run, even with an unchanged position', 'Run 1, Run 1', false, 'not at rest'],
    ['is at rest in an alarm', 'Run 1, Alarm:3 1, Alarm:3 1', false, 'idle'],
    ['is at rest in check mode', 'Check 1, Check 1', false, 'idle'],
    ['is not at rest while it brakes for a feed hold', 'Hold:1 1, Hold:1 1', false, 'not at rest'],
    ['is held in a completed feed hold, even while a line has no reply yet', 'Hold:0 1, Hold:0 1', true, 'held'],
    ['is held while the safety door is open', 'Door:1 1, Door:1 1', true, 'held'],
    ['is not at rest while it resumes after the safety door', 'Door:3 1, Door:3 1', false, 'not at rest'],
    ['is held during a tool change', 'Tool 1, Tool 1', false, 'held'],
    ['is not at rest while it homes', 'Home 1, Home 1', false, 'not at rest'],
    ['is not at rest in an unknown state', 'Novel 1, Novel 1', false, 'not at rest'],
  ])('%s', (_, reports, isUnanswered, rest) => {
    const events = reports.split(', ').map((one) => report(one.split(' ')[0], '', one.split(' ')[1]));
    expect(restOf(trackedAfter('grbl', events), isUnanswered ? [sent('G4 P1')] : [])).toBe(rest);
  });

  const [IDLE, HELD] = [report('Idle'), report('Hold:0')];
  it.each([
    ['needs new reports after a line is sent', [IDLE, IDLE, wrote('G0 X1')], 'not at rest'],
    ['needs new reports after a reply', [IDLE, IDLE, replyTo('G0 X1')], 'not at rest'],
    ['needs new reports after a message', [IDLE, IDLE, MESSAGE], 'not at rest'],
    ['needs new reports when the driver asks for them', [IDLE, IDLE, RECHECK], 'not at rest'],
    ['stays at rest while it is only read', [IDLE, IDLE, wrote('$$'), LISTING, replyTo('$$')], 'idle'],
    [
      'is not judged by a report that was requested before a reply',
      [REQUEST, replyTo('G0 X1'), bareReport('Idle'), IDLE],
      'not at rest',
    ],
    [
      'is not shown to be at rest by reports that it sends by itself',
      [bareReport('Idle'), bareReport('Idle')],
      'not at rest',
    ],
    ['is shown to be busy by a report that it sends by itself', [IDLE, IDLE, bareReport('Run')], 'not at rest'],
    ['is not at rest while a resume has yet to take effect', [HELD, wrote('~'), HELD, HELD], 'not at rest'],
    ['is not at rest between a reset and the banner', [wrote('\x18'), IDLE, IDLE], 'not at rest'],
    ['is at rest without any report once a limit has locked it', [alarm(1), LOCK], 'silent'],
  ])('%s', (_, events, rest) => expect(restOf(trackedAfter('grbl', events), [])).toBe(rest));
});
