import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { classify } from '../../src/firmware/synthetos/classify.js';
import { assigned, readCommand } from '../../src/firmware/synthetos/command.js';
import { isSafeToRead } from '../../src/firmware/synthetos/keys.js';
import { lineSplitter } from '../../src/protocol/split-lines.js';

describe('classify', () => {
  it.each([
    ['{"r":{"xvm":5},"f":[1,0,9]}\n', { kind: 'reply', body: { xvm: 5 }, status: 0, count: 9, followUp: false }],
    ['{"r":{"2":{"ma":1}},"f":[1,0,1]}\n', { kind: 'reply', followUp: true }],
    ['{"r":{"fv":0.970},"f":[1,0,7,8422]}\n', { kind: 'reply', body: { fv: 0.97 } }],
    ['{"r":{"sv":9},"f":[1,110,7,38]}\n', { kind: 'reply', status: 110 }],
    ['\r{"r":{\x13},"f":[1,0,\x114,4397]}\n', { kind: 'reply', count: 4 }],
    ['{"r":{"fv":0.970,"f":[1,0,7,3048]}}\n', { kind: 'reply', body: { fv: 0.97 }, count: 7 }],
    ['{r:{1:{ma:0},id:"a:b,c:d"},f:[1,0,6]}\n', { kind: 'reply', body: { 1: { ma: 0 }, id: 'a:b,c:d' } }],
    ['{"r":{"msg":"gr\xc3\xbcn"},"f":[1,0,9]}\n', { kind: 'reply', body: { msg: 'grün' } }],
    [
      '{"sr":{"vel":nan,"feed":inf,"posx":-inf,"msg":"nan"}}\n',
      { kind: 'report', body: { vel: 'nan', feed: 'inf', posx: '-inf' } },
    ],
    ['{"r":{"msg":"SYSTEM READY"},"f":[1,0,1]}\n', { kind: 'banner' }],
    ['{"sr":{"fb":449.01,"msg":"SYSTEM READY"}}\n', { kind: 'banner' }],
    ['{"r":{"msg":"SYSTEM READY"},"f":[1,0,5]}\n', { kind: 'reply' }],
    ['{"er":{"st":29}}\n', { kind: 'exception', body: { st: 29 } }],
    ['{"rx":254}\n', { kind: 'other', body: { rx: 254 } }],
    ['{"prb":{"e":1,"z":-5}}\n', { kind: 'probe', body: { z: -5 } }],
    ['{"qr":31}\n', { kind: 'queue' }],
    ['tinyg [mm] ok> \n', { kind: 'prompt', refused: false }],
    ['g2core[inch] err[131]: no: {"r":{\n', { kind: 'prompt', refused: true }],
    ['Have a look\n', { kind: 'text', text: 'Have a look' }],
    ['{"r":{"fv":0.971},"f":[1,0,7,8422]}\n', { kind: 'malformed', problem: 'a wrong checksum', isReply: true }],
    ['{"r":{"x":{},"f":[1,100,20]}\n', { kind: 'malformed', problem: 'not valid JSON', isReply: true }],
    ['{"sr":{"posx":1{"sr":{"posx":2}}\n', { kind: 'malformed', isReply: false }],
    ['{"r":{"fb":1}}\n', { kind: 'malformed', problem: 'a reply without a footer' }],
    ['{"er":5}\n', { kind: 'malformed' }],
  ])('%j', (line, message) => {
    expect(classify(line)).toMatchObject(message);
  });

  it('never takes a line that begins like JSON for text, and never throws', () => {
    const line = fc.string({ unit: fc.constantFrom(...'{}[]":,rsef01 .n\\') }).map((rest) => `{${rest}\n`);
    fc.assert(
      fc.property(line, (raw) => classify(raw).kind !== 'text'),
      { seed: 1, numRuns: 2000 },
    );
  });
});

describe('lineSplitter', () => {
  const split = (chunks) => {
    const found = [];
    const feed = lineSplitter(
      (line) => found.push(line),
      (start) => found.push(`overflow ${start.length}`),
    );
    for (const chunk of chunks) feed(Buffer.from(chunk, 'latin1'));
    return found;
  };

  it('gives back every byte, wherever the chunks end', () => {
    const chunks = fc.array(fc.string({ unit: fc.constantFrom(...'a{\n\r\x11\xff') }));
    fc.assert(
      fc.property(chunks, (parts) => {
        expect(split([...parts, '\n']).join('')).toBe(`${parts.join('')}\n`);
        expect(split([...parts, '\n'])).toEqual(split([`${parts.join('')}\n`]));
      }),
      { seed: 1 },
    );
  });

  it('parts an echo that ends in CR from the reply behind it', () => {
    expect(split(['{fv:n}\r{"r":1}\r\n'])).toEqual(['{fv:n}\r', '{"r":1}\r\n']);
  });

  it('keeps a line of 64 KiB, and reports a longer one once', () => {
    const long = `${'x'.repeat(65_535)}\n`;
    expect(split([long, long, ...Array(200).fill('y'.repeat(1000)), '\nnext\n'])).toEqual([
      long,
      long,
      'overflow 60',
      'next\n',
    ]);
  });
});

describe('readCommand', () => {
  it.each([
    ['g04 p1.5', { block: { dwellMs: 1500 }, moves: false }],
    ['{"gc":"G4P2"}', { block: { dwellMs: 2000 }, writes: 0 }],
    ['G10 L2 P2 X5', { block: { dwellMs: 0 }, moves: false }],
    ['G40 P3 (G4 P9) ; M3', { block: { dwellMs: 0 }, spinsUp: false }],
    ['/G4 P1', { block: { dwellMs: 0 } }],
    ['N12 G28', { moves: true, isCycle: false }],
    ['G28.2 X0', { moves: true, isCycle: true }],
    ['G28.3 X0', { moves: false }],
    ['I5 J0', { isArc: true }],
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
  ])('%s', (line, facts) => {
    expect(readCommand(line)).toMatchObject(facts);
  });

  it('finds what a line assigns', () => {
    expect(
      ['{"JV": 0}', '$jv=5', '{sys:{jv:f}}', '{xjv:1}', '{jv:n}'].map((line) => assigned(readCommand(line), 'jv')),
    ).toEqual([0, 5, 0, undefined, undefined]);
  });

  it('knows which names are not safe to read', () => {
    expect(['posx', 'g55', 'panic', 'clear', 'er', 'm', 'qi', 'a:1,b', 'toolong'].filter(isSafeToRead)).toEqual([
      'posx',
      'g55',
    ]);
  });
});
