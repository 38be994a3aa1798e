import { at, isRotary, MM_PER_INCH, type Vector } from '../../motion/vector.js';
import type { SynthetosMachine } from '../machine.js';
import type { Block } from './block.js';

const AXIS_MODE = { disabled: 0, radius: 3 };

export function toMillimetres({ program, defect }: SynthetosMachine, value: number): number {
  return program.modes.units === 1 ? value : value * (defect === 'wrong-inch-factor' ? 25 : MM_PER_INCH);
}

/** The block's axis words, in millimetres or degrees. */
export function axisWords(
  machine: SynthetosMachine,
  { words }: Block,
): { name: string; axis: number; value: number }[] {
  const found = [];
  for (const [axis, name] of machine.traits.axes.entries()) {
    const word = words.get(name.toUpperCase());
    if (word !== undefined) found.push({ name, axis, value: isRotary(name) ? word : toMillimetres(machine, word) });
  }
  return found;
}

/** The machine position at which the block's move ends. */
export function targetOf(machine: SynthetosMachine, block: Block, offset: Vector): Vector {
  const { program, setting, defect } = machine;
  const target = [...program.target];
  const incremental = program.modes.distance === 1 && defect !== 'ignored-incremental';
  for (const { name, axis, value } of axisWords(machine, block)) {
    const mode = setting(`${name}am`);
    if (mode === AXIS_MODE.disabled) continue;
    const onRim = mode === AXIS_MODE.radius && setting(`${name}ra`) > 0;
    const distance = onRim ? (toMillimetres(machine, value) * 180) / (Math.PI * setting(`${name}ra`)) : value;
    const base = incremental ? target : block.codes.includes('G53') ? [] : offset;
    target[axis] = at(base, axis) + distance;
  }
  return target;
}
