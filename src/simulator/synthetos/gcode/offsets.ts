import { at } from '../../motion/vector.js';
import type { SynthetosMachine } from '../machine.js';
import { Refusal } from '../status.js';
import type { Block } from './block.js';
import { axisWords } from './targets.js';

export const TOOLS = 32;
const INVALID = { P: 161, H: 171, missingL: 172, L: 173 };

/** G10. L2 and L20 set a coordinate system, L1 and L10 a tool; L20 and L10 make the present position read as given. */
export function setOffsets(machine: SynthetosMachine, block: Block): void {
  const { traits, setting, values, program } = machine;
  const kind = traits.ignores.includes('L') ? 2 : block.words.get('L');
  if (kind === undefined) throw new Refusal(INVALID.missingL);
  if (![1, 2, 10, 20].includes(kind)) throw new Refusal(INVALID.L);
  const ofTool = kind === 1 || kind === 10;
  const number = Math.trunc(block.words.get('P') ?? 0);
  if (number < 1 || number > (ofTool ? TOOLS : 6)) throw new Refusal(traits.statuses.badCoordinateSystem);

  const offset = machine.workOffset();
  for (const { name, axis, value } of axisWords(machine, block)) {
    const others = ofTool ? at(offset, axis) - setting(`tof${name}`) : setting(`tof${name}`);
    const key = (ofTool ? `tt${number}` : `g${53 + number}`) + name;
    values.set(key, kind < 10 ? value : at(program.target, axis) - others - value);
  }
}

/** G43, G43.2 and G49. */
export function setToolOffset(machine: SynthetosMachine, block: Block, how: 'replace' | 'add' | 'cancel'): void {
  const { setting, values, traits, tooling } = machine;
  const tool = block.words.get('H') || tooling.tool;
  if (tool < 0 || tool > TOOLS) throw new Refusal(INVALID.H);
  for (const name of traits.axes) {
    const kept = how === 'add' ? setting(`tof${name}`) : 0;
    values.set(`tof${name}`, how === 'cancel' ? 0 : kept + setting(`tt${tool}${name}`));
  }
  machine.queue();
}

/** G92. */
export function setOrigin(machine: SynthetosMachine, block: Block): void {
  machine.g92Enabled = false;
  const offset = machine.workOffset();
  const origin = [...machine.stored.g92];
  for (const { axis, value } of axisWords(machine, block)) {
    origin[axis] = at(machine.program.target, axis) - at(offset, axis) - value;
  }
  machine.stored.g92 = origin;
  enableOrigin(machine, true);
}

/** G92.2 and G92.3. */
export function enableOrigin(machine: SynthetosMachine, enabled: boolean): void {
  machine.g92Enabled = enabled;
  machine.queue();
}

/** G92.1. */
export function clearOrigin(machine: SynthetosMachine): void {
  machine.stored.g92 = machine.stored.g92.map(() => 0);
  enableOrigin(machine, false);
}

/** G28.1 and G30.1. */
export function storePosition(machine: SynthetosMachine, name: 'g28' | 'g30'): void {
  if (machine.defect !== 'forgotten-g28') machine.stored[name] = machine.program.target;
}

/** G28.3: declares the machine position, which also counts as homing those axes. */
export function setPosition(machine: SynthetosMachine, block: Block): void {
  const { program, homed } = machine;
  const words = axisWords(machine, block);
  const position = [...program.target];
  for (const { axis, value } of words) position[axis] = value;
  program.target = position;
  machine.queue(() => {
    machine.rename(position);
    for (const { name } of words) homed.add(name);
  });
}

/** G54 to G59. */
export function selectCoordinates(machine: SynthetosMachine, system: number): void {
  machine.program.modes.coordinates = system;
  machine.queue();
}
