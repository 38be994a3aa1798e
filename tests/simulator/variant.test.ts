import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { connect } from './bench.js';

const BASES = ['g2core', 'g2core,build=100.26', 'g2core,build=101.06', 'tinyg', 'tinyg,build=449.01'];
const varied = (spec: string, variant: object) => connect(spec, undefined, { variant });

it.each([{ plannerSlots: 3 }, { bodiesFrom: 6 }, { heldQueue: 1.5 }])(
  'the simulator refuses the variant %j',
  async (variant) => {
    await expect(varied('g2core', variant)).rejects.toThrow(`${Object.keys(variant)} is a whole number from`);
  },
);

describe.each(BASES)('a simulated variant of %s', (spec) => {
  it('has its own build number, planner size and hold codes, and can report a wrong stat', async () => {
    const variant = { number: 123.45, plannerSlots: 20, heldQueue: 7, holdCodes: { held: 9 }, lyingStat: true };
    const board = await varied(spec, variant);
    expect(board.read('fb', 'qr')).toEqual({ fb: 123.45, qr: 20 });
    board.write('G1 F600 X30\n', 300);
    expect([board.get('stat'), board.truth().moving]).toEqual([1, true]);
    board.run('!');
    expect(board.read('stat', 'qr', 'hold')).toEqual({ stat: 1, qr: 7, hold: 9 });
  });

  it.each([true, false])('follows the idleHold option: %s', async (idleHold) => {
    const board = await varied(spec, { idleHold });
    board.run('!', 'G0 X1');
    expect(board.truth().position.x).toBe(idleHold ? 0 : 1);
    board.run('~');
    expect(board.truth().position.x).toBe(1);
  });

  it.each([true, false])('follows the parks option: %s', async (parks) => {
    const board = await varied(spec, { parks });
    board.run('G0 X1\nM0\nG0 X2');
    expect(board.truth().position.x).toBe(parks ? 1 : 2);
    board.run('~');
    expect(board.truth().position.x).toBe(2);
  });

  it.each([true, false])(
    'follows the promptFinalReport option (%s), and has a start delay',
    async (promptFinalReport) => {
      const board = await varied(spec, { promptFinalReport, startDelayMs: 200 });
      board.run('{si:5000}');
      board.wait(6000);
      board.write('G0 X0.5\n', 190);
      expect(board.truth().movesBegun).toBe(0);
      const { reports } = board.wait(1000);
      expect(board.truth()).toMatchObject({ atRest: true, position: { x: 0.5 } });
      expect(reports.length > 0).toBe(promptFinalReport);
    },
  );

  it('leaves the values out of replies when jv is below bodiesFrom', async () => {
    const { replies } = (await varied(spec, { bodiesFrom: 4 })).run('{jv:n}', '{jv:3}', '{xam:n}');
    expect(replies.map(({ r }) => r)).toEqual([{ jv: 4 }, {}, {}]);
  });

  it('reaches its last target with any options, once every feed hold is resumed', async () => {
    const variants = fc.record({
      plannerSlots: fc.integer({ min: 5, max: 60 }),
      heldQueue: fc.integer({ min: 0, max: 60 }),
      idleHold: fc.boolean(),
      promptFinalReport: fc.boolean(),
      startDelayMs: fc.constantFrom(0, 31, 120),
      parks: fc.boolean(),
      lyingStat: fc.boolean(),
    });
    const input = fc.constantFrom(
      'G0 X1\n',
      'G1 F900 X3\n',
      'G2 I1 F900\n',
      'G4 P0.1\n',
      'M0\n',
      'M3 S700\n',
      '!',
      '~',
    );
    const steps = fc.array(fc.tuple(input, fc.constantFrom(5, 40, 300)), { maxLength: 8 });
    await fc.assert(
      fc.asyncProperty(variants, steps, async (variant, script) => {
        const board = await varied(spec, variant);
        for (const [text, ms] of [...script, ['G0 X-2\n', 5] as const]) {
          const before = board.truth();
          board.wait(1);
          if (before.atRest) expect(board.truth().position).toEqual(before.position);
          board.write(text, ms);
        }
        for (let round = 0; round <= script.length; round++) board.run('~');
        expect(board.truth()).toMatchObject({ atRest: true, position: { x: -2 } });
        expect(board.get('qr')).toBe(variant.plannerSlots);
      }),
      { seed: 12, numRuns: 60 },
    );
  });
});
