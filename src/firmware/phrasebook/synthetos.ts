// The phrasebooks of TinyG and g2core. phrasebook.ts explains each field.

import { isObject, type Json, type JsonObject } from '../../json.js';
import type { Settings } from '../../protocol/driver.js';
import type { Departure, Phrasebook, Tuning } from './phrasebook.js';
import { G2CORE_PHRASES, NO_REPORTS, SYNTHETOS_PHRASES } from './synthetos-phrases.js';

/** A motor's `ma` setting is an index into this list. */
const AXES = [...'xyzabc'];
const MOTORS = [...'123456'];
const GROUP = /^(g5[4-9]|g92|g28|g30|d[io]\d+|p1|sp(?=..?$)|[1-6xyzuvwabc](?=..$|sc.$))(.+)$/;
/** Keys that do not count as settings here: the identity, offsets (G-code sets those), heaters and analog inputs. */
const NOT_LISTED = /^(f[bv].?|h[pv]|id|g\d\d.|tt\d.*|tof.|he\d.*|pid.*|ain.*|sp[cs])$/;
const TUNED = { rate: 9000, jerk: 20_000 };
/** Chosen: a report with more keys takes too long on a serial line. g2core's own limit is 40. */
const MOST_REPORTED = 14;

const numberIn = (settings: Settings, key: string) => Number(settings.get(key));

function stepOf(axis: string, settings: Settings): number | undefined {
  const motor = MOTORS.find((one) => settings.get(`${one}ma`) === AXES.indexOf(axis));
  const [travel = 0, angle = 0, microsteps = 0] = ['tr', 'sa', 'mi'].map((name) => numberIn(settings, motor + name));
  return (travel * angle) / 360 / microsteps || undefined;
}

/** `stepRate` is how many steps a second the board can make. */
function tuningFor(stepRate: number, reportsOnBareBoard: { sv: number; si?: number }): Phrasebook['tuning'] {
  return (settings, report, isBare) => {
    const driven = AXES.filter((axis) => stepOf(axis, settings) && numberIn(settings, `${axis}am`) > 0).slice(0, 4);
    const needed = [...driven.flatMap((axis) => [`pos${axis}`, `mpo${axis}`]), 'vel', 'stat'];
    const sr = [...new Set([...needed, ...report])].slice(0, MOST_REPORTED);
    const reports: Tuning[] = [
      { purpose: 'reports', values: isBare ? reportsOnBareBoard : { sv: 1, si: 100 } },
      { purpose: 'reports', values: { sr } },
    ];
    const speeds = driven.map((axis): Tuning => {
      const rate = Math.min(TUNED.rate, Math.floor(stepRate * 60 * (stepOf(axis, settings) ?? 0)));
      const atLeast = (name: string, value: number) => [axis + name, Math.max(value, numberIn(settings, axis + name))];
      const values = [[`${axis}am`, 1], atLeast('vm', rate), atLeast('fr', rate), atLeast('jm', TUNED.jerk)];
      return { purpose: axis, values: Object.fromEntries(values) };
    });
    return isBare ? [...reports, { purpose: 'quirks', values: { sl: 0, zl: 0, spde: 0 } }, ...speeds] : reports;
  };
}

const UNCHECKED = [
  'two motion codes',
  'two codes of one group',
  'axis word twice',
  'axis word under G80',
  'G92 with no axis',
  'negative feed',
  'negative speed',
  'inverse time with no feed',
].map(
  (choice): Departure => ({
    feature: `invalid-line:${choice}`,
    kind: 'lacks',
    why: 'the parser leaves such checks to the sender',
  }),
);

export const TINYG: Phrasebook = {
  settings: {
    listing: ['{$:n}'],
    within: (body) =>
      Object.entries(body)
        .flatMap(([group, members]) =>
          Object.entries(isObject(members) ? members : {}).map(([name, value]): [string, Json] => [
            group === 'sys' ? name : group + name,
            value,
          ]),
        )
        .filter(([key, value]) => !NOT_LISTED.test(key) && value !== null && typeof value !== 'string'),
    writes(key, value) {
      const [, group, name] = GROUP.exec(key) ?? [];
      return [`{${key}:${value}}`, `{"${key}": ${value}}`, ...(group ? [`{${group}:{${name}:${value}}}`] : [])];
    },
    readings(key) {
      const [, group = 'sys', name = key] = GROUP.exec(key) ?? [];
      const path = `${group}.${name}`;
      const nested = group === 'sys' ? [] : [{ line: `{${group}:{${name}:n}}`, path }];
      return [{ line: `{${key}:n}`, path: key }, ...nested, { line: `{${group}:n}`, path }];
    },
    kindOf: (key) => key.replace(GROUP, (_, group, name) => `${/^[1-6]$/.test(group) ? 'motor' : group.length}${name}`),
    // These change the protocol or the serial port, or invert an input, which would trip a switch.
    offLimits: /^(ej|jv|js|tv|ec|ee|ex|baud|net|st|di\d+(mo|po)|d[io]1\d(in|out))$/,
    // The axis mode is an index into a table of names, and FabMo's 101.07 crashes on `{xam:-1}`, `{xam:n}`.
    fragile: /^.am$/,
    measures: /^([xyz](vm|fr|jm|jh|tm|sv|lv|lb|zb)|[1-6](tr|su)|ct|mt)$/,
    benign: /^([xyzuvwabc](vm|fr|jm|jh|tm|tn|sv|lv|lb|zb|hd)|[1-6](po|pm|pl|pi|ep|sp)|p1.*|mt|sv|si|qv|zl)$/,
    inert: /^([uvwbc56]...?|d[io]\d.*|p1.*|spde|[1-4]p[lim]|[1-4]sc.|.(tn|tm|hi|hd|sv|lv|lb|zb|jh|sn|sx))$/,
    reporting: [{ sv: 2, si: 100 }, { qv: 2 }, { qv: 1 }] as JsonObject[],
    spindle: [],
    derived: /^[1-6](su|tr|sc.)$/,
    undoneBy: (key) => key.replace(/^(\d)su$/, '$1tr'),
    options: [
      { gun: 0 },
      { gdi: 1 },
      { gco: 2 },
      { gpl: 1 },
      { xfr: 400 },
      { xvm: 500 },
      { xjm: 100 },
      { ct: 0.1 },
      { yam: 2 },
      { yam: 0 },
      { aam: 3 },
    ],
    followUnits: true,
    // TinyG stores no setting during a machining cycle. M2 ends the cycle.
    beforeWrite: ['G80', 'M2'],
  },
  limitsOf(axis, settings) {
    const [mode, feedRate = 0, rapidRate = 0, jerk = 0] = ['am', 'fr', 'vm', 'jm'].map((name) =>
      numberIn(settings, axis + name),
    );
    const step = stepOf(axis, settings);
    if (mode !== 1 || !step || !(feedRate > 0 && rapidRate > 0 && jerk > 0)) return undefined;
    // The jerk is in millions of mm/min³. 2.4 is g2core's factor; TinyG's is 2.
    return { feedRate, rapidRate, step, rampSeconds: (rate) => 60 * 2.4 * Math.sqrt(rate / (jerk * 1e6)) };
  },
  // TinyG answers no query during an arc, so its automatic reports must be on.
  tuning: tuningFor(45_000, { sv: 1, si: 100 }),
  reportSeconds: (settings) => (settings.get('sv') === 0 ? 0.02 : numberIn(settings, 'si') / 1000),
  storedBy: (line) =>
    /^\{"?gc/.test(line) || !line.startsWith('{')
      ? Number(/g\s*(10|28\.1|30\.1)(?!\d)/i.test(line))
      : (line.match(/:\s*(?![\s{]|n(ull)?[,}])/g)?.length ?? 0),
  afterRefusal: [],
  spoilers: { G: 'M199', M: 'G199' },
  readouts: {
    state: ['{ofs:n}', '{g92:n}', '{sr:n}'],
    probe: ['{prb:n}'],
    others: 'g54 g55 g59 g28 g30 hom prb pos mpo sys 1 2 3 4 x y z a p1'.split(' ').map((group) => `{${group}:n}`),
  },
  watched: ['path', 'momo', 'feed', 'macs', 'cycs', 'mots', 'hold'],
  unlock: ['{clear:n}'],
  clear: ['{clear:n}', 'G80 G64', 'M2'],
  startWords: 'G80',
  endState: 4,
  ignoresRefusedLines: false,
  homesAllAxes: true,
  resetKeepsPosition: false,
  textMode: {
    sets: NO_REPORTS,
    enter: '{ej:0}',
    leave: '{ej:1}',
    lines: [
      ...'$x,$y,$z,$a,$b $c,$1,$2 $3,$4 $p1,$sys,$g54 $g92 $g28,$pos $mpo $ofs,$prb,$sp $co $tof $tt1,$di1 $do1 $in $out,$stat $macs $cycs $mots $hold $admo'.split(
        ',',
      ),
      ...[1, 2, 3].flatMap(() => ['?', '$line $feed $vel $tool', '$unit $coor $momo $plan $dist $frmo $path']),
    ],
  },
  wrap: (block) => `{"gc":"${block}"}`,
  homing: (axes) => ({
    values: Object.fromEntries(
      axes.flatMap((axis) =>
        Object.entries({
          [`${axis}tn`]: 0,
          [`${axis}tm`]: 3,
          [`${axis}sv`]: 2000,
          [`${axis}lv`]: 1000,
          [`${axis}lb`]: 1,
        }),
      ),
    ),
    lines: ['G28.2 X0', 'G28.2 Z0', 'G28.2 X0 Y0', 'G28.4 X0'],
  }),
  softLimits: (axes) => ({
    values: [...axes.map((axis) => ({ [`${axis}tn`]: -3, [`${axis}tm`]: 3 })), { sl: 1 }],
    lines: ['G28.3 X0 Y0 Z0'],
  }),
  probe: [{}, {}],
  highestLineNumber: 99_999_999,
  keepsLineNumber: true,
  stillCases: { perMove: 4, queueing: 0.1 },
  phrases: SYNTHETOS_PHRASES,
  departures: [
    ...UNCHECKED,
    { feature: 'work-offset:L20', kind: 'lacks', why: 'G10 does not read its L word' },
    { feature: 'circle:end point', kind: 'differs', why: 'a full circle is written without axis words' },
    { feature: 'circle:turns', kind: 'differs', why: 'P counts the turns beyond the first' },
  ],
};

export const G2CORE: Phrasebook = {
  ...TINYG,
  settings: {
    ...TINYG.settings,
    listing: ['{$:n}', '{sp:n}'],
    reporting: [...TINYG.settings.reporting, { sv: 1, si: 100 }, { sv: 1, si: 100 }, { sv: 1 }],
    options: [
      ...TINYG.settings.options,
      { zl: 2 },
      { zl: 0.5, spph: 1 },
      { froe: 1, fro: 0.5 },
      { troe: 1, tro: 0.5 },
      { aam: 2 },
      { ajm: 500 },
    ],
    slowSpindle: { spde: 0.5 },
    spindle: [{ spph: 0 }, { spph: 1 }, { spmo: 2 }, { spde: 0.2 }, { spoe: 1, spo: 1.5 }, { spsn: 100, spsm: 500 }],
    beforeWrite: [],
  },
  // With automatic reports off, we query g2core every 10 ms. That gives ten times as many points of the tool path.
  tuning: tuningFor(100_000, { sv: 0 }),
  // g2core keeps its settings in RAM.
  storedBy: () => 0,
  readouts: {
    ...TINYG.readouts,
    state: [...TINYG.readouts.state, '{sp:n}', '{sys:n}'],
    others: [
      ...TINYG.readouts.others,
      ...'tof tt1 tt2 tt32 co out in jog jid uda b c u v w g92e n'.split(' ').map((group) => `{${group}:n}`),
    ],
  },
  watched: [...TINYG.watched, 'admo', 'sps', 'spc', 'cof', 'com'],
  // FabMo's fork counts each motor's steps up and down, so the counts differ for ever once two builds stop at different
  // moments.
  notCompared: MOTORS.flatMap((motor) => [`${motor}scu`, `${motor}scd`]),
  liftSetting: 'zl',
  showsFeedInMm: true,
  probe: [
    { di5fn: 4, prbin: 1 },
    { di5fn: 4, di5mo: 0, prbin: 1, di1po: 0 },
  ],
  stillCases: { perMove: 11, queueing: 0.02 },
  phrases: [...SYNTHETOS_PHRASES, ...G2CORE_PHRASES],
  departures: [
    ...UNCHECKED,
    ...['end point', 'turns'].map(
      (choice): Departure => ({
        feature: `circle:${choice}`,
        kind: 'refuses',
        why: 'a full circle is written without axis words',
      }),
    ),
  ],
};
