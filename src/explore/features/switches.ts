import { OUTPUT_KEYS } from '../../protocol/vocabulary.js';
import type { Program } from '../program.js';
import type { Random } from '../random.js';
import { configure } from './settings.js';

// Switches the spindle and the coolant, for the features that need them on.

const SPINDLE = ['M5', 'M3', 'M4'];

function expectOutputs(program: Program, outputs: Partial<Program['outputs']>): void {
  Object.assign(program.outputs, outputs);
  program.hasUsedOutputs = true;
  // A spindle takes its time to get up to speed.
  program.leaveOpen('time');
  program.wait(0.3);
}

export function spindle(program: Program, random: Random, code: string): void {
  const rows = program.machine.book.settings.spindle;
  const row = random.pick(rows);
  if (random.chance(0.3) && rows.length > 0 && code !== 'M5') configure(program, row);
  const speed = random.chance(0.5) ? random.integer(10, 900) : 500;
  program.block(code === 'M5' ? [code] : [code, `S${speed}`]);
  program.undo('M5');
  expectOutputs(program, { [OUTPUT_KEYS.spindle]: SPINDLE.indexOf(code) });
}

export function coolant(program: Program, code: string): void {
  const { flood, mist } = OUTPUT_KEYS;
  program.block([code]);
  program.undo('M9');
  expectOutputs(program, code === 'M9' ? { [flood]: 0, [mist]: 0 } : { [code === 'M8' ? flood : mist]: 1 });
}

/** What a stop or an end does to the outputs shows only if some are on. */
export function switchSomeOn(program: Program, random: Random): void {
  if (random.chance(0.8)) spindle(program, random, random.chance(0.3) ? 'M4' : 'M3');
  if (random.chance(0.4) && program.machine.codes.includes('M8')) coolant(program, 'M8');
}
