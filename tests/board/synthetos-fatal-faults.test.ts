import { describe, expect, it } from 'vitest';
import { Halt } from '../../src/protocol/halt.js';
import { BOARDS, G2, G2_100, runOn, TINYG, t } from '../support/bench.js';
import { CUT, cuttingSuite, midMove, rewritingOutput, SAFE } from './scenarios.js';

const OK = { status: 0 };

describe.each(BOARDS)('on $firmware $build,', (model) => {
  const STOP = model === TINYG ? '!%' : '\x04';
  /** The first line of the stop that is not a query. Queries may come first, to check that no dwell is running. */
  const firstStopCommand = (sent) => sent('stop').find((line) => !line.startsWith('{'));

  describe('a serious fault ends the run:', () => {
    const interrupt = () => {
      const controller = new AbortController();
      return {
        signal: controller.signal,
        faults: midMove((line) => controller.abort(new Halt('interrupted', 'interrupted by SIGINT')) ?? line),
      };
    };
    /** From the start of the move until the stop, the board always says that it is running. */
    const staysRunning = (line, { sent }, change = (running) => running) => {
      const isStuck = sent.some((data) => data.includes('X30')) && !sent.some((data) => data.startsWith(STOP));
      // Without its checksum, a changed line is still well formed.
      return isStuck ? change(line.replace('"stat":3', '"stat":5')).replace(/(\[1,0,\d+),\d+/, '$1') : line;
    };
    const stuck = (line, tap) => staysRunning(line, tap, (running) => running.replace(/"qr":(48|32)/, '"qr":20'));

    it('a state stuck at running with an empty planner is not such a fault, and fails only the stat check', async () => {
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
        /timed out after 1 s waiting for the machine to come to rest; its state is 5 \(running\); last heard \{/,
      ],
      [
        'a machine that is stuck with work queued',
        () => ({ faults: { incoming: stuck } }),
        {},
        'failed',
        /the machine is stuck: its state is 5 \(running\), but nothing has moved for \d s/,
      ],
      [
        'an unexpected reset',
        () => ({ faults: midMove((line, tap) => tap.write('\x18') ?? line) }),
        {},
        'failed',
        /the board reset itself/,
      ],
      [
        'a line that never ends',
        () => ({ faults: midMove(() => `{"sr":${'1'.repeat(70_000)}`) }),
        {},
        'failed',
        /a line of over 64 KiB: \{"sr":111/,
      ],
      ['an interrupt', interrupt, {}, 'interrupted', /interrupted by SIGINT/],
      ['an internal error', () => ({ onFailure: () => null.crash }), { sr: { posx: 1 } }, 'error', /internal error/],
    ])(
      'after %s, no more lines are sent, the machine is stopped and the cause is named',
      async (_, options, more, outcome, reason) => {
        const { record, tests, board, left, sent, elapsedMs } = await runOn(model, cuttingSuite(more), options());
        expect([record.outcome, tests[0].outcome, tests[1].outcome]).toEqual([
          outcome,
          outcome === 'failed' ? 'failed' : 'error',
          'not-run',
        ]);
        if (reason) expect(tests[0].reason).toMatch(reason);
        expect(sent()).toEqual(CUT);
        expect([board.stop.confirmed, firstStopCommand(sent)]).toEqual([true, STOP]);
        expect(left).toMatchObject(SAFE);
        expect(elapsedMs).toBeLessThan(15_000);
      },
    );

    it('a board that stops answering is reset, and the stop is not confirmed', async () => {
      const faults = { incoming: (line, tap) => (tap.sent.some((sent) => /X30/.test(sent)) ? '' : line) };
      const { record, tests, board, sent, elapsedMs, left } = await runOn(model, cuttingSuite(), { faults });
      expect([record.outcome, board.stop.confirmed]).toEqual(['failed', false]);
      expect(tests[0].reason).toMatch(/the board is not answering: no reply to G1 F600 X30.*last heard/);
      expect(sent('stop')).toContain('\x18');
      expect(left).toMatchObject(SAFE);
      expect(elapsedMs).toBeLessThan(20_000);
    });

    it('a reply that waits behind a long backlog of output is not such a fault', async () => {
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

    it('an unplugged board is an error, and the stop is not confirmed', async () => {
      const { record, outcomes, board } = await runOn(model, cuttingSuite(), {
        faults: midMove((_, tap) => tap.unplug()),
      });
      expect([record.outcome, ...outcomes]).toEqual(['error', 'error', 'not-run']);
      expect(board).toMatchObject({ fault: 'connection lost: the device was unplugged', stop: { confirmed: false } });
    });

    it('a timeout in after_all fails the run although every test passed', async () => {
      const { record, outcomes, board } = await runOn(model, [
        { after_all: { after: CUT } },
        t('{fb:n}', { timeout: 1 }),
      ]);
      expect([record.outcome, ...outcomes]).toEqual(['failed', 'passed']);
      expect(board.fault).toMatch(/^in after_all of .*timed out/);
    });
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

  it('does not end the run if the test expects it and the next test resets the board', async () => {
    const { outcomes } = await runOn(model, [t('{panic:n}', { sr: { stat: 13 } }), t('\x18', { sr: { stat: 1 } })]);
    expect(outcomes).toEqual(['passed', 'passed']);
  });
});

it('a feed hold that a resume does not end is reported as stuck, even with no room left for a query', async () => {
  const faults = { outgoing: (data) => data.replace('~', '') };
  const prods = Array(8).fill(['del 0.3', '!']).flat();
  const objects = [t(['G1 F600 X30', 'del 1', '!', 'del 0.5', 'G0 Y1', ...prods]), t('~')];
  const { tests, elapsedMs } = await runOn(G2, objects, { faults });
  expect(tests[1].reason).toContain('the machine is stuck: it has stayed held');
  expect(elapsedMs).toBeLessThan(30_000);
});

it('a board that stops answering during an until step in a feed hold is reported', async () => {
  const options = rewritingOutput((line, { sent }) => (sent.includes('{line:n}\n') ? '' : line));
  const steps = ['G1 F600 X30', 'del 1', '!', 'del 0.5', 'G0 Y1', 'del 1', 'until {line:7}'];
  const { tests, elapsedMs } = await runOn(G2, [t(steps)], options);
  expect(tests[0].reason).toContain('the board is not answering');
  expect(elapsedMs).toBeLessThan(30_000);
});

it('a stuck machine is reported while a G10 waits to be sent', async () => {
  const options = rewritingOutput((line, { sent }) =>
    sent.includes('G0 X1\n') ? line.replace('"qr":32', '"qr":20') : line,
  );
  const { tests, elapsedMs } = await runOn(TINYG, [t(['G0 X1', 'G10 L2 P2 X9'])], options);
  expect(tests[0].reason).toContain('the machine is stuck: its state is 3 (stopped) with work queued');
  expect(elapsedMs).toBeLessThan(20_000);
});

it('a g2core that hangs on a move of zero length after a parked move is reported within seconds', async () => {
  const { tests, elapsedMs } = await runOn(G2, [t(['G0 X1', 'M0', 'G0 X2']), t('G0 X2')]);
  expect(tests[1].reason).toMatch(/the machine is stuck/);
  expect(elapsedMs).toBeLessThan(10_000);
});
