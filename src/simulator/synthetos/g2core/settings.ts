import { isRotary } from '../../motion/vector.js';
import { quote } from '../fields.js';
import { TOOLS } from '../gcode/offsets.js';
import { MOTORS, type SynthetosMachine } from '../machine.js';
import {
  axisGroups,
  command,
  help,
  isPowered,
  mode,
  OFFSET_GROUPS,
  offsets,
  READOUTS,
  testException,
  USER_DATA,
} from '../readouts.js';
import { type Group, length, mapNames, mapValues, type Setting, type Table, tableOf } from '../settings.js';
import { Refusal, STATUS } from '../status.js';
import { OFF, PAUSED } from '../tooling.js';
import type { G2coreBuild } from './builds.js';
import { pinGroups, pinNames, probeKeys } from './pins.js';
import { factor, fixed, flag, numbered, onOff, real, whole, within } from './ranges.js';
import { ALARM } from './stops.js';

const NOT_ACCEPTED = 106;
const TEMPERATURE_FAULT = 209;

// biome-ignore format: a table
const AXES: Record<string, number[]> = {
  //  am      vm      fr   tn   tm     jm     jh hi hd      sv     lv lb
  x: [1,  50000,  50000,   0, 420,  5000, 20000, 1, 0,   3000,   100, 4],
  y: [1,  50000,  50000,   0, 420,  5000, 20000, 3, 0,   3000,   100, 4],
  z: [1,   1200,   1200, -95,   0,   500,   500, 6, 1,    800,    25, 4],
  u: [0,   1000,   1000,   0,   0,  1000,  1000, 0, 0,    500,   100, 4],
  v: [0,   1000,   1000,   0,   0,  1000,  1000, 0, 0,    500,   100, 4],
  w: [0,   1000,   1000,   0,   0,   500,   500, 0, 0,    250,    25, 4],
  a: [1,  60000,  48000,  -1,  -1, 24000, 24000, 0, 0,  30000,  6000, 5],
  b: [0, 450000, 450000,  -1,  -1, 45000, 45000, 0, 0, 225000, 45000, 5],
  c: [0, 450000, 450000,  -1,  -1, 45000, 45000, 0, 0, 225000, 45000, 5],
};

function axis(name: string, { generation }: G2coreBuild): Group {
  const [am = 0, vm = 0, fr = 0, tn = 0, tm = 0, jm = 0, jh = 0, hi = 0, hd = 0, sv = 0, lv = 0, lb = 0] =
    AXES[name] ?? [];
  const rotary = isRotary(name);
  const inUnits = (setting: Setting) => (rotary ? setting : length(setting));
  return {
    am: { initial: am, check: within(-Infinity, rotary ? 3 : 2) },
    vm: inUnits(real(vm, 0, 0)),
    fr: inUnits(real(fr, 0, 0)),
    tn: inUnits(real(tn, 5)),
    tm: inUnits(real(tm, 5)),
    jm: inUnits(real(jm, 0, 0.01, 1e6)),
    jh: inUnits(real(name === 'z' && generation === 101.06 ? 1000 : jh, 0, 0.01, 1e6)),
    ...(rotary && { ra: real(57.29571, 5, 0.0001, 1e6) }),
    hi: whole(hi, 0, 9),
    hd: flag(hd),
    sv: inUnits(real(sv, 0, 0)),
    lv: inUnits(real(lv, 2, 0)),
    lb: inUnits(real(lb, 5)),
    zb: inUnits(real(2, 5)),
  };
}

function motor(name: string, index: number, { generation }: G2coreBuild): Group {
  const linear = ({ setting }: SynthetosMachine) => Number(!isRotary('xyzabcuvw'.charAt(setting(`${name}ma`))));
  const warning = generation === 101.06 ? quote('*** WARNING *** Setting non-standard microstep value') : 'null';
  const stepsPerTurn = ({ setting }: SynthetosMachine) => (360 * setting(`${name}mi`)) / setting(`${name}sa`);
  return {
    ma: { initial: index, check: within(0, 9) },
    sa: real(1.8, 3, 0.001, 360),
    tr: { ...real([40, 40, 1.25, 360][index] ?? 0, 5, 0.0001, 1e6), lengthPower: linear },
    su: {
      digits: 5,
      lengthPower: (machine) => -linear(machine),
      read: (machine) => stepsPerTurn(machine) / machine.setting(`${name}tr`),
      write: (machine, steps) => steps > 0 && machine.values.set(`${name}tr`, stepsPerTurn(machine) / steps),
    },
    mi: {
      initial: 8,
      check: within(1, 255),
      remark: (steps) => ([1, 2, 4, 8, 16, 32].includes(steps) ? undefined : warning),
    },
    po: flag(0),
    pm: whole(2, 0, 3),
    pl: real(index === 2 ? 0.75 : 0.5, 3, 0, 1),
    ...(generation === 101.06
      ? { pi: real(index === 2 ? 0.375 : 0.25, 3, 0, 1) }
      : { ep: { initial: 0, check: within(0, 1) }, sp: { initial: 1, check: within(0, 1) } }),
  };
}

/** Heaters can be read, as they are part of `{$:n}`, but not changed. */
function heater(index: number, { generation }: G2coreBuild): Group {
  const newer = generation === 101.06;
  const values = {
    e: !newer,
    at: !newer,
    p: 9,
    i: 0.12,
    d: 400,
    ...(newer && { f: 0 }),
    st: 0,
    t: -1,
    op: 0,
    tr: -1,
    ...(newer && index === 0 && { tv: -1 }),
    an: 0,
    fp: 0,
    fm: index ? 0 : 0.4,
    fl: 0,
    fh: 0,
  };
  return mapValues<number | boolean, Setting>(values, (value) => ({
    ...fixed(value),
    digits: typeof value === 'number' ? 3 : undefined,
    write: (machine, written) =>
      Math.fround(written) === Math.fround(Number(value)) || machine.notSimulated('heaters', TEMPERATURE_FAULT),
  }));
}

/** Build 100 has no groups for these. */
const TOOLING_IN_SYS: Group = {
  spep: flag(1),
  spdp: flag(0),
  spph: flag(1),
  spdw: real(1, 2),
  ssoe: flag(0),
  sso: factor(2),
  cofp: flag(1),
  comp: flag(1),
  coph: flag(0),
};

const system = ({ build, hardware, generation, bodiesFrom }: G2coreBuild): Group => ({
  fb: fixed(build),
  ...(generation !== 100 && { fv: fixed(0.99) }),
  fbs: fixed(`${build}-simulated`),
  fbc: fixed('simulator'),
  ...(generation === 100 && { fv: fixed(0.99) }),
  hp: fixed(hardware.hp),
  hv: fixed(hardware.hv),
  id: fixed('SIM0-0000-0000-0000'),
  jt: real(0.75, 2, 0.05, 5),
  ct: length(real(0.01, 4, 0.001, 1e7)),
  ...(generation !== 100 && { zl: length(real(0, 3)) }),
  sl: onOff(0, generation),
  lim: onOff(0, generation),
  saf: flag(1),
  ...(generation === 100
    ? { m48e: flag(1), mfoe: flag(0), mfo: factor(2), mtoe: flag(0), mto: factor(1) }
    : {
        m48: flag(1),
        froe: flag(Number(generation === 101.06)),
        fro: factor(2),
        troe: flag(Number(generation === 101.06)),
        tro: factor(1),
      }),
  mt: real(2, 2, 0.1, 4294967),
  ...(generation === 100 && TOOLING_IN_SYS),
  tv: flag(1),
  ej: whole(1, 0, 2),
  jv: whole(Math.max(2, bodiesFrom), 0, 8),
  qv: whole(0, 0, 2),
  sv: whole(1, 0, 2),
  si: whole(250, 100, 2e9),
  gpl: whole(0, 0, 2),
  gun: flag(1),
  gco: whole(1, 1, 6),
  gpa: whole(2, 0, 2),
  gdi: flag(0),
});

const speed: Setting = {
  digits: 0,
  read: ({ tooling }) => tooling.speedReached,
  write({ tooling }, speed) {
    tooling.checkSpeed(speed);
    tooling.setSpeed(speed);
  },
};

const SPINDLE: Group = {
  mo: whole(1, 0, 2),
  ph: flag(1),
  de: real(0, 2, 0, 1e7),
  sn: real(0, 2, 0, 1e6),
  sm: real(1e6, 2, 0, 1e6),
  ep: flag(1),
  dp: flag(0),
  oe: flag(0),
  o: factor(2),
  c: {
    read: ({ tooling, traits }) =>
      traits.spindleRamp && tooling.spindle === PAUSED ? tooling.direction : tooling.spindle,
    write: ({ tooling }, control) => control >= 0 && control <= 2 && tooling.turn(control),
  },
  s: speed,
};

const coolant = (kind: 'mist' | 'flood'): Setting => ({
  read: ({ tooling }) => tooling[kind],
  write: ({ tooling }, on) => Object.assign(tooling, { [kind]: Number(on !== 0) }),
});

const COOLANT: Group = { ph: flag(0), mp: flag(1), fp: flag(1), m: coolant('mist'), f: coolant('flood') };

const ONLY_IN_100: Group = {
  spe: { read: ({ tooling: { spindle } }) => (spindle === PAUSED ? 2 : Number(spindle !== OFF)) },
  spd: { read: ({ tooling }) => tooling.direction - 1 },
  sps: speed,
  com: coolant('mist'),
  cof: coolant('flood'),
};

/** The milliseconds that a dwell has left. */
const dw: Setting = {
  read: ({ planner, timeline }) => Math.ceil((planner.dwell?.endsAt ?? timeline.now) - timeline.now),
  write: () => {},
};

const alarm = (status: number, name: string) =>
  command(({ host }) => host.alarm(status, `System ${name} - sent by host`));

function nothing(): never {
  throw new Refusal(STATUS.nothingDone);
}

const UNGROUPED: Group = {
  ...READOUTS,
  n: { read: ({ program }) => program.modes.line, write: () => {} },
  admo: mode('arcDistance'),
  // Always in mm/min, even under G20.
  feed: { ...mode('feed'), digits: 2 },
  g92e: { read: ({ g92Enabled }) => Number(g92Enabled) },
  me: { read: nothing, acts: true, write: (machine, seconds) => machine.energize(seconds || machine.setting('mt')) },
  md: {
    read: nothing,
    acts: true,
    check: within(0, MOTORS.length),
    write: ({ powered }, one) => (one ? powered.delete(one) : powered.clear()),
  },
  er: testException('Generic exception report - bogus exception report'),
  tram: {
    read: () => false,
    write() {
      throw new Refusal(NOT_ACCEPTED);
    },
  },
  alarm: alarm(ALARM.host, 'alarm'),
  shutd: alarm(ALARM.shutdown, 'shutdown'),
  panic: alarm(ALARM.panic, 'panic'),
  msg: { write: () => {} },
  help,
  h: help,
  // The board itself acts on writes to these.
  defa: help,
  gc: {},
  gc2: {},
};

export function g2coreTable(build: G2coreBuild, clearAlarm: () => void): Table {
  const { axes, positionDigits, generation } = build;
  const [motors, heaters] = [MOTORS.map(String), numbered('he', 3)];
  const { inputs, outputs } = pinNames(build);
  const pwm = {
    frq: 100,
    csl: 7900,
    csh: 12800,
    cpl: 0.13,
    cph: 0.17,
    wsl: 7900,
    wsh: 12800,
    wpl: 0.13,
    wph: 0.17,
    pof: 0.1,
  };
  const groups = {
    sys: system(build),
    ...mapNames(motors, (name, index) => motor(name, index, build)),
    ...mapNames(axes, (name) => axis(name, build)),
    ...axisGroups(axes, positionDigits, probeKeys(build)),
    ...mapNames(['tof', ...numbered('tt', TOOLS)], () => offsets(axes, positionDigits)),
    ...pinGroups(build),
    ...mapNames(heaters, (_, index) => heater(index, build)),
    ...USER_DATA,
    ...(generation !== 100 && { sp: SPINDLE, co: COOLANT }),
    p1: mapValues(pwm, (value) => real(value, 3)),
    pwr: mapNames(
      motors,
      (name): Setting => ({
        digits: 3,
        read: (machine) => (isPowered(machine, name) ? machine.setting(`${name}pl`) : 0),
      }),
    ),
  };
  const everything = ['sys', ...motors, ...axes, ...inputs, ...outputs, ...heaters, 'p1', ...OFFSET_GROUPS];
  const lists = { m: motors, q: axes, o: OFFSET_GROUPS, di: inputs, do: outputs, $: everything };
  const clear = command(clearAlarm);
  return tableOf({ ...UNGROUPED, clear, clr: clear, ...(generation === 100 ? ONLY_IN_100 : { dw }) }, groups, lists);
}
