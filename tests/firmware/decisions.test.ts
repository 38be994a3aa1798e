import { describe, expect, it } from 'vitest';
import { ownerOf } from '../../src/firmware/grbl/ownership.js';
import { restOf } from '../../src/firmware/grbl/rest.js';
import { readCommand } from '../../src/firmware/synthetos/command.js';
import { answers, ownershipOf } from '../../src/firmware/synthetos/ownership.js';
import { sizeAfter } from '../../src/firmware/synthetos/planner-size.js';
import { conditionOf, holdUnasked, isStill } from '../../src/firmware/synthetos/rest.js';
import { NO_WORK } from '../../src/firmware/synthetos/work.js';

describe('is a g2core or TinyG at rest?', () => {
  const moved = { lines: 1, moves: 1 };
  it.each([
    ['stopped with an empty planner', { stat: 3, qr: 48 }, undefined, moved, 'idle'],
    ['stopped with a move queued', { stat: 3, qr: 47 }, 30, moved, 'busy'],
    ['the same, for longer', { stat: 3, qr: 47 }, 300, moved, 'busy'],
    ['the same, for good', { stat: 3, qr: 47 }, 4500, moved, 'stuck'],
    ['the same, while the spindle may spin up', { stat: 3, qr: 47, spde: 5 }, 4500, moved, 'busy'],
    ['the same, as it was found', { stat: 5, qr: 47 }, 9000, { isInherited: true }, 'busy'],
    ['the same, where a dwell would show', { stat: 5, qr: 47, dw: 0 }, 4500, { isInherited: true }, 'stuck'],
    ['the same, behind M0', { stat: 3, qr: 47 }, 300, { mayPark: true }, 'parked'],
    ['the same, in a dwell that it cannot show', { stat: 3, qr: 47 }, 300, { mayPark: true, dwellMs: 1000 }, 'busy'],
    ['the same, after a hold in mid-move', { stat: 3, qr: 12 }, 300, { signal: '!', hasBegun: true }, 'held'],
    ['said to run, with nothing queued or moving', { stat: 5, qr: 48, vel: 0 }, 300, moved, 'idle'],
    ['the same, for a moment', { stat: 5, qr: 48, vel: 0 }, 10, moved, 'busy'],
    ['running, with a trace of velocity and no way made', { stat: 5, qr: 47, vel: 0.03 }, 4500, moved, 'stuck'],
    ['running at 1 mm/min', { stat: 5, qr: 47, vel: 1 }, 1000, moved, 'busy'],
    ['behind M0, with no planner to ask', { stat: 3 }, 1600, { lines: 2, mayPark: true }, 'parked'],
    ['held in a move that was seen to begin', { stat: 6, qr: 10, hold: 10, mots: 0 }, 100, { hasBegun: true }, 'held'],
    ['in a dwell that it shows', { stat: 3, qr: 48, dw: 0.5 }, 300, moved, 'busy'],
    ['ready, but with a velocity', { stat: 1, qr: 48, vel: 300 }, undefined, moved, 'busy'],
    ['a velocity that the position belies', { stat: 3, qr: 48, vel: 0.01 }, 800, moved, 'idle'],
    ['running', { stat: 5, qr: 47, vel: 300 }, undefined, moved, 'busy'],
    ['running, and going nowhere', { stat: 5, qr: 47, vel: 0 }, 4500, moved, 'stuck'],
    ['the same, waiting for an input', { stat: 5, qr: 47, vel: 0 }, 4500, { awaitsInput: true }, 'busy'],
    ['braking', { stat: 6, qr: 47, hold: 2, mots: 1 }, undefined, { signal: '!' }, 'busy'],
    ['held', { stat: 6, qr: 47, hold: 4, mots: 1 }, 100, { signal: '!' }, 'held'],
    ['held, though it says ready', { stat: 1, qr: 47, hold: 4, mots: 1 }, 100, { signal: '!' }, 'held'],
    ['held before its move began', { stat: 6, qr: 47, hold: 4, mots: 0 }, 100, { signal: '!' }, 'parked'],
    ['held, with a resume on its way', { stat: 6, qr: 47, hold: 4, mots: 1 }, 100, { signal: '~' }, 'busy'],
    ['between two stages of homing', { stat: 3, qr: 48 }, 10, { hasCycle: true }, 'busy'],
    ['stopped, with no planner to ask', { stat: 3 }, 500, moved, 'busy'],
    ['the same, after a silence', { stat: 3 }, 1600, moved, 'idle'],
    ['in a panic', { stat: 13, qr: 40 }, undefined, moved, 'idle'],
  ])('%s', (_, signs, steadyMs, work, condition) => {
    expect(conditionOf({ signs, steadyMs, work: { ...NO_WORK, ...work }, slots: 48, fatalState: 13 })).toBe(condition);
  });
});

describe('does a hold that cannot be asked about show where the machine is?', () => {
  it.each([
    ['in a move that was seen to begin', { moves: 1, hasMoved: true, hasBegun: true }, 'parked', 'held'],
    ['in a run of moves', { moves: 30, hasMoved: true }, 'idle', 'held'],
    ['with no motion seen', { moves: 1 }, 'idle', 'parked'],
    ['the same, where it could be asked before', { moves: 1 }, 'held', 'held'],
    ['after it had parked', { moves: 2, hasMoved: true }, 'parked', 'parked'],
  ])('%s', (_, work, lastRest, expected) => {
    expect(holdUnasked({ ...NO_WORK, ...work }, lastRest)).toBe(expected);
  });
});

describe('has a g2core or TinyG been stopped?', () => {
  it.each([
    ['an empty planner', { stat: 3, qr: 48, vel: 0 }, undefined, true],
    ['work queued', { stat: 3, qr: 47, vel: 0 }, undefined, false],
    ['a dwell', { stat: 3, qr: 48, dw: 1 }, undefined, false],
    ['a trace of velocity, at first sight', { stat: 3, qr: 48, vel: 0.02 }, undefined, false],
    ['the same trace again', { stat: 3, qr: 48, vel: 0.02 }, 0.02, true],
    ['a steady velocity', { stat: 1, qr: 48, vel: 300 }, 300, false],
    ['said to run, and seen not to', { stat: 5, qr: 48, vel: 0 }, undefined, true],
    ['said to run, with no velocity to ask', { stat: 5, qr: 48 }, undefined, false],
  ])('%s', (_, signs, vel, expected) => {
    expect(isStill(signs, { ...signs, vel }, 48, 13)).toBe(expected);
  });
});

describe('does this reply answer a question in the handshake or the stop?', () => {
  it.each([
    ['one with its key', { fb: 1 }, false, { key: 'fb' }, true],
    ['one with another', { hp: 1 }, false, { key: 'fb' }, false],
    ['an empty one', {}, false, { key: 'fb' }, true],
    ['an empty one, which `qr` never gets', {}, false, { key: 'qr' }, false],
    ["an empty one that may be G-code's", {}, false, { key: 'stat', overtakes: true }, false],
    ['a refusal, of a key that every build has', {}, true, { key: 'fb' }, false],
    ['a refusal, of one that it may lack', {}, true, { key: 'dw', mayBeRefused: true }, true],
  ])('%s', (_, body, refused, question, expected) => {
    expect(answers({ body, refused }, question)).toBe(expected);
  });
});

describe('how large is the planner?', () => {
  it.each([
    ['the usual size', true, '3:48', '48 sure'],
    ['smaller, on a board that has run nothing', true, '1:28 1:28+', '28 sure'],
    ['smaller, for a moment', true, '3:28', '48 guessed'],
    ['smaller, or with work queued', true, '3:28 3:28+', '28 found'],
    ['larger, or with work queued', true, '3:59', '59 found'],
    ['worked back up to', true, '3:28+ 3:27 3:28', '28 sure'],
    ['parked again further on', true, '3:40+ 5:39 3:45', '45 found'],
    ['parked again by our own lines', true, '3:47+ 5:44p 3:47p 3:47', '47 found'],
    ['the usual size, on a board that says it runs', true, '5:48', '48 found'],
    ['resumed to the end', true, '3:40+ 5:44 3:48', '48 sure'],
    ['that of a hold', true, '6:12+', '48 guessed'],
    ['ready, on a firmware that says so in a dwell', false, '1:31+', '31 found'],
  ])('%s', (_, canPark, samples, expected) => {
    let size = { slots: 48, basis: 'guessed' };
    for (const sample of samples.split(' ')) {
      const [stat, qr] = sample.split(':').map((text) => Number.parseInt(text, 10));
      const work = { ...NO_WORK, mayPark: sample.endsWith('p') };
      const reading = { signs: { stat, qr }, steadyMs: sample.endsWith('+') ? 300 : undefined, work };
      size = sizeAfter(size, reading, { usualSlots: 48, canPark });
    }
    expect(`${size.slots} ${size.basis}`).toBe(expected);
  });
});

describe('whose reply is this on a g2core or TinyG?', () => {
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
    ['the oldest line', ['G0 X1', 'G0 X2'], {}, 'G0 X1', []],
    ['JSON, which is read ahead of G-code', ['G0 X1', '{xvm:n}'], { xvm: 1 }, '{xvm:n}', []],
    ['our query, past G-code that is only unread', ['G0 X1', 'own qr'], { qr: 48 }, 'own qr', []],
    ['our query, which shows that a reply is lost', ['{xvm:n}', 'own qr'], { qr: 48 }, 'own qr', ['{xvm:n}']],
    ["a test's line, though our query is older", ['own qr', 'G0 X1'], {}, 'G0 X1', []],
    ['our query, with its value left out', ['own stat'], {}, 'own stat', []],
    ["nobody, for a probe's result", ['G0 X1'], { prb: {} }, undefined, undefined],
    ['nobody, with nothing in flight', [], {}, undefined, undefined],
  ])('%s', (_, lines, body, owner, passedOver) => {
    const found = ownershipOf({ kind: 'reply', body, status: 0, refused: false, followUp: false }, lines.map(sent));
    expect([found?.owner.name, found?.passedOver.map(({ name }) => name)]).toEqual([owner, passedOver]);
  });
});

describe('is a Grbl at rest?', () => {
  it.each([
    ['Idle 1', false, undefined],
    ['Idle 1, Idle 1', false, 'idle'],
    ['Idle 1, Idle 1', true, undefined],
    ['Idle 1, Idle 2', false, undefined],
    ['Run 1, Idle 1', false, undefined],
    ['Run 1, Run 1', false, undefined],
    ['Run 1, Alarm:3 1, Alarm:3 1', false, 'idle'],
    ['Check 1, Check 1', false, 'idle'],
    ['Hold:1 1, Hold:1 1', false, undefined],
    ['Hold:0 1, Hold:0 1', true, 'held'],
    ['Door:1 1, Door:1 1', true, 'held'],
    ['Door:3 1, Door:3 1', false, undefined],
    ['Tool 1, Tool 1', false, 'held'],
    ['Home 1, Home 1', false, undefined],
    ['Novel 1, Novel 1', false, undefined],
  ])('after %s, with a reply owed: %s', (reports, isOwed, rest) => {
    const sights = reports.split(', ').map((one) => ({ state: one.split(' ')[0], position: one.split(' ')[1] }));
    expect(restOf(sights, isOwed)).toBe(rest);
  });
});

describe('whose reply is this on a Grbl?', () => {
  it('uses up a marker that was given up, whatever else is owed', () => {
    const line = { asksLikeMarker: false, isMarker: false };
    expect([[], [line]].map((owed) => ownerOf(true, owed, 1).isSpare)).toEqual([true, true]);
    expect(ownerOf(true, [], 0).isSpare).toBeUndefined();
  });

  const owed = (name) => ({ name, asksLikeMarker: name !== 'line', isMarker: name === 'marker' });
  it.each([
    ['the oldest line', ['line', 'marker'], false, 0, 'line', []],
    ['the marker, which shows that a reply is lost', ['line', 'marker'], true, 0, 'marker', ['line']],
    ["nobody, for an earlier program's line", ['marker'], false, 0, undefined, []],
    ['nobody, for a marker that was given up', ['line'], true, 1, undefined, []],
    ['the line, where the board adds its modes unasked', ['line'], true, 0, 'line', []],
    ["the test's own $G, even if it is refused", ['$G'], false, 0, '$G', []],
  ])('%s', (_, lines, holdsModes, spare, owner, lost) => {
    const found = ownerOf(holdsModes, lines.map(owed), spare);
    expect([found.owner?.name, found.lost.map(({ name }) => name)]).toEqual([owner, lost]);
  });
});
