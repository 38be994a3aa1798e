import { expect, it } from 'vitest';
import { dialectOf } from '../../src/firmware/families.js';

/** Decodes the lines in order, and returns the message of the last. A line that starts with `>>` is sent to the board. */
function decode(firmware, ...lines) {
  const decoder = dialectOf(firmware).decoder();
  return lines
    .map((line) => (line.startsWith('>>') ? decoder.sent(`${line.slice(2)}\n`) : decoder.received(`${line}\r\n`)))
    .at(-1);
}

const MM = ['[GC:G0 G54 G17 G21 G90 G94 M5 M9 T0 F0 S0]', 'ok'];
const OFFSET = '<Idle|MPos:0.000,0.000,0.000|WCO:1.000,2.000,3.000>';

it.each([
  [
    'work positions computed from machine positions',
    [OFFSET, '<Run|MPos:5.000,0.000,0.000|FS:300,90>'],
    { posx: 4, posy: -2, mpox: 5, vel: 300, rpm: 90, stat: 5 },
  ],
  [
    'machine positions computed from work positions',
    [OFFSET, '<Jog|WPos:5.000,0.000,0.000>'],
    { posx: 5, mpox: 6, stat: 10, state: 'Jog' },
  ],
  [
    'millimetres when the board reports in inches',
    ['<Idle|MPos:1.0000,0.0000,0.0000|FS:10.0,0|WCO:0.5000,0.0000,0.0000>'],
    { posx: 12.7, mpox: 25.4, vel: 254 },
  ],
  [
    'inches under G20, except for the machine position',
    [OFFSET, '>>G20', 'ok', '<Run|MPos:26.400,0.000,0.000|FS:254,0>'],
    { posx: 1, mpox: 26.4, vel: 10 },
  ],
  [
    'inches while a G20 line has no reply yet',
    [OFFSET, '>>G20 G38.2 X2 F1', '<Run|MPos:26.400,0.000,0.000>'],
    { posx: 1 },
  ],
  [
    'millimetres after a refused G20',
    [OFFSET, '>>G20 G5', 'error:20', '<Idle|MPos:26.400,0.000,0.000>'],
    { posx: 25.4 },
  ],
  ['degrees for a rotary axis under G20', ['>>G20', 'ok', '<Idle|WPos:0.000,0.000,0.000,90.000>'], { posa: 90 }],
  [
    'millimetres on a fork that prints four decimals',
    ['>>$$', '$13=0', 'ok', '<Idle|WPos:1.0000,0.0000,0.0000>'],
    { posx: 1 },
  ],
  [
    'the outputs and the overrides',
    ['<Idle|MPos:0.000|Ov:110,50,90|A:CF>'],
    { ovf: 110, ovr: 50, ovs: 90, spc: 2, cof: 1, com: 0 },
  ],
  [
    'all outputs as off when it has overrides but no A: field',
    ['<Idle|MPos:0.000|Ov:100,100,100>'],
    { spc: 0, cof: 0, com: 0 },
  ],
  ['the input pins', ['<Alarm|MPos:0.000|Pn:PX>'], { pins: 'PX', limx: 1, limy: 0, probe: 1, stat: 2 }],
])('a decoded Grbl status report gives %s', (_, lines, values) => {
  expect(decode('grbl', ...MM, ...lines).body).toMatchObject(values);
});

it.each([
  ['grbl', [...MM, '<Idle|MPos:1.000,0.000,0.000>'], ['posx', 'vel', 'spc', 'ovf']],
  ['grbl', [OFFSET], ['posx']],
  ['grblhal', [...MM, '>>M72', 'ok', OFFSET], ['posx']],
  ['grbl', [...MM, OFFSET, '>>G20 G0 X1 M0', '<Hold:0|MPos:26.400,0.000,0.000|FS:0,0>'], ['posx', 'vel']],
  ['grbl', [...MM, OFFSET, "Grbl 1.1h ['$' for help]", ...MM, '<Idle|MPos:1.000,0.000,0.000>'], ['posx']],
  ['grbl', ['<Novel|MPos:1.000>'], ['stat']],
  [
    'grblhal',
    [...MM, OFFSET, '$10=1', 'ok', '>>G92 X5', 'ok', '<Idle|MPos:1.000,0.000,0.000>'],
    ['posx', 'pins', 'limx'],
  ],
])('a decoded %s status report leaves out the values that are unknown after %j', (firmware, lines, keys) => {
  const { body } = decode(firmware, ...lines);
  expect(body.state).toBeDefined();
  expect(keys.filter((key) => key in body)).toEqual([]);
});

it.each([
  [['$110=500.000', '$N0=G20'], { 110: 500, n0: 'G20' }],
  [
    ['[G55:1.000,2.000,3.000]', '[TLO:4.000]', '[PRB:0.000,0.000,-5.000:1]'],
    { g55: { x: 1, y: 2, z: 3 }, tof: { z: 4 }, prb: { e: 1, z: -5 } },
  ],
  [
    ['[GC:G2 G56 G18 G20 G91 G94 M4 M7 M8 T3 F254 S90.]'],
    { momo: 2, coor: 3, plan: 1, unit: 0, dist: 1, spc: 2, cof: 1, com: 1, tool: 3, feed: 10, sps: 90 },
  ],
  [['[VER:1.1h.20190830:mill]', '[OPT:V,15,128]'], { fb: 20190830, id: 'mill', opt: 'V,15,128' }],
  [['[VER:3.9 FluidNC v3.9.12 (wifi) :]'], { fb: 30912, id: '' }],
  [['[MSG:one]', '>G20:ok', '[MSG:two]'], { msg: 'one\ntwo' }],
  [['$__proto__=1'], { ['__proto__']: 1 }],
])('the lines %j before an ok become the body of the reply', (lines, body) => {
  expect(decode('grbl', ...MM, '[MSG:earlier]', '>>$', ...lines, 'ok')).toMatchObject({
    kind: 'reply',
    status: 0,
    body,
  });
});

it.each([
  ['grblhal', 'emergency stop'],
  ['fluidnc', 'spindle fault'],
])('an alarm code is explained with its meaning on %s', (firmware, msg) => {
  expect(decode(firmware, 'ALARM:10')).toEqual({ kind: 'exception', body: { st: 10, msg } });
});

it.each([
  '<Idle|MPos:1.000,0.0',
  '<Idle|MPos:1.0.0,0>',
  '<Idle|FS:0,0>',
  'e|MPos:1.000>',
  'okok',
  'error:',
  'o\x00k',
  'o\xffk',
])('the line %j from a Grbl counts as damaged', (line) => expect(decode('grbl', line).kind).toBe('malformed'));
