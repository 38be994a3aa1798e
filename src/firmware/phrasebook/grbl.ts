import type { Json, JsonObject } from '../../json.js';
import type { Settings } from '../../protocol/driver.js';
import type { Phrase, Phrasebook, Tuning } from './phrasebook.js';

const AXES = [...'xyzabc'];
/** The first of each run of settings, which has one for each axis. */
const [STEPS, RATE, ACCELERATION, TRAVEL] = [100, 110, 120, 130];
const TUNED = { rate: 9000, acceleration: 1500 };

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

const PHRASES: Phrase[] = [
  { send: ['$C', 'G91 G1 <axis><n> F100', 'G92 <axis><n>', '$G', '$#', '$C'], undo: ['G92.1'] },
  { send: ['$C', 'G38.2 Z-<n> F100', 'M3 S100', 'G4 P<n>', 'M2', '$G', '$C'] },
  { send: ['$N0=G20 G55', '$N', 'reset', '$G'], undo: ['$N0='] },
  { send: ['$N1=G<i>', '$N', 'reset', '$G'], undo: ['$N1='] },
  { send: ['$SLP', 'del 0.1', 'reset', '$X'] },
  { send: ['$X'] },
  { send: ['$<i>'] },
  { send: ['$<key>='] },
  { send: ['$999=<n>'] },
  { send: ['$J=<axis><n>'] },
  { send: ['$J=G91 <axis><n> F2000 M3'] },
  { send: ['$J=G53 <axis><n> F3000 N<i>'], moves: true },
  { send: ['$J=G20 G91 <axis>0.0<i> F90', '$G'], moves: true },
  { send: ['(MSG,text <i>)'] },
  { send: ['%'] },
  { send: ['%', 'G91 G0 <axis><n>', '%'], moves: true },
  { send: [''] },
  { send: ['(not closed', 'G4 P0.0<i>'] },
  { send: [`G4 P0.0<i> (${'long '.repeat(20)})`] },
  { send: [`G4 P0.${'0'.repeat(85)}<i>`] },
  { send: ['$J=G91 <axis><n> F1000', '$J=G91 <axis><n> F2000', '$J=G91 <axis>-<n> F1000', 'G4 P0'], moves: true },
  { send: ['G91 G1 <axis><n> F200', '$G', '$#', '$$', '$J=G91 X1 F100'], moves: true },
  { send: ['/G91 G0 <axis><n>'], moves: true },
];

export const GRBL: Phrasebook = {
  settings: {
    listing: ['$$'],
    within: (body) => Object.entries(body).filter(([key]) => /^\d+$/.test(key)),
    writes: (key, value) => [`$${key}=${value}`, `$ ${key} = ${value}`],
    readings: (key) => [{ line: '$$', path: key }],
    kindOf: (key) => key.replace(/^([12]\d)\d$/, '$1x').replace(/^\/axes\/\w\//, ''),
    // Inverted control inputs, the real-time bytes, the network, buffers, and what acts only at the next start.
    offLimits: /^(14|17|39|64|7\d|3[0-3]\d|398|481|5[2-9]\d)$/,
    measures: /^(11|12|24|25|27|1[0-3]\d)$/,
    benign: /^([0-4]|11|2[3-7]|1[1-3]\d)$/,
    inert: /^([0-4]|1[5-9]|2[369]|3[3-7])$/,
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
  // An Uno manages 30,000 steps a second.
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
    values: { 22: 1, 25: 3000, 26: 5, ...forAxes(axes, (axis) => [[ofAxis(TRAVEL, axis), 3]]) },
    lines: ['$H'],
  }),
  softLimits: (axis) => ({ values: [{ 22: 1 } as JsonObject, { 20: 1, [ofAxis(TRAVEL, axis)]: 3 }], lines: [] }),
  probe: [{}, { 6: 1 }],
  highestLineNumber: 9_999_999,
  keepsLineNumber: false,
  stillCasesPerMove: 2,
  phrases: [
    ...PHRASES,
    { send: ['$I=name <i>', '$I'], spoils: true },
    {
      send: ['G10 L2 P<i> X<n>', 'G91 G0 X<n>', 'G28.1', 'G30.1', 'G92 Y<n>', '$RST=#', '$#'],
      undo: ['G92.1'],
      spoils: true,
      moves: true,
    },
  ],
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
    reporting: [...[510, 1023, 2047, 4095, 479, 1].map((mask) => ({ 10: mask })), { 13: 1 }, { 10: 4094, 13: 1 }],
    spindle: [...GRBL.settings.spindle, { 394: 0.5 }, { 539: 0.5 }, { 673: 0.5 }, { 63: 0, 32: 1 }, { 9: 3 }],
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
    ],
  },
  homing: (axes) => ({ values: { ...GRBL.homing(axes).values, 22: 3 }, lines: ['$H', '$H', '$HX', '$HZ'] }),
  afterRefusal: [''],
  storedBy: (line) => GRBL.storedBy(line) || Number(/^[^$]*g\s*92/i.test(line)),
  readouts: {
    ...GRBL.readouts,
    others: '$ $N $$ $I $I+ $+ $EA $EAG $EE $EG $HELP $SPINDLES $SPINDLESH $LIM $LEV $HSS'.split(' '),
  },
  expressions: true,
  phrases: [
    ...GRBL.phrases,
    { send: ['$$=<key>'] },
    { send: ['$SED=<key>'] },
    { send: ['$#=52<i>1'] },
    { send: ['$B', '/G91 G0 <axis><n>'], undo: ['$B'], moves: true },
    { send: ['$O', 'M1', 'del 0.1', '~'], undo: ['$O'] },
    { send: ['G43.1 Z<n>', '$TLR', '$#'], spoils: true },
    { send: ['T<i> M6', 'del 0.1', 'realtime tool-done', 'del 0.1', '~', '$G'], spoils: true },
    { send: ['$32=2', 'G96 S<i>0 D<i>00', 'M3', 'G91 G1 X<n> F600', '$G', 'G97 S100'], undo: ['M5'], spoils: true },
    { send: ['#<name>=<n>', '#<_other>=<i>', '(PRINT,#<name> #<_other>)', '#<i>=[EXISTS[#<name>]]', '(DEBUG,#1 #2)'] },
    { send: ['#1=<i> #2=#1', '#3=##1', '(PRINT,#1 #2 #3)'] },
    { send: ['M70', 'G20 G91 G18 G55 F<n> S<i>', 'M72', '$G'] },
    { send: ['M70', 'G93 M8 M3 S100', 'M71', 'M72', '$G'] },
  ],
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
    // Its other numbered settings only show the configuration.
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
    values: forAxes(axes, (axis) => [[ofConfigAxis(TRAVEL, axis), 3]]),
    lines: ['$H', '$HX', '$HZ', '$H=XY'],
  }),
  softLimits: (axis) => ({
    values: [{ [configItem(axis, 'soft_limits')]: true, [ofConfigAxis(TRAVEL, axis)]: 3 }],
    lines: [],
  }),
  phrases: PHRASES.filter(({ send }) => !send.some((line) => /^\$(N|<)/.test(line))),

  // It reads them back from the pins, and those of an ESP32 read as off.
  unreliable: ['cof', 'com'],
};
