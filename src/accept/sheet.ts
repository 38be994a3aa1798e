import { rounded } from '../analysis/rounding.js';
import type { Sheet } from '../record/schema.js';
import { findingsOf } from './checks/protection.js';
import type { AxisSetup, SettingNames } from './setup.js';
import { ACCEPT_STEPS, AXES, type Axis, keyOf, type StepName } from './steps.js';
import type { Trial } from './trial.js';
import { listOf, mm, nameOf, signOf } from './words.js';

const onOrOff = (on: boolean) => (on ? 'on' : 'off');
const ends = ({ home, far }: AxisSetup['hardLimits']) =>
  home === far ? onOrOff(home) : `${home ? 'home' : 'far'} switch only`;

/** The speed that the run had in place of the one that is set. */
type Tried = (trial: Trial, axis: Axis) => number | undefined;
const inTravel: Tried = (trial, axis) =>
  trial.has('fast-travel', axis) && trial.peakOf(axis) < trial.axis(axis).topSpeed ? trial.peakOf(axis) : undefined;
const inHoming: Tried = (trial, axis) => {
  const { searchSpeed, gentleSearch = searchSpeed } = trial.axis(axis);
  return trial.home && gentleSearch < searchSpeed ? gentleSearch : undefined;
};

const SETTINGS: [title: string, name: keyof SettingNames, value: (axis: AxisSetup) => string, tried?: Tried][] = [
  ['Travel setting', 'travel', ({ travel }) => mm(travel)],
  ['Homes towards', 'homeEnd', ({ home }) => signOf(home)],
  ['Scale', 'scale', ({ stepsPerMm }) => `${rounded(stepsPerMm)} steps/mm`],
  ['Top speed', 'speed', ({ topSpeed }) => `${rounded(topSpeed)} mm/min`, inTravel],
  ['Homing speed', 'search', ({ searchSpeed }) => `${rounded(searchSpeed)} mm/min`, inHoming],
  ['Back-off', 'backOff', ({ backOff }) => mm(backOff)],
  ['Hard limits', 'hard', ({ hardLimits }) => ends(hardLimits)],
  ['Soft limits', 'soft', ({ softLimits }) => onOrOff(softLimits)],
];

/** What the owner's report says of the machine, as far as the run has come. `trial` is unset until the settings are read. */
export function sheetOf(trial: Trial | undefined, failed: ReadonlySet<string>): Sheet {
  const leftOut = Object.entries(ACCEPT_STEPS).flatMap(([key, { title, axes }]) => {
    const isDone = (axis?: Axis) =>
      trial?.has(key as StepName, axis) || failed.has(keyOf({ name: key as StepName, axis }));
    if (axes.length === 0) return isDone() ? [] : title;
    const missing = axes.filter((axis) => !isDone(axis));
    return missing.length === 0
      ? []
      : missing.length === axes.length
        ? title
        : `${title}: ${listOf(missing.map(nameOf))}`;
  });
  const triedZ = trial?.travelled.z;
  if (trial && triedZ !== undefined && triedZ < trial.lengthOf('z'))
    leftOut.push(`The travel of Z below ${mm(triedZ)}`);
  if (!trial) return { sizes: [], settings: [], measurements: [], remarks: [], leftOut };
  return {
    sizes: AXES.map((axis) => {
      const { length, from } = trial.sizes[axis];
      const travelled = trial.travelled[axis];
      const size = from === 'given' ? Number(trial.vars[axis]) : rounded(length);
      return { axis: nameOf(axis), size, from, travelled: travelled === undefined ? undefined : rounded(travelled) };
    }),
    settings: SETTINGS.flatMap(([name, key, value, tried]) =>
      AXES.map((axis) => ({
        name,
        axis: nameOf(axis),
        key: trial.axis(axis).names[key],
        value: value(trial.axis(axis)),
        triedUpTo: tried?.(trial, axis),
      })),
    ),
    measurements: [...trial.measurements.values()],
    remarks: findingsOf(trial).map(({ text }) => text),
    leftOut,
  };
}
