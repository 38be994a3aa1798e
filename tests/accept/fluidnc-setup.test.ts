import { describe, expect, test } from 'vitest';
import { closedIn, fluidnc } from '../../src/accept/firmwares/fluidnc.js';
import { objectionsTo } from '../../src/accept/sizes.js';

// These tests give FluidNC's settings directly. The accept runs on simulators are in the files beside this one.

const axis = (name, up) => ({
  [`/axes/${name}/steps_per_mm`]: 80,
  [`/axes/${name}/max_rate_mm_per_min`]: 4000,
  [`/axes/${name}/acceleration_mm_per_sec2`]: 100,
  [`/axes/${name}/max_travel_mm`]: 300,
  [`/axes/${name}/soft_limits`]: true,
  [`/axes/${name}/homing/cycle`]: up ? 1 : 2,
  [`/axes/${name}/homing/positive_direction`]: up,
  [`/axes/${name}/homing/seek_mm_per_min`]: 800,
  [`/axes/${name}/motor0/limit_neg_pin`]: up ? 'NO_PIN' : 'gpio.4:low',
  [`/axes/${name}/motor0/limit_pos_pin`]: up ? 'gpio.5:low' : 'NO_PIN',
  [`/axes/${name}/motor0/hard_limits`]: true,
  [`/axes/${name}/motor0/pulloff_mm`]: 2,
});

function setupOf(changes = {}) {
  const items = { ...axis('x', false), ...axis('y', false), ...axis('z', true), '/probe/pin': 'gpio.9', ...changes };
  const read = async (keys) => Object.fromEntries(keys.map((key) => [key, items[key] ?? null]));
  return fluidnc({ build: 40005, read, acts: (line) => /G[01] /.test(line) });
}

describe('accept, reading the configuration of a FluidNC,', () => {
  test('finds the sizes, directions and switches', async () => {
    const setup = await setupOf();
    expect(objectionsTo(setup, { x: 300, xhome: -1 })).toEqual([]);
    expect(setup.axes.x).toMatchObject({
      home: -1,
      reach: 300,
      backOff: 2,
      farInput: undefined,
      hardLimits: { home: true, far: false },
    });
  });

  test.each([
    [{ '/axes/x/homing/positive_direction': true }, /X homes towards an end that has no switch/],
    [{ '/axes/y/homing/cycle': 0 }, /Y is in no homing cycle/],
    [{ '/macros/after_unlock': 'G21&G0 Z5' }, /macro \/macros\/after_unlock is "G21&G0 Z5"/],
  ])('refuses %j', async (changes, objection) => {
    expect(objectionsTo(await setupOf(changes), {})).toEqual([expect.stringMatching(objection)]);
  });

  test('never homes an axis other than X, Y and Z', async () => {
    expect((await setupOf({ '/axes/a/homing/cycle': 3 })).homing.lines).toEqual(['$HZ', '$HX', '$HY']);
  });

  test('switches the hard limits off before an axis with two motors meets its switches', async () => {
    const { settingsFor } = await setupOf({ '/axes/y/motor1/hard_limits': true });
    const hard = (limits) =>
      ['x/motor0', 'y/motor0', 'y/motor1'].map((name) => settingsFor(limits)[`/axes/${name}/hard_limits`]);
    expect([hard({ hard: true }), hard({ hard: true, isWayFree: true })]).toEqual([
      [true, false, false],
      [true, true, true],
    ]);
  });
});

test.each([6, 9])('accept reads which limit switch is closed from the pins of a FluidNC with up to %i axes', (axes) => {
  const half = (letters) => letters.padEnd(2 * axes);
  const text = `Homing Axes : xyz\n: ${half('')} ${half('')}\n: ${half(' yz')} ${half('x z')}\n`;
  expect(['x', 'y', 'z'].map((name) => closedIn(text, name))).toEqual([-1, 1, undefined]);
});
