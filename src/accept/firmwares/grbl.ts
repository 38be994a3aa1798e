import { type AxisSetup, byAxis, numberIn, type Setup, type Source } from '../setup.js';
import { AXES } from '../steps.js';
import { nameOf } from '../words.js';
import { GRBL_FAMILY, homingOf, LIMIT_PINS, MORE_AXES, objectionToMacro, PROBE_PIN, peakBy } from './grbl-family.js';

/** The bits of grblHAL's `$22`. Grbl has only the first. */
const HOMING = { on: 1, singleAxis: 2, lockAtStart: 4, originAtHome: 8 };
/** grblHAL's `$44` to `$49` say which axes home in each pass. */
const PASSES = ['44', '45', '46', '47', '48', '49'];
const XYZ = 0b111;

export const grbl = async (source: Source) => ({
  ...(await read(source, { softLimitsClearSwitches: false })),
  mayHideInputs: true,
});
export const grblhal = (source: Source) => read(source, { softLimitsClearSwitches: true });

/** With `softLimitsClearSwitches`, hard limits narrow the soft ones by the pull-off at each end. */
async function read(source: Source, { softLimitsClearSwitches }: { softLimitsClearSwitches: boolean }): Promise<Setup> {
  const values = await source.send(['$$', '$N']);
  const of = (id: number) => numberIn(values, String(id), `$${id}`);
  const [soft, hard, homing, pullOff] = [of(20), of(21), of(22), of(27)];
  const passes = PASSES.map((id) => values[id]).filter((mask) => typeof mask === 'number');
  const homed = passes.length > 0 ? passes.reduce((all, mask) => all | mask) : XYZ;
  const hasMoreAxes = passes.length > 0 ? homed > XYZ : '133' in values;
  const narrowing = softLimitsClearSwitches && hard ? pullOff : 0;
  const homeToEnd = homing & HOMING.originAtHome ? 0 : pullOff;

  const axes = byAxis((axis, index): AxisSetup => {
    const own = (first: number, shared: number) => (String(first + index) in values ? first + index : shared);
    return {
      home: of(23) & (1 << index) ? -1 : 1,
      travel: of(130 + index),
      reach: of(130 + index) - homeToEnd - narrowing,
      backOff: pullOff,
      softMargin: pullOff,
      stepsPerMm: of(100 + index),
      topSpeed: of(110 + index),
      peakOver: peakBy(of(120 + index)),
      searchSpeed: of(own(190, 25)),
      safeSpeed: Infinity,
      homeInput: LIMIT_PINS[axis],
      farInput: LIMIT_PINS[axis],
      hardLimits: { home: hard !== 0, far: hard !== 0 },
      softLimits: soft !== 0,
      names: {
        homeEnd: '$23',
        motor: '$3',
        travel: `$${130 + index}`,
        backOff: '$27',
        search: `$${own(190, 25)}`,
        latch: `$${own(180, 24)}`,
        speed: `$${110 + index}`,
        ramp: `$${120 + index}`,
        scale: `$${100 + index}`,
        hard: '$21',
        soft: '$20',
        input: '$5',
      },
    };
  });

  const startUp = Object.entries(values).filter(([key, line]) => /^n\d$/.test(key) && source.acts(String(line)));
  const unhomed = AXES.filter((_, index) => !(homed & (1 << index)));
  // The axes must move before they are homed, so the lock that demands homing has to go.
  const usable = (homing | HOMING.on | (hasMoreAxes ? HOMING.singleAxis : 0)) & ~HOMING.lockAtStart;
  return {
    ...GRBL_FAMILY,
    axes,
    probe: { input: PROBE_PIN, isSet: true, isShared: false, setting: '$6', frame: 'posz' },
    objections: [
      ...startUp.map(([key, line]) => objectionToMacro(`The start-up line $${key.toUpperCase()}`, String(line))),
      ...unhomed.map((axis) => `${nameOf(axis)} is in no pass of the homing cycle ($44 to $46).`),
    ],
    remarks: [
      ...(homing & HOMING.on ? [] : ['Homing is off ($22). It was switched on for this run only.']),
      ...(hasMoreAxes ? [MORE_AXES] : []),
    ],
    found: { 22: homing, 21: hard, 20: soft },
    settingsFor: (limits) => ({ 22: usable, 21: limits.hard ? hard || 1 : 0, 20: limits.soft ? soft || 1 : 0 }),
    homing: homingOf(hasMoreAxes),
  };
}
