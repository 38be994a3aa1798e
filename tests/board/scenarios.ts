import { expect } from 'vitest';
import { Halt } from '../../src/protocol/halt.js';
import { FLUIDNC, runOn, t } from '../support/bench.js';
import { once } from '../support/faults.js';

export const OFF = { moving: false, spindle: false, coolant: false };

export const SAFE = { moving: false, spindle: false, coolant: false, crashed: false };

/** Expects that the stop was confirmed, and that nothing happened in the minute after the run. */
export function expectStopped({ board, left, later }) {
  expect(board.stop?.confirmed, board.stop?.detail).toBe(true);
  expect(left).toMatchObject(OFF);
  expect(later).toMatchObject({ ...OFF, physical: left.physical, movesBegun: left.movesBegun });
}

export const outcomesOf = async (model, objects, options) => (await runOn(model, objects, options)).outcomes;

export const onEach = (models, rows) => models.flatMap((model) => rows.map((row) => ({ ...model, model, ...row })));

export const variantOf = (model, variant) => ({ ...model, variant });

export const fluidncWith = (settings, files) => ({ ...FLUIDNC, installed: { settings, files } });

export const CUT = ['M3 S100', 'M8', 'G1 F600 X30'];

/** A test that cuts, followed by its `after` list, a second test and an `after_all` list. */
export const cuttingSuite = (more = {}) => [
  { after_all: { after: ['G0 Y3'] } },
  t(CUT, { r: { status: 0 }, sr: { posx: 30 }, after: ['G0 Y1'], ...more }),
  t('G0 Y2', { r: { status: 0 } }),
];

export const midMove = (change) => ({ incoming: once(/"sr":\{"posx"/, change, /X30/) });

/** Rewrites each line from the board. The checksum is removed, so that a changed line is still valid. */
export const rewritingOutput = (change) => ({
  faults: { incoming: (line, tap) => change(line, tap).replace(/(\[1,\d+,\d+),\d+\]/, '$1]') },
});

export const lackingKey = (key) =>
  rewritingOutput((line) =>
    line.replace(new RegExp(`^\\{"r":\\{"${key}":[\\d.]+\\},"f":\\[1,0`), `{"r":{"${key}":null},"f":[1,100`),
  );

/** Interrupts the run `ms` after a line that matches `pattern` was sent. */
export function interruptAfterLine(pattern, ms) {
  const controller = new AbortController();
  const faults = (clock) => ({
    outgoing(data) {
      if (pattern.test(data)) clock.after(ms, () => controller.abort(new Halt('interrupted', 'interrupted')));
      return data;
    },
  });
  return { signal: controller.signal, faults };
}
