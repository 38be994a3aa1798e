import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { classify } from '../../src/firmware/synthetos/classify.js';

describe('a line from a g2core or TinyG', () => {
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
  ])('is decoded with its kind and values: %j', (line, message) => {
    expect(classify(line)).toMatchObject(message);
  });

  it('is never taken for text if it begins like JSON, and never makes the decoder throw', () => {
    const line = fc.string({ unit: fc.constantFrom(...'{}[]":,rsef01 .n\\') }).map((rest) => `{${rest}\n`);
    fc.assert(
      fc.property(line, (raw) => classify(raw).kind !== 'text'),
      { seed: 1, numRuns: 2000 },
    );
  });
});
