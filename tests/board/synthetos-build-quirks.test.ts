import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { SynthetosDriver } from '../../src/firmware/synthetos/driver.js';
import { G2, G2_100, G2_106, interruptedAfter, runOn, TINYG, TINYG_449, t } from '../support/bench.js';

// Behaviour that only one build has. What all builds share is in the other synthetos-*.test.ts files.

const failing = (send) => t(send, { fail: 'hard', r: { status: 1 } });

describe('on g2core 100.26,', () => {
  it('the stop switches off the mist, which M9 leaves on', async () => {
    const { board, left } = await runOn(G2_100, [failing('M7')]);
    expect([board.stop.confirmed, left.resets, left.coolant]).toEqual([true, 0, false]);
  });
});

describe('on g2core 101.03,', () => {
  it('a quiet sample asks for no key of the spindle', async () => {
    const test = t(['M3 S100', 'G1 F600 X10'], { sr: { posx: 10 }, duration: { $gt: 0.5 } });
    const { outcomes, sent } = await runOn(G2, [test]);
    const quiet = sent('query').filter((line) => line.startsWith('$'));
    expect([outcomes, quiet.includes('$qr'), quiet.filter((line) => /^\$sp/.test(line))]).toEqual([
      ['passed'],
      true,
      [],
    ]);
  });

  it('a line number of 0 is checked although no reply gives it', async () => {
    const { tests } = await runOn(G2, [t('{sr:{n:t,stat:t}}'), t('N0 G0 X1', { sr: { n: 0 } })]);
    expect(tests[1].checks).toMatchObject([{ path: 'sr.n', outcome: 'passed' }]);
  });
});

describe('on g2core 101.06,', () => {
  it('a line after a queue flush is kept back until the flush is over', async () => {
    const steps = ['G1 F300 X9', 'del 0.5', '!', 'del 0.5', '%', '{xvm:900}', 'G0 Y1'];
    const { outcomes, left } = await runOn(G2_106, [t(steps, { r: { status: 0 }, sr: { posy: 1, xvm: 900 } })]);
    expect([outcomes, left.position.y]).toEqual([['passed'], 1]);
  });

  it('a feed hold that comes at rest is recognised from the hold key alone', async () => {
    const { rests } = await runOn(G2_106, [t('!', { sr: { stat: 1 } }), t('~')]);
    expect(rests.filter(({ phase }) => phase === 'send').map(({ rest }) => rest)).toEqual(['held', 'idle']);
  });

  it('the stop ends a feed hold that came at rest', async () => {
    const { board, left } = await runOn(G2_106, [failing(['M3 S100', 'del 0.5', '!'])]);
    expect([board.stop.confirmed, left.resets, left.spindle]).toEqual([true, 0, false]);
  });
});

describe('on TinyG 440.20,', () => {
  it('the fence behind a dwell does not hang the board', async () => {
    const { outcomes } = await runOn({ ...TINYG, build: 440.2 }, [t('G4 P1'), t('G0 X1', { sr: { posx: 1 } })]);
    expect(outcomes).toEqual(['passed', 'passed']);
  });
});

describe('on TinyG 440.21,', () => {
  it('the line after a queue flush waits until the machine has stopped and the flush is answered', async () => {
    const { events, outcomes } = await runOn(TINYG, [t(['G1 F600 X30', 'del 1', '!%', 'G0 Y1'], { sr: { posy: 1 } })]);
    const steps = events.flatMap(({ data, message, own }) =>
      message?.body?.rx !== undefined ? 'flushed' : !own && /^(!%|G0 Y1)/.test(data) ? data.trim() : [],
    );
    expect([outcomes, steps]).toEqual([['passed'], ['!%', 'flushed', 'G0 Y1']]);
  });

  it('each key of a sample is asked for on a line of its own', async () => {
    const { sent } = await runOn(TINYG, [t(['G1 F600 X30', 'del 1', '!'])]);
    expect(sent('query')).toEqual(expect.arrayContaining(['{qr:n}', '{stat:n}', '{hold:n}']));
    expect(sent('query').filter((line) => line.includes(','))).toEqual([]);
  });

  it('the planner counts as full while a line of a job is unread', async () => {
    const { lookAtPlanner } = SynthetosDriver.prototype;
    const guesses = [];
    const spy = vi.spyOn(SynthetosDriver.prototype, 'lookAtPlanner').mockImplementation(async function (exactly) {
      await lookAtPlanner.call(this, exactly);
      if (this.planned?.isExact === false) guesses.push(this.planned);
    });
    onTestFinished(() => spy.mockRestore());
    const files = { 'job.nc': Array.from({ length: 80 }, (_, index) => `G1 F600 X${index + 1}`).join('\n') };
    const { outcomes } = await runOn(TINYG, [t(['file job.nc', 'at line 20', '!', 'del 1', '~'])], { files });
    expect(outcomes).toEqual(['passed']);
    expect(new Set(guesses.map(({ count, size }) => size - count))).toEqual(new Set([0]));
  });

  it('an arc is waited for after a feed hold that came at rest, even with reports off', async () => {
    const { rests, left } = await runOn(TINYG, [t('{sv:0}'), t(['!', 'G1 F300 X3', 'G2 F300 I5'])]);
    expect([rests.at(-1).rest, rests.at(-1).truth.atRest, left.moving]).toEqual(['idle', true, false]);
  });
});

describe('on TinyG 449.01,', () => {
  it('the later replies of a listing are not given to the next line', async () => {
    const { outcomes } = await runOn(TINYG_449, [t('{m:n}'), t('{nope:n}', { r: { status: 100 } })]);
    expect(outcomes).toEqual(['passed', 'passed']);
  });

  it('the stop resets a board with unread G-code, which it would run after a flush', async () => {
    const moves = Array.from({ length: 70 }, (_, index) => `G1 F100 X${1 + (index % 2)}`);
    const { board, left, later } = await runOn(TINYG_449, [t(moves)], interruptedAfter(3000));
    expect([board.stop.confirmed, left.resets, later.movesBegun]).toEqual([true, 1, left.movesBegun]);
  });
});
