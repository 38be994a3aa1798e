import { expect, it } from 'vitest';
import { readCommand } from '../../src/firmware/grbl/command.js';
import { nextPhase } from '../../src/firmware/grbl/phase.js';
import { sightOf } from '../../src/firmware/grbl/rest.js';
import { TRAITS } from '../../src/firmware/grbl/traits.js';

const sight = (state, more = '', x = 0) => sightOf(`<${state}|MPos:${x},0,0|FS:0,0${more}>`);
const report = (...args) => ({ type: 'report', sight: sight(...args), isFresh: true });
const wrote = (text, { own, isReplyOwed = false } = {}) => ({
  type: 'wrote',
  line: { text, own, group: 1 },
  command: readCommand(text),
  isReplyOwed,
});
const alarm = (code) => ({ type: 'alarm', code });
const [REPLY, LOCK, BANNER, OVERDUE] = ['reply', 'lock', 'banner', 'overdue'].map((type) => ({ type }));
const [HELD, JOB, RESUME, RESET] = [report('Hold:0'), report('Idle', '|SD:40.00,/sd/a.nc'), wrote('~'), wrote('\x18')];
const TOOL = report('Tool');

/** The phase after these events, which all happen at time 0. */
function phaseAfter(firmware, events, usesSpindle = false) {
  let [phase, last] = [{ name: 'ready' }];
  for (const event of events) {
    phase = nextPhase(phase, event, { now: 0, sight: last, usesSpindle, traits: TRAITS[firmware] });
    last = event.sight ?? last;
  }
  return phase;
}

it.each([
  ['a move changes nothing', 'grbl', [wrote('G0 X1'), report('Run'), REPLY], { name: 'ready' }],
  ['a reset awaits its banner', 'grbl', [RESET, report('Idle'), alarm(3), LOCK], { name: 'restarting', until: 2500 }],
  ['the banner ends a restart', 'grbl', [RESET, BANNER], { name: 'ready' }],
  ['a banner is not awaited for ever, and may still come', 'fluidnc', [RESET, OVERDUE], { name: 'may restart' }],
  ['a wipe may restart the board', 'grbl', [wrote('$RST=*')], { name: 'may restart' }],
  ['our own question does not end that', 'grbl', [wrote('$C'), wrote('$G', { own: 'query' })], { name: 'may restart' }],
  ["a test's next line does", 'grbl', [wrote('$C'), wrote('G0 X1')], { name: 'ready' }],

  ['a failed homing may restart Grbl', 'grbl', [alarm(9)], { name: 'may restart' }],
  ['FluidNC acts on an alarm late', 'fluidnc', [alarm(3), report('Alarm')], { name: 'alarming', locks: false }],
  ['and is not locked by that one', 'fluidnc', [alarm(3), OVERDUE], { name: 'may restart' }],
  ['a limit locks with no message', 'fluidnc', [alarm(2), OVERDUE], { name: 'locked', hears: 'real-time commands' }],
  ['a second alarm does not undo that', 'fluidnc', [alarm(1), alarm(3), OVERDUE], { name: 'locked' }],
  ['a locked Grbl hears nothing', 'grbl', [alarm(1), LOCK], { name: 'locked', hears: 'nothing' }],
  ['unless it reports', 'grbl', [LOCK, report('Alarm')], { name: 'locked', hears: 'real-time commands' }],
  ['an emergency stop locks grblHAL', 'grblhal', [alarm(10), OVERDUE], { name: 'locked', hears: 'lines' }],
  ['no line ends a lock', 'grblhal', [LOCK, wrote('$X'), REPLY, RESUME, alarm(3)], { name: 'locked' }],
  ['a reset does', 'grblhal', [LOCK, RESET, BANNER], { name: 'ready' }],

  ['a report shows a job, even in its dwell', 'fluidnc', [JOB], { name: 'job' }],
  ['so does the empty field ahead of its first line', 'fluidnc', [report('Idle', '|')], { name: 'job' }],
  ['a mounted card is no job', 'grblhal', [report('Idle', '|SD:1')], { name: 'ready' }],
  ['a reply does not end a job', 'fluidnc', [JOB, wrote('$G'), REPLY], { name: 'job' }],
  ['a report without it does', 'fluidnc', [JOB, report('Run')], { name: 'ready' }],

  ['a tool change reads no line', 'grblhal', [TOOL], { name: 'tool change', readsLines: false }],
  ['until it is acknowledged', 'grblhal', [TOOL, wrote('\xa3'), TOOL], { name: 'tool change', readsLines: true }],
  ['but not behind an unread line', 'grblhal', [TOOL, wrote('\xa3', { isReplyOwed: true })], { readsLines: false }],
  ['a jog is part of it', 'grblhal', [TOOL, wrote('\xa3'), report('Jog')], { name: 'tool change', readsLines: true }],
  ['a resume that it refuses is no fault', 'grblhal', [TOOL, RESUME, TOOL], { mustAct: false, until: 8000 }],
  ['a resume ends it', 'grblhal', [TOOL, RESUME, report('Idle')], { name: 'ready' }],

  [
    'a resume is owed while the hold shows',
    'grbl',
    [HELD, RESUME, HELD],
    { name: 'resuming', mustAct: true, until: 8000 },
  ],
  ['a new state pays it', 'grbl', [HELD, RESUME, report('Run')], { name: 'ready' }],
  ['so does a new position', 'grbl', [HELD, RESUME, report('Hold:0', '', 2)], { name: 'ready' }],
  ['so does a reply', 'grbl', [HELD, RESUME, REPLY], { name: 'ready' }],
  ['it can lead back into a job', 'fluidnc', [HELD, RESUME, JOB], { name: 'job' }],
  ['a new hold may or may not cancel it', 'grbl', [HELD, RESUME, wrote('!')], { name: 'resuming', mustAct: false }],
  ['one sent in braking need not act', 'grbl', [report('Hold:1'), RESUME, HELD], { mustAct: false, until: 300 }],
  ['but is not forgotten', 'grbl', [report('Hold:1'), RESUME, OVERDUE, HELD], { name: 'may resume' }],
  ['until the hold is over', 'grbl', [report('Hold:1'), RESUME, OVERDUE, report('Idle')], { name: 'ready' }],
  ['an old report does not pay it', 'grbl', [RESUME, { ...report('Run'), isFresh: false }], { name: 'resuming' }],
  ['an open door ignores it', 'grbl', [report('Door:1'), RESUME], { mustAct: false }],
  ['a reset cancels it', 'grbl', [HELD, RESUME, RESET], { name: 'restarting' }],
])('%s', (_, firmware, events, expected) => {
  expect(phaseAfter(firmware, events)).toMatchObject(expected);
});

it('a resume is given over a minute where it may wait for the spindle', () => {
  expect(phaseAfter('fluidnc', [HELD, RESUME], true)).toMatchObject({ name: 'resuming', until: 65_000 });
});
