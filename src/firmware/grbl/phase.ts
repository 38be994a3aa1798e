// The part of the tracker (tracker.ts) that knows what the board is in the middle of. Status reports alone do not show
// this: a board that is about to restart or to resume still reports `Idle` or `Hold:0`.

import type { Line } from '../../protocol/driver.js';
import { HAL_REALTIME, REALTIME } from './command.js';
import type { ReportHistory } from './report-history.js';
import { acceptsResume, isHoldState, isSame, isStillAndNotHeld, type StatusSample } from './status-sample.js';
import type { Context, TrackerEvent } from './tracker-events.js';
import type { Hearing } from './traits.js';

export type Phase =
  | { name: 'ready' }
  /** Like `ready`, but an alarm or the last line may make the board restart. A banner is then no fault. */
  | { name: 'may restart' }
  /** We sent a reset, and wait for the banner. */
  | { name: 'restarting'; line: Line; until: number }
  /** The board has announced an alarm, and has not yet acted on it. */
  | { name: 'alarming'; locks: boolean; until: number }
  /** Only a reset makes the board run G-code again. */
  | { name: 'locked'; hears: Hearing }
  /** The board runs a file or a macro by itself, and reads our lines only afterwards. */
  | { name: 'job' }
  /** grblHAL after M6. It reads lines again once the change is acknowledged, so that the operator can jog. */
  | { name: 'tool change'; readsLines: boolean }
  /**
   * We sent a resume, and the board still looks held. `from` is the report of that hold, if the machine had stopped.
   * With `mustAct`, it is a fault if the resume never takes effect.
   */
  | { name: 'resuming'; from?: StatusSample; mustAct: boolean; until: number }
  /** The board is held, and has probably ignored a resume. That counts as at rest, but a run must not end like this. */
  | { name: 'may resume' };

export const READY: Phase = { name: 'ready' };

/**
 * How long we wait for the banner. FluidNC's banner can be reworded, so we may never recognise it.
 * Chosen: five times the slowest restart measured, which is 0.5 s on FluidNC 4.0.5 after an alarm.
 */
const BANNER_MS = 2500;
/**
 * Grbl 1.1h and FluidNC 4.0.5 print "Reset to continue" 500 ms after a locking alarm (measured); the rest is a margin.
 * With `$Message/Level=None` FluidNC prints nothing, so the board counts as locked after this time in any case.
 * Test: "a limit locks FluidNC without a message".
 */
const LOCK_MESSAGE_MS = 800;
/** For a resume that was sent before the machine had stopped. Chosen: short, since every known build ignores it. */
const EARLY_RESUME_MS = 300;
/** For a resume that may wait for the spindle. FluidNC's `spinup_ms` can be set to 60 s; the rest is a margin. */
const SPINDLE_RESUME_MS = 65_000;

/** `reports` is the history from before the event. */
export function nextPhase(phase: Phase, event: TrackerEvent, reports: ReportHistory, context: Context): Phase {
  const { now, traits } = context;
  const locked: Phase = { name: 'locked', hears: traits.whenLocked };
  switch (event.type) {
    case 'wrote':
      return afterWrite(phase, event, reports.last, context);
    case 'report':
      return afterReport(phase, event.sample, reports.request === 'fresh');
    case 'reply':
      // A locked FluidNC 4.0.5 says `ok` to G-code that it will not run. A board in a plain alarm would refuse the
      // line.
      // Test: "a move fails its test when the board was found locked".
      if (phase.name === 'ready' && event.to?.isCutShort && !event.refused) return locked;
      // A held board reads no lines, so a reply shows that the resume has taken effect.
      return phase.name === 'resuming' && phase.from ? READY : phase;
    case 'alarm': {
      if (phase.name === 'restarting' || phase.name === 'locked') return phase;
      const locks = traits.lockingAlarms.includes(event.code) || (phase.name === 'alarming' && phase.locks);
      const ms = locks ? LOCK_MESSAGE_MS : traits.alarmLagMs;
      return ms > 0 ? { name: 'alarming', locks, until: now + ms } : { name: 'may restart' };
    }
    case 'lock':
      return phase.name === 'restarting' ? phase : locked;
    case 'banner':
      return READY;
    case 'overdue':
      if (phase.name === 'alarming') return phase.locks ? locked : { name: 'may restart' };
      // A late banner may still come, because FluidNC restarts only once its spindle has stopped.
      return { name: phase.name === 'resuming' ? 'may resume' : 'may restart' };
    case 'requested status':
    case 'listing':
    case 'message':
    case 'recheck':
      return phase;
  }
}

function afterWrite(
  phase: Phase,
  { line, command }: Extract<TrackerEvent, { type: 'wrote' }>,
  last: StatusSample | undefined,
  { now, unanswered, usesSpindle, traits }: Context,
): Phase {
  const sends = (byte: string) => command.isRealtime && line.text.includes(byte);
  if (sends(REALTIME.reset)) return { name: 'restarting', line, until: now + BANNER_MS };
  if (line.own || phase.name === 'restarting' || phase.name === 'alarming' || phase.name === 'locked') return phase;

  let next = phase;
  if (sends(REALTIME.resume) && !(phase.name === 'resuming' && phase.from)) {
    // grblHAL can be set to refuse the end of a tool change until the tool is measured.
    // Test: "a resume that is refused in a tool change".
    const mustAct = last?.state !== 'Tool';
    const ms = usesSpindle && mustAct ? SPINDLE_RESUME_MS : traits.resumeMs;
    next =
      last && acceptsResume(last.state)
        ? { name: 'resuming', from: last, mustAct, until: now + ms }
        : { name: 'resuming', mustAct: false, until: now + EARLY_RESUME_MS };
  }
  // After a new hold, the reports may never show that the resume took effect. We still wait, because a hold does not
  // cancel a resume that is waiting for the spindle.
  if (next.name === 'resuming' && (sends(REALTIME.hold) || sends(REALTIME.door)))
    return { ...next, mustAct: false, until: Math.min(next.until, now + traits.resumeMs) };
  // At the acknowledgement, grblHAL 20260817 keeps its unread lines until the change is over. New lines of ours wait
  // behind them. Test: "acknowledging a tool change does not help while an earlier line is unread".
  if (next.name === 'tool change' && sends(HAL_REALTIME['tool-done']))
    return { ...next, readsLines: next.readsLines || unanswered.length === 0 };
  if (next.name === 'ready' || next.name === 'may restart') return command.restarts ? { name: 'may restart' } : READY;
  return next;
}

function afterReport(phase: Phase, sample: StatusSample, isFresh: boolean): Phase {
  const shown = phaseShownBy(sample);
  switch (phase.name) {
    case 'restarting':
    case 'alarming':
      return phase;
    case 'locked':
      return phase.hears === 'nothing' ? { name: 'locked', hears: 'real-time commands' } : phase;
    case 'resuming': {
      const hasActed = phase.from ? !isSame(phase.from, sample) : isFresh && !isHoldState(sample.state);
      return hasActed ? shown : phase;
    }
    case 'may resume':
      return isHoldState(sample.state) ? phase : shown;
    case 'tool change':
      // A jog during a tool change is reported as `Jog`, so only an idle state ends the change.
      return isStillAndNotHeld(sample.state) ? READY : phase;
    case 'may restart':
      return shown === READY ? phase : shown;
    case 'job':
    case 'ready':
      return shown;
  }
}

function phaseShownBy({ state, job }: StatusSample): Phase {
  if (state === 'Tool') return { name: 'tool change', readsLines: false };
  return job === undefined ? READY : { name: 'job' };
}

/** In these phases the board is about to do something, so no report can prove that the machine is at rest. */
export const isAboutToAct = (phase: Phase): phase is Extract<Phase, { until: number }> => 'until' in phase;

/** In these phases a banner is no fault. */
export const mayRestart = ({ name }: Phase): boolean =>
  name === 'may restart' || name === 'restarting' || name === 'alarming' || name === 'locked';
