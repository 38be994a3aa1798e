// Measures each target as a ratio within one run, and exits 1 if one is missed. Words after `--` choose measurements.
import { cpus } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { compare } from './compare.js';
import { corpus } from './corpus.js';
import { explore } from './explore.js';
import {
  bareNode,
  CLI,
  file,
  MASTER,
  medians,
  onBoards,
  peakMemory,
  ratio,
  testFile,
  timeNode,
  timeRun,
} from './harness.js';
import { jobs } from './jobs.js';
import { station } from './station.js';

const setting = (index) => {
  const xvm = 1000 + index;
  return { t: { label: `Set ${xvm}`, send: [`{xvm:${xvm}}`] }, r: { status: 0, xvm } };
};
const move = (length, feed) => (index) => {
  const posx = index % 2 ? 0 : length;
  return { t: { label: `Move ${index}`, send: [`G1 F${feed} X${posx}`] }, sr: { posx, stat: 3 } };
};
const UNSEEN = {
  'g2core 101.06': { build: 101.06 },
  '101.03 renumbered': { variant: { number: 123.45 } },
};

async function moves(firmware, test, most) {
  return onBoards({ firmware }, async (ports, [simulator]) => {
    let [physical, last] = [0, performance.now()];
    const sampler = setInterval(() => {
      const now = performance.now();
      if (simulator.inspect().moving) physical += (now - last) / 1000;
      last = now;
    }, 2);
    const whole = await timeNode([CLI, ...ports, testFile(20, test)]).finally(() => clearInterval(sampler));
    return ratio(`Twenty 3 s moves on ${firmware}, against their physical time`, [whole, physical], most);
  });
}

/** Has the board send that many reports ahead of its reply to G21. */
const flood = (count) => (open) => (receiver) => {
  const reports = (from) =>
    Array.from({ length: 1000 }, (_, i) => `{"sr":{"posx":${(from + i) / 1000},"vel":600}}\n`).join('');
  return open({
    ...receiver,
    data(bytes) {
      if (bytes.includes('"f":[1,0,4]'))
        for (let from = 0; from < count; from += 1000) receiver.data(Buffer.from(reports(from)));
      receiver.data(bytes);
    },
  });
};

const MEASUREMENTS = {
  async settings() {
    const baseline = ((await timeRun({}, testFile(10, setting), '--listen', '1.5')) / 10) * 1000;
    const [small, large] = await medians(
      3,
      () => timeRun({}, testFile(1000, setting)),
      () => timeRun({}, testFile(10_000, setting)),
    );
    return [
      { ...ratio('--listen 1.5 against our rule, on 1,000 setting tests', [baseline, small]), least: 200 },
      ratio('10,000 setting tests against 1,000', [large, small], 11),
    ];
  },

  async queries() {
    const query = (line) => () => ({ t: { send: [line] }, r: { status: 0 } });
    const each = async (board, line) => (await timeRun(board, testFile(1000, query(line)))) / 1000;
    const rows = [];
    for (const [name, board] of Object.entries(UNSEEN)) {
      const baseline = (await timeRun(board, testFile(4, query('{xvm:n}')), '--listen', '1.5')) / 4;
      const times = [baseline, await each(board, '{xvm:n}')];
      rows.push({ ...ratio(`--listen 1.5 against our rule, on query tests on ${name}`, times), least: 200 });
    }
    for (const firmware of ['grbl', 'grblhal'])
      rows.push({
        name: `Milliseconds for a query test on ${firmware}`,
        value: 1000 * (await each({ firmware }, '$G')),
        most: 30,
      });
    return rows;
  },

  async builds() {
    // 101.06 fails some of its tests, by its own fault.
    const suite = (board) => onBoards(board, (ports) => timeNode([CLI, ...ports, MASTER, '--fail', 'soft'], [0, 1]));
    const [known, ...others] = await Promise.all([{}, ...Object.values(UNSEEN)].map(suite));
    return Object.keys(UNSEEN).map((name, index) =>
      ratio(`The shipped suite on ${name} against 101.03`, [others[index], known], 1.2),
    );
  },

  // Each board moves in its own time, so they are measured side by side. Only the starts would compete.
  moves: () =>
    Promise.all(
      [
        ['g2core', move(29.5, 600), 1.1],
        ['tinyg', move(23.4, 600), 1.1],
        ['grbl', move(15, 360), 1.05],
        ['grblhal', move(15, 360), 1.05],
      ].map((row, index) => setTimeout(1000 * index).then(() => moves(...row))),
    ),

  async memory() {
    const megabytes = (value) => `${value.toFixed(0)} MB`;
    const watched = testFile(1, () => ({ t: { send: ['G21'] }, always: { vel: { $lte: 600 } } }));
    const reports = (count) => onBoards({ wrap: flood(count) }, (ports) => peakMemory([...ports, watched, '--strict']));
    const [many, few] = [await reports(1_000_000), await reports(1000)];
    const lines = (count) => {
      file('part.nc', Array.from({ length: count }, (_, i) => `N${i} G1 F20000 X${i % 100} Y${i % 2}\n`).join(''));
      return peakMemory([
        '--port',
        'sim',
        testFile(1, () => ({ t: { send: ['file part.nc'], timeout: 1e6 }, r: { status: 0 } })),
      ]);
    };
    return [
      {
        name: 'Peak MB with a million status reports in one test',
        value: many,
        most: 200,
        detail: `${(many / few).toFixed(2)} times that with 1,000`,
      },
      ratio(
        'Peak memory streaming 1,000,000 lines against 10,000',
        [await lines(1_000_000), await lines(10_000)],
        2,
        megabytes,
      ),
    ];
  },

  async boards() {
    const path = testFile(10, move(10, 600));
    return [
      ratio(
        '16 boards against one, ten 1 s moves each',
        [await timeRun({ count: 16 }, path), await timeRun({}, path)],
        1.2,
      ),
    ];
  },

  async start() {
    const check = (count) => {
      const path = testFile(count, setting);
      return () => timeNode([CLI, 'check', path]);
    };
    return [
      ratio('--version against a bare Node start', await medians(21, () => timeNode([CLI, '--version']), bareNode), 2),
      ratio('check of 100,000 tests against 10,000', await medians(3, check(100_000), check(10_000)), 12),
    ];
  },

  jobs,

  compare,

  explore,

  station,

  corpus,
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(MEASUREMENTS);
const unknown = chosen.find((name) => !Object.hasOwn(MEASUREMENTS, name));
if (unknown) {
  console.error(`There is no measurement "${unknown}". Choose from: ${Object.keys(MEASUREMENTS).join(', ')}.`);
  process.exit(2);
}

console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0]?.model}\n`);
console.log('| Measurement | Result | Target | From |\n|---|---|---|---|');
for (const measurement of chosen) {
  for (const { name, value, most = Infinity, least = 0, detail = '' } of await MEASUREMENTS[measurement]()) {
    const isMissed = value > most || value < least;
    const target = least > 0 ? `at least ${least}` : most < Infinity ? `at most ${most}` : '';
    console.log(
      `| ${name} | ${value === undefined ? '' : Number(value.toPrecision(3))}${isMissed ? ' MISSED' : ''} | ${target} | ${detail} |`,
    );
    if (isMissed) process.exitCode = 1;
  }
}
