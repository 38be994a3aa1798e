import { describe, expect, it } from 'vitest';
import { Halt } from '../../src/protocol/halt.js';
import { parseNumber } from '../../src/protocol/question.js';
import { sleep } from '../../src/transport/clock.js';
import { failures, G2, runOn, t } from '../support/bench.js';

const OK = { status: 0 };
const MOVE = 'G1 F600 X10';

/** Runs tests with an `operator`, a function that gets each question together with the simulator and its clock. */
function attended(objects, operator, options) {
  let bench = [];
  const prepare = (...given) => {
    bench = given;
  };
  const ask = async (question, _, withdrawn) => operator(question, ...bench, withdrawn);
  return runOn(G2, [objects].flat(), { prepare, ask, ...options });
}

it.each([
  ['12.5', 12.5],
  [' 12,5 ', 12.5],
  ['−,5', -0.5],
  ['+7', 7],
  ...['', '-', 'ten', '1,234.5', '1 2', '10 mm', '0x10', '1e3', 'Infinity', '9'.repeat(400)].map((text) => [
    text,
    undefined,
  ]),
])("the operator's answer %j is read as %s", (text, number) => expect(parseNumber(text)).toBe(number));

describe('a question that asks the operator for a number', () => {
  const gauge = t(MOVE, { ask: 'How far?', answer: { $near: 10, $tol: 0.1 }, capture: { far: 'answer' } });
  const use = t('G0 X${far * 2}', { sr: { posx: 20.1 }, precision: 0.001 });

  it('passes on the expected value, which can be captured', async () => {
    const asked = [];
    const { outcomes } = await attended([gauge, use], (question) => asked.push(question) && 10.05);
    expect([outcomes, asked]).toEqual([['passed', 'passed'], [{ text: 'How far?', kind: 'number' }]]);
  });

  it('fails on another value', async () => {
    const { tests } = await attended(gauge, () => 10.2);
    expect(failures(tests[0])).toMatchObject([{ path: 'answer', actual: 10.2, note: 'How far?' }]);
  });

  it.each([undefined, true, Number.NaN])(
    'is unchecked after the answer %s, and no line that needs the value is sent',
    async (answer) => {
      const { tests, left } = await attended([gauge, use], () => answer);
      expect(tests[0].checks.map(({ outcome }) => outcome)).toEqual(['unchecked', 'unchecked']);
      expect([tests[1].outcome, left.physical.x]).toEqual(['failed', 10]);
    },
  );
});

describe('an ask step', () => {
  const STEPS = [MOVE, 'ask Zero the caliper', 'X20'];

  it('waits until the machine is at rest, and does not count in the timeout or the duration', async () => {
    const truths = [];
    const test = t(STEPS, { timeout: 5, duration: { $gt: 2, $lt: 3 }, sr: { posx: 20 }, r: [OK, OK] });
    const { tests } = await attended(test, async ({ kind }, simulator, clock) => {
      truths.push([kind, simulator.inspect().moving, simulator.inspect().physical.x]);
      await sleep(clock, 60_000);
      return true;
    });
    expect(truths).toEqual([['step', false, 10]]);
    expect(tests[0].checks.filter(({ outcome }) => outcome !== 'passed')).toEqual([]);
    expect(tests[0].checks[0]).toMatchObject({ path: 'operator', note: 'Zero the caliper' });
  });

  it('leaves the timeout running for the other steps', async () => {
    const { tests } = await attended(t(STEPS, { timeout: 1.8 }), () => true);
    expect(tests[0].reason).toContain('timed out after 1.8 s');
  });

  it.each([
    ['xMin', 'passed'],
    ['yMin', 'failed'],
  ])('lets a sequence check see whether the right switch was pressed: %s', async (name, outcome) => {
    const test = t(['ask Press', 'ask Release'], { sequence: [{ in1: 0 }, { in1: 1 }, { in1: 0 }] });
    const { outcomes } = await attended(test, ({ text }, simulator) => simulator.press(name, text === 'Press') ?? true);
    expect(outcomes).toEqual([outcome]);
  });

  it.each([
    [false, {}, 'failed'],
    [undefined, {}, 'skipped'],
    [undefined, { strict: true }, 'failed'],
  ])('ends the test at the answer %s with %j, and the run goes on', async (answer, options, outcome) => {
    const tests = [t(STEPS, { r: OK }), t('X30', { before: ['ask Stand clear'], r: OK }), t('G21', { r: OK })];
    const { outcomes, later } = await attended(tests, () => answer, options);
    expect([outcomes, later.physical.x]).toEqual([[outcome, outcome, 'passed'], 10]);
  });

  it('that is not answered stops a spindle that the later steps would have stopped', async () => {
    const { record, later } = await attended(t(['M3 S1000', 'ask Listen', 'M5']), () => undefined);
    expect([record.outcome, later.spindle]).toEqual(['failed', false]);
  });

  it('without an operator fails a setup test, and ends the run if it is in before_all', async () => {
    const next = t('G21', { r: OK });
    expect((await runOn(G2, [t('ask Clamp it', { setup: true }), next])).outcomes).toEqual(['failed', 'passed']);
    expect((await runOn(G2, [{ before_all: { before: ['ask Clamp it'] } }, next])).outcomes).toEqual(['not-run']);
    expect((await runOn(G2, [{ after_all: { after: ['ask Unclamp it'] } }, next])).record.outcome).toBe('passed');
  });

  it('is withdrawn by an interrupt', async () => {
    const controller = new AbortController();
    let signal = controller.signal;
    const operator = (_question, _simulator, _clock, withdrawn) => {
      signal = withdrawn;
      controller.abort(new Halt('interrupted', 'interrupted'));
      return new Promise(() => {});
    };
    const { record, board, later } = await attended(t(STEPS), operator, { signal });
    expect([record.outcome, board.stop.confirmed, later.physical.x]).toEqual(['interrupted', true, 10]);
    expect(signal !== controller.signal && signal.aborted).toBe(true);
  });
});

it('the operator is asked only about a test that has passed so far', async () => {
  const asked = [];
  const ask = async (question) => asked.push(question.text) === 1;
  const { outcomes } = await runOn(
    G2,
    [t('G21', { ask: 'One?' }), t('G21', { ask: 'Two?' }), t('G7', { r: OK, ask: 'Three?' })],
    { ask },
  );
  expect([outcomes, asked]).toEqual([
    ['passed', 'failed', 'failed'],
    ['One?', 'Two?'],
  ]);
});
