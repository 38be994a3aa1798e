import { describe, expect, it } from 'vitest';
import { readCommand } from '../../src/firmware/synthetos/command.js';
import { answers } from '../../src/firmware/synthetos/direct-answers.js';
import { ownershipOf } from '../../src/firmware/synthetos/ownership.js';

describe('a reply from a g2core or TinyG', () => {
  const sent = (text) => {
    const keys = text.startsWith('own ') ? text.slice(4).split(',') : undefined;
    return {
      name: text,
      line: { text: keys ? '{' : text },
      answer: 'reply',
      keys,
      command: keys ? undefined : readCommand(text),
    };
  };
  it.each([
    ['belongs to the oldest unanswered line', ['G0 X1', 'G0 X2'], {}, 'G0 X1', []],
    ['belongs to a JSON line that the board reads ahead of G-code', ['G0 X1', '{xvm:n}'], { xvm: 1 }, '{xvm:n}', []],
    ['belongs to a query from test-master that overtakes unread G-code', ['G0 X1', 'own qr'], { qr: 48 }, 'own qr', []],
    [
      'to a query from test-master shows that an earlier JSON reply is lost',
      ['{xvm:n}', 'own qr'],
      { qr: 48 },
      'own qr',
      ['{xvm:n}'],
    ],
    ["belongs to a test's line, even when a query from test-master is older", ['own qr', 'G0 X1'], {}, 'G0 X1', []],
    ['belongs to a query from test-master even when the value is left out', ['own stat'], {}, 'own stat', []],
    ['belongs to no line when it is a probe result', ['G0 X1'], { prb: {} }, undefined, undefined],
    ['belongs to no line when every line has been answered', [], {}, undefined, undefined],
  ])('%s', (_, lines, body, owner, passedOver) => {
    const found = ownershipOf({ kind: 'reply', body, status: 0, refused: false, followUp: false }, lines.map(sent));
    expect([found?.owner.name, found?.passedOver.map(({ name }) => name)]).toEqual([owner, passedOver]);
  });
});

describe('during the handshake or the stop of a g2core or TinyG,', () => {
  it.each([
    ['a reply with the key of the query answers that query', { fb: 1 }, false, { key: 'fb' }, true],
    ['a reply with another key does not answer the query', { hp: 1 }, false, { key: 'fb' }, false],
    ['an empty reply answers a query', {}, false, { key: 'fb' }, true],
    ['an empty reply does not answer a query for qr, which always gets a value', {}, false, { key: 'qr' }, false],
    [
      'an empty reply that may belong to a G-code line does not answer the query',
      {},
      false,
      { key: 'stat', overtakes: true },
      false,
    ],
    ['a refusal does not answer a query for a key that every build has', {}, true, { key: 'fb' }, false],
    ['a refusal answers a query for a key that a build may lack', {}, true, { key: 'dw', mayBeRefused: true }, true],
  ])('%s', (_, body, refused, question, expected) => {
    expect(answers({ body, refused }, question)).toBe(expected);
  });
});
