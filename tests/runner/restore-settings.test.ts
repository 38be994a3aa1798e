import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { BOARDS, leftAfter, runOn, t } from '../support/bench.js';
import { once } from '../support/faults.js';

const prepare = leftAfter(['{xvm:1234}\n', '{g55y:7.5}\n', '{sr:{posx:t,stat:t}}\n']);
const savedIn = (folder) =>
  join(
    folder,
    readdirSync(folder).find((name) => name.endsWith('.settings')),
  );
/** The last value that the board gave for the X axis's top speed. */
const lastSpeed = (events) => events.findLast(({ message }) => message?.body?.x?.vm)?.message.body.x.vm;

describe.each(BOARDS)('--restore-settings on $firmware $build', (model) => {
  it('reports the settings that a test file left changed, and writes them back', async () => {
    const { board, record, events, sent } = await runOn(model, [t(['{defa:t}', '{yvm:555}'])], {
      prepare,
      restores: true,
    });
    expect(board.changedSettings.map(({ key }) => key).sort()).toEqual(['g55y', 'sr', 'xvm', 'yvm']);
    expect(board.changedSettings.find(({ key }) => key === 'xvm')).toMatchObject({
      file: expect.stringContaining('tests.json'),
      before: 1234,
    });
    expect(sent('restore')).toEqual(expect.arrayContaining(['{xvm:1234}', '{g55y:7.5}', '{sr:{posx:t,stat:t}}']));
    expect([record.outcome, lastSpeed(events)]).toEqual(['passed', 1234]);
  });

  it('writes nothing when nothing has changed', async () => {
    const { sent, board } = await runOn(model, [t('G0 X1')], { restores: true });
    expect([sent('restore').filter((line) => line !== '{$:n}'), board.changedSettings]).toEqual([[], []]);
  });

  it.each([
    ['a hard failure', ['G1 F100 X30'], { timeout: 1 }],
    ['a switch to inches', ['G20']],
    ['a switch to text mode', ['{ej:0}']],
    ['replies were switched off', ['{jv:0}']],
    ['a feed hold', ['G1 F600 X30', 'del 0.5', '!']],
    ['an alarm', ['{sl:1}', 'G28.3 X0', 'G0 X9999']],
    ['a move of zero length', ['G0 X0']],
  ])('writes the settings back after %s', async (_, lines, more) => {
    const { board, events } = await runOn(model, [t(['{xvm:999}', ...lines], more)], { prepare, restores: true });
    expect([board.fault, lastSpeed(events)]).toEqual([undefined, 1234]);
    expect(board.exceptions?.filter(({ st }) => st === 9) ?? []).toEqual([]);
  });

  it('keeps the settings in a test file that writes them back, in case the connection is lost', async () => {
    const faults = { incoming: once(/"xvm":999/, (_, tap) => tap.unplug()) };
    const { folder, board, record } = await runOn(model, [t('{xvm:999}')], { prepare, faults, restores: true });
    expect([record.outcome, board.fault]).toEqual(['error', expect.stringContaining(`NOT restored`)]);
    expect(board.fault).toContain(savedIn(folder));

    const saved = JSON.parse(readFileSync(savedIn(folder), 'utf8'));
    const { tests } = await runOn(model, [saved, t('{xvm:n}', { r: { xvm: 1234 } })]);
    expect(tests.map(({ checks }) => checks.filter(({ outcome }) => outcome !== 'passed'))).toEqual([[], []]);
  });

  it('ends in an error when the board does not accept a saved setting', async () => {
    const faults = { outgoing: (data) => data.replace('{xvm:1234}', '{xvm:1111}') };
    const { record, board } = await runOn(model, [t('{xvm:999}')], { prepare, faults, restores: true });
    expect([record.outcome, board.fault]).toEqual([
      'error',
      expect.stringContaining('did not accept the old value of xvm'),
    ]);
  });
});
