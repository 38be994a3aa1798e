import { describe, expect, it } from 'vitest';
import { Halt } from '../../src/protocol/halt.js';
import { GRBL, GRBLHAL, interruptedAfter, runOn, t } from '../support/bench.js';
import { expectStopped, OFF } from './scenarios.js';

describe.each([GRBL, GRBLHAL])('on $firmware,', (model) => {
  describe('an interrupt', () => {
    const interrupted = (send, faults) => {
      const controller = new AbortController();
      const prepare = (_, clock) =>
        void clock.after(2500, () => controller.abort(new Halt('interrupted', 'interrupted')));
      return runOn(model, [t([...send, 'del 9'], { before: ['M3 S200', 'M8'] })], {
        prepare,
        faults,
        signal: controller.signal,
      });
    };

    it.each([
      ['a move', ['G1 X-90 F400'], true],
      ['queued jogs', ['$J=G91 X-40 F400', '$J=G91 Y-40 F400'], true],
      ['a dwell', ['G4 P9', 'G0 X5'], true],
      ['a feed hold with a line unread', ['G1 X-90 F400', 'del 1', '!', 'G0 Y5'], true],
      ['a resume after the safety door', ['G1 X-90 F400', 'del 0.2', 'realtime door', 'del 1.5', '~'], true],
      ['the spindle when a start-up line starts it', ['$N0=M3 S100'], true],
      ['homing', ['$22=1', '$H'], false],
    ])('stops %s', async (_, send, keepsPosition) => {
      const { board, left, later } = await interrupted(send);
      expect(board.stop.confirmed, board.stop.detail).toBe(true);
      expect([left, later]).toMatchObject([OFF, { ...OFF, physical: left.physical }]);
      expect(/lost its position/.test(board.stop.detail)).toBe(!keepsPosition);
    });

    it('resets only once when a start-up line moves the machine, and leaves the outputs off', async () => {
      const { board, later, sent } = await interrupted(['$N0=M3 S90 M8 G91 G1 X-2 F300', 'G1 Y-90']);
      expect(board.stop).toMatchObject({ confirmed: false, detail: expect.stringMatching(/start-up lines/) });
      expect([later, sent('stop').filter((line) => line === '\x18').length]).toMatchObject([OFF, 1]);
    });

    it('ends with the stop not confirmed when the reset does not reach the board', async () => {
      const { board, left } = await interrupted(['G1 X-90 F400'], { outgoing: (data) => data.replace('\x18', '') });
      expect([board.stop.confirmed, left.moving]).toEqual([false, false]);
    });
  });

  it('a machine that an alarm has left with its outputs on is stopped', async () => {
    const { outcomes, later } = await runOn(model, [
      t(['M3 S500', 'M8', 'G38.2 Z-1 F100', 'M5 M9'], { er: { st: 5 } }),
    ]);
    expect([outcomes, later]).toMatchObject([['passed'], OFF]);
  });

  it('a hard failure does not reset a machine that is at rest with its outputs off', async () => {
    const { board, left } = await runOn(model, [t('G0 X1', { sr: { posx: 2 }, fail: 'hard' })]);
    expect([board.stop.confirmed, left.resets]).toEqual([true, 0]);
  });

  it('the stop switches off a spindle that the reports show as off', async () => {
    const faults = { incoming: (line) => line.replace(/\|A:S/, '') };
    const { later } = await runOn(model, [t('M3 S90', { r: { status: 9 }, fail: 'hard' })], { faults });
    expect(later).toMatchObject(OFF);
  });

  it('the record lists the outputs that a run leaves on', async () => {
    expect((await runOn(model, [t(['M3 S500', 'M8'])])).board.leftOn).toEqual(['spindle', 'flood']);
  });
});

it('a Grbl that stopped answering after a limit switch tripped is reset at the end of the run', async () => {
  const { outcomes, board, sent } = await runOn(GRBL, [t(['$21=1', 'G1 X30 F500'], { er: { st: 1 } })]);
  expect([outcomes, sent('stop')[0]]).toEqual([['passed'], '\x18']);
  expect(board.warnings).toContain('An alarm had locked the board, so test-master reset it.');
});

it('a stop switches off a coolant that was toggled on and never reported', async () => {
  const model = { ...GRBL, fork: { reportsParserModes: true } };
  const run = await runOn(model, [t(['realtime flood-toggle', 'del 9'])], interruptedAfter(2000));
  expect(run.sent()).toContain('\xa0');
  expectStopped(run);
});
