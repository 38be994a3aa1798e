import { describe, expect, it } from 'vitest';
import { Halt } from '../../src/protocol/halt.js';
import { BOARDS, G2, G2_100, leftAfter, runOn, TINYG, TINYG_449, t } from '../support/bench.js';
import { once } from '../support/faults.js';

const OK = { status: 0 };
const varied = (model, variant) => ({ ...model, variant });
/** Changes what the board says. Without its checksum, a changed line is still well formed. */
const saying = (change) => ({
  faults: { incoming: (line, tap) => change(line, tap).replace(/(\[1,\d+,\d+),\d+\]/, '$1]') },
});
const lacking = (key) =>
  saying((line) =>
    line.replace(new RegExp(`^\\{"r":\\{"${key}":[\\d.]+\\},"f":\\[1,0`), `{"r":{"${key}":null},"f":[1,100`),
  );

/** Interrupts the run so long after that line was sent. */
function interruptAfter(pattern, ms) {
  const controller = new AbortController();
  const faults = (clock) => ({
    outgoing(data) {
      if (pattern.test(data)) clock.after(ms, () => controller.abort(new Halt('interrupted', 'interrupted')));
      return data;
    },
  });
  return { signal: controller.signal, faults };
}

describe.each(BOARDS)('a restart of $firmware $build is noticed', (model) => {
  const job = [t('G1 F600 X10', { r: OK }), t('G1 X12', { sr: { posx: 12 } })];
  it.each([
    ['in other words', (banner) => banner.replace('SYSTEM READY', 'Acme mill')],
    ['in no words', (banner) => banner.replace(/,"msg":"SYSTEM READY"/, '')],
    ['behind half a line', (banner) => `{"r":{"qr":31},"f"${banner}`],
  ])('by a banner %s', async (_, change) => {
    const restart = once(/"vel":[1-9]/, (line, tap) => tap.write('\x18') ?? line, /X10/);
    const hasMoved = ({ sent }) => sent.some((data) => data.includes('X10'));
    const options = saying((line, tap) => (/READY/.test(line) && hasMoved(tap) ? change(line) : restart(line, tap)));
    const { outcomes, tests } = await runOn(model, job, options);
    expect(outcomes).toEqual(['failed', 'not-run']);
    expect(tests[0].reason).toContain('the board reset itself');
  });
});

describe.each(BOARDS)('$firmware $build, if it says that it runs while it rests,', (model) => {
  const lying = saying((line) => line.replace(/"stat":[134]/, '"stat":5'));

  it('fails only a check of its state, and is warned of', async () => {
    const objects = [t('G90', { r: OK }), t('G1 F600 X5', { sr: { posx: 5 } }), t('M5', { sr: { stat: 3 } })];
    const { outcomes, tests, rests } = await runOn(model, objects, lying);
    expect(outcomes).toEqual(['passed', 'passed', 'failed']);
    expect(tests[1].warnings.join()).toContain('stuck at running');
    expect(rests.filter(({ truth }) => !truth.atRest)).toEqual([]);
  });

  it('is stopped without a reset', async () => {
    const { board, left } = await runOn(model, [t(['M3 S100', 'G0 X1'], { fail: 'hard', sr: { posx: 2 } })], lying);
    expect([board.stop.confirmed, left.resets, left.spindle]).toEqual([true, 0, false]);
  });
});

it('takes the messages of a start-up for one restart', async () => {
  expect((await runOn(TINYG_449, [t('reset'), t('{fb:n}', { r: OK })])).outcomes).toEqual(['passed', 'passed']);
});

it('keeps a final report that comes just ahead of the reply to a fence', async () => {
  const early = once(/^\{"r":\{\}/, (line) => `{"sr":{"posx":2.000,"vel":0.00}}\n${line}`, /^G4 P0.001/);
  const incoming = (line, tap) => (line.startsWith('{"sr":{"posx":2.000') ? '' : early(line, tap));
  const objects = [t(['G1 F100 X2', 'G4 P0.01'], { sr: { posx: 2 } })];
  expect((await runOn(TINYG_449, objects, { faults: { incoming } })).outcomes).toEqual(['passed']);
});

it('names a hold that no resume ends, though there is no room left to ask', async () => {
  const faults = { outgoing: (data) => data.replace('~', '') };
  const prods = Array(8).fill(['del 0.3', '!']).flat();
  const objects = [t(['G1 F600 X30', 'del 1', '!', 'del 0.5', 'G0 Y1', ...prods]), t('~')];
  const { tests, elapsedMs } = await runOn(G2, objects, { faults });
  expect(tests[1].reason).toContain('the machine is stuck: it has stayed held');
  expect(elapsedMs).toBeLessThan(30_000);
});

it('resets at once a board that reports the kill and moves on', async () => {
  const options = interruptAfter(/X90/, 1000);
  const faults = (clock) => {
    const { outgoing } = options.faults(clock);
    return { outgoing: (data, tap) => (data === '\x04' ? tap.inject('{"er":{"st":207}}\n') : outgoing(data)) };
  };
  const { board, later } = await runOn(G2_100, [t(['M3 S100', 'G1 F600 X90'])], { ...options, faults });
  expect([board.stop.confirmed, later.spindle]).toEqual([true, false]);
  expect(later.position.x).toBeLessThan(12.5);
});

it('takes a trace of velocity at rest for no reason to reset', async () => {
  const options = saying((line) => line.replace(/"vel":0(?=[,}])/, '"vel":0.02'));
  const { board, left } = await runOn(G2_100, [t('M8', { fail: 'hard', r: { status: 1 } })], options);
  expect([board.stop.confirmed, left.resets, left.coolant]).toEqual([true, 0, false]);
});

it('says what the board has now where its last report is out of date', async () => {
  const options = saying((line) => (line.startsWith('{"sr":{"posx":10,') ? '{"sr":{"vel":0,"stat":3}}\n' : line));
  const { tests } = await runOn(G2, [t('G1 F600 X10', { sr: { posx: 10 } })], options);
  expect(tests[0].checks).toMatchObject([{ outcome: 'failed', note: 'the board now has 10, but never reported it' }]);
});

it('names a board that goes mute while a state is awaited in a hold', async () => {
  const options = saying((line, { sent }) => (sent.includes('{line:n}\n') ? '' : line));
  const steps = ['G1 F600 X30', 'del 1', '!', 'del 0.5', 'G0 Y1', 'del 1', 'until {line:7}'];
  const { tests, elapsedMs } = await runOn(G2, [t(steps)], options);
  expect(tests[0].reason).toContain('the board went mute');
  expect(elapsedMs).toBeLessThan(30_000);
});

it('passes no position where its own lines park as deep as those that it found', async () => {
  const prepare = leftAfter('G1 F600 X1\nM0\nG1 X5\n', 1000);
  const objects = [t(['G1 X1', 'M0', 'G1 X5'], { sr: { posx: 5 } }), t('{fb:n}', { sr: { posx: 5 } })];
  const { tests } = await runOn(G2, objects, { prepare });
  expect(tests.map(({ checks }) => checks[0].outcome)).toEqual(['unchecked', 'unchecked']);
});

it('leaves always unchecked over an arc in which the board could not be asked', async () => {
  const test = t('G2 X10 Y-10 I10 J0 F600', { before: ['{sv:0}'], always: { posy: { $lte: 9 } } });
  expect((await runOn(TINYG, [test])).tests[0].checks[0].outcome).toBe('unchecked');
});

it.each(['{sv:0}', '{si:4000}'])('watches the motion behind a queued %s', async (setting) => {
  const send = ['G1 Y1 F100', `M100 (${setting})`, 'G1 X8 F600', 'G1 X0'];
  const { tests } = await runOn(G2, [t(send, { sr: { posx: 0 }, always: { posx: { $lte: 1 } } })]);
  expect(tests[0].checks.map(({ path, outcome }) => `${path} ${outcome}`)).toEqual([
    'sr.posx passed',
    'always.posx failed',
  ]);
});

describe.each([G2_100, TINYG])("an earlier program's dwell on $firmware $build", (model) => {
  it('is no part of a duration', async () => {
    const objects = [t('G1 F600 X0.1', { duration: { $lt: 1 } })];
    expect((await runOn(model, objects, { prepare: leftAfter('G4 P3\n') })).outcomes).toEqual(['passed']);
  });

  it('is waited for, though it is long', async () => {
    const prepare = leftAfter('G4 P9\nG1 F600 X2\n');
    expect((await runOn(model, [t('{fb:n}', { sr: { posx: 2 } })], { prepare })).outcomes).toEqual(['passed']);
  });

  it('lets no move start after an interrupt', async () => {
    const options = { ...interruptAfter(/X20/, 500), prepare: leftAfter('G4 P4\n') };
    const { board, later } = await runOn(model, [t('G1 F600 X20')], options);
    expect([board.stop.confirmed, later.position.x]).toEqual([true, 0]);
  });
});

it('holds a machine that keeps the handshake waiting when it is interrupted, and says that this is no stop', async () => {
  const options = { ...interruptAfter(/fb/, 2000), prepare: leftAfter('G2 X10 Y-10 I10 J0 F200\n') };
  const { board, later } = await runOn(TINYG, [t('{fb:n}')], options);
  expect(board.stop).toEqual({ confirmed: false, detail: expect.stringContaining('only a hold') });
  expect(later.position.y).toBeGreaterThan(0);
});

it('times a dwell on a build that leaves values out of its replies', async () => {
  const { tests } = await runOn(varied(G2, { bodiesFrom: 3 }), [
    t(['G4 P1', '{jv:2}'], { duration: { $gte: 1 }, sr: { stat: 1 } }),
  ]);
  expect(tests[0].checks.map(({ outcome }) => outcome)).toEqual(['passed', 'passed']);
});

it.each([
  ['a G10 behind a dwell in an open cycle', TINYG, [['G4 P0.1', 'G4 P0.1', '~', 'G10 L2 P2 Z1'], 'G4 P0.1']],
  ['a setting that passes a G10 in a hold', TINYG_449, [['G0 Y1', '!', 'G10 L2 P2 Z0'], '{xvm:700}']],
])('loses no byte to the save of %s', async (_, model, sends) => {
  const objects = sends.map((send) => t(send));
  expect((await runOn(model, objects)).left.bytesLost).toBe(0);
});

it.each([5, 10, 20, 40])('brakes a TinyG that is %i ms into its first move', async (ms) => {
  const { board, left } = await runOn(TINYG, [t('G1 F100 X100')], interruptAfter(/X100/, ms));
  expect([board.stop.confirmed, left.resets, left.moving]).toEqual([true, 0, false]);
});

it('waits for work that is slow to start', async () => {
  const { outcomes, rests } = await runOn(varied(G2, { startDelayMs: 1500 }), [t('M8', { sr: { cof: 0 } })]);
  expect([outcomes, rests.at(-1).rest]).toEqual([['failed'], 'idle']);
});

it.each([G2_100, TINYG])('takes no velocity in a dwell for motion on $firmware $build', async (model) => {
  const options = interruptAfter(/X9/, 1000);
  const { board, later } = await runOn(model, [t(['M8', 'G4 P3', 'G1 F300 X9'])], options);
  expect([board.stop.confirmed, later.position.x, later.coolant]).toEqual([true, 0, false]);
});

it.each([G2_100, TINYG])('brakes a move whose dwell is over on $firmware $build', async (model) => {
  const options = interruptAfter(/X9/, 1000);
  const { board, left } = await runOn(model, [t(['G4 P0.2', 'G1 F300 X9'], { sr: { posx: 9 } })], options);
  expect([board.stop.confirmed, left.resets, left.moving]).toEqual([true, 0, false]);
});

it('brakes a build that shows no hold', async () => {
  const options = interruptAfter(/X30/, 1000);
  const faults = (clock) => ({ ...options.faults(clock), ...lacking('hold').faults });
  const { board, left } = await runOn(varied(TINYG_449, { lyingStat: true }), [t('G1 F600 X30')], {
    ...options,
    faults,
  });
  expect([board.stop.confirmed, left.resets, left.moving]).toEqual([true, 0, false]);
});

it('needs no reset where a flush goes unanswered', async () => {
  const options = saying((line) => (line.startsWith('{"rx"') ? '' : line));
  const { board, left } = await runOn(TINYG, [t('M3 S100', { fail: 'hard', r: { status: 1 } })], options);
  expect([board.stop.confirmed, left.resets, left.spindle]).toEqual([true, 0, false]);
});

it('holds a board that ignores both the kill and the reset', async () => {
  const options = interruptAfter(/X900/, 1000);
  const faults = (clock) => {
    const { outgoing } = options.faults(clock);
    return { outgoing: (data) => outgoing(data).replace(/[\x04\x18]/, '') };
  };
  const { board, later } = await runOn(G2, [t('G1 F300 X900')], { ...options, faults });
  expect([board.stop.confirmed, later.moving]).toEqual([false, false]);
});

describe.each([28, 60])('a planner of %i slots on a g2core that has been used', (plannerSlots) => {
  const model = varied(G2, { plannerSlots });
  const used = { prepare: leftAfter('G1 F600 X1\nM2\n') };

  it('is not called parked, and its position is checked once it has run something', async () => {
    const objects = [t('{fb:n}', { sr: { posx: 1, dist: 0 } }), t('M9', { sr: { posx: 1 } })];
    const { tests, board } = await runOn(model, objects, used);
    expect(tests.flatMap(({ checks }) => checks.map(({ outcome }) => outcome))).toEqual([
      'unchecked',
      'unchecked',
      'passed',
    ]);
    expect(board.warnings).toEqual([expect.stringContaining('may have been found parked')]);
  });

  it('passes no position while it is parked', async () => {
    const prepare = leftAfter('G1 F600 X2\nM0\nG1 X10\n', 1000);
    const { tests } = await runOn(model, [t('{fb:n}', { sr: { posx: 10 } })], { prepare });
    expect(tests[0].checks[0].outcome).toBe('unchecked');
  });

  it('is stopped without a reset', async () => {
    const { board, left } = await runOn(model, [t('{fb:n}', { fail: 'hard', r: { status: 1 } })], used);
    expect([board.stop.confirmed, left.resets]).toEqual([true, 0]);
  });
});

it("waits for an earlier program's dwell and move on a TinyG that says it is ready", async () => {
  const prepare = leftAfter('G4 P6\nG1 F300 X10\n');
  const { outcomes, left } = await runOn(TINYG_449, [t('{fb:n}', { sr: { posx: 10 } })], { prepare });
  expect([outcomes, left.atRest]).toEqual([['passed'], true]);
});

it('knows a TinyG on another hardware platform', async () => {
  const options = saying((line) => line.replace('"hp":1', '"hp":3'));
  expect((await runOn(TINYG, [t('{fb:n}')], options)).board.firmware).toBe('tinyg');
});

it.each([TINYG, TINYG_449])('greets a slow $firmware $build with nothing but valid JSON', async (model) => {
  let count = 0;
  const faults = { latency: () => (count++ === 0 ? 1400 : 0) };
  const { board, outcomes, sent } = await runOn(model, [t('{fb:n}', { r: { fb: model.build } })], { faults });
  expect([board.firmware, board.warnings, outcomes]).toEqual([model.firmware, undefined, ['passed']]);
  expect(sent('connect')).toContain('{?:n}');
  for (const line of sent('connect')) expect(line).toMatch(/^\{[^{}]*\}$/);
});

it('sees a position pass on a build that has no velocity', async () => {
  const objects = [t(['G1 F600 X10', 'until {posx:{$gt:2}}', '!'], { sr: { posx: { $lt: 9 } } })];
  const options = saying((line) =>
    lacking('vel')
      .faults.incoming(line)
      .replace(/"vel":[\d.]+,/, ''),
  );
  expect((await runOn(TINYG, objects, options)).outcomes).toEqual(['passed']);
});

it('names a stuck machine while a G10 waits for it', async () => {
  const options = saying((line, { sent }) => (sent.includes('G0 X1\n') ? line.replace('"qr":32', '"qr":20') : line));
  const { tests, elapsedMs } = await runOn(TINYG, [t(['G0 X1', 'G10 L2 P2 X9'])], options);
  expect(tests[0].reason).toContain('the machine is stuck: its state is 3 (stopped) with work queued');
  expect(elapsedMs).toBeLessThan(20_000);
});

it.each([[{ $gt: 0.95, $lt: 1.5 }], [{ $not: { $gt: 0.95, $lt: 1.5 } }], [{ $near: 1, $tol: 0.1 }]])(
  'leaves the duration %j unchecked where it lies within what was seen',
  async (duration) => {
    const { tests } = await runOn(G2_100, [t('G4 P1', { duration })], lacking('qr'));
    expect(tests[0].checks[0]).toMatchObject({ outcome: 'unchecked', note: expect.stringContaining('between') });
  },
);
