import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Halt } from '../../src/protocol/halt.js';
import { ALL_BUILDS, FLUIDNC, GRBL, GRBLHAL, runOn, t } from '../support/bench.js';
import { expectHandsOff } from '../support/hands-off.js';

const numRuns = Number(process.env.PROPERTY_RUNS ?? 20);
const seed = Number(process.env.PROPERTY_SEED ?? 20261220);
const forAll = (...args) => fc.assert(fc.asyncProperty(...args), { seed, numRuns, includeErrorInReport: true });

/** By then the boot loader of a Mega has been waited out, and the handshake is over. */
const MEGA_CONNECTED_MS = 15_200;

const between = (min, max, step = 1) => fc.integer({ min, max }).map((n) => Number((n * step).toFixed(3)));
const words = (text) => fc.constantFrom(...text.split('|'));
const often = (weight, arbitrary) => ({ weight, arbitrary });

const plainLine = fc.oneof(
  often(
    4,
    fc.tuple(between(0, 6), between(3, 20, 100)).map(([x, feed]) => `G1 F${feed} X${x}`),
  ),
  between(0, 3).map((y) => `G0 Y${y}`),
  between(1, 4).map((radius) => `G2 F800 I${radius}`),
  often(
    2,
    between(1, 25, 0.1).map((seconds) => `G4 P${seconds}`),
  ),
  between(700, 1500).map((speed) => `{xvm:${speed}}`),
  between(0, 3).map((z) => `G10 L2 P2 Z${z}`),
  between(1, 12, 0.05).map((seconds) => `del ${seconds}`),
  words(`{qr:n}|{stat:n}|{fv:n}|{sr:n}|{m:n}|{nope:n}|G7||(a comment)|(${'x'.repeat(240)})`),
  often(2, words('M3 S100|M3 S9000|M5|M8|M0|M2|M30|{sv:0}|{sv:1}|{sv:2}|{si:100}|{qv:2}|{ee:1}|{js:0}|{spde:0.3}')),
  often(2, words('!|!|~|~|%|!%|!~')),
);
const synthetosModeLine = words(
  '{jv:0}|{jv:2}|{jv:3}|{ej:0}|{ej:1}|{sr:{posy:t}}|{sr:{posx:t,vel:t,stat:t}}|{si:3000}',
);
const burst = between(30, 55).map((count) => Array.from({ length: count }, (_, i) => `G1 F900 X${i % 2}`));

const testsOf = (line) => {
  const send = fc.oneof(often(8, fc.array(line, { minLength: 1, maxLength: 6 })), burst);
  const test = fc.record({ send, listens: fc.boolean(), timed: fc.boolean(), delay: fc.constantFrom(0, 0, 0.02, 0.1) });
  return fc.array(test, { minLength: 1, maxLength: 4 });
};
const wire = fc.record({
  latencies: fc.array(between(0, 20), { minLength: 1, maxLength: 7 }),
  chunks: fc.array(between(8, 90), { minLength: 1, maxLength: 7 }),
});

/** A known build, or one that nobody has seen. */
const synthetosVariant = fc.option(
  fc.record({
    number: between(1, 99_999, 0.01),
    plannerSlots: between(12, 64),
    heldQueue: between(6, 16),
    holdCodes: fc.record({ braking: between(1, 4), held: fc.constantFrom(4, 6, 7) }),
    idleHold: fc.boolean(),
    promptFinalReport: fc.boolean(),
    startDelayMs: fc.oneof(between(0, 40), between(41, 200)),
    parks: fc.boolean(),
    lyingStat: fc.boolean(),
    bodiesFrom: fc.constantFrom(1, 1, 3),
    resumeSpinUpMs: fc.oneof(fc.constant(0), between(1, 40, 100)),
  }),
  { nil: undefined, freq: 2 },
);

/**
 * A TinyG gets neither a start delay nor parking. With a delay it would save a G10 at a moment that no report shows, and
 * parked in an arc it could not be queried.
 */
const synthetosRelative = ({ firmware }) =>
  synthetosVariant.map((variant) => ({
    variant: variant && firmware === 'tinyg' ? { ...variant, startDelayMs: 0, parks: false } : variant,
  }));

/** A boot loader that restarts its timeout at every byte, and a resume that takes effect late. */
const grblRelative = fc.record({
  mega: fc.boolean(),
  fork: fc.record({ resumeDelayMs: fc.oneof(fc.constant(0), between(1, 50, 100)) }),
});

const ownJob = fc.array(
  fc.oneof(
    between(1, 25, 0.1).map((seconds) => `G4 P${seconds}`),
    between(0, 6).map((x) => `G1 F500 X${x}`),
    words('M3 S200|M8|M5'),
  ),
  { maxLength: 4 },
);

/** A stored file, and macros that run after homing, an unlock and a reset. */
const fluidncRelative = fc.tuple(ownJob, ownJob, ownJob, ownJob).map(([file, ...macros]) => ({
  switches: { xMax: 40, yMax: 20, zMax: 2 },
  installed: {
    files: { 'job.nc': file },
    settings: Object.fromEntries(
      ['homing', 'unlock', 'reset'].map((event, index) => [`/macros/after_${event}`, macros[index].join('&')]),
    ),
  },
}));

function cycle(values) {
  let index = 0;
  return () => values[index++ % values.length];
}
const faultsOf = ({ latencies, chunks }) => ({ latency: cycle(latencies), chunk: cycle(chunks) });

/** Builds tests whose checks match any value. Such a check passes exactly when the runner trusts what it observed. */
const asObjects = (tests) =>
  tests.map(({ send, listens, timed, delay }) =>
    t(send, { delay, r: { status: '*' }, sr: listens ? { posx: '*' } : undefined, duration: timed ? '*' : undefined }),
  );

/** A Grbl is polled all the time, so an unread status query does not mean that the machine is busy. */
const isAtRest = ({ firmware }, truth) =>
  /grbl|fluidnc/.test(firmware) ? !truth.moving && !truth.dwelling && !truth.aboutToAct : truth.atRest;

/** Of the checks that a property has set, how many passed. A runner that left every check unchecked would pass none. */
function passCounter() {
  const counts = { set: 0, passed: 0 };
  return {
    add({ tests }, objects) {
      const passes = (test, key) =>
        test.checks.some(({ path, outcome }) => path.startsWith(key) && outcome === 'passed');
      for (const [index, object] of objects.entries()) {
        const keys = ['r', 'sr', 'duration'].filter((key) => object[key]);
        counts.set += keys.length;
        counts.passed += keys.filter((key) => passes(tests[index], key)).length;
      }
    },
    expectAtLeast(share) {
      expect(counts.passed).toBeGreaterThan(share * counts.set);
    },
  };
}

/**
 * Whether a move of zero length follows a parked move. g2core 101.03 hangs on that.
 */
function hasZeroMoveAfterParkedMove(lines) {
  const position = { X: 0, Y: 0 };
  let [hasEnded, isParked] = [false, false];
  return lines.some((line) => {
    if (/^M(0|2|30)$/.test(line)) hasEnded = true;
    const [, axis, end] = /^G[01] .*([XY])(\d+)$/.exec(line) ?? [];
    if (axis && isParked && position[axis] === Number(end)) return true;
    if (axis) position[axis] = Number(end);
    isParked ||= hasEnded && /^G[012] /.test(line);
    return false;
  });
}

/** Every reason for which a test or the run was cut short, except for that known hang of g2core 101.03. */
function unexpectedReasons(model, { record, rests, sent }) {
  const hung = record.tests.findIndex(({ reason }) => /^the machine is stuck: its state is 5/.test(reason));
  const isKnownHang =
    hung >= 0 && model.build === 101.03 && rests.at(-1).rest === 'parked' && hasZeroMoveAfterParkedMove(sent());
  const excused = isKnownHang ? record.tests[hung].reason : undefined;
  const reasons = [...record.tests.map(({ reason }) => reason), record.boards[0].fault];
  return reasons.filter((reason) => reason && reason !== excused);
}

function expectNoFalsePass({ board, tests, rests, events }) {
  const ofSends = rests.filter(({ phase }) => phase === 'send');
  const starts = events.filter(({ mark }) => mark === 'start').slice(1);
  for (const [index, { truth, movingAt }] of ofSends.entries()) {
    const passed = (path) => tests[index].checks.find((check) => check.path === path && check.outcome === 'passed');
    const [position, duration] = [passed('sr.posx'), passed('duration')];
    if (position || duration) expect(isAtRest(board, truth), `test ${index} at rest`).toBe(true);
    if (position) expect(position.actual, `test ${index}`).toBeCloseTo(truth.workPosition.x, 2);
    if (duration && movingAt) expect(duration.actual * 1000).toBeGreaterThan(movingAt - starts[index].t - 300);
  }
}

const grblLine = fc.oneof(
  often(
    4,
    fc.tuple(between(0, 6), between(3, 20, 100)).map(([x, feed]) => `G1 F${feed} X${x}`),
  ),
  between(1, 4).map((radius) => `G2 F800 I${radius}`),
  between(1, 25, 0.1).map((seconds) => `G4 P${seconds}`),
  between(700, 1500).map((speed) => `$110=${speed}`),
  between(0, 3).map((x) => `G10 L2 P1 X${x}`),
  between(1, 12, 0.05).map((seconds) => `del ${seconds}`),
  words('$G|$$|$#|G5.5||(a comment)|$10=0|$10=1|$13=1|$13=0|G92 X1|G55|$J=G91 Y1 F300|$X'),
  often(2, words('M3 S100|M5|M8|M0|M2')),
  often(2, words('!|!|~|~|?|reset|realtime jog-cancel|realtime door|realtime feed+10')),
);

const fluidncLine = fc.oneof(often(4, grblLine), words('$LocalFS/Run=job.nc|$LocalFS/Run=job.nc|$X|$H|reset'));

/** For a family: its usual lines, the lines that switch its replies and reports, and the ways in which a fork may differ. */
function kindOf(model) {
  if (model === FLUIDNC) return [fluidncLine, fluidncLine, fluidncRelative];
  if (model === GRBL || model === GRBLHAL) return [grblLine, grblLine, grblRelative];
  return [plainLine, synthetosModeLine, synthetosRelative(model)];
}

describe.each([...ALL_BUILDS, GRBL, GRBLHAL, FLUIDNC])(
  'on $firmware $build and forks of it, for random lines and latencies,',
  (model) => {
    const [line, modeLine, traits] = kindOf(model);
    const relative = traits.map((more) => ({ ...model, ...more }));

    it('every test is judged at rest, no byte is lost, and each reply is given to its own line', async () => {
      const passes = passCounter();
      await forAll(testsOf(line), wire, relative, async (tests, wire, relative) => {
        const objects = asObjects(tests);
        const run = await runOn(relative, objects, { faults: faultsOf(wire) });
        const { rests, events, left, later } = run;
        expect(unexpectedReasons(model, run)).toEqual([]);
        expect(rests.filter(({ truth, lostFinalReport }) => !isAtRest(model, truth) || lostFinalReport)).toEqual([]);
        expect(events.filter(({ cause, message }) => cause === 'lost' || message?.kind === 'malformed')).toEqual([]);
        // A boot loader swallows the greetings, which come before the first rest.
        expect(left).toMatchObject({ bytesLost: relative.mega ? rests[0].truth.bytesLost : 0, wedged: false });
        expect(later.movesBegun, 'moves that began after the run').toBe(left.movesBegun);
        expectNoFalsePass(run);
        await expectHandsOff(model, events);
        passes.add(run, objects);
        // The first footer revision counts the bytes of the line that it answers, which the runner does not use.
        const counted = events.filter(({ message, to, data }) => to && message.count > 1 && /f"?:\[1,/.test(data));
        for (const { message, to } of counted) {
          expect(message.count - to.length, to).toBe(model.firmware === 'g2core' && to.startsWith('{') ? 2 : 1);
        }
      });
      passes.expectAtLeast(0.7);
    });

    it('no check passes that the true state contradicts, in any mode and with any one line lost', async () => {
      const passes = passCounter();
      await forAll(
        testsOf(fc.oneof(often(3, line), modeLine)),
        relative,
        fc.nat(150),
        async (tests, relative, lost) => {
          let count = 0;
          const incoming = (line, { sent }) => (sent.length > 30 && count++ === lost ? '' : line);
          const objects = asObjects(tests);
          const run = await runOn(relative, objects, { faults: { incoming } });
          expectNoFalsePass(run);
          if (run.board.stop?.confirmed !== false) expect(run.left.moving).toBe(false);
          await expectHandsOff(model, run.events);
          passes.add(run, objects);
        },
      );
      passes.expectAtLeast(0.6);
    });

    it('an interrupt at any moment stops the machine, and no move starts after it', () =>
      forAll(testsOf(fc.oneof(often(6, line), modeLine)), relative, fc.nat(4000), async (tests, relative, ms) => {
        const controller = new AbortController();
        let then = {};
        const interrupt = (simulator) => {
          then = simulator.inspect();
          controller.abort(new Halt('interrupted', 'interrupted'));
        };
        const prepare = (simulator, clock) =>
          void clock.after((relative.mega ? MEGA_CONNECTED_MS : 600) + ms, () => interrupt(simulator));
        const objects = [t(['M3 S100', 'M8']), ...asObjects(tests), t('del 5')];
        const { board, events, left, later } = await runOn(relative, objects, { prepare, signal: controller.signal });
        expect(board.stop?.confirmed, board.stop?.detail).toBe(true);
        for (const truth of [left, later])
          expect(truth).toMatchObject({ moving: false, spindle: false, coolant: false });
        expect(later).toMatchObject({ crashed: false, movesBegun: left.movesBegun });
        // A move that was already in the planner may begin in the moment that the stop takes to arrive.
        const travel = Math.hypot(...[...'xy'].map((axis) => later.position[axis] - then.position[axis]));
        if (!then.moving && later.resets === then.resets) expect(travel).toBeLessThan(0.05);
        await expectHandsOff(model, events);
      }));
  },
);
