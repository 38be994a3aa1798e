import { byAxis, type Input, type Setup } from '../setup.js';
import { nameOf } from '../words.js';

// What Grbl, grblHAL and FluidNC share. A report shows one letter for both switches of an axis.

export const LIMIT_PINS = byAxis(
  (axis): Input => ({ key: `lim${axis}`, name: `the ${nameOf(axis)} limit pin`, isLimit: true }),
);
export const PROBE_PIN: Input = { key: 'probe', name: 'the probe pin', isLimit: false };

const INPUTS = [...Object.values(LIMIT_PINS), PROBE_PIN];

export const GRBL_FAMILY = {
  inputs: INPUTS,
  stateKeys: ['mpox', 'mpoy', 'mpoz', ...INPUTS.map(({ key }) => key)],
  overridesOff: [{ realtime: 'feed-100' }, { realtime: 'rapid-100' }],
  debounce: 0,
  alarms: {
    isHardLimit: (code) => code === 1,
    isSoftLimit: (code) => code === 2,
    afterHardLimit: [{ reset: true }],
    afterSoftLimit: [{ reset: true }],
    unlock: '$X',
    remembersLimits: false,
  },
} satisfies Partial<Setup>;

/** `$H` would also home a further axis, whose switch has not been tried. */
export const homingOf = (hasMoreAxes: boolean): Setup['homing'] => ({
  lines: hasMoreAxes ? ['$HZ', '$HX', '$HY'] : ['$H'],
  flags: [],
});

/** `acceleration` is in mm/s². */
export const peakBy = (acceleration: number) => (length: number) => 60 * Math.sqrt(acceleration * length);

export const MORE_AXES = 'The machine homes more axes than X, Y and Z. Only these three were tested.';

export function objectionToMacro(name: string, text: string): string {
  return (
    `${name} is "${text}". The board would run that after a reset, an unlock or homing, ` +
    'before the machine has been tested. Clear it for this run.'
  );
}
