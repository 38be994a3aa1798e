import { at, type Vector } from '../motion/vector.js';
import type { Traits } from '../traits.js';

export interface TinygBuild extends Traits {
  /** 449 is the line-mode rewrite, of which only the differences that a host meets first are modelled. */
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
  keepsAlarm: false,
  holdCodes: { off: 0, braking: 3, held: 4 },
  lacks: LACKS,
  ignores: ['L', 'G40', 'G49', 'G90.1', 'G91.1', 'M48', 'M49', 'M50', 'M51'],
  keepsLineNumber: false,
  endClearsG92: true,
  m9StopsMist: true,
  readsPastComments: false,
  zeroDwellHangs: false,
  rereadsStored: true,
  closesArcs: false,
  statuses: { badCoordinateSystem: 110, badArcCenter: 155, noProbe: 250 },
  softLimit: () => ({ status: 220, message: 'Soft limit exceeded', cancelsMotion: false }),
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
    cycleOpensOn: 'nothing',
    holdCodes: { off: 0, braking: 3, held: 6 },
  },
];
