import { isRotary } from '../../motion/vector.js';
import { quote } from '../fields.js';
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
  shownLength,
  testException,
  USER_DATA,
} from '../readouts.js';
import { type Group, length, mapNames, mapValues, type Setting, type Table, tableOf } from '../settings.js';
import { Refusal, STATE, STATUS } from '../status.js';
import type { TinygBuild } from './builds.js';
import { MODE } from './switches.js';

const HOST_ALARM = 18;
const UNREADABLE = 105;
const SHORTEST_INTERVAL_MS = 100;

// Few values are checked at all.
const real = (initial: number, digits: number): Setting => ({ initial, digits });

const upTo = (initial: number, max: number, status: number = STATUS.outOfRange): Setting => ({
  initial,
  check(value) {
    if (value < 0 || value > max) throw new Refusal(status);
  },
});

/** A jerk is given in millions, unless it is above a million. */
const inMillions = (value: unknown) => (Number(value) > 1e6 ? Number(value) / 1e6 : Number(value) || 0);

// biome-ignore format: a table
const AXES: Record<string, number[]> = {
  // am      vm  tn   tm    jm sn sx   sv zb
  x: [1,    800,  0, 150,   20, 1, 0, 500, 1],
  y: [1,    800,  0, 150,   20, 1, 0, 500, 1],
  z: [1,    800,  0,  75,   20, 0, 1, 400, 1],
  a: [3, 230400, -1,  -1, 5760, 1, 0, 600, 2],
  b: [0,   3600, -1,  -1,   20],
  c: [0,   3600, -1,  -1,   20],
};

function axis(name: string, { generation }: TinygBuild): Group {
  const [am = 0, vm = 0, tn = 0, tm = 0, jm = 0, sn, sx = 0, sv = 0, zb = 0] = AXES[name] ?? [];
  const rotary = isRotary(name);
  const inUnits = (initial: number, digits: number) => (rotary ? real(initial, digits) : length(real(initial, digits)));
  const jerk = (initial: number): Setting => ({ ...inUnits(initial, 0), parse: inMillions });
  const lastMode = generation === 449 ? MODE.probe : MODE.homing | MODE.limit;
  const homes = sn !== undefined;
  return {
    am: upTo(am, rotary ? 3 : 2, STATUS.tooHigh),
    vm: inUnits(vm, 0),
    fr: inUnits(vm, 0),
    tn: inUnits(tn, 3),
    tm: inUnits(tm, 3),
    jm: jerk(jm),
    ...(homes && { jh: jerk(2 * jm) }),
    jd: inUnits(0.05, homes ? 4 : 0),
    ...(rotary && { ra: real(name === 'a' ? 1.25 / (2 * Math.PI) : 1, 3) }),
    ...(homes && {
      sn: upTo(name === 'z' && generation === 449 ? MODE.probe : sn, lastMode),
      sx: upTo(sx, lastMode),
      sv: inUnits(sv, 0),
      lv: inUnits(100, 0),
      lb: inUnits(5, 3),
      zb: inUnits(zb, 3),
    }),
  };
}

const motor = (name: string, index: number): Group => ({
  ma: { initial: index },
  sa: real(1.8, 3),
  tr: { ...real(index < 3 ? 1.25 : 360, 4), lengthPower: ({ setting }) => Number(setting(`${name}ma`) < 3) },
  mi: {
    initial: 8,
    remark: (steps) =>
      [1, 2, 4, 8].includes(steps) ? undefined : quote('*** WARNING *** Setting non-standard microstep value'),
  },
  po: upTo(0, 1),
  pm: upTo(2, 3),
});

const system = ({ build, generation, reportIntervalMs, bodiesFrom }: TinygBuild): Group => ({
  fb: { digits: 2, read: () => build },
  fv: { digits: 3, read: () => 0.97 },
  hp: { initial: 1 },
  hv: upTo(8, 8, STATUS.tooHigh),
  id: { read: () => 'SIM000-AAA' },
  ja: length(real(100000, 0)),
  ct: length(real(0.01, 4)),
  sl: { initial: 0 },
  st: upTo(Number(generation === 449), 1),
  mt: { ...real(2, 2), write: ({ values }, seconds) => values.set('mt', Math.min(Math.max(seconds, 0.1), 4294967)) },
  ej: upTo(1, 1),
  jv: upTo(Math.max(2, bodiesFrom), 5),
  js: upTo(1, 1),
  tv: upTo(1, 1),
  qv: upTo(0, 3),
  sv: upTo(1, 2),
  si: { initial: reportIntervalMs, write: ({ values }, ms) => values.set('si', Math.max(ms, SHORTEST_INTERVAL_MS)) },
  ec: upTo(0, 1),
  ee: upTo(0, 1),
  ex: upTo(1, 2),
  ...(generation === 449 && { rxm: upTo(1, 1) }),
  baud: upTo(5, 6),
  ...(generation === 440 && { net: { initial: 0 } }),
  gpl: upTo(0, 2),
  gun: upTo(1, 1),
  gco: { initial: 1 },
  gpa: upTo(2, 2),
  gdi: upTo(0, 1),
});

const setLine = ({ program }: SynthetosMachine, line: number) => Object.assign(program.modes, { line });

function unreadable(): never {
  throw new Refusal(UNREADABLE);
}

const UNGROUPED: Group = {
  ...READOUTS,
  line: { ...READOUTS.line, write: setLine },
  n: { read: ({ program }) => program.modes.line, write: setLine },
  feed: { digits: 2, read: (machine) => shownLength(machine, machine.shownModes.feed) },
  me: command((machine) => machine.energize(machine.setting('mt'))),
  md: command(({ powered }) => powered.clear()),
  er: testException('Generic exception report'),
  msg: { read: unreadable, acts: true },
  test: { ...help, write: (machine) => machine.notSimulated('self-tests', STATUS.malformed) },
  help,
  h: help,
  // The board itself acts on writes to these.
  defa: help,
  gc: { read: () => '' },
};

const clear = command((machine) => {
  if (machine.state === STATE.alarm) machine.state = STATE.stopped;
});

const ONLY_IN: Record<TinygBuild['generation'], Group> = {
  440: {
    ma: length(real(0.1, 4)),
    fd: upTo(0, 1),
    clear: command((machine) => {
      machine.state = machine.inCycle ? STATE.running : STATE.stopped;
    }),
  },
  449: {
    admo: mode('arcDistance'),
    alarm: command(({ host }) => host.alarm(HOST_ALARM, 'System alarm - sent by host')),
    clear,
    clr: clear,
  },
};

/** `port` holds the keys that concern the serial port. */
export function tinygTable(build: TinygBuild, port: Group): Table {
  const { axes } = build;
  const motors = MOTORS.map(String);
  const speeds = {
    frq: 100,
    csl: 1000,
    csh: 2000,
    cpl: 0.125,
    cph: 0.2,
    wsl: 1000,
    wsh: 2000,
    wpl: 0.125,
    wph: 0.2,
    pof: 0.1,
  };
  const groups = {
    sys: system(build),
    ...mapNames(motors, motor),
    ...mapNames(axes, (name) => axis(name, build)),
    ...axisGroups(axes, 3),
    ...USER_DATA,
    ...(build.generation === 449 && { in: mapNames([1, 2, 3, 4, 5, 6, 7, 8], (): Setting => ({ blank: true })) }),
    g55: { ...offsets(axes, 3), x: length(real(75, 3)), y: length(real(75, 3)) },
    p1: mapValues(speeds, (value) => real(value, value < 1 ? 3 : 0)),
    pwr: mapNames(motors, (name): Setting => ({ read: (machine) => Number(isPowered(machine, name)) })),
  };
  const lists = {
    m: motors,
    q: axes,
    o: OFFSET_GROUPS,
    // Build 449 has an empty reply where the PWM settings should be.
    $: ['sys', ...motors, ...axes, ...(build.generation === 449 ? [''] : []), ...OFFSET_GROUPS],
  };
  return tableOf({ ...UNGROUPED, ...ONLY_IN[build.generation], ...port }, groups, lists);
}
