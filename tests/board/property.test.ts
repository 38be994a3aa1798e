import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { BOARDS, runOn, t } from '../support/bench.js';

const RUNS = Number(process.env.PROPERTY_RUNS ?? 40);
const SEED = Number(process.env.PROPERTY_SEED ?? 20261220);

const between = (min, max, step = 1) => fc.integer({ min, max }).map((n) => Number((n * step).toFixed(3)));
const line = fc.oneof(
  { weight: 4, arbitrary: fc.tuple(between(0, 6), between(3, 20, 100)).map(([x, feed]) => `G1 F${feed} X${x}`) },
  between(0, 3).map((y) => `G0 Y${y}`),
  between(1, 4).map((radius) => `G2 F800 I${radius}`),
  { weight: 2, arbitrary: between(1, 25, 0.1).map((seconds) => `G4 P${seconds}`) },
  between(700, 1500).map((speed) => `{xvm:${speed}}`),
  between(0, 3).map((z) => `G10 L2 P2 Z${z}`),
  between(1, 12, 0.05).map((seconds) => `del ${seconds}`),
  fc.constantFrom(
    '{qr:n}',
    '{stat:n}',
    '{fv:n}',
    '{sr:n}',
    '{m:n}',
    '{nope:n}',
    'G7',
    '',
    '(a comment)',
    `(${'x'.repeat(240)})`,
  ),
  fc.constantFrom(
    'M3 S100',
    'M5',
    'M8',
    'M0',
    'M2',
    '{sv:0}',
    '{sv:1}',
    '{sv:2}',
    '{si:100}',
    '{qv:2}',
    '{ee:1}',
    '{js:0}',
    'M30',
    '{spde:0.3}',
  ),
  { weight: 2, arbitrary: fc.constantFrom('!', '!', '~', '~', '%', '!%', '!~') },
);
const lines = fc.oneof(
  { weight: 8, arbitrary: fc.array(line, { minLength: 1, maxLength: 6 }) },
  between(30, 55).map((count) => Array.from({ length: count }, (_, i) => `G1 F900 X${i % 2}`)),
);
const scenario = fc.record({
  tests: fc.array(fc.record({ send: lines, listens: fc.boolean(), delay: fc.constantFrom(0, 0, 0.02, 0.1) }), {
    minLength: 1,
    maxLength: 5,
  }),
  latencies: fc.array(between(0, 20), { minLength: 1, maxLength: 7 }),
  chunks: fc.array(between(1, 90), { minLength: 1, maxLength: 7 }),
});

function cycle(values) {
  let index = 0;
  return () => values[index++ % values.length];
}

describe.each(BOARDS)('$firmware $build, for any lines, latencies and chunk boundaries', (model) => {
  it('is never judged before it is at rest, loses no byte, and gives each reply to its own line', async () => {
    const property = fc.asyncProperty(scenario, async ({ tests, latencies, chunks }) => {
      const objects = tests.map(({ send, listens, delay }) =>
        t(send, { delay, sr: listens ? { posx: '*' } : undefined }),
      );
      const { record, rests, events, left } = await runOn(model, objects, {
        faults: { latency: cycle(latencies), chunk: cycle(chunks) },
      });

      expect(record.tests.map(({ reason }) => reason).filter(Boolean)).toEqual([]);
      expect(rests.filter(({ truth, lostFinalReport }) => !truth.atRest || lostFinalReport)).toEqual([]);
      expect(events.filter(({ cause, message }) => cause === 'lost' || message?.kind === 'malformed')).toEqual([]);
      expect(left.bytesLost).toBe(0);
      if (!rests.some(({ rest }) => rest === 'held')) expect(record.outcome).toBe('passed');
      // The footer counts the bytes of the line that it answers, which the runner does not use.
      for (const { message, to } of events.filter(
        ({ message, to }) => message?.kind === 'reply' && !message.followUp && to,
      )) {
        expect(message.count - to.length, to).toBe(model.firmware === 'g2core' && to.startsWith('{') ? 2 : 1);
      }
      for (const [index, { truth, rest }] of rests.filter(({ phase }) => phase === 'send').entries()) {
        const isComparable = rest === 'idle' && tests[index]?.listens && record.outcome === 'passed';
        if (isComparable) expect(record.tests[index].status.posx).toBeCloseTo(truth.position.x, 2);
      }
    });
    await fc.assert(property, { seed: SEED, numRuns: RUNS });
  }, 600_000);
});
