import { existsSync, readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { afterEach, expect, it } from 'vitest';
import { classify } from '../../src/firmware/synthetos/classify.js';
import { readCommand, SIGNAL } from '../../src/firmware/synthetos/command.js';
import { g2core } from '../../src/firmware/synthetos/g2core.js';
import { Machine } from '../../src/firmware/synthetos/machine.js';
import { tinyg } from '../../src/firmware/synthetos/tinyg.js';
import { lineSplitter } from '../../src/protocol/split-lines.js';
import { tally } from './tracker-shadow.js';

const numRuns = Number(process.env.PROPERTY_RUNS ?? 200);
const one = fc.constantFrom;
const sample = fc.record({
  stat: one(1, 2, 3, 3, 4, 5, 5, 6, 6, 9, 11, 13),
  qr: one(undefined, 12, 28, 31, 32, 32, 47, 48, 48, 59),
  hold: one(undefined, 0, 0, 0, 4, 10, 11),
  vel: one(undefined, 0, 0, 0, 0.02, 1, 300, 301),
  mots: one(undefined, 0, 1),
  dw: one(undefined, undefined, 0, 0, 0, 1),
  spde: one(undefined, undefined, 0, 2),
  position: one(undefined, 'a', 'a', 'b'),
});
const lines = 'G1 X1|G1 X1|G2 X1 I1|G4 P2|G4 P0.001|M0|M30|M0 G1 X2|M3 S9|M5|M8|M9|G28.2 X0|M101 ({in1:t})|{xvm:9}|G21';
const pause = one(0, 0, 1, 5, 45, 80, 250, 700, 1500, 2250, 4000, 6000, 60_000, 64_000);
const event = fc.oneof(
  { weight: 6, arbitrary: fc.tuple(one('sampled'), sample, fc.boolean(), fc.array(pause, { maxLength: 3 })) },
  {
    weight: 4,
    arbitrary: fc.tuple(one('accepted'), one(...lines.split('|').map(readCommand)), one(false, false, true)),
  },
  { weight: 3, arbitrary: fc.tuple(one('signalled'), one('!', '~', ...Object.values(SIGNAL))) },
  {
    weight: 3,
    arbitrary: fc.tuple(
      one('reported'),
      sample.chain(({ stat, vel }) => one({ stat }, { vel }, { stat, vel })),
    ),
  },
  fc.tuple(one('raised'), one({ msg: 'Shutdown' }, { msg: 'Soft limit' })),
  {
    weight: 4,
    arbitrary: fc.tuple(
      one(...'disturb assumeHeld stall finished dwellsAreOver caughtUp restarted switchedOff reconnect'.split(' ')),
    ),
  },
);

afterEach(() => {
  expect(tally.disagreements).toEqual([]);
  process.stderr.write(`${tally.events} events\n`);
});

it('the tracker gives the same answers as the machine after any events', () => {
  const events = fc.array(event, { maxLength: 40, size: 'max' });
  const property = fc.property(one(g2core(), tinyg()), events, (model, events) => {
    let now = 0;
    const clock = { now: () => now };
    let machine = new Machine(model, clock);
    machine.switchedOff();
    for (const [method, ...args] of events) {
      now += 1;
      if (method === 'reconnect') {
        machine = new Machine(model, clock, machine);
        machine.disturb();
      } else if (method === 'sampled') {
        for (const ms of [0, ...args[2]]) {
          now += ms;
          machine.sampled({ ...args[0] }, now - (ms % 2), args[1]);
        }
      } else if (method !== 'stall' || ['held', 'parked'].includes(machine.condition)) machine[method](...args);
    }
    return tally.disagreements.length === 0;
  });
  fc.check(property, { seed: 25, numRuns, endOnFailure: true });
  expect(tally.conditions.size).toBe(5);
}, 600_000);

const FOLDER = new URL('../../../shared/recordings/', import.meta.url);
const FOLDERS = ['g2core-100.26', 'g2core-101.03', 'g2core-101.03-corpus', 'g2core-101.06', 'tinyg-440.21'];

it.skipIf(!existsSync(FOLDER))('the tracker gives the same answers as the machine over the recordings', () => {
  const before = tally.events;
  const names = FOLDERS.flatMap((folder) =>
    readdirSync(new URL(folder, FOLDER), { recursive: true }).map((name) => `${folder}/${name}`),
  ).filter((name) => name.endsWith('.jsonl'));
  for (const name of names) {
    let now = 0;
    const model = name.startsWith('tinyg') ? tinyg() : g2core();
    const machine = new Machine(model, { now: () => now });
    const unanswered = [];
    const values = {};
    const receive = (line) => {
      const { kind, body, refused, followUp } = classify(line);
      if (kind === 'banner') machine.restarted();
      if (kind === 'exception') machine.raised(body);
      if (kind === 'report') machine.reported(body);
      if (kind === 'reply' && !followUp && unanswered.length > 0) machine.accepted(unanswered.shift(), refused);
      const { stat, qr, hold, vel, dw, posx } = Object.assign(values, body, body?.sr);
      if (typeof stat === 'number') machine.sampled({ stat, qr, hold, vel, dw, position: `${posx}` }, now, false);
      if (machine.condition === 'idle') machine.finished();
    };
    const split = lineSplitter(receive, () => {});
    for (const { t, dir, data } of readFileSync(new URL(name, FOLDER), 'utf8').trim().split('\n').map(JSON.parse)) {
      now = t ?? now;
      if (dir === 'rx') split(Buffer.from(data, 'latin1'));
      for (const line of dir === 'tx' ? data.split('\n') : []) {
        const { signals, rest } = model.splitSignals(line);
        for (const signal of signals.replace('\x05', '')) machine.signalled(signal);
        if (rest) unanswered.push(readCommand(rest)) && machine.disturb();
      }
    }
  }
  process.stderr.write(`${names.length} recordings\n`);
  expect(tally.events).toBeGreaterThan(before);
});
