import type { Line } from '../../protocol/driver.js';
import { type Command, HAL_REALTIME, REALTIME } from './command.js';
import { awaitsResume, isHolding, isIdle, isSame, type Sight } from './rest.js';
import type { Hearing, Traits } from './traits.js';

// What a board of the Grbl family is in the middle of, beyond what its reports say. No waiting and no I/O happens here.

export type Phase =
  | { name: 'ready' }
  /** Ready, but an alarm or the last line may make it restart. A banner is then no fault. */
  | { name: 'may restart' }
  /** It was sent a reset, and its banner is awaited. */
  | { name: 'restarting'; line: Line; until: number }
  /** It has announced an alarm, and has not yet acted on it. */
  | { name: 'alarming'; locks: boolean; until: number }
  /** Only a reset makes it run G-code again. */
  | { name: 'locked'; hears: Hearing }
  /** It runs a file or a macro of its own, and reads our lines only afterwards. */
  | { name: 'job' }
  /** grblHAL after M6. It reads lines again once the change is acknowledged, so that the operator can jog. */
  | { name: 'tool change'; readsLines: boolean }
  /** It was sent a resume, and still looks held. With `mustAct`, a resume that never acts is a fault. */
  | { name: 'resuming'; from?: Sight; mustAct: boolean; until: number }
  /** It is held, and a resume was probably ignored. It counts as at rest, but a run must not leave it so. */
  | { name: 'may resume' };

export type PhaseEvent =
  | { type: 'wrote'; line: Line; command: Command; isReplyOwed: boolean }
  /** `isFresh` where it was asked for after all else was said. */
  | { type: 'report'; sight: Sight; isFresh: boolean }
  | { type: 'reply' }
  | { type: 'alarm'; code: number }
  /** It said "Reset to continue", or said `ok` to G-code in an alarm, which FluidNC does when it is locked. */
  | { type: 'lock' }
  | { type: 'banner' }
  /** The `until` of the phase has passed. */
  | { type: 'overdue' };

export interface Surroundings {
  now: number;
  /** The last report before the event. */
  sight?: Sight;
  /** The spindle has been seen on, so a resume may wait for it. */
  usesSpindle: boolean;
  traits: Pick<Traits, 'lockingAlarms' | 'whenLocked' | 'alarmLagMs'>;
}

export const READY: Phase = { name: 'ready' };

/** A banner can be reworded, so it is not awaited for ever. The slowest, FluidNC's after an alarm, takes 0.5 s. */
const BANNER_MS = 2500;
/** Grbl and FluidNC say "Reset to continue" 500 ms after the alarm. FluidNC can be set to say nothing. */
const LOCK_MESSAGE_MS = 800;
export const RESUME_MS = {
  /** It was sent before the machine was seen to stop, and every known firmware ignores such a resume. */
  early: 300,
  /** One firmware shows `Hold:0` for 5 s after a resume. */
  usual: 8000,
  /** FluidNC's `spinup_ms` can be up to 60 s. */
  withSpindle: 65_000,
};

export function nextPhase(phase: Phase, event: PhaseEvent, around: Surroundings): Phase {
  const { now, traits } = around;
  const locked: Phase = { name: 'locked', hears: traits.whenLocked };
  switch (event.type) {
    case 'wrote':
      return afterWrite(phase, event, around);
    case 'report':
      return afterReport(phase, event);
    case 'reply':
      // A held board reads no line, so the resume has acted.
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
      // FluidNC restarts only once its spindle has stopped.
      return { name: phase.name === 'resuming' ? 'may resume' : 'may restart' };
  }
}

function afterWrite(
  phase: Phase,
  { line, command, isReplyOwed }: Extract<PhaseEvent, { type: 'wrote' }>,
  { now, sight, usesSpindle }: Surroundings,
): Phase {
  const holds = (byte: string) => command.isRealtime && line.text.includes(byte);
  if (holds(REALTIME.reset)) return { name: 'restarting', line, until: now + BANNER_MS };
  if (line.own || phase.name === 'restarting' || phase.name === 'alarming' || phase.name === 'locked') return phase;

  let next = phase;
  if (holds(REALTIME.resume) && !(phase.name === 'resuming' && phase.from)) {
    // grblHAL can be set to refuse the end of a tool change until the tool is measured.
    const mustAct = sight?.state !== 'Tool';
    const ms = RESUME_MS[usesSpindle && mustAct ? 'withSpindle' : 'usual'];
    next =
      sight && awaitsResume(sight.state)
        ? { name: 'resuming', from: sight, mustAct, until: now + ms }
        : { name: 'resuming', mustAct: false, until: now + RESUME_MS.early };
  }
  // A new hold may leave no sign that the resume acted. It does not cancel a resume that waits for the spindle.
  if (next.name === 'resuming' && (holds(REALTIME.hold) || holds(REALTIME.door)))
    return { ...next, mustAct: false, until: Math.min(next.until, now + RESUME_MS.usual) };
  // The acknowledgement puts the unread lines aside until the change is over, and ours wait behind them.
  if (next.name === 'tool change' && holds(HAL_REALTIME['tool-done']))
    return { ...next, readsLines: next.readsLines || !isReplyOwed };
  if (next.name === 'ready' || next.name === 'may restart') return command.restarts ? { name: 'may restart' } : READY;
  return next;
}

function afterReport(phase: Phase, { sight, isFresh }: Extract<PhaseEvent, { type: 'report' }>): Phase {
  const shown: Phase | undefined =
    sight.state === 'Tool'
      ? { name: 'tool change', readsLines: false }
      : sight.job === undefined
        ? undefined
        : { name: 'job' };
  switch (phase.name) {
    case 'restarting':
    case 'alarming':
      return phase;
    case 'locked':
      return phase.hears === 'nothing' ? { name: 'locked', hears: 'real-time commands' } : phase;
    case 'resuming': {
      const hasActed = phase.from ? !isSame(phase.from, sight) : isFresh && !isHolding(sight.state);
      return hasActed ? (shown ?? READY) : phase;
    }
    case 'may resume':
      return isHolding(sight.state) ? phase : (shown ?? READY);
    case 'tool change':
      // A jog in a tool change goes by its own name.
      return isIdle(sight.state) ? READY : phase;
    case 'job':
      return shown ?? READY;
    default:
      return shown ?? phase;
  }
}

/** No report proves rest in this phase, since the board is about to do something. */
export const isUnsettled = (phase: Phase): phase is Extract<Phase, { until: number }> => 'until' in phase;

export const mayRestart = ({ name }: Phase): boolean =>
  name === 'may restart' || name === 'restarting' || name === 'alarming' || name === 'locked';
