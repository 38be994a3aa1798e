import { field, isObject, type JsonObject } from '../../json.js';
import { Fault } from '../fault.js';
import { numberIn, type Setup } from '../setup.js';
import { AXES, type Axis } from '../steps.js';
import { mm, nameOf } from '../words.js';

// What g2core and TinyG share. Both brake for a switch by their jerk, which is set in millions of mm/min³.

export const MOTORS = ['1', '2', '3', '4', '5', '6'];
const SAFE_BRAKING = 1;

/** The part of an axis's setup that both firmwares spell alike. */
export function commonOf(values: JsonObject, axis: Axis, reactionSeconds: number) {
  const brakingDistance = (speed: number, jerk: number) =>
    speed * (Math.sqrt(speed / (jerk * 1e6)) + reactionSeconds / 60);
  /** This speed, or a lower one from which the axis stops within a millimetre. */
  const slowedToStop = (speed: number, jerk: number): number =>
    speed > 1 && brakingDistance(speed, jerk) > SAFE_BRAKING ? slowedToStop(Math.floor(speed * 0.9), jerk) : speed;
  const of = (key: string) => numberIn(values[axis], key, axis + key);
  const { sv: search = 0 } = isObject(values[axis]) ? values[axis] : {};
  const motor = MOTORS.find((name) => field(values[name], 'ma') === AXES.indexOf(axis));
  if (!motor) throw new Fault(`No motor is mapped to ${nameOf(axis)} (1ma to 4ma), so nothing was moved.`);
  const ofMotor = (key: string) => numberIn(values[motor], key, motor + key);
  const searchSpeed = Math.abs(Number(search));
  const latchBraking = brakingDistance(Math.abs(of('lv')), of('jh'));
  return {
    of,
    objections: [
      ...(of('am') === 0 ? [`${nameOf(axis)} is disabled (${axis}am).`] : []),
      ...(of('lv') === 0 ? [`The latch speed of ${nameOf(axis)} (${axis}lv) is zero.`] : []),
      ...(latchBraking > SAFE_BRAKING
        ? [`${nameOf(axis)} needs ${mm(latchBraking)} to stop from its latch speed. Lower ${axis}lv.`]
        : []),
    ],
    setup: {
      travel: Math.abs(of('tm') - of('tn')),
      backOff: Math.max(0, of('zb')),
      stepsPerMm: (360 / ofMotor('sa') / ofMotor('tr')) * ofMotor('mi'),
      topSpeed: of('vm'),
      peakOver: (length: number) => ((length / 2) ** 2 * of('jm') * 1e6) ** (1 / 3),
      searchSpeed,
      // Build 101.06 of g2core brakes by `jm` where the others use `jh`.
      gentleSearch: slowedToStop(searchSpeed, Math.min(of('jm'), of('jh'))),
      overrun: { distance: brakingDistance(searchSpeed, of('jh')), cleared: Math.abs(of('lb')), inLatch: latchBraking },
      safeSpeed: slowedToStop(of('fr'), of('jm')),
      softLimits: Boolean(values.sl),
    },
    names: {
      motor: `${motor}po`,
      travel: `${axis}tn and ${axis}tm`,
      backOff: `${axis}zb`,
      search: `${axis}sv`,
      latch: `${axis}lv`,
      speed: `${axis}vm`,
      ramp: `${axis}jm`,
      scale: `${motor}tr`,
      soft: 'sl',
    },
  };
}

export const HOMING = { lines: ['G28.2 X0 Y0 Z0'], flags: ['homx', 'homy', 'homz'] } satisfies Setup['homing'];

export const ALARMS = {
  isHardLimit: (code) => code === 203 || code === 204,
  isSoftLimit: (code) => code >= 220 && code <= 233,
  unlock: '{clear:n}',
} satisfies Partial<Setup['alarms']>;
