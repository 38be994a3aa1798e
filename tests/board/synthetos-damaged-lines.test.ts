import { describe, expect, it } from 'vitest';
import { BOARDS, failures, runOn, TINYG, t } from '../support/bench.js';
import { once } from '../support/faults.js';
import { cuttingSuite, midMove, SAFE } from './scenarios.js';

describe.each(BOARDS)('on $firmware $build,', (model) => {
  const STOP = model === TINYG ? '!%' : '\x04';
  /** The first line of the stop that is not a query. Queries may come first, to check that no dwell is running. */
  const firstStopCommand = (sent) => sent('stop').find((line) => !line.startsWith('{'));

  describe('the tests pass in spite of', () => {
    it.each([
      [
        'noise while connecting',
        { outgoing: once(/fb/, (data, tap) => tap.inject('\xff\xff\x00{"r":{"f\n\xfe') ?? data) },
      ],
      ['XON and XOFF inside lines', { incoming: (line) => line.replace(/"/, '"\x13').replace(/,/, '\x11,') }],
      ['LF CR line ends', { incoming: (line) => `${line}\r` }],
      ['CR LF line ends', { incoming: (line) => line.replace('\n', '\r\n') }],
      ['an echo of every line', { outgoing: (data, tap) => tap.inject(data) ?? data }],
      ['input that arrives one byte at a time', { chunk: () => 1 }],
      ['a slow connection', { latency: () => 120 }],
      ['a lost reply to a query from test-master', { incoming: once(/"qr"/, () => '', /X30/) }],
      [
        'a late reply to a query from test-master',
        (clock) => ({ latency: () => (clock.now() % 7 < 1 && clock.now() > 3000 && clock.now() < 3600 ? 1800 : 0) }),
      ],
    ])('%s', async (_, faults) => {
      const { record, board, rests } = await runOn(model, cuttingSuite(), { faults });
      expect(record.summary).toMatchObject({ passed: 2, failed: 0 });
      expect(board.stop).toBeUndefined();
      expect(rests.filter(({ truth }) => !truth.atRest)).toEqual([]);
    });
  });

  describe('a damaged line fails its test, and the run goes on and ends with a stop:', () => {
    it.each([
      ['a status report breaks off', midMove((line) => line.slice(0, 14)), 'not valid JSON'],
      ['a reply has lost its start', { incoming: once(/"r":\{\}/, (line) => line.slice(4), /X30/) }, 'a torn line'],
      ['an exception report follows noise', midMove((line) => `\xff{"er":{"st":1}}\n${line}`), 'a torn line'],
      [
        'the reply to a query from test-master is damaged',
        { incoming: once(/"qr"/, (line) => line.replace(':', ''), /X30/) },
        'not valid JSON',
      ],
      ['a reply is lost', { incoming: once(/"r":\{\}/, () => '', /X30/) }, 'the reply to G1 F600 X30 was lost'],
      ['a line is lost before it reaches the board', { outgoing: once(/M8/, () => '') }, 'the reply to M8 was lost'],
      [
        'the final status report is lost',
        { incoming: once(/"stat":3/, () => '', /X30/) },
        'the final status report never came',
      ],
      ...(model === TINYG
        ? [
            [
              'a reply has a wrong checksum',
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
      const { record, outcomes, tests, board, left, sent, elapsedMs } = await runOn(model, cuttingSuite(), { faults });
      expect([record.outcome, ...outcomes]).toEqual(['failed', 'failed', 'passed']);
      expect(
        failures(tests[0])
          .map(({ note }) => note)
          .join(),
      ).toContain(cause);
      expect([board.stop.confirmed, firstStopCommand(sent)]).toEqual([true, STOP]);
      expect(left).toMatchObject(SAFE);
      expect(elapsedMs).toBeLessThan(20_000);
    });

    it('a lost reply fails even a test with no r check, and later replies still match their lines', async () => {
      const faults = { incoming: once(/"xvm"/, () => '') };
      const { outcomes } = await runOn(model, [t('{xvm:n}'), t('{yvm:n}', { r: [{ yvm: '*' }] })], { faults });
      expect(outcomes).toEqual(['failed', 'passed']);
    });

    it('the reply to a query from test-master is never used in place of a lost reply', async () => {
      const faults = { incoming: once(/"r":\{"fv":[\d.]+\}/, () => '', /^\{fv:n/) };
      const { outcomes } = await runOn(model, [t('{fv:n}', { r: { fv: '*' } })], { faults });
      expect(outcomes).toEqual(['failed']);
    });
  });

  describe('a lost line cannot cause a false pass:', () => {
    const dropping = async (pattern, armedBy, test) =>
      (await runOn(model, [test], { faults: { incoming: once(pattern, () => '', armedBy) } })).tests[0];

    it('a position whose last report was lost is read from the board', async () => {
      const test = await dropping(/"sr":\{"posx":0/, /G92/, t(['G0 X5', 'del 2', 'G92 X0'], { sr: { posx: 5 } }));
      expect(failures(test)).toMatchObject([{ actual: 0, source: 'polled' }]);
    });

    it('a lost final status report is noticed when a del step follows the move', async () => {
      const test = await dropping(/"stat":3/, /X10/, t(['G1 F600 X10', 'del 2'], { sr: { stat: 3 } }));
      expect(failures(test)[0].note).toContain('final status report');
    });

    it('a lost reply to a setting sent during an arc is noticed', async () => {
      const test = await dropping(/"xvm"/, /xvm/, t(['G2 F800 I1', '{xvm:900}']));
      expect([failures(test)[0].note, test.durationMs < 15_000]).toEqual([expect.stringContaining('was lost'), true]);
    });

    it.skipIf(model === TINYG)('a lost reply to a $ query is noticed', async () => {
      expect(failures(await dropping(/"vm"/, /xvm/, t('$xvm', { r: { vm: 1 } })))[0].note).toContain('was lost');
    });
  });

  it('a status report that arrives in the middle of an echoed line is read', async () => {
    const echo = (data, tap) => tap.inject(data === 'G21 G90\n' ? 'G21{"sr":{"posz":7}}\n G90\n' : data) ?? data;
    const { tests } = await runOn(model, [t('G21 G90', { always: { posz: { $gte: 0 } } })], {
      faults: { outgoing: echo },
    });
    expect(tests[0].checks).toMatchObject([{ path: 'always.posz', outcome: 'passed' }]);
  });
});
