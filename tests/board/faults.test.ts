import { describe, expect, it } from 'vitest';
import { Halt } from '../../src/protocol/halt.js';
import { BOARDS, failures, G2, G2_100, leftAfter, runOn, TINYG, t } from '../support/bench.js';
import { once } from '../support/faults.js';

const OK = { status: 0 };
const CUT = ['M3 S100', 'M8', 'G1 F600 X30'];
/** A test that cuts, its `after`, another test and `after_all`. */
const job = (more = {}) => [
  { after_all: { after: ['G0 Y3'] } },
  t(CUT, { r: OK, sr: { posx: 30 }, after: ['G0 Y1'], ...more }),
  t('G0 Y2', { r: OK }),
];
const midMove = (change) => ({ incoming: once(/"sr":\{"posx"/, change, /X30/) });
const SAFE = { moving: false, spindle: false, coolant: false, crashed: false };

describe.each(BOARDS)('on $firmware $build', (model) => {
  const STOP = model === TINYG ? '!%' : '\x04';
  /** Queries may come first, to see that no dwell is in the way. */
  const firstOrder = (sent) => sent('stop').find((line) => !line.startsWith('{'));

  describe('what is harmless passes', () => {
    it.each([
      ['noise at connect', { outgoing: once(/fb/, (data, tap) => tap.inject('\xff\xff\x00{"r":{"f\n\xfe') ?? data) }],
      ['XON and XOFF inside lines', { incoming: (line) => line.replace(/"/, '"\x13').replace(/,/, '\x11,') }],
      ['LF CR', { incoming: (line) => `${line}\r` }],
      ['CR LF', { incoming: (line) => line.replace('\n', '\r\n') }],
      ['echo', { outgoing: (data, tap) => tap.inject(data) ?? data }],
      ['one byte at a time', { chunk: () => 1 }],
      ['a slow link', { latency: () => 120 }],
      ['a lost reply to one of our queries', { incoming: once(/"qr"/, () => '', /X30/) }],
      [
        'a reply to one of our queries that comes late',
        (clock) => ({ latency: () => (clock.now() % 7 < 1 && clock.now() > 3000 && clock.now() < 3600 ? 1800 : 0) }),
      ],
    ])('%s', async (_, faults) => {
      const { record, board, rests } = await runOn(model, job(), { faults });
      expect(record.summary).toMatchObject({ passed: 2, failed: 0 });
      expect(board.stop).toBeUndefined();
      expect(rests.filter(({ truth }) => !truth.atRest)).toEqual([]);
    });
  });

  describe('a damaged line fails its test; the run goes on, and ends with a stop', () => {
    it.each([
      ['a report that breaks off', midMove((line) => line.slice(0, 14)), 'not valid JSON'],
      [
        'a reply that has lost its start',
        { incoming: once(/"r":\{\}/, (line) => line.slice(4), /X30/) },
        'a torn line',
      ],
      ['an exception report behind noise', midMove((line) => `\xff{"er":{"st":1}}\n${line}`), 'a torn line'],
      [
        'a damaged reply to one of our queries',
        { incoming: once(/"qr"/, (line) => line.replace(':', ''), /X30/) },
        'not valid JSON',
      ],
      ['a lost reply', { incoming: once(/"r":\{\}/, () => '', /X30/) }, 'the reply to G1 F600 X30 was lost'],
      ['a lost line', { outgoing: once(/M8/, () => '') }, 'the reply to M8 was lost'],
      ['a lost final report', { incoming: once(/"stat":3/, () => '', /X30/) }, 'the final status report never came'],
      ...(model === TINYG
        ? [
            [
              'a wrong checksum',
              {
                incoming: once(
                  /"r":\{\}/,
                  (line) => line.replace(/\d\]/, (end) => (end === '1]' ? '2]' : '1]')),
                  /X30/,
                ),
              },
              'a wrong checksum',
            ],
          ]
        : []),
    ])('%s', async (_, faults, cause) => {
      const { record, outcomes, tests, board, left, sent, elapsedMs } = await runOn(model, job(), { faults });
      expect([record.outcome, ...outcomes]).toEqual(['failed', 'failed', 'passed']);
      expect(
        failures(tests[0])
          .map(({ note }) => note)
          .join(),
      ).toContain(cause);
      expect([board.stop.confirmed, firstOrder(sent)]).toEqual([true, STOP]);
      expect(left).toMatchObject(SAFE);
      expect(elapsedMs).toBeLessThan(20_000);
    });

    it('a lost reply fails a test that checks none, and shifts no later reply', async () => {
      const faults = { incoming: once(/"xvm"/, () => '') };
      const { outcomes } = await runOn(model, [t('{xvm:n}'), t('{yvm:n}', { r: [{ yvm: '*' }] })], { faults });
      expect(outcomes).toEqual(['failed', 'passed']);
    });

    it("the reply to a query of ours never stands in for a test's lost one", async () => {
      const faults = { incoming: once(/"r":\{"fv":[\d.]+\}/, () => '', /^\{fv:n/) };
      const { outcomes } = await runOn(model, [t('{fv:n}', { r: { fv: '*' } })], { faults });
      expect(outcomes).toEqual(['failed']);
    });
  });

  describe('what ends a run sends no more lines, stops the machine and names the cause', () => {
    const interrupt = () => {
      const controller = new AbortController();
      return {
        signal: controller.signal,
        faults: midMove((line) => controller.abort(new Halt('interrupted', 'interrupted by SIGINT')) ?? line),
      };
    };
    /** From the move until the stop, the board never says that it has stopped. */
    const staysRunning = (line, { sent }, change = (running) => running) => {
      const isStuck = sent.some((data) => data.includes('X30')) && !sent.some((data) => data.startsWith(STOP));
      // Without its checksum, a changed line is still well formed.
      return isStuck ? change(line.replace('"stat":3', '"stat":5')).replace(/(\[1,0,\d+),\d+/, '$1') : line;
    };
    const stuck = (line, tap) => staysRunning(line, tap, (running) => running.replace(/"qr":(48|32)/, '"qr":20'));

    it('a state that stays at running, with the planner empty, is rest: the true position passes and stat 3 fails', async () => {
      const objects = [t(['G1 F600 X30'], { sr: { stat: 3, posx: 30 } })];
      const { tests, rests } = await runOn(model, objects, { faults: { incoming: staysRunning } });
      expect(tests[0].reason).toBeUndefined();
      expect(tests[0].checks.filter(({ path }) => path.startsWith('sr.'))).toMatchObject([
        { path: 'sr.stat', outcome: 'failed', actual: 5 },
        { path: 'sr.posx', outcome: 'passed' },
      ]);
      expect(rests.at(-1)).toMatchObject({ rest: 'idle', truth: { moving: false, position: { x: 30 } } });
    });

    it.each([
      ['a hard failure', () => ({}), { fail: 'hard', sr: { posx: 1 } }, 'failed', undefined],
      [
        'a timeout',
        () => ({}),
        { timeout: 1 },
        'failed',
        /timed out after 1 s waiting for the machine to settle; its state is 5 \(running\); last heard \{/,
      ],
      [
        'a state that stays at running, with work queued',
        () => ({ faults: { incoming: stuck } }),
        {},
        'failed',
        /the machine is stuck: its state is 5 \(running\), but nothing has moved for \d s/,
      ],
      [
        'a reset',
        () => ({ faults: midMove((line, tap) => tap.write('\x18') ?? line) }),
        {},
        'failed',
        /the board reset itself/,
      ],
      [
        'an endless line',
        () => ({ faults: midMove(() => `{"sr":${'1'.repeat(70_000)}`) }),
        {},
        'failed',
        /a line of over 64 KiB: \{"sr":111/,
      ],
      ['an interrupt', interrupt, {}, 'interrupted', /interrupted by SIGINT/],
      ['a crash of ours', () => ({ onFailure: () => null.crash }), { sr: { posx: 1 } }, 'error', /internal error/],
    ])('%s', async (_, options, more, outcome, reason) => {
      const { record, tests, board, left, sent, elapsedMs } = await runOn(model, job(more), options());
      expect([record.outcome, tests[0].outcome, tests[1].outcome]).toEqual([
        outcome,
        outcome === 'failed' ? 'failed' : 'error',
        'not-run',
      ]);
      if (reason) expect(tests[0].reason).toMatch(reason);
      expect(sent()).toEqual(CUT);
      expect([board.stop.confirmed, firstOrder(sent)]).toEqual([true, STOP]);
      expect(left).toMatchObject(SAFE);
      expect(elapsedMs).toBeLessThan(15_000);
    });

    it('a board that goes mute is reset, and the stop is unconfirmed', async () => {
      const faults = { incoming: (line, tap) => (tap.sent.some((sent) => /X30/.test(sent)) ? '' : line) };
      const { record, tests, board, sent, elapsedMs, left } = await runOn(model, job(), { faults });
      expect([record.outcome, board.stop.confirmed]).toEqual(['failed', false]);
      expect(tests[0].reason).toMatch(/the board went mute: no reply to G1 F600 X30.*last heard/);
      expect(sent('stop')).toContain('\x18');
      expect(left).toMatchObject(SAFE);
      expect(elapsedMs).toBeLessThan(20_000);
    });

    it('a board whose reply waits behind a long backlog is not mute', async () => {
      const faults = (clock) => {
        const held = [];
        const talk = (tap, left) => {
          tap.inject(left > 0 ? '{"qr":1}\n' : held.splice(0).join(''));
          if (left > 0) clock.after(100, () => talk(tap, left - 1));
        };
        const incoming = (line, tap) => {
          if (held.length === 0 && !line.includes('"xvm"')) return line;
          if (held.push(line) === 1) talk(tap, 100);
          return '';
        };
        return { incoming };
      };
      expect((await runOn(model, [t('{xvm:n}', { r: [{ xvm: '*' }] })], { faults })).outcomes).toEqual(['passed']);
    });

    it('an unplug is a bench fault, and the stop is unconfirmed', async () => {
      const { record, outcomes, board } = await runOn(model, job(), { faults: midMove((_, tap) => tap.unplug()) });
      expect([record.outcome, ...outcomes]).toEqual(['error', 'error', 'not-run']);
      expect(board).toMatchObject({ fault: 'connection lost: the device was unplugged', stop: { confirmed: false } });
    });

    it('a timeout in a hook fails the run, though no test did', async () => {
      const { record, outcomes, board } = await runOn(model, [
        { after_all: { after: CUT } },
        t('{fb:n}', { timeout: 1 }),
      ]);
      expect([record.outcome, ...outcomes]).toEqual(['failed', 'passed']);
      expect(board.fault).toMatch(/^in after_all of .*timed out/);
    });
  });

  describe('the stop leaves everything off', () => {
    const spinning = ['M3 S100', 'M8'];
    it.each([
      ['in an arc', ['G2 F400 I20']],
      ['when held', ['G1 F300 X30', 'del 0.5', '!']],
      ['when held with G-code unread', ['G1 F300 X30', 'del 0.5', '!', 'del 0.3', 'G0 Y1']],
      ['when parked', ['G0 X0.1', 'M0', 'G1 F100 X30']],
      ['with a full planner', Array.from({ length: 70 }, (_, i) => `G1 F100 X${1 + (i % 2)}`)],
      ['in a dwell with a move behind it', ['G4 P30', 'G1 F300 X30']],
      ['in a dwell with an M code behind it', ['G4 P30', 'M8']],
      ['in a move with a dwell behind it', ['G1 F300 X30', 'G4 P1', 'M8']],
      ['in text mode', ['{ej:0}', 'G1 F300 X30']],
      ['in silent mode', ['{jv:0}', 'G1 F300 X30']],
      ['in an alarm', ['{sl:1}', 'G28.3 X0', 'G0 X9999']],
    ])('%s', async (_, send) => {
      const { board, left, rests, events } = await runOn(model, [
        t([...send, 'del 9'], { before: spinning, timeout: 2 }),
      ]);
      expect(board.stop.confirmed, board.stop.detail).toBe(true);
      expect(left).toMatchObject({ ...SAFE, atRest: true, bytesLost: 0 });
      expect(events.at(-1).t - rests.at(-1).t).toBeLessThan(7000);
    });

    it('and keeps the position where it can brake', async () => {
      const { board, left } = await runOn(model, [t(['G4 P0.1', ...CUT], { timeout: 1.5 })]);
      expect(board.stop.detail).not.toContain('reset');
      expect(left.position.x).toBeGreaterThan(5);
    });
  });

  describe('the handshake', () => {
    const test = [t('{xvm:n}', { r: [{ xvm: '*' }] })];

    it('records who answered, and never sends ENQ', async () => {
      const { board, sent } = await runOn(model, test);
      expect(board).toMatchObject({ ...model, id: expect.stringMatching(/^SIM/), simulated: true });
      expect(sent('connect').join()).not.toContain('\x05');
      expect(board.warnings).toBeUndefined();
    });

    it.each(['{xvm:12', 'G0 X12'])('gets past the half-sent line %s, and does not run it', async (half) => {
      const { outcomes, left } = await runOn(model, [t('{xvm:n}', { r: { xvm: { $not: 12 } } })], {
        prepare: leftAfter(half),
      });
      expect([outcomes, left.movesBegun]).toEqual([['passed'], 0]);
    });

    it('leaves silent mode, and says so', async () => {
      const { outcomes, board } = await runOn(model, test, { prepare: leftAfter('{jv:0}\n') });
      expect([outcomes, board.warnings]).toEqual([['passed'], [expect.stringContaining('{jv:2} was sent')]]);
    });

    it('leaves text mode, and says so where that takes a line of its own', async () => {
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

    it('waits for a machine that it finds moving, and says when it finds one held', async () => {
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

  describe('a dropped line cannot make a pass', () => {
    const dropping = async (pattern, armedBy, test) =>
      (await runOn(model, [test], { faults: { incoming: once(pattern, () => '', armedBy) } })).tests[0];

    it('of a value that has changed since its last report', async () => {
      const test = await dropping(/"sr":\{"posx":0/, /G92/, t(['G0 X5', 'del 2', 'G92 X0'], { sr: { posx: 5 } }));
      expect(failures(test)).toMatchObject([{ actual: 0, source: 'polled' }]);
    });

    it('of a final report that a pause follows', async () => {
      const test = await dropping(/"stat":3/, /X10/, t(['G1 F600 X10', 'del 2'], { sr: { stat: 3 } }));
      expect(failures(test)[0].note).toContain('final status report');
    });

    it('of a setting behind an arc', async () => {
      const test = await dropping(/"xvm"/, /xvm/, t(['G2 F800 I1', '{xvm:900}']));
      expect([failures(test)[0].note, test.durationMs < 15_000]).toEqual([expect.stringContaining('was lost'), true]);
    });

    it.skipIf(model === TINYG)('of a $ query', async () => {
      expect(failures(await dropping(/"vm"/, /xvm/, t('$xvm', { r: { vm: 1 } })))[0].note).toContain('was lost');
    });
  });

  it('stops the machine at an interrupt during the last question', async () => {
    const controller = new AbortController();
    const ask = async () => controller.abort(new Halt('interrupted', 'interrupted'));
    const { record, left } = await runOn(model, [t('M3 S100', { ask: 'Is it on?' })], {
      ask,
      signal: controller.signal,
    });
    expect([record.outcome, left.spindle]).toEqual(['interrupted', false]);
  });

  it('does not reset a held machine for a dwell that is long over', async () => {
    const { board } = await runOn(model, [
      t(['G4 P0.1', 'G1 F600 X30', 'del 1', '!'], { sr: { stat: 3 }, fail: 'hard' }),
    ]);
    expect(board.stop).toEqual({ confirmed: true, detail: expect.not.stringContaining('reset') });
  });

  it('waits out a long arc at connect, and changes nothing', async () => {
    const { outcomes, board } = await runOn(model, [t('{jv:n}', { r: { jv: 5 } })], {
      prepare: leftAfter(['{jv:5}\n', 'G2 F300 I20\n']),
    });
    expect([outcomes, board.warnings]).toEqual([['passed'], undefined]);
  });

  it('reads a report that lands inside an echo', async () => {
    const echo = (data, tap) => tap.inject(data === 'G21 G90\n' ? 'G21{"sr":{"posz":7}}\n G90\n' : data) ?? data;
    const { tests } = await runOn(model, [t('G21 G90', { always: { posz: { $gte: 0 } } })], {
      faults: { outgoing: echo },
    });
    expect(tests[0].checks).toMatchObject([{ path: 'always.posz', outcome: 'passed' }]);
  });

  it('never drops an exception report that falls outside the tests', async () => {
    const { board, tests } = await runOn(model, [
      { before_all: { before: ['{er:n}'] } },
      { after_all: { after: ['{er:n}'] } },
      t('{fb:n}', { after: ['{er:n}'], fail_returned_er: true }),
    ]);
    expect([board.exceptions, tests[0].exceptions]).toMatchObject([[{ st: 29 }, { st: 29 }], [{ st: 29 }]]);
    expect(tests[0].outcome).toBe('passed');
  });
});

describe.each([G2, G2_100])('a panic on g2core $build', (model) => {
  it('ends the run', async () => {
    const { record, tests, sent, board } = await runOn(model, [t('{panic:n}', { r: OK }), t('G0 X1')]);
    expect([record.outcome, tests[0].reason, tests[1].outcome]).toEqual([
      'failed',
      expect.stringContaining('13 (panic)'),
      'not-run',
    ]);
    expect([sent(), board.stop.confirmed]).toEqual([['{panic:n}'], true]);
  });

  it('unless the test expects it, and the next one resets the board', async () => {
    const { outcomes } = await runOn(model, [t('{panic:n}', { sr: { stat: 13 } }), t('\x18', { sr: { stat: 1 } })]);
    expect(outcomes).toEqual(['passed', 'passed']);
  });
});

it('waits for the late banner of a g2core whose reports are still off', async () => {
  const faults = (clock) => ({
    incoming(line, tap) {
      if (line.includes('SYSTEM READY')) return clock.after(2000, () => tap.inject(line)) && '';
      return clock.now() < 2000 ? line.replace('"sv":1', '"sv":0') : line;
    },
  });
  expect((await runOn(G2, [t('G1 F600 X30', { sr: { posx: 30 } })], { faults })).outcomes).toEqual(['passed']);
});

it('clears the alarm that its own kill raised on build 100', async () => {
  const { sent } = await runOn(G2_100, job({ timeout: 1 }));
  expect(sent('stop')).toContain('{clear:n}');
});
