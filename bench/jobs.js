import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { SerialPort } from 'serialport';
import { CLI, file, onBoards, ratio, testFile, timeNode } from './harness.js';

/** A byte takes ten bits at 115,200 baud. */
const BYTE_MS = 10 / 115.2;
const FAST = ['$110=6000', '$111=6000', '$112=3000', '$120=1000', '$121=1000', '$122=1000', '$32=1'];
/** What each is sent first, and how many more lines a plain sender may send with these unanswered. */
const BOARDS = {
  grbl: { setUp: FAST, hasRoom: (lines) => lines.join('\n').length < 127 },
  grblhal: { setUp: FAST, hasRoom: (lines) => lines.join('\n').length < 1023 },
  g2core: { setUp: [], hasRoom: (lines) => lines.length <= 4 },
};

const moves = (move) => Array.from({ length: 3000 }, (_, index) => move(index));
const PROGRAMS = {
  raster: [
    'G21 G90 G1 F3000',
    ...moves((index) => {
      const [row, step] = [Math.floor(index / 300), (index % 300) + 1];
      return `X${(0.2 * (row % 2 ? 300 - step : step)).toFixed(1)} Y${(0.2 * row).toFixed(1)}`;
    }),
  ],
  'dense 3D path': [
    'G21 G90 G1 F2000',
    ...moves((index) => {
      const angle = 0.012 * (index + 1);
      const [x, y, z] = [10 * Math.sin(angle), 10 - 10 * Math.cos(angle), -0.5 * Math.sin(2 * angle) ** 2];
      return `X${x.toFixed(3)} Y${y.toFixed(3)} Z${z.toFixed(3)}`;
    }),
  ],
};

/** The simulator's output takes no time. Here each piece waits for the bytes before it, and for its own. */
const withWireTime = (open) => (receiver) => {
  const queue = [];
  let freeAt = 0;
  const deliver = () => {
    while (queue[0]?.dueAt <= performance.now()) receiver.data(queue.shift().bytes);
    if (queue.length > 0) globalThis.setTimeout(deliver, 1);
  };
  return open({
    ...receiver,
    data(bytes) {
      freeAt = Math.max(freeAt, performance.now()) + bytes.length * BYTE_MS;
      if (queue.push({ bytes, dueAt: freeAt }) === 1) globalThis.setTimeout(deliver, 1);
    },
  });
};

/** Sends as an ordinary sender does, and returns once every line is answered. */
async function sendPlainly(path, lines, hasRoom, asksStatus) {
  const port = new SerialPort({ path, baudRate: 115_200 });
  await once(port, 'open');
  const [unsent, unanswered] = [[...lines], []];
  const poll = setInterval(() => asksStatus && port.write('?'), 200);
  const feed = () => {
    while (unsent.length > 0 && hasRoom([...unanswered, unsent[0]])) {
      unanswered.push(unsent[0]);
      port.write(`${unsent.shift()}\n`);
    }
  };
  let partial = '';
  feed();
  while (unanswered.length > 0) {
    const heard = (partial + (await new Promise((resolve) => port.once('data', resolve)))).split('\n');
    partial = heard.pop();
    unanswered.splice(0, heard.filter((line) => /^(ok|\{"r":\{\})/.test(line)).length);
    feed();
  }
  clearInterval(poll);
  await new Promise((resolve) => port.close(resolve));
}

/** Seconds from the first motion to the last, on a fresh board. */
const timeMotion = (firmware, send) =>
  onBoards({ firmware, wrap: withWireTime }, async (ports, [simulator]) => {
    for (const line of BOARDS[firmware].setUp) {
      await sendPlainly(ports[1], [line], () => true);
      await setTimeout(200);
    }
    let [first, last] = [];
    const sampler = setInterval(() => {
      if (!simulator.inspect().moving) return;
      last = performance.now();
      first ??= last;
    }, 2);
    await send(ports);
    while (!simulator.inspect().atRest) await setTimeout(20);
    clearInterval(sampler);
    return (last - first) / 1000;
  });

export async function jobs() {
  const rows = [];
  for (const [name, lines] of Object.entries(PROGRAMS)) {
    file('job.nc', lines.join('\n'));
    const test = testFile(1, () => ({ t: { send: ['file job.nc'] }, r: { status: 0 }, sr: { stat: 3 } }));
    for (const [firmware, { hasRoom }] of Object.entries(BOARDS)) {
      const ours = await timeMotion(firmware, (ports) => timeNode([CLI, ...ports, test]));
      const plain = await timeMotion(firmware, ([, path]) => sendPlainly(path, lines, hasRoom, firmware !== 'g2core'));
      rows.push(ratio(`A ${name} of 3,000 lines on ${firmware}, against a plain sender`, [ours, plain], 1.03));
    }
  }
  return rows;
}
