// Reads from one status report what is needed to tell whether the machine moves, and sorts the board's states into
// kinds.

/** What one status report showed. */
export interface StatusSample {
  /** As the board writes it, such as `Hold:0`. */
  state: string;
  /** The position field as text. It is only compared with other samples. */
  position: string;
  /** The progress of a file or macro that the board runs by itself. Absent while there is none. */
  job?: string;
  /** The reported feed rate is above zero. */
  hasFeed?: boolean;
}

/**
 * A running job shows as `SD:12.5,name`. FluidNC 4.0.5 leaves the field empty before the job's first line, and ends
 * with `name: Sent`. grblHAL's bare `SD:1` only says that a card is mounted.
 * Test: "a mounted SD card is not a running file".
 */
const JOB_FIELD = /\|(SD:[^|>]*,[^|>]*|[^|>]*: Sent|)(?=[|>])/;

export function sampleOf(report: string): StatusSample {
  const [, state = '', position = ''] = /<([^|]*)\|([^|>]*)/.exec(report) ?? [];
  const hasFeed = Number(/\|FS?:([\d.]+)/.exec(report)?.[1]) > 0;
  return { state, position, job: JOB_FIELD.exec(report)?.[1], hasFeed };
}

/** The board reads no lines in these states. The machine may still be braking. */
export const isHoldState = (state: string): boolean => /^(Hold|Door|Sleep|Tool)/.test(state);

/** The board is in one of those states, and the machine has stopped. */
export const hasStoppedInHold = (state: string): boolean => /^(Hold:0|Door:[01]|Sleep|Tool)$/.test(state);

/** A resume ends these holds. The board ignores a resume while the door is open (`Door:1`) and in sleep. */
export const acceptsResume = (state: string): boolean => /^(Hold:0|Door:0|Tool)$/.test(state);

/** A feed hold or a tool change, whether or not the machine has stopped. The door and sleep do not count. */
export const isFeedHoldOrToolChange = (state: unknown): boolean => /^(Hold|Tool)/.test(`${state}`);

/** The machine is slowing down for a hold. The board ignores a resume until it has stopped. */
export const isBraking = (state: unknown): boolean => state === 'Hold:1' || state === 'Door:2';

/** Nothing moves and nothing is held. The board also says `Idle` during a dwell. */
export const isStillAndNotHeld = (state: string): boolean => /^(Idle|Alarm|Check)/.test(state);

export const isAlarm = (state: unknown): boolean => /^Alarm/.test(`${state}`);

export const isResting = (state: string): boolean => isStillAndNotHeld(state) || hasStoppedInHold(state);

/** The axes do not move. In `Door:3` and `Door:4` the board restarts the spindle after the door, and ignores a hold. */
export const hasStopped = (state: string): boolean => isResting(state) || /^Door:[34]/.test(state);

/** In these states the position should be changing. */
export const claimsMotion = (state: string): boolean => /^(Run|Jog|Hold:1)/.test(state);

/** Whether two reports show the same state, position and job progress. */
export const isSame = (a?: StatusSample, b?: StatusSample): boolean =>
  !!a && a.state === b?.state && a.position === b.position && a.job === b.job;

/**
 * Whether a report shows work in progress. Two states hide such work. FluidNC 4.0.5 says `Idle` during a dwell in one
 * of its own jobs. grblHAL 20260817 says `Tool` while a tool change moves the machine.
 * Test: "is not at rest while the board says Tool and still moves".
 */
export const isBusy = ({ state, job, hasFeed }: StatusSample): boolean =>
  !isResting(state) || (state === 'Idle' && job !== undefined) || (state === 'Tool' && !!hasFeed);
