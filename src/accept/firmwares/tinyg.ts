import type { JsonObject } from '../../json.js';
import { type AxisSetup, byAxis, type Input, type Limits, type Setup, type Source } from '../setup.js';
import { AXES, type Axis } from '../steps.js';
import { mm, nameOf, signOf, type Way } from '../words.js';
import { ALARMS, commonOf, HOMING, MOTORS } from './synthetos.js';

/** The bits of a switch's mode. Only build 449 has `probe`, and it probes in work coordinates. */
const MODE = { off: 0, homing: 1, limit: 2, probe: 4 };
const FIRST_WITH_PROBE_MODE = 449;
/** From a switch's closing until the braking begins. The firmware waits 30 ms for the switch to stop bouncing. */
const REACTION_S = 0.05;
const TEST_SEARCH_MM = 0.1;

/** TinyG cannot be asked for a switch. It shuts down when one that is a limit changes, and does not say which. */
export async function tinyg(source: Source): Promise<Setup> {
  const values = await source.read([...AXES, ...MOTORS.slice(0, 4), 'sl']);
  const common = byAxis((axis) => commonOf(values, axis, REACTION_S));
  const objections = AXES.flatMap((axis) => common[axis].objections);
  const modeAt = (axis: Axis, end: Way) => common[axis].of(end > 0 ? 'sx' : 'sn');
  const inputOf = (axis: Axis, end: Way): Input => ({
    key: `${axis}s${end > 0 ? 'x' : 'n'}`,
    name: `the ${nameOf(axis)} ${end > 0 ? 'max' : 'min'} input`,
    isLimit: true,
  });
  const ends = byAxis((axis) => ({ min: inputOf(axis, -1), max: inputOf(axis, 1) }));
  const probe = ends.z.min;

  const axes = byAxis((axis): AxisSetup => {
    const { of, setup, names } = common[axis];
    const home = modeAt(axis, 1) & MODE.homing ? 1 : -1;
    const far = home > 0 ? -1 : 1;
    const [homeInput, farInput] = home > 0 ? [ends[axis].max, ends[axis].min] : [ends[axis].min, ends[axis].max];
    const switches = `${axis}sn and ${axis}sx`;
    if ((modeAt(axis, 1) & MODE.homing) === (modeAt(axis, -1) & MODE.homing))
      objections.push(`Exactly one switch of ${nameOf(axis)} must be a homing switch (${switches}).`);
    // Home is always 0, whatever the travel's two ends are.
    const [beyond, ahead] = home > 0 ? [of('tm'), -of('tn')] : [-of('tn'), of('tm')];
    if (values.sl && (ahead <= 0 || beyond < 0))
      objections.push(
        `${nameOf(axis)} homes towards ${signOf(home)} and calls that 0, but its soft limits are from ` +
          `${mm(of('tn'))} to ${mm(of('tm'))} (${names.travel}).`,
      );
    const hasFar = farInput !== probe || Boolean(modeAt(axis, far) & MODE.limit);
    return {
      ...setup,
      home,
      reach: ahead > 0 ? ahead : setup.travel,
      softMargin: ahead > 0 && beyond >= 0 && beyond < setup.backOff ? beyond : undefined,
      homeInput,
      farInput: hasFar ? farInput : undefined,
      hardLimits: { home: Boolean(modeAt(axis, home) & MODE.limit), far: Boolean(modeAt(axis, far) & MODE.limit) },
      names: { ...names, homeEnd: switches, hard: switches, input: 'st' },
    };
  });

  const inputs = AXES.flatMap((axis) => [ends[axis].min, ends[axis].max]);
  const hasProbeMode = source.build >= FIRST_WITH_PROBE_MODE;
  const modeOf = (input: Input, { hard, only = inputs, cycle }: Limits) => {
    if (input === probe && cycle) return hasProbeMode && cycle === 'probing' ? MODE.probe : MODE.off;
    const homes = AXES.some((axis) => axes[axis].homeInput === input);
    return (homes ? MODE.homing : MODE.off) | (hard && only.includes(input) ? MODE.limit : MODE.off);
  };
  const ofAxes = (make: (axis: Axis) => JsonObject): JsonObject => Object.assign({}, ...AXES.map(make));
  const asFound = (axis: Axis, keys: string[]) =>
    Object.fromEntries(keys.map((key) => [axis + key, common[axis].of(key)]));
  const OF_HOME_TEST = ['tn', 'tm', 'lb', 'zb'];
  return {
    axes,
    inputs,
    probe: {
      input: probe,
      isSet: !hasProbeMode || modeAt('z', -1) === MODE.probe,
      isShared: true,
      setting: 'zsn',
      frame: hasProbeMode ? 'posz' : 'mpoz',
    },
    objections,
    remarks: [],
    found: {
      sl: Number(values.sl),
      ...ofAxes((axis) => ({
        ...asFound(axis, ['sn', 'sx', ...OF_HOME_TEST]),
        [axes[axis].names.search]: axes[axis].searchSpeed,
      })),
    },
    settingsFor: (limits) => ({
      sl: Number(limits.soft ?? false),
      ...Object.fromEntries(inputs.map((input) => [input.key, modeOf(input, limits)])),
      ...ofAxes((axis) => ({
        ...asFound(axis, OF_HOME_TEST),
        ...(limits.cycle === 'homing' && { [axes[axis].names.search]: common[axis].setup.gentleSearch }),
      })),
    }),
    stateKeys: ['mpo'],
    homing: { ...HOMING, locate: (axis) => `G28.4 ${nameOf(axis)}0` },
    // After a soft limit, build 440 keeps the refused target, and takes the next line of G-code for a move to it.
    alarms: { ...ALARMS, afterHardLimit: [{ reset: true }], afterSoftLimit: [{ reset: true }], remembersLimits: false },
    debounce: 0.3,
    blind: {
      lag: 0.06,
      homeTest: (axis) => ({
        settings: { [`${axis}tn`]: 0, [`${axis}tm`]: TEST_SEARCH_MM, [`${axis}lb`]: 0, [`${axis}zb`]: 0 },
        line: `G28.2 ${nameOf(axis)}0`,
        flag: `hom${axis}`,
      }),
    },
  };
}
