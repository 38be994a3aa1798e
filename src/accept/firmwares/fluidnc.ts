import type { JsonObject } from '../../json.js';
import { type AxisSetup, byAxis, numberIn, type Setup, type Source } from '../setup.js';
import { AXES, type Axis } from '../steps.js';
import { nameOf, type Way } from '../words.js';
import { GRBL_FAMILY, homingOf, LIMIT_PINS, MORE_AXES, objectionToMacro, PROBE_PIN, peakBy } from './grbl-family.js';

const OF_AXIS = ['steps_per_mm', 'max_rate_mm_per_min', 'acceleration_mm_per_sec2', 'max_travel_mm', 'soft_limits'];
const OF_HOMING = ['cycle', 'positive_direction', 'seek_mm_per_min'].map((name) => `homing/${name}`);
const OF_MOTOR = ['limit_neg_pin', 'limit_pos_pin', 'limit_all_pin', 'hard_limits', 'pulloff_mm'];
const MOTORS = ['motor0', 'motor1'];
const MACROS = ['startup_line0', 'startup_line1', 'after_homing', 'after_reset', 'after_unlock'].map(
  (name) => `/macros/${name}`,
);
const MORE_CYCLES = [...'abcuvw'].map((axis) => `/axes/${axis}/homing/cycle`);
const MUST_HOME = '/start/must_home';
const PROBE = '/probe/pin';

const item = (axis: Axis, name: string) => `/axes/${axis}/${name}`;

/** In a row, the first half has the letters of the closed positive pins, and the second those of the negative ones. */
export function closedIn(text: string, axis: Axis): Way | undefined {
  const row = text.split('\n').findLast((line) => line.startsWith(':')) ?? '';
  const columns = [...row.toLowerCase().matchAll(new RegExp(axis, 'g'))].map(({ index }) =>
    index <= row.length / 2 ? 1 : -1,
  );
  return new Set(columns).size === 1 ? columns[0] : undefined;
}

/** A change to an item of the configuration lasts until the board restarts. The file is never written. */
export async function fluidnc(source: Source): Promise<Setup> {
  const items = [...OF_AXIS, ...OF_HOMING, ...MOTORS.flatMap((motor) => OF_MOTOR.map((name) => `${motor}/${name}`))];
  const keys = [
    ...AXES.flatMap((axis) => items.map((name) => item(axis, name))),
    ...MACROS,
    ...MORE_CYCLES,
    PROBE,
    MUST_HOME,
  ];
  const values = await source.read(keys);
  const hasPin = (key: string) => typeof values[key] === 'string' && !/^(no_pin)?$/i.test(values[key]);
  const motorsOf = (axis: Axis) =>
    MOTORS.filter((motor) => typeof values[item(axis, `${motor}/hard_limits`)] === 'boolean');
  const switchedAt = (axis: Axis, end: Way) =>
    motorsOf(axis).filter((motor) =>
      ['all', end > 0 ? 'pos' : 'neg'].some((pin) => hasPin(item(axis, `${motor}/limit_${pin}_pin`))),
    );
  const objections = MACROS.filter((key) => `${values[key] ?? ''}`.split('&').some(source.acts)).map((key) =>
    objectionToMacro(`The macro ${key}`, String(values[key])),
  );

  // A hard limit blocks the motors of its axis, and `$X` frees only the first. To back off would twist the gantry.
  const mayTrip = (axis: Axis) => motorsOf(axis).length < 2;
  const pins = byAxis((axis) => ({ ...LIMIT_PINS[axis], isLimit: mayTrip(axis) }));

  const axes = byAxis((axis): AxisSetup => {
    const of = (name: string) => numberIn(values, item(axis, name));
    const isHomed = Number(values[item(axis, 'homing/cycle')]) > 0;
    const home = values[item(axis, 'homing/positive_direction')] === false ? -1 : 1;
    const far = home > 0 ? -1 : 1;
    const isHard = (end: Way) => switchedAt(axis, end).some((motor) => values[item(axis, `${motor}/hard_limits`)]);
    const homePin = item(axis, `motor0/limit_${home > 0 ? 'pos' : 'neg'}_pin`);
    if (!isHomed) objections.push(`${nameOf(axis)} is in no homing cycle (${item(axis, 'homing/cycle')}).`);
    else if (switchedAt(axis, home).length === 0) {
      const direction = item(axis, 'homing/positive_direction');
      objections.push(`${nameOf(axis)} homes towards an end that has no switch. Check ${direction} and ${homePin}.`);
    }
    return {
      home,
      travel: of('max_travel_mm'),
      reach: of('max_travel_mm'),
      backOff: of('motor0/pulloff_mm'),
      softMargin: 0,
      stepsPerMm: of('steps_per_mm'),
      topSpeed: of('max_rate_mm_per_min'),
      peakOver: peakBy(of('acceleration_mm_per_sec2')),
      searchSpeed: isHomed ? of('homing/seek_mm_per_min') : 0,
      safeSpeed: Infinity,
      homeInput: pins[axis],
      farInput: switchedAt(axis, far).length > 0 ? pins[axis] : undefined,
      hardLimits: { home: isHard(home), far: isHard(far) },
      softLimits: values[item(axis, 'soft_limits')] === true,
      names: {
        homeEnd: item(axis, 'homing/positive_direction'),
        motor: `the direction_pin of ${item(axis, 'motor0')}`,
        travel: item(axis, 'max_travel_mm'),
        backOff: item(axis, 'motor0/pulloff_mm'),
        search: item(axis, 'homing/seek_mm_per_min'),
        latch: item(axis, 'homing/feed_mm_per_min'),
        speed: item(axis, 'max_rate_mm_per_min'),
        ramp: item(axis, 'acceleration_mm_per_sec2'),
        scale: item(axis, 'steps_per_mm'),
        hard: item(axis, 'motor0/hard_limits'),
        soft: item(axis, 'soft_limits'),
        input: `the limit pins of ${item(axis, 'motor0')}`,
      },
    };
  });

  const hardKeysOf = (axis: Axis) => motorsOf(axis).map((motor) => item(axis, `${motor}/hard_limits`));
  const hardKeys = AXES.flatMap(hardKeysOf);
  const softKeys = AXES.map((axis) => item(axis, 'soft_limits'));
  const all = (some: string[], on = false): JsonObject => Object.fromEntries(some.map((key) => [key, on]));
  const hasMoreAxes = MORE_CYCLES.some((key) => Number(values[key]) > 0);
  const hasProbe = hasPin(PROBE);
  return {
    ...GRBL_FAMILY,
    axes,
    inputs: [...Object.values(pins), PROBE_PIN],
    alarms: { ...GRBL_FAMILY.alarms, blocksMotors: true },
    probe: { input: hasProbe ? PROBE_PIN : undefined, isSet: hasProbe, isShared: false, setting: PROBE, frame: 'posz' },
    objections,
    remarks: hasMoreAxes ? [MORE_AXES] : [],
    found: Object.fromEntries([...hardKeys, ...softKeys, MUST_HOME].map((key) => [key, values[key] === true])),
    settingsFor: ({ hard, soft, isWayFree }) => ({
      ...all(hardKeys, hard && isWayFree),
      ...all(AXES.filter(mayTrip).flatMap(hardKeysOf), hard),
      ...all(softKeys, soft),
      // Only then does a hard limit end in the alarm in which `$X` frees the motor.
      [MUST_HOME]: true,
    }),
    homing: homingOf(hasMoreAxes),
    // `$Limits` prints the pins at least twice a second, until a hold ends it.
    ends: { actions: [{ send: '$Limits' }, { pause: 0.6 }, { realtime: 'hold' }], closedIn },
  };
}
