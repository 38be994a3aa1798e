import { describe, expect, it } from 'vitest';
import { BOARDS, G2, leftAfter, runOn, TINYG, TINYG_449, t } from '../support/bench.js';
import { once } from '../support/faults.js';
import { rewritingOutput } from './scenarios.js';

describe.each(BOARDS)('on $firmware $build,', (model) => {
  describe('the handshake', () => {
    const test = [t('{xvm:n}', { r: [{ xvm: '*' }] })];

    it('records the firmware and build, and never sends ENQ', async () => {
      const { board, sent } = await runOn(model, test);
      expect(board).toMatchObject({ ...model, id: expect.stringMatching(/^SIM/), simulated: true });
      expect(sent('connect').join()).not.toContain('\x05');
      expect(board.warnings).toBeUndefined();
    });

    it.each(['{xvm:12', 'G0 X12'])('discards the half-sent line %s without running it', async (half) => {
      const { outcomes, left } = await runOn(model, [t('{xvm:n}', { r: { xvm: { $not: 12 } } })], {
        prepare: leftAfter(half),
      });
      expect([outcomes, left.movesBegun]).toEqual([['passed'], 0]);
    });

    it('switches replies back on, with a warning', async () => {
      const { outcomes, board } = await runOn(model, test, { prepare: leftAfter('{jv:0}\n') });
      expect([outcomes, board.warnings]).toEqual([['passed'], [expect.stringContaining('{jv:2} was sent')]]);
    });

    it('leaves text mode, with a warning if that takes an extra line', async () => {
      // g2core leaves text mode by itself when its port opens, unless its profile starts in it. TinyG does at any JSON.
      const prepare = model === TINYG ? leftAfter('{ej:0}\n') : undefined;
      const faults = prepare ? undefined : { outgoing: once(/fb:n/, (data) => `{ej:0}\n${data}`) };
      const { outcomes, board } = await runOn(model, test, { prepare, faults });
      expect([outcomes, board.warnings]).toEqual([
        ['passed'],
        prepare ? undefined : [expect.stringContaining('text mode')],
      ]);
    });

    it('waits for a board that is still booting, and changes nothing', async () => {
      const faults = (clock) => ({ outgoing: (data) => (clock.now() < 3200 ? '' : data) });
      const { outcomes, board } = await runOn(model, test, { faults });
      expect([outcomes, board.warnings]).toEqual([['passed'], undefined]);
    });

    it('waits for a machine that is moving, and warns about a machine that is held', async () => {
      const moving = await runOn(model, [t('{posx:n}', { r: { posx: 30 } })], { prepare: leftAfter('G1 F600 X30\n') });
      const held = await runOn(model, test, { prepare: leftAfter(['G1 F600 X30\n', '!\n']) });
      expect([moving.outcomes, held.outcomes]).toEqual([['passed'], ['passed']]);
      expect(held.board.warnings).toEqual([
        expect.stringContaining('found held'),
        expect.stringContaining('left held'),
      ]);
    });

    it('gives up on a port that never answers', async () => {
      const { record, outcomes, board, elapsedMs } = await runOn(model, test, { faults: { incoming: () => '' } });
      expect([record.outcome, ...outcomes, board.firmware]).toEqual(['error', 'not-run', null]);
      expect(board.fault).toMatch(/no answer to the handshake.*nothing was heard/);
      expect(elapsedMs).toBeLessThan(17_000);
    });
  });

  it('the handshake waits for a long arc to end, and changes no setting', async () => {
    const { outcomes, board } = await runOn(model, [t('{jv:n}', { r: { jv: 5 } })], {
      prepare: leftAfter(['{jv:5}\n', 'G2 F300 I20\n']),
    });
    expect([outcomes, board.warnings]).toEqual([['passed'], undefined]);
  });
});

it('the handshake waits for the late banner of a g2core whose status reports are still off', async () => {
  const faults = (clock) => ({
    incoming(line, tap) {
      if (line.includes('SYSTEM READY')) return clock.after(2000, () => tap.inject(line)) && '';
      return clock.now() < 2000 ? line.replace('"sv":1', '"sv":0') : line;
    },
  });
  expect((await runOn(G2, [t('G1 F600 X30', { sr: { posx: 30 } })], { faults })).outcomes).toEqual(['passed']);
});

it('a TinyG on another hardware platform is recognised', async () => {
  const options = rewritingOutput((line) => line.replace('"hp":1', '"hp":3'));
  expect((await runOn(TINYG, [t('{fb:n}')], options)).board.firmware).toBe('tinyg');
});

it.each([TINYG, TINYG_449])('a slow $firmware $build is sent only valid JSON in the handshake', async (model) => {
  let count = 0;
  const faults = { latency: () => (count++ === 0 ? 1400 : 0) };
  const { board, outcomes, sent } = await runOn(model, [t('{fb:n}', { r: { fb: model.build } })], { faults });
  expect([board.firmware, board.warnings, outcomes]).toEqual([model.firmware, undefined, ['passed']]);
  expect(sent('connect')).toContain('{?:n}');
  for (const line of sent('connect')) expect(line).toMatch(/^\{[^{}]*\}$/);
});
