import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Observation } from '../../src/analysis/observation.js';
import { Halt } from '../../src/protocol/halt.js';
import { isRunning } from '../../src/protocol/vocabulary.js';
import { readSettings } from '../../src/runner/board-settings.js';
import { portOf } from '../../src/runner/ports.js';
import { actionsOf, observe } from '../../src/runner/steps.js';

// The guarantees that every driver must give, tested with lines that every firmware accepts. The tests use nothing that only
// the simulator could tell them, so TEST_MASTER_PORT can name a real board. With TEST_MASTER_MOVES=1 that board moves
// 10 mm in +X and back, and runs its spindle and coolant.

const NAMED = process.env.TEST_MASTER_PORT;
const SIMULATED = [
  'g2core',
  'g2core,build=100.26',
  'g2core,build=101.06',
  'tinyg',
  'tinyg,build=449.01',
  'grbl',
  'grblhal',
];
const mayMove = !NAMED || process.env.TEST_MASTER_MOVES === '1';

describe.each(NAMED ? [NAMED] : SIMULATED.map((spec) => `sim:${spec}`))('the driver for %s', (port) => {
  let [board, close] = [];
  beforeAll(async () => ({ board, close } = await (await portOf(port, {})).connect()));
  afterAll(() => close?.());

  async function send(lines, more) {
    const seen = new Observation();
    const { actions } = actionsOf({ lines, delay: 0, folders: [] });
    await observe(board, { take: { phase: 'send' }, actions, timeout: 30, keys: ['posx', 'stat'], ...more }, seen);
    return { ...seen.settled, x: seen.stateOf('posx')?.value, replies: seen.plainReplies, problems: seen.problems };
  }

  it('identifies the firmware and its build', () => {
    expect(board.identity).toMatchObject({
      firmware: board.dialect.firmware,
      build: expect.toSatisfy((build) => build > 0),
    });
  });

  it('gives each line its own reply, in order', async () => {
    const lines = ['G21', 'G90', 'G17', 'G94'];
    const { replies, rest } = await send(lines);
    expect(replies).toMatchObject(lines.map((line) => ({ line, status: 0 })));
    expect(rest).toBe('idle');
  });

  it('reads a key, and gives null for a key that the board lacks', async () => {
    expect(await board.read(['unit', 'nope'])).toEqual({ unit: 1, nope: null });
  });

  it('keeps getting answers over many reads in a row', async () => {
    for (let count = 0; count < 80; count++) expect(await board.read(['dist'])).toEqual({ dist: 0 });
  });

  it('sends none of the steps when one line is too long for the board', async () => {
    const { replies, problems } = await send(['G90', `G90 (${'x'.repeat(board.dialect.lineLimit)})`]);
    expect([replies, problems.length]).toEqual([[], 1]);
  });

  it('waits until a dwell is over', async () => {
    expect((await send(['G4 P0.6'], { timed: true })).seconds).toBeGreaterThan(0.58);
  });

  it('lists settings that it can write', async () => {
    const settings = [...(await readSettings(board))];
    expect(settings.filter(([key, value]) => board.dialect.settings.assignment(key, value)).length).toBeGreaterThan(10);
  });

  describe.runIf(mayMove)('with the machine moving', () => {
    let start = 0;
    beforeAll(async () => {
      start = (await send([])).x;
    });
    const moveTo = (x) => `G1 F300 X${(start + x).toFixed(3)}`;

    it('finds the machine at rest at the end of the last move', async () => {
      const { x, rest, moved } = await send([moveTo(2), 'G4 P0.3', moveTo(1)]);
      expect([x - start, rest, moved]).toEqual([expect.closeTo(1, 1), 'idle', true]);
    });

    it('finds the machine held after a feed hold, and at rest after the resume', async () => {
      const held = await send([moveTo(10), `until {posx:{$gt:${start + 2}}}`, '!']);
      expect([held.rest, held.x < start + 9]).toEqual(['held', true]);
      expect(await send(['~'])).toMatchObject({ rest: 'idle', x: expect.closeTo(start + 10, 1) });
    });

    it('reports which outputs are on', async () => {
      await send(['M3 S1000', 'M8']);
      expect(await board.outputs()).toEqual(expect.arrayContaining(['spindle', 'flood']));
    });

    it('stops a move and the outputs, starts no further move, and can be used again', async () => {
      const reason = await send([moveTo(0), 'G4 P5', moveTo(5)], { timeout: 0.7 }).catch((error) => error);
      expect(reason).toBeInstanceOf(Halt);
      expect(await board.stop()).toMatchObject({ confirmed: true });
      await board.resume();
      const [stopped, later] = [await send([]), await send(['del 1'])];
      expect([later.x, isRunning(later.stat), await board.outputs()]).toEqual([stopped.x, false, []]);
    });
  });
});
