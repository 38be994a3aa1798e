import { describe, expect, it } from 'vitest';
import { assigned, readCommand } from '../../src/firmware/synthetos/command.js';
import { isSafeToRead } from '../../src/firmware/synthetos/keys.js';

describe('before a line is sent to a g2core or TinyG,', () => {
  it.each([
    ['g04 p1.5', { block: { dwellMs: 1500 }, moves: false }],
    ['{"gc":"G4P2"}', { block: { dwellMs: 2000 }, writes: 0 }],
    ['G10 L2 P2 X5', { block: { dwellMs: 0 }, moves: false }],
    ['G40 P3 (G4 P9) ; M3', { block: { dwellMs: 0 }, spinsUp: false }],
    ['/G4 P1', { block: { dwellMs: 0 } }],
    ['N12 G28', { moves: true, isCycle: false }],
    ['G28.2 X0', { moves: true, isCycle: true }],
    ['G28.3 X0', { moves: false }],
    ['I5 J0', { isArcMove: true }],
    ['M30', { block: { switches: { spindle: false, flood: false } }, spinsUp: false }],
    ['M03', { block: { switches: { spindle: true } }, spinsUp: true }],
    ['{spc:1}', { spinsUp: true, onlyReads: false }],
    ['{x:{vm:900,fr:n,tn:-1}}', { writes: 2, moves: false, onlyReads: false }],
    ['{"xvm":null,"fb":""}', { writes: 0 }],
    ['{"xvm": null, fb:n}', { onlyReads: true }],
    ['{xvm:n,panic:n}', { onlyReads: false }],
    ['$defa=1', { writes: 1, restoresDefaults: true }],
    ['{"defa": true}', { restoresDefaults: true }],
    ['{defa:n}', { restoresDefaults: false }],
  ])('the effects of %s are known', (line, facts) => {
    expect(readCommand(line)).toMatchObject(facts);
  });

  it('the value that it assigns to a setting is known', () => {
    expect(
      ['{"JV": 0}', '$jv=5', '{sys:{jv:f}}', '{xjv:1}', '{jv:n}'].map((line) => assigned(readCommand(line), 'jv')),
    ).toEqual([0, 5, 0, undefined, undefined]);
  });

  it('keys whose query has a side effect, or that are not valid, are known to be unsafe to read', () => {
    expect(['posx', 'g55', 'panic', 'clear', 'er', 'm', 'qi', 'a:1,b', 'toolong'].filter(isSafeToRead)).toEqual([
      'posx',
      'g55',
    ]);
  });
});
