import { describe, expect, it } from 'vitest';
import { GRBL, GRBLHAL, leftAfter, runOn, t } from '../support/bench.js';
import { once } from '../support/faults.js';

const OK = { status: 0 };

const notPassed = ({ tests }) =>
  tests.flatMap(({ reason, checks }) => reason ?? checks.filter(({ outcome }) => outcome !== 'passed'));

describe.each([GRBL, GRBLHAL])('on $firmware,', (model) => {
  describe('the handshake', () => {
    it.each([
      ['a board that prints no banner', {}, undefined, []],
      ['a board that resets when its port opens', { uno: true }, undefined, []],
      ['a blank EEPROM', { blank: true }, undefined, []],
      ['an alarm', { homing: true }, undefined, [/found in an alarm/]],
      ['a job that is running', {}, leftAfter('G1 X-60 F300\n'), []],
      ['a half-sent line', {}, leftAfter('G0 Y7'), []],
    ])('copes with %s', async (_, options, prepare, notices) => {
      const { board, outcomes, left } = await runOn({ ...model, ...options }, [t('$G', { r: OK })], { prepare });
      expect(board).toMatchObject({ ...model, simulated: true });
      expect(board.warnings ?? []).toEqual(notices.map((notice) => expect.stringMatching(notice)));
      expect([outcomes, left.position.y]).toEqual([['passed'], 0]);
    });

    it('leaves a feed hold in place, and gives the late replies to its own lines to no test', async () => {
      const prepare = leftAfter(['G1 X-9 F300\n', '!']);
      const objects = [t('del 1', { sr: { stat: 6 } }), t(['~', 'G0 Y1'], { r: [OK], sr: { posx: -9, posy: 1 } })];
      const run = await runOn(model, objects, { prepare });
      expect(notPassed(run)).toEqual([]);
      expect(run.board.firmware).toBe(model.firmware);
    });

    it('does not guess the build of a held board in order to skip a test', async () => {
      const { board } = await runOn(model, [t('~', { require: { fb: { $gt: 1 } } })], { prepare: leftAfter('!') });
      expect(board.fault).toMatch(/cannot report its firmware and build/);
    });

    it('does not identify the firmware from a boot log', async () => {
      const incoming = once(/error/, (line) => `ets Jun  8 2016\r\n[MSG:INFO: FluidNC v3.9.1]\r\n\xff\xfe\r\n${line}`);
      const { board, outcomes } = await runOn(model, [t('$G', { r: OK })], { faults: { incoming } });
      expect([board.firmware, outcomes]).toEqual([model.firmware, ['passed']]);
    });
  });
});

it('the handshake gets the status of a grblHAL that does not answer ?', async () => {
  const outgoing = (data, { sent }) => (data === '?' && !sent.includes('\x80') ? '' : data);
  const { board, outcomes, sent } = await runOn(GRBLHAL, [t('$G', { r: OK })], { faults: { outgoing } });
  expect(sent('connect').join()).toContain('?,\x80');
  expect([board.firmware, outcomes]).toEqual(['grblhal', ['passed']]);
});
