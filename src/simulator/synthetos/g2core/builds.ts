import { at, type Vector } from '../../motion/vector.js';
import type { Traits } from '../traits.js';

export interface G2coreBuild extends Traits {
  /** Whose keys and ways of stopping it has, whatever number it reports. */
  generation: 100 | 101.03 | 101.06;
  /** From the opening of the port. */
  bannerMs: number;
  positionDigits: number;
  hardware: { hp: string | number; hv: string | number };
}

/** Each axis may change speed by what its jerk allows within the junction integration time. */
function cornerSpeed(setting: (key: string) => number, axes: string[], before: Vector, after: Vector): number {
  const speeds = axes.map((name, axis) => {
    const change = Math.abs(at(after, axis) - at(before, axis));
    return change === 0 ? Infinity : ((Math.sqrt(3) / 10) * setting('jt') ** 2 * setting(`${name}jm`)) / change;
  });
  return Math.max(0, Math.min(...speeds));
}

/** The statuses count through a build's axes, but their texts know six: with nine axes, U is called A. */
function softLimit(axis: number, side: 'min' | 'max') {
  const status = 221 + 2 * axis + Number(side === 'max');
  const named = axis < 6 ? `Soft limit - ${'XYZABC'.charAt(axis)} ${side}` : undefined;
  const text = named ?? (status === 233 ? 'Soft limit during arc' : status);
  return { status, message: `${text} - soft_limits`, cancelsMotion: true };
}

const CURRENT: G2coreBuild = {
  build: 101.03,
  generation: 101.03,
  bannerMs: 10,
  positionDigits: 5,
  hardware: { hp: 'g2v9', hv: 'k' },
  axes: [...'xyzuvwabc'],
  plannerSlots: 48,
  startDelayMs: 31,
  rampFactor: 2.40281,
  rampsAsFromRest: false,
  finishesRamp: true,
  cornerSpeed,
  showsTarget: true,
  parks: true,
  cycleOpensOn: 'move',
  endsWhenRead: false,
  lyingStat: false,
  keepsAlarm: true,
  // Once held, queries see the second planner, which is in no hold.
  holdCodes: { off: 0, braking: 4, held: 0, idle: 10, stuck: 12 },
  idleHold: 'never',
  lacks: [],
  ignores: ['G40', 'M48', 'M49', 'M50', 'M50.1', 'M51'],
  keepsLineNumber: true,
  endClearsG92: false,
  m9StopsMist: true,
  readsPastComments: true,
  zeroDwellHangs: false,
  rereadsStored: false,
  closesArcs: true,
  statuses: { badCoordinateSystem: 161, badArcCenter: 154 },
  arcAlarms: { 157: 'Arc specification error - missing offset(s) - arc offsets missing or zero' },
  softLimit,
  bodiesFrom: 1,
  defaultReport: 'line posx posy posz posa feed vel unit coor dist admo frmo momo stat'.split(' '),
  reportsOvertake: false,
  repeatsStop: true,
  // Single precision shows: 499.99 comes back as 499.98999.
  formatNumber: (value, digits) => String(Number(Math.fround(value).toFixed(digits))),
};

/** The default comes first. */
export const G2CORE_BUILDS: G2coreBuild[] = [
  { ...CURRENT, heldQueue: 12 },
  {
    ...CURRENT,
    build: 100.26,
    generation: 100,
    positionDigits: 3,
    hardware: { hp: 3, hv: 0 },
    axes: [...'xyzabc'],
    showsTarget: false,
    parks: false,
    m9StopsMist: false,
    holdCodes: { off: 0, braking: 4, held: 7, idle: 7, stuck: 6 },
  },
  {
    ...CURRENT,
    build: 101.06,
    generation: 101.06,
    bannerMs: 2,
    axes: [...'xyzabc'],
    // The jerk enters the limit twice, so corners are hardly slowed.
    cornerSpeed: (setting, ...rest) => cornerSpeed((key) => setting(key) ** (key === 'jt' ? 1 : 2), ...rest),
    parks: false,
    endsWhenRead: true,
    holdCodes: { off: 0, asked: 2, braking: 4, held: 0, idle: 10 },
    heldQueue: 10,
    idleHold: 'always',
    spindleRamp: 7,
    reportsOvertake: true,
  },
];
