import { fallShort } from '../defects.js';
import type { Vector } from '../motion/vector.js';
import { parseBlock } from './block.js';
import { ERROR, rejectIf } from './codes.js';
import type { GrblMachine } from './machine.js';
import { AT_ONCE, type Task } from './main-loop.js';
import { arc, feedPace, jog, move, probe, rapidPace } from './moves.js';
import { type Plan, planBlock } from './plan.js';
import { MODES_AT_END, type Modes } from './program.js';
import { reports } from './readouts.js';

/** A dwell is a row of busy waits, so it is rounded up, and `?` is answered only between them. */
const DWELL_STEP_MS = 50;
const JOG_CODES = /^G(2[01]|53|9[01])$/;

export function* runJog(machine: GrblMachine, text: string): Task {
  const { codes, modes, target } = planBlock(machine, parseBlock(text, machine.build, machine.bench.defect), true);
  rejectIf(
    Object.values(codes).some((code) => !JOG_CODES.test(code)),
    ERROR.badJog,
  );
  if (target) yield* jog(machine, target, modes);
}

/** Runs a line that is already normalized, in the standard's order of execution. */
export function* runGcode(machine: GrblMachine, text: string): Task {
  const { program, build, bench } = machine;
  const plan = planBlock(machine, parseBlock(text, build, bench.defect), false);
  const { codes, modes, target, helix } = plan;
  const checking = machine.is('Check');
  rejectIf(machine.toolChange && (target || plan.rapids), ERROR.toolChangePending);
  const { feed, feedMode, tool, line } = modes;
  if (tool !== program.modes.tool) machine.due.add('T');
  Object.assign(program.modes, { feed, feedMode, tool, line });

  yield* setSpindle(machine, modes);
  if (codes.coolant) yield* setCoolant(machine, modes);
  if (plan.dwellSeconds !== undefined && !checking) yield* dwell(machine, plan.dwellSeconds);
  yield* setOffsets(machine, plan);
  // A real-time byte may have switched the coolant meanwhile.
  program.modes = { ...modes, flood: program.modes.flood, mist: program.modes.mist };

  for (const point of plan.rapids ?? []) yield* move(machine, point, rapidPace(machine, modes));
  if (helix) yield* arc(machine, helix, modes);
  else if (target && modes.motion.startsWith('G38')) yield* probe(machine, target, modes);
  else if (target) {
    const end = bench.defect === 'lost-step' ? fallShort(program.position, target) : target;
    yield* move(machine, end, (modes.motion === 'G0' ? rapidPace : feedPace)(machine, modes));
  }

  if (codes.stop === 'M2' || codes.stop === 'M30') yield* endProgram(machine);
  else if ((codes.stop === 'M0' || (codes.stop === 'M1' && build.pausesAtM1)) && !checking) {
    yield* machine.finishMotion();
    machine.state = 'Hold';
    yield AT_ONCE;
  }
  if (codes.toolChange && tool !== machine.toolInSpindle && !checking) {
    yield* machine.finishMotion();
    machine.state = 'Tool';
    machine.toolChange = 'waiting';
  }
}

function* setSpindle(machine: GrblMachine, { spindle, speed }: Pick<Modes, 'spindle' | 'speed'>): Task {
  const { outputs, bench } = machine;
  const { modes } = machine.program;
  if (!machine.is('Check') && (spindle !== modes.spindle || (speed !== modes.speed && spindle !== 'M5'))) {
    yield* machine.finishMotion();
    if (spindle !== 'M5' || bench.defect !== 'spindle-left-on') Object.assign(outputs, { direction: spindle, speed });
    machine.due.add('A');
    const spinUpSeconds = spindle === 'M5' ? 0 : machine.store.get('spinUp');
    modes.speed = speed;
    if (spinUpSeconds > 0) yield* dwell(machine, spinUpSeconds);
  }
  Object.assign(modes, { spindle, speed });
}

function* setCoolant(machine: GrblMachine, { flood, mist }: Pick<Modes, 'flood' | 'mist'>): Task {
  const { outputs, bench } = machine;
  const { modes } = machine.program;
  if (!machine.is('Check') && (flood !== modes.flood || mist !== modes.mist)) {
    yield* machine.finishMotion();
    if (flood || mist || bench.defect !== 'coolant-left-on') Object.assign(outputs, { flood, mist });
    machine.due.add('A');
  }
  Object.assign(modes, { flood, mist });
}

function* dwell(machine: GrblMachine, seconds: number): Task {
  yield* machine.finishMotion();
  const ms = Math.round(seconds * (machine.bench.defect === 'short-dwell' ? 500 : 1000));
  machine.dwelling = true;
  for (let waited = 0; waited < ms; waited += DWELL_STEP_MS) yield* machine.loop.delay(DWELL_STEP_MS);
  machine.dwelling = false;
}

const differ = (a: Vector, b: Vector) => a.some((value, axis) => value !== b[axis]);

function* setOffsets(machine: GrblMachine, { modes, toolOffset, stores }: Plan): Task {
  const { program, store, build, due } = machine;
  const [code, point] = stores ?? [];
  const switches = modes.system !== program.modes.system;
  const shifts =
    switches || code === 'G92' || code === modes.system || (toolOffset && differ(toolOffset, program.toolOffset));
  // Grbl lets motion end before it saves, since saving would starve the steppers.
  if ((shifts && reports(machine, 'offsetsAtRest')) || (code && build.saves === 'before ok'))
    yield* machine.finishMotion();
  if (toolOffset) program.toolOffset = toolOffset;
  if (point && code === 'G92') program.g92 = point;
  if (point && code && (code !== 'G92' || build.keepsOffsetsAtReset)) store.points.set(code, point);
  if (shifts) due.add('WCO');
  if (switches) due.add('WCS');
}

function* endProgram(machine: GrblMachine): Task {
  const { program, outputs, due, build, bench } = machine;
  yield* machine.finishMotion();
  if (program.modes.system !== MODES_AT_END.system) due.add('WCS');
  if (bench.defect !== 'incomplete-program-end') Object.assign(program.modes, MODES_AT_END);
  yield* setSpindle(machine, { ...program.modes, spindle: 'M5' });
  yield* setCoolant(machine, { flood: false, mist: false });
  if (build.programEndResetsOverrides) outputs.resetOverrides();
  due.add('WCO').add('A');
  if (build.reportsParserModes) outputs.switchOff();
  machine.say('Pgm End');
  if (build.locksAtProgramEnd) machine.state = 'Alarm';
}
