import { expect, it } from 'vitest';
import {
  alarm,
  BANNER,
  bareReport,
  LOCK,
  OVERDUE,
  REPLY,
  replyTo,
  report,
  sent,
  trackedAfter,
  wrote,
} from './grbl-events.js';

const [HELD, JOB, RESUME, RESET] = [report('Hold:0'), report('Idle', '|SD:40.00,/sd/a.nc'), wrote('~'), wrote('\x18')];
const TOOL = report('Tool');
const phaseAfter = (...args) => trackedAfter(...args).phase;

it.each([
  [
    'a move leaves the board ready for the next line',
    'grbl',
    [wrote('G0 X1'), report('Run'), REPLY],
    { name: 'ready' },
  ],
  [
    'after a reset, the banner is waited for',
    'grbl',
    [RESET, report('Idle'), alarm(3), LOCK],
    { name: 'restarting', until: 2500 },
  ],
  ['the banner ends a restart', 'grbl', [RESET, BANNER], { name: 'ready' }],
  [
    'the wait for a banner ends after a time, but the banner may still come',
    'fluidnc',
    [RESET, OVERDUE],
    { name: 'may restart' },
  ],
  ['a wipe of the settings may restart the board', 'grbl', [wrote('$RST=*')], { name: 'may restart' }],
  [
    'a restart is still possible after a query from test-master',
    'grbl',
    [wrote('$C'), wrote('$G', { own: 'query' })],
    { name: 'may restart' },
  ],
  [
    "a restart is no longer expected after the test's next line",
    'grbl',
    [wrote('$C'), wrote('G0 X1')],
    { name: 'ready' },
  ],

  ['a failed homing may restart Grbl', 'grbl', [alarm(9)], { name: 'may restart' }],
  [
    'FluidNC is given time to act on an alarm',
    'fluidnc',
    [alarm(3), report('Alarm')],
    { name: 'alarming', locks: false },
  ],
  ['FluidNC is not locked by alarm 3', 'fluidnc', [alarm(3), OVERDUE], { name: 'may restart' }],
  [
    'a limit locks FluidNC without a message',
    'fluidnc',
    [alarm(2), OVERDUE],
    { name: 'locked', hears: 'real-time commands' },
  ],
  ['a second alarm does not unlock FluidNC', 'fluidnc', [alarm(1), alarm(3), OVERDUE], { name: 'locked' }],
  ['a locked Grbl reads no input', 'grbl', [alarm(1), LOCK], { name: 'locked', hears: 'nothing' }],
  [
    'a locked Grbl that still sends reports reads real-time commands',
    'grbl',
    [LOCK, report('Alarm')],
    { name: 'locked', hears: 'real-time commands' },
  ],
  ['an emergency stop locks grblHAL', 'grblhal', [alarm(10), OVERDUE], { name: 'locked', hears: 'lines' }],
  [
    'no line or resume unlocks a locked board',
    'grblhal',
    [LOCK, wrote('$X'), REPLY, RESUME, alarm(3)],
    { name: 'locked' },
  ],
  [
    'an ok to a move in an alarm shows that FluidNC is locked',
    'fluidnc',
    [replyTo('G0 X1', { isCutShort: true })],
    { name: 'locked' },
  ],
  ['a reset unlocks a locked board', 'grblhal', [LOCK, RESET, BANNER], { name: 'ready' }],

  ['a status report shows a running file, even during a dwell', 'fluidnc', [JOB], { name: 'job' }],
  ['an empty report field shows a file that is about to start', 'fluidnc', [report('Idle', '|')], { name: 'job' }],
  ['a mounted SD card is not a running file', 'grblhal', [report('Idle', '|SD:1')], { name: 'ready' }],
  ['a reply does not mean that a running file has ended', 'fluidnc', [JOB, wrote('$G'), REPLY], { name: 'job' }],
  [
    'a status report without the SD field means that the file has ended',
    'fluidnc',
    [JOB, report('Run')],
    { name: 'ready' },
  ],

  ['a board in a tool change reads no lines', 'grblhal', [TOOL], { name: 'tool change', readsLines: false }],
  [
    'a board reads lines again once the tool change is acknowledged',
    'grblhal',
    [TOOL, wrote('\xa3'), TOOL],
    { name: 'tool change', readsLines: true },
  ],
  [
    'acknowledging a tool change does not help while an earlier line is unread',
    'grblhal',
    [TOOL, wrote('\xa3', { unanswered: [sent('G0 X1')] })],
    { readsLines: false },
  ],
  [
    'a jog does not end a tool change',
    'grblhal',
    [TOOL, wrote('\xa3'), report('Jog')],
    { name: 'tool change', readsLines: true },
  ],
  [
    'a resume that is refused in a tool change is not a fault',
    'grblhal',
    [TOOL, RESUME, TOOL],
    { mustAct: false, until: 8000 },
  ],
  ['a resume ends a tool change', 'grblhal', [TOOL, RESUME, report('Idle')], { name: 'ready' }],

  [
    'a resume is waited for while the board still reports the feed hold',
    'grbl',
    [HELD, RESUME, HELD],
    { name: 'resuming', mustAct: true, until: 8000 },
  ],
  ['a new state shows that a resume has taken effect', 'grbl', [HELD, RESUME, report('Run')], { name: 'ready' }],
  [
    'a new position shows that a resume has taken effect',
    'grbl',
    [HELD, RESUME, report('Hold:0', '', 2)],
    { name: 'ready' },
  ],
  ['a reply shows that a resume has taken effect', 'grbl', [HELD, RESUME, REPLY], { name: 'ready' }],
  ['a resume can lead back into a running file', 'fluidnc', [HELD, RESUME, JOB], { name: 'job' }],
  [
    'a new feed hold may or may not cancel a resume',
    'grbl',
    [HELD, RESUME, wrote('!')],
    { name: 'resuming', mustAct: false },
  ],
  [
    'a resume sent during braking does not have to take effect',
    'grbl',
    [report('Hold:1'), RESUME, HELD],
    { mustAct: false, until: 300 },
  ],
  [
    'a resume sent during braking may still take effect later',
    'grbl',
    [report('Hold:1'), RESUME, OVERDUE, HELD],
    { name: 'may resume' },
  ],
  [
    'a resume sent during braking is forgotten when the feed hold ends',
    'grbl',
    [report('Hold:1'), RESUME, OVERDUE, report('Idle')],
    { name: 'ready' },
  ],
  [
    'a report from before the resume does not show that the resume has taken effect',
    'grbl',
    [RESUME, bareReport('Run')],
    { name: 'resuming' },
  ],
  [
    'a resume does not have to take effect while the safety door is open',
    'grbl',
    [report('Door:1'), RESUME],
    { mustAct: false },
  ],
  ['a reset cancels a resume', 'grbl', [HELD, RESUME, RESET], { name: 'restarting' }],
])('%s', (_, firmware, events, expected) => {
  expect(phaseAfter(firmware, events)).toMatchObject(expected);
});

it('a resume is given over a minute when it may have to wait for the spindle', () => {
  expect(phaseAfter('fluidnc', [HELD, RESUME], true)).toMatchObject({ name: 'resuming', until: 65_000 });
});
