import { describe, expect, it } from 'vitest';
import { G2, G2_100, leftAfter, runOn, TINYG, TINYG_449, t } from '../support/bench.js';
import { interruptAfterLine, variantOf } from './scenarios.js';

// The board is found with work that an earlier program has left in its planner.

describe.each([G2_100, TINYG])('a dwell left by an earlier program on $firmware $build', (model) => {
  it('does not count in the duration of a test', async () => {
    const objects = [t('G1 F600 X0.1', { duration: { $lt: 1 } })];
    expect((await runOn(model, objects, { prepare: leftAfter('G4 P3\n') })).outcomes).toEqual(['passed']);
  });

  it('is waited for, even when it is long', async () => {
    const prepare = leftAfter('G4 P9\nG1 F600 X2\n');
    expect((await runOn(model, [t('{fb:n}', { sr: { posx: 2 } })], { prepare })).outcomes).toEqual(['passed']);
  });

  it('does not let a queued move start after an interrupt', async () => {
    const options = { ...interruptAfterLine(/X20/, 500), prepare: leftAfter('G4 P4\n') };
    const { board, later } = await runOn(model, [t('G1 F600 X20')], options);
    expect([board.stop.confirmed, later.position.x]).toEqual([true, 0]);
  });
});

it('a dwell and a move left by an earlier program are waited for on a TinyG that reports ready', async () => {
  const prepare = leftAfter('G4 P6\nG1 F300 X10\n');
  const { outcomes, left } = await runOn(TINYG_449, [t('{fb:n}', { sr: { posx: 10 } })], { prepare });
  expect([outcomes, left.atRest]).toEqual([['passed'], true]);
});

describe.each([28, 60])('on a g2core with %i planner slots that an earlier program has used,', (plannerSlots) => {
  const model = variantOf(G2, { plannerSlots });
  const used = { prepare: leftAfter('G1 F600 X1\nM2\n') };

  it('the position is unchecked, with a warning, until the board has run a line', async () => {
    const objects = [t('{fb:n}', { sr: { posx: 1, dist: 0 } }), t('M9', { sr: { posx: 1 } })];
    const { tests, board } = await runOn(model, objects, used);
    expect(tests.flatMap(({ checks }) => checks.map(({ outcome }) => outcome))).toEqual([
      'unchecked',
      'unchecked',
      'passed',
    ]);
    expect(board.warnings).toEqual([expect.stringContaining('may have been found parked')]);
  });

  it('the position of a parked machine is unchecked', async () => {
    const prepare = leftAfter('G1 F600 X2\nM0\nG1 X10\n', 1000);
    const { tests } = await runOn(model, [t('{fb:n}', { sr: { posx: 10 } })], { prepare });
    expect(tests[0].checks[0].outcome).toBe('unchecked');
  });

  it('the machine is stopped without a reset', async () => {
    const { board, left } = await runOn(model, [t('{fb:n}', { fail: 'hard', r: { status: 1 } })], used);
    expect([board.stop.confirmed, left.resets]).toEqual([true, 0]);
  });
});

it('a position is unchecked when the test parks as many moves as were found parked', async () => {
  const prepare = leftAfter('G1 F600 X1\nM0\nG1 X5\n', 1000);
  const objects = [t(['G1 X1', 'M0', 'G1 X5'], { sr: { posx: 5 } }), t('{fb:n}', { sr: { posx: 5 } })];
  const { tests } = await runOn(G2, objects, { prepare });
  expect(tests.map(({ checks }) => checks[0].outcome)).toEqual(['unchecked', 'unchecked']);
});
