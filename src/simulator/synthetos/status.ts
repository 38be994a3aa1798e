/** The status codes that mean the same on both firmwares. */
export const STATUS = {
  ok: 0,
  nothingDone: 3,
  initializing: 15,
  testException: 29,
  unknownKey: 100,
  malformed: 101,
  badNumber: 102,
  readOnly: 104,
  tooLow: 108,
  tooHigh: 109,
  outOfRange: 110,
  jsonSyntax: 111,
  tooManyPairs: 112,
  unsupportedG: 131,
  unsupportedM: 132,
  noAxis: 134,
  noFeedRate: 142,
  spindleTooSlow: 149,
  spindleTooFast: 150,
  arcWithoutEndpoint: 156,
  arcWithoutOffsets: 157,
  arcRadiusTooSmall: 158,
  arcEndsAtStart: 159,
  limitHit: 203,
  homingFailed: 240,
  probeFailed: 250,
  probeTravelTooSmall: 251,
  noProbe: 252,
} as const;

/** The values of `stat` and `macs`. */
export const STATE = {
  ready: 1,
  alarm: 2,
  stopped: 3,
  ended: 4,
  running: 5,
  held: 6,
  probing: 7,
  homing: 9,
  tinygShutdown: 11,
  shutdown: 12,
  panic: 13,
} as const;

/** Ends a command with a status other than 0. The message, if any, goes into the reply's `msg`. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message = '',
  ) {
    super(message);
  }
}

/** Runs a command, and returns its refusal if there was one. */
export function attempt(command: () => void): Refusal | undefined {
  try {
    command();
    return undefined;
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}
