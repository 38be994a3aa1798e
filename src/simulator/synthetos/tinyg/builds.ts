import { at, type Vector } from '../../motion/vector.js';
import type { Traits } from '../traits.js';

export interface TinygBuild extends Traits {
  /** 449 is the line-mode rewrite. */
  generation: 440 | 449;
  reportIntervalMs: number;
  refusedInAlarm: number;
}

/** The speed on a circle that stays within the junction deviation of the corner. */
function cornerSpeed(setting: (key: string) => number, axes: string[], before: Vector, after: Vector): number {
  const cosine = -before.reduce((sum, share, axis) => sum + share * at(after, axis), 0);
  if (Math.abs(cosine) > 0.99) return cosine < 0 ? Infinity : 0;
  const deviation = (direction: Vector) =>
    Math.hypot(...axes.map((name, axis) => at(direction, axis) * setting(`${name}jd`)));
  const sine = Math.sqrt((1 - cosine) / 2);
  const radius = (((deviation(before) + deviation(after)) / 2) * sine) / (1 - sine);
  return Math.sqrt(radius * Math.max(0, setting('ja')));
}

const LACKS = ['H', 'G43', 'G43.2', 'G38.3', 'G38.4', 'G38.5'];
const LACKS_BEFORE_440_21 = [...LACKS, 'M114', 'M115', 'M400'];

const CURRENT: TinygBuild = {
  build: 440.21,
  generation: 440,
  reportIntervalMs: 500,
  refusedInAlarm: 203,
  axes: [...'xyzabc'],
  plannerSlots: 32,
  startDelayMs: 0,
  rampFactor: 2,
  rampsAsFromRest: true,
  finishesRamp: false,
  cornerSpeed,
  showsTarget: true,
  parks: false,
  cycleOpensOn: 'line',
  endsWhenRead: false,
  lyingStat: false,
  keepsAlarm: false,
  holdCodes: { off: 0, braking: 3, held: 4, idle: 4 },
  idleHold: 'never',
  lacks: LACKS,
  ignores: ['L', 'G40', 'G49', 'G90.1', 'G91.1', 'M48', 'M49', 'M50', 'M51'],
  keepsLineNumber: false,
  endClearsG92: true,
  m9StopsMist: true,
  readsPastComments: false,
  zeroDwellHangs: false,
  rereadsStored: true,
  closesArcs: false,
  statuses: { badCoordinateSystem: 110, badArcCenter: 155 },
  arcAlarms: {},
  softLimit: () => ({ status: 220, message: 'Soft limit exceeded', cancelsMotion: false }),
  bodiesFrom: 1,
  defaultReport: 'posx posy posz posa feed vel unit coor dist frmo stat'.split(' '),
  reportsOvertake: true,
  repeatsStop: false,
  formatNumber: (value, digits) => value.toFixed(digits).replace(/^-(?=[0.]*$)/, ''),
};

/** The default comes first. */
export const TINYG_BUILDS: TinygBuild[] = [
  CURRENT,
  { ...CURRENT, build: 440.2, lacks: LACKS_BEFORE_440_21, zeroDwellHangs: true },
  {
    ...CURRENT,
    build: 449.01,
    generation: 449,
    reportIntervalMs: 250,
    refusedInAlarm: 204,
    lacks: LACKS_BEFORE_440_21,
    // The test that should open a cycle for a straight move is inverted, so `stat` stays as it was.
    cycleOpensOn: 'arc',
    keepsAlarm: true,
    holdCodes: { off: 0, braking: 4, held: 6, idle: 1 },
    idleHold: 'afterMove',
    ignores: ['G40', 'G49', 'M48', 'M49', 'M50', 'M51'],
    keepsLineNumber: true,
    closesArcs: true,
    statuses: { badCoordinateSystem: 161, badArcCenter: 154 },
    arcAlarms: {
      154: 'Arc has impossible center point - arc center point error exceeds limits',
      157: 'Arc has missing offset(s) - arc offsets missing or zero',
    },
    softLimit: () => ({ status: 220, message: 'Soft limit', cancelsMotion: false }),
    bodiesFrom: 3,
    defaultReport: 'line posx posy posz posa feed vel unit coor dist admo frmo momo stat'.split(' '),
    reportsOvertake: false,
    repeatsStop: true,
  },
];
