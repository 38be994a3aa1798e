// The phrasebooks of Grbl, grblHAL and FluidNC. phrasebook.ts explains each field.

import type { Json, JsonObject } from '../../json.js';
import type { Settings } from '../../protocol/driver.js';
import { EXPRESSION_PHRASES, FAMILY_PHRASES, GRBL_PHRASES, GRBLHAL_PHRASES, HOMES_IN_PLACE } from './grbl-phrases.js';
import type { Phrasebook, Tuning } from './phrasebook.js';

const AXES = [...'xyzabc'];
/** The numbers of the X axis's settings. The other axes follow, so `$111` is the top speed of Y. */
const [STEPS, RATE, ACCELERATION, TRAVEL] = [100, 110, 120, 130];
const TUNED = { rate: 9000, acceleration: 4000 };

const ofAxis = (first: number, axis: string) => String(first + AXES.indexOf(axis));
const configItem = (axis: string, name: string) => `/axes/${axis}/${name}`;
const CONFIG_NAMES: Record<number, string> = {
  [STEPS]: 'steps_per_mm',
  [RATE]: 'max_rate_mm_per_min',
  [ACCELERATION]: 'acceleration_mm_per_sec2',
  [TRAVEL]: 'max_travel_mm',
};
const ofConfigAxis = (first: number, axis: string) => configItem(axis, CONFIG_NAMES[first] ?? '');

/** The parts that depend on how an axis's settings are named, and on how many steps a second the board can make. */
function axesNamed(keyOf: typeof ofAxis, stepRate: number): Pick<Phrasebook, 'limitsOf' | 'tuning'> {
  const read = (settings: Settings, axis: string) =>
    [STEPS, RATE, ACCELERATION].map((first) => Number(settings.get(keyOf(first, axis))));
  return {
    limitsOf(axis, settings) {
      const [steps = 0, rate = 0, acceleration = 0] = read(settings, axis);
      if (!(steps > 0 && rate > 0 && acceleration > 0)) return undefined;
      return { feedRate: rate, rapidRate: rate, step: 1 / steps, rampSeconds: (to) => to / 60 / acceleration };
    },
    tuning(settings, _, isBare) {
      const speeds = AXES.map((axis): Tuning => {
        const [steps = 0, rate = 0, acceleration = 0] = read(settings, axis);
        const values = {
          [keyOf(RATE, axis)]: Math.max(rate, Math.min(TUNED.rate, Math.floor((stepRate * 60) / steps))),
          [keyOf(ACCELERATION, axis)]: Math.max(acceleration, TUNED.acceleration),
        };
        return { purpose: axis, values };
      });
      const limits = AXES.map((axis) => [configItem(axis, 'soft_limits'), false]);
      const quirks = { ...(keyOf === ofAxis ? { 20: 0, 21: 0, 32: 0 } : Object.fromEntries(limits)) };
      return isBare ? [{ purpose: 'quirks', values: quirks }, ...speeds] : [];
    },
  };
}

const forAxes = (axes: string[], entry: (axis: string) => [string, Json][]): JsonObject =>
  Object.fromEntries(axes.flatMap(entry));

const shortTravel = (keyOf: typeof ofAxis, axes: string[]) => forAxes(axes, (axis) => [[keyOf(TRAVEL, axis), 3]]);

export const GRBL: Phrasebook = {
  settings: {
    listing: ['$$'],
    within: (body) => Object.entries(body).filter(([key]) => /^\d+$/.test(key)),
    writes: (key, value) => [`$${key}=${value}`, `$ ${key} = ${value}`],
    readings: (key) => [{ line: '$$', path: key }],
    kindOf: (key) => key.replace(/^([12]\d)\d$/, '$1x').replace(/^\/axes\/\w\//, ''),
    // These invert the control inputs, change the real-time commands, the network or the buffers, or act only after a
    // restart.
    offLimits: /^(14|17|39|64|7\d|3[0-3]\d|398|481|5[2-9]\d)$/,
    measures: /^(11|12|24|25|27|1[0-3]\d)$/,
    benign: /^([0-4]|11|2[3-7]|1[1-3]\d)$/,
    inert: /^([0-4]|1[05-9]|2[3-79]|3[3-7]|4[3-6]|5[6-9]|34[2-5]|39[2-4]|13\d|539|673)$/,
    derived: /^$/,
    spindle: [{ 32: 1 }, { 32: 1 }, { 30: 500, 31: 100 }] as JsonObject[],
    reporting: [{ 10: 0 }, { 10: 2 }, { 10: 3 }, { 13: 1 }, { 10: 0, 13: 1 }] as JsonObject[],
    options: [
      { 32: 1 },
      { 6: 1 },
      { 1: 255 },
      { 30: 500, 31: 100 },
      { 110: 400 },
      { 120: 60 },
      { 100: 37.5 },
      { 12: 0.1 },
      { 11: 1 },
    ],
    followUnits: false,
    beforeWrite: [],
  },
  // An Uno can make 30,000 steps a second. We stay below that.
  ...axesNamed(ofAxis, 25_000),
  reportSeconds: () => 0.02,
  storedBy: (line) => Number(/^\s*\$(?!j=).+=|^[^$]*g\s*(10|28\.1|30\.1)(?!\d)/i.test(line)),
  afterRefusal: [],
  spoilers: { G: 'X', M: 'X' },
  readouts: { state: ['$G', '$#'], probe: ['$#'], others: ['$', '$N', '$$', '$I'] },
  watched: ['gc', 'state', 'rpm', 'pins'],
  unlock: ['reset', '$X'],
  clear: ['reset', '$X'],
  startWords: 'G0 F0 S0 T0',
  endState: 3,
  ignoresRefusedLines: true,
  homesAllAxes: false,
  resetKeepsPosition: true,
  jog: '$J=',
  homing: (axes) => ({
    values: { 22: 1, 25: 3000, 26: 5, ...shortTravel(ofAxis, axes) },
    lines: ['$H'],
  }),
  softLimits: (axes) => ({ values: [{ 22: 1 } as JsonObject, { 20: 1, ...shortTravel(ofAxis, axes) }], lines: [] }),
  checkMode: { toggle: '$C', modes: '$G' },
  probe: [{}, { 6: 1 }],
  highestLineNumber: 9_999_999,
  keepsLineNumber: false,
  stillCases: { perMove: 3, queueing: 0.25 },
  phrases: [...FAMILY_PHRASES, ...GRBL_PHRASES],
  departures: [
    { feature: 'circle:no end point', kind: 'refuses', why: 'an arc needs an axis word' },
    {
      feature: 'motion-mode:G80',
      kind: 'differs',
      why: 'under G80 it refuses all axis words, even those of G28 and G92',
    },
    { feature: 'circle:turns', kind: 'refuses', why: 'it needs an axis word, and Grbl takes no P word' },
  ],
};

export const GRBLHAL: Phrasebook = {
  ...GRBL,
  ...axesNamed(ofAxis, 40_000),
  settings: {
    ...GRBL.settings,
    readings: (key) => [{ line: `$${key}`, path: key }, ...GRBL.settings.readings(key)],
    // Bit 9 of `$10` is left off. It makes grblHAL print its modes unasked, and they would end up in a random reply.
    reporting: [...[510, 1535, 3583, 479, 1].map((mask) => ({ 10: mask })), { 13: 1 }, { 10: 3582, 13: 1 }],
    spindle: [
      ...GRBL.settings.spindle,
      { 394: 0.5 },
      { 539: 0.5 },
      { 673: 0.5 },
      { 63: 0, 32: 1 },
      { 63: 2, 32: 1 },
      { 9: 3 },
    ],
    slowSpindle: { 394: 0.5 },
    quickDoor: { 392: 0.5, 393: 0.5 },
    lathe: { 32: 2 },
    options: [
      ...GRBL.settings.options,
      { 32: 2 },
      { 40: 1, 22: 1 },
      { 41: 1, 392: 0.5, 393: 0.5, 56: 1, 57: 2000, 59: 3000 },
      { 60: 1 },
      { 62: 1 },
      { 63: 0 },
      { 65: 1 },
      { 28: 0.4 },
      { 341: 1 },
      { 341: 4 },
      { 384: 1 },
      { 486: 7 },
      { 534: 1 },
      { 676: 0 },
      { 485: 1 },
      { 61: 3 },
    ],
  },
  homing: (axes) => ({ values: { ...GRBL.homing(axes).values, 22: 3 }, lines: ['$H', '$H', '$HX', '$HZ'] }),
  // grblHAL's soft limits apply only to homed axes.
  softLimits: (axes) => ({
    values: [HOMES_IN_PLACE, { 20: 1, ...shortTravel(ofAxis, axes) }],
    lines: ['$H'],
    jogs: { 40: 1 },
  }),
  afterRefusal: [''],
  storedBy: (line) => GRBL.storedBy(line) || Number(/^[^$]*g\s*92/i.test(line)),
  readouts: {
    ...GRBL.readouts,
    others: '$ $N $$ $I $I+ $+ $EA $EAG $EE $EEG $EG $ES $HELP $SPINDLES $SPINDLESH $LIM $LEV $HSS $PORTS'.split(' '),
  },
  expressions: true,
  phrases: [...GRBL.phrases, ...EXPRESSION_PHRASES, ...GRBLHAL_PHRASES],
  departures: GRBL.departures.filter(({ feature }) => feature.startsWith('circle')),
};

const CONFIG_ITEMS = [
  ...[...'xyza'].flatMap((axis) =>
    [...Object.values(CONFIG_NAMES), 'soft_limits', 'homing/seek_mm_per_min'].map((name) => configItem(axis, name)),
  ),
  ...'/parking/enable /coolant/delay_ms /probe/check_mode_start /probe/hard_stop /stepping/idle_ms'.split(' '),
];

export const FLUIDNC: Phrasebook = {
  ...GRBL,
  ...axesNamed(ofConfigAxis, 40_000),
  settings: {
    ...GRBL.settings,
    // FluidNC's other numbered settings are read-only copies of its configuration.
    listing: ['$10', ...CONFIG_ITEMS.map((key) => `$${key}`)],
    within: (body) => Object.entries(body).filter(([key]) => /^(\d+|\/.*)$/.test(key)),
    writes: (key, value) => [`$${key}=${value}`, `$${key.toUpperCase()}=${value}`],
    readings: (key) => [{ line: `$${key}`, path: key }],
    measures: /_mm|_per_/,
    benign: /rate|acceleration|travel|seek/,
    reporting: [{ 10: 0 }, { 10: 3 }],
    options: [
      { '/parking/enable': true },
      { [ofConfigAxis(RATE, 'x')]: 400 },
      { [ofConfigAxis(ACCELERATION, 'x')]: 60 },
    ],
  },
  storedBy: (line) => (/^\$\S*\//.test(line) ? 0 : GRBL.storedBy(line)),
  readouts: { ...GRBL.readouts, others: '$ $$ $I $A $E $L $T $SC $PL $RI'.split(' ') },
  expressions: true,
  homing: (axes) => ({
    values: shortTravel(ofConfigAxis, axes),
    lines: ['$H', '$HX', '$HZ', '$H=XY'],
  }),
  softLimits: (axes) => ({
    values: [
      { ...forAxes(axes, (axis) => [[configItem(axis, 'soft_limits'), true]]), ...shortTravel(ofConfigAxis, axes) },
    ],
    lines: [],
  }),
  phrases: [...FAMILY_PHRASES, ...EXPRESSION_PHRASES],
  // FluidNC reads the coolant state back from the pins, and the output pins of an ESP32 always read as off.
  unreliable: ['cof', 'com'],
};
