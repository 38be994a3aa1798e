import { isDeepStrictEqual } from 'node:util';
import { expect } from 'vitest';
import { createSimulator } from '../../src/simulator/index.js';
import { manualClock } from '../simulator/bench.js';

// Checks the lines that test-master sends by itself, by trying them on a simulator. The drivers' own lists of harmless
// lines are not used, so a mistake in such a list is found.

const MACROS = ['macro0', 'macro1', 'macro2', 'macro3', 'after_homing', 'after_reset', 'after_unlock'];

/** A FluidNC on which every macro starts the spindle and moves Z. */
export const FLUIDNC_WITH_MACROS = {
  firmware: 'fluidnc',
  installed: { settings: Object.fromEntries(MACROS.map((name) => [`/macros/${name}`, 'M4 S700&G91 G1 F400 Z-1.5'])) },
};

const HELD = ['M3 S100\n', 'G1 F200 X9\n', '!'];
const FAMILIES = {
  grbl: { states: [[], HELD, ['G1 F200 X9\n', '\x18']], listing: ['$$', '$#', '$G', '?'] },
  synthetos: { states: [[], HELD], listing: ['{sys:n}', '{x:n}', '{g54:n}', '{sr:n}'] },
};

/** Brings a board into a state, sends `data`, resumes, and returns the resulting state and settings. */
async function outcomeOf(model, state, data, listing) {
  const clock = manualClock();
  const simulator = createSimulator({ ...model, clock });
  let heard = '';
  const hear = (bytes) => {
    heard += bytes;
  };
  const port = await simulator.open({ data: hear, lost() {} });
  const write = (text, ms) => {
    port.write(Buffer.from(text, 'latin1'));
    clock.advance(ms);
    const { position, spindle, coolant, movesBegun, resets, wedged } = simulator.inspect();
    return { position, spindle, coolant, movesBegun, resets, wedged };
  };
  for (const text of state) write(text, 800);
  const truths = [write(data, 1000), write('~', 5000)];
  heard = '';
  for (const line of listing) write(`${line}\n`, 100);
  simulator.dispose();
  return { truths, listed: heard.match(/^([$[].*|\{"r".*|<\w+)/gm) };
}

const outcomes = new Map();

/** Whether these bytes change nothing on this firmware, whether it is idle, held or in an alarm. */
export async function changesNothing({ firmware, build }, data) {
  const model = firmware === 'fluidnc' ? FLUIDNC_WITH_MACROS : { firmware, build };
  const { states, listing } = FAMILIES[/g2core|tinyg/.test(firmware) ? 'synthetos' : 'grbl'];
  const after = (bytes) => {
    const key = [firmware, build, bytes].join();
    if (!outcomes.has(key))
      outcomes.set(key, Promise.all(states.map((state) => outcomeOf(model, state, bytes, listing))));
    return outcomes.get(key);
  };
  return isDeepStrictEqual(await after(data), await after(''));
}

/** On FluidNC a feed hold directly follows the reset, so that a line which the board has already read cannot move. */
const RESET_STEP = /^\x18!*$/;
/** These lines switch replies back on, or leave text mode. */
const CHANGES_ON_PURPOSE = /^\{(jv:[23]|ej:1|ej:1,jv:2)\}\n$/;
/** TinyG's fence repeats the line number that the board already has. */
const LINE_NUMBER = /^N[\d.]+ (?=G4)/;
/** Everything that a stop may send, apart from queries. */
const STOPS = /^([!%\x04\x18\x82\x85\x9e\xa0\xa1?\x80\x87]+|(M5|M9|M5 M9|M2|\{clear:n\}|\$Alarm\/Send=3)\n)$/;

/** Every write of a run is a test's own step, part of a stop, a preamble or a restore, or changes nothing on the board. */
export async function expectHandsOff(model, events) {
  const actions = events.flatMap(({ actions }) => actions ?? []);
  const streams = actions.some(({ stream }) => stream);
  const isStep = (data) =>
    streams ||
    actions.some(({ send, realtime }) => (realtime ? data.length === 1 : send?.includes(data.replace(/\n$/, ''))));
  const strays = new Set();
  const judged = new Set();
  for (const { dir, own, data } of events) {
    if (dir !== 'tx' || own === 'preamble' || own === 'restore' || judged.has(own + data)) continue;
    judged.add(own + data);
    const isReset = RESET_STEP.test(data) && own !== 'stop';
    const isAllowed = !own
      ? isStep(data)
      : isReset
        ? own === 'fence' && actions.some(({ reset }) => reset)
        : CHANGES_ON_PURPOSE.test(data) ||
          (own === 'stop' && STOPS.test(data)) ||
          (await changesNothing(model, data.replace(LINE_NUMBER, '')));
    if (!isAllowed) strays.add(`${own ?? 'as a step'}: ${JSON.stringify(data)}`);
  }
  expect([...strays]).toEqual([]);
}
