export const ERROR = {
  noLetter: 1,
  badNumber: 2,
  unknownCommand: 3,
  negative: 4,
  homingDisabled: 5,
  pulseTooShort: 6,
  badStorage: 7,
  notIdle: 8,
  locked: 9,
  softLimitsNeedHoming: 10,
  lineTooLong: 11,
  jogLeavesTravel: 15,
  badJog: 16,
  unsupported: 20,
  twoOfGroup: 21,
  noFeedRate: 22,
  notInteger: 23,
  twoWantAxes: 24,
  wordRepeated: 25,
  noAxisWords: 26,
  badLineNumber: 27,
  wordMissing: 28,
  noSuchSystem: 29,
  g53NeedsStraight: 30,
  strayAxisWords: 31,
  noAxisInPlane: 32,
  badTarget: 33,
  radiusTooSmall: 34,
  noOffsetInPlane: 35,
  wordLeftOver: 36,
  toolOffsetAxis: 37,
  toolTooHigh: 38,
  toolChangePending: 40,
  homeFirst: 46,
  outOfRange: 52,
  noSuchSetting: 53,
  noSuchFile: 66,
  resetFirst: 79,
  readOnly: 162,
} as const;

export const ALARM = {
  hardLimit: 1,
  softLimit: 2,
  resetInMotion: 3,
  probeTripped: 4,
  probeMissed: 5,
  resetInHoming: 6,
  doorInHoming: 7,
  switchStuck: 8,
  switchMissed: 9,
  homingNeeded: 11,
} as const;

/** Ends a line with `error:N`. */
export class Rejection {
  constructor(
    readonly code: number,
    /** What the firmware would have taken, and the simulator cannot. */
    readonly notSimulated?: string,
  ) {}
}

export function rejectIf(condition: unknown, code: number): void {
  if (condition) throw new Rejection(code);
}
