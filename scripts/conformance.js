// Sends the host's side of each recording to the simulator and compares what comes back. See docs/internals/evidence.md.
// Usage: node scripts/conformance.js [RECORDINGS] [--json]
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createSimulator } from '../dist/simulator/index.js';
import { skippingClock, sleep } from '../dist/transport/clock.js';

const FOLDERS = [
  'g2core-100.26',
  'g2core-101.03',
  'g2core-101.03-corpus',
  'g2core-101.06',
  'tinyg-440.21',
  'grbl-1.1h',
  'grblhal',
];
const NO_CONTACTS = { switches: { xMin: null, xMax: null, yMin: null, yMax: null, zMax: null }, probe: null };
const HOME_SWITCHES = { switches: { xMax: 3, yMax: 3, zMax: 3 } };
/** What a Grbl recording was made on, by the start of its name. One that begins with a banner was made on an Uno. */
const GRBL_RIGS = {
  '03': { uno: true },
  27: HOME_SWITCHES,
  29: HOME_SWITCHES,
  31: { probe: -5 },
  35: { switches: { ...NO_CONTACTS.switches, xMax: 3 } },
  38: { blank: true },
};
const BOOT_LOADER_MS = 1520;
const TARGET = 0.95;
/** A reply matches an identical one that came within this long of it. */
const WINDOW_MS = 1000;
/** One `ok` looks like the next, so there it has to be nearer. */
const GRBL_WINDOW_MS = 150;
/** After this long without a line from the host, every report that the last line asked for is in. */
const QUIET_MS = { g2core: 350, tinyg: 100 };
const RUNNING = [5, 7, 9];
/** Where a hold stops depends on the millisecond at which it came. */
const TOLERANCE = { plain: 0.0011, afterHold: 0.25 };

function readRecording(path) {
  const events = readFileSync(path, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const heard = [];
  for (const { t, dir, data } of events) if (dir === 'rx') heard.push({ t, data });
  return { events, lines: toLines(heard) };
}

function toLines(chunks) {
  let rest = '';
  return chunks.flatMap(({ t, data }) => {
    const lines = (rest + data.replace(/[\x11\x13]/g, '')).split(/[\r\n]/);
    rest = lines.pop();
    return lines.map((text) => ({ t, text }));
  });
}

const isBanner = (text) => text.includes('SYSTEM READY') || /"f":\[1,15,0,/.test(text);

/** A recording does not mark a reopened port, but on g2core a banner that nothing asked for shows it. */
function actionsOf(events) {
  let lastSent;
  return events.flatMap((event) => {
    if (event.dir === 'tx') lastSent = event;
    else if (lastSent && isBanner(event.data) && event.t - lastSent.t > 500) return { t: event.t - 10 };
    return event.dir === 'tx' ? event : [];
  });
}

/** On an Uno, a banner that no line or ^X asked for shows a reopened port. */
function grblActionsOf(events) {
  return events.flatMap((event, index) => {
    if (event.dir === 'tx') return event;
    const before = events[index - 1];
    const unasked = event.data === '\r\n' && event.t - before?.t > BOOT_LOADER_MS;
    return unasked ? { t: event.t - BOOT_LOADER_MS } : [];
  });
}

async function replay(events, actions, board) {
  const clock = skippingClock();
  // The recorded g2core and TinyG had no boot loader, and no switch ever closed.
  const simulator = createSimulator({ clock, bootLoader: false, ...NO_CONTACTS, ...board });
  const heard = [];
  const receiver = { data: (bytes) => heard.push({ t: clock.now(), data: bytes.toString('latin1') }), lost() {} };
  let transport = await simulator.open(receiver);
  for (const { t, data } of actions) {
    await sleep(clock, t - clock.now());
    if (data) transport.write(Buffer.from(data, 'latin1'));
    else transport = await transport.close().then(() => simulator.open(receiver));
  }
  await sleep(clock, events.at(-1).t + WINDOW_MS - clock.now());
  simulator.dispose();
  return toLines(heard);
}

/** Replies and exception reports, with the board's identity, and a checksum that covers it, blanked. */
function repliesOf(lines) {
  return lines
    .filter(({ text }) => /^\{"?(r|er|ack|rx)"?:/.test(text) && !isBanner(text))
    .map(({ t, text }) => {
      const blanked = text.replace(/\b(id|fbs|fbc)("?):"[^"]*"/g, '$1$2:"…"');
      return { t, text: blanked === text ? text : blanked.replace(/(\[1,\d+,\d+),\d+\]/, '$1]') };
    });
}

/** Every line but status reports, without the simulator's name. */
function grblRepliesOf(lines) {
  return lines
    .filter(({ text }) => /^[^<]/.test(text))
    .map(({ t, text }) => ({ t, text: text.replace(/:SIM-\w+\]$/, ':]') }));
}

function compareReplies(wanted, spare, window) {
  const missing = wanted.filter(({ t, text }) => {
    const index = spare.findIndex((reply) => reply.text === text && Math.abs(reply.t - t) <= window);
    if (index >= 0) spare.splice(index, 1);
    return index < 0;
  });
  const differences = missing.map(({ t, text }) => {
    const index = spare.findIndex((reply) => Math.abs(reply.t - t) <= 100);
    return { t, firmware: text, simulator: index < 0 ? 'nothing' : spare.splice(index, 1)[0].text };
  });
  const surplus = spare.map(({ t, text }) => ({ t, firmware: 'nothing', simulator: text }));
  return { total: wanted.length + surplus.length, differences: [...differences, ...surplus] };
}

/** Returns a function that gives the merged status reports up to a time. Times must not go back. */
function statusOver(lines) {
  const reports = lines.filter(({ text }) => text.startsWith('{"sr":'));
  const status = {};
  return (time) => {
    while (reports[0]?.t < time) Object.assign(status, JSON.parse(reports.shift().text).sr);
    return status;
  };
}

function compareStates(events, recorded, simulated, firmware) {
  const [expectedAt, actualAt] = [statusOver(recorded), statusOver(simulated)];
  const sent = [...events.filter(({ dir }) => dir === 'tx'), { t: events.at(-1).t + WINDOW_MS }];
  const result = { total: 0, differences: [] };
  let tolerance = TOLERANCE.plain;
  let last = '{}';
  for (const [index, { t, data = '' }] of sent.entries()) {
    const [expected, actual] = [expectedAt(t), actualAt(t)];
    const settled =
      t - sent[index - 1]?.t >= QUIET_MS[firmware] && !RUNNING.includes(expected.stat) && !(expected.vel > 0.05);
    if (settled && JSON.stringify(expected) !== last) {
      last = JSON.stringify(expected);
      const allowed = (key) => (key === 'vel' ? 0.05 : /^(pos|mpo)/.test(key) ? tolerance : 0);
      const wrong = Object.keys(expected).filter((key) => !(Math.abs(expected[key] - actual[key]) <= allowed(key)));
      const show = (status) => wrong.map((key) => `${key} ${status[key]}`).join(', ');
      result.total++;
      if (wrong.length > 0) result.differences.push({ t, firmware: show(expected), simulator: show(actual) });
    }
    if (/[!\x04]/.test(data)) tolerance = TOLERANCE.afterHold;
  }
  return result;
}

/** Each report of a machine at rest against the simulator's nearest in time: the whole text, but positions by tolerance. */
function compareReports(events, recorded, simulated) {
  const position = /(?<=Pos:)[^|>]*/;
  const axes = (text) => position.exec(text)[0].split(',');
  const reports = simulated.filter(({ text }) => text.startsWith('<'));
  const stoppedAt = events.find(({ dir, data }) => dir === 'tx' && /[!\x18\x19\x84\x85]|G38/.test(data))?.t;
  const resting = recorded.filter(({ text }) => /^<(Idle|Alarm|Check|Sleep|Tool|Hold:0|Door:0)/.test(text));
  const differences = resting.flatMap(({ t, text }) => {
    const [nearest] = reports.toSorted((a, b) => Math.abs(a.t - t) - Math.abs(b.t - t));
    const tolerance = t > stoppedAt ? TOLERANCE.afterHold : TOLERANCE.plain;
    const same =
      nearest?.text.replace(position, '') === text.replace(position, '') &&
      axes(text).every((mm, axis) => Math.abs(mm - axes(nearest.text)[axis]) <= tolerance);
    return same ? [] : { t, firmware: text, simulator: nearest?.text ?? 'nothing' };
  });
  return { total: resting.length, differences };
}

async function compareGrbl(folder, file, { events, lines }) {
  const board = { firmware: folder.split('-')[0], uno: events[0].dir === 'rx', ...GRBL_RIGS[file.slice(0, 2)] };
  const simulated = await replay(events, grblActionsOf(events), board);
  return {
    replies: compareReplies(grblRepliesOf(lines), grblRepliesOf(simulated), GRBL_WINDOW_MS),
    states: compareReports(events, lines, simulated),
  };
}

async function compareSynthetos(folder, file, { events, lines }) {
  const [firmware, folderBuild] = folder.split('-');
  const build = Number(/build-([\d.]+)/.exec(file)?.[1] ?? folderBuild);
  const simulated = await replay(events, actionsOf(events), { firmware, build });
  return {
    replies: compareReplies(repliesOf(lines), repliesOf(simulated), WINDOW_MS),
    states: compareStates(events, lines, simulated, firmware),
  };
}

async function measure(root, folder) {
  const compare = folder.startsWith('grbl') ? compareGrbl : compareSynthetos;
  const result = { folder, replies: { total: 0, differences: [] }, states: { total: 0, differences: [] } };
  for (const file of readdirSync(join(root, folder), { recursive: true }).sort()) {
    if (!file.endsWith('.jsonl')) continue;
    const compared = await compare(folder, file, readRecording(join(root, folder, file)));
    for (const [kind, { total, differences }] of Object.entries(compared)) {
      result[kind].total += total;
      result[kind].differences.push(...differences.map((difference) => ({ file, ...difference })));
    }
  }
  return result;
}

const share = ({ total, differences }) => 1 - differences.length / total;
const figure = (part) =>
  `${part.total - part.differences.length} of ${part.total} (${(100 * share(part)).toFixed(1)}%)`;

function print(results) {
  for (const { folder, replies, states } of results) {
    for (const { file, t, firmware, simulator } of [...replies.differences, ...states.differences]) {
      console.log(`${folder}/${file} at ${Math.round(t)} ms`);
      console.log(`  firmware   ${firmware.slice(0, 200)}\n  simulator  ${simulator.slice(0, 200)}`);
    }
  }
  for (const { folder, replies, states } of results) {
    console.log(`${folder}: replies ${figure(replies)}, settled states ${figure(states)}`);
  }
}

const args = process.argv.slice(2);
const root = args.find((arg) => arg !== '--json') ?? fileURLToPath(new URL('../../shared/recordings', import.meta.url));
const folders = existsSync(root) ? readdirSync(root).filter((name) => FOLDERS.includes(name)) : [];
if (folders.length === 0) {
  console.error(`${root} holds no folder of recordings, such as g2core-101.03 or tinyg-440.21.`);
  process.exit(2);
}
const results = [];
for (const folder of folders.sort()) results.push(await measure(root, folder));
if (args.includes('--json')) console.log(JSON.stringify(results));
else print(results);
process.exitCode = results.every(({ replies }) => share(replies) >= TARGET) ? 0 : 1;
