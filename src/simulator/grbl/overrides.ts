import type { GrblMachine } from './machine.js';

type Change = (percent: number) => number;

const to = (percent: number) => () => percent;
const by = (step: number) => (percent: number) => Math.min(200, Math.max(10, percent + step));
const STEPS = [to(100), by(10), by(-10), by(1), by(-1)];

const row = (first: number, name: 'feed' | 'rapid' | 'spindle', changes: Change[]) =>
  changes.map((change, index) => [first + index, { name, change }] as const);

const OVERRIDES = new Map([
  ...row(0x90, 'feed', STEPS),
  ...row(0x95, 'rapid', [to(100), to(50), to(25)]),
  ...row(0x99, 'spindle', STEPS),
]);

/** Does nothing for a byte that is no override. */
export function override({ outputs, drive, due }: GrblMachine, byte: number): void {
  const found = OVERRIDES.get(byte);
  if (!found) return;
  const before = outputs.overrides[found.name];
  outputs.overrides[found.name] = found.change(before);
  if (outputs.overrides[found.name] === before) return;
  due.add('Ov');
  drive.planner.replan();
}

export function toggleCoolant(machine: GrblMachine, coolant: 'flood' | 'mist'): void {
  const { program, outputs, build, due } = machine;
  if (!machine.is('Idle', 'Run', 'Hold') && !(machine.is('Jog') && build.togglesCoolantInJog)) return;
  if (build.reportsParserModes) outputs[coolant] = !outputs[coolant];
  else outputs[coolant] = program.modes[coolant] = !program.modes[coolant];
  due.add('A');
}
