import { chordEnds, chordWithin, distance, type Helix, project } from '../motion/circle.js';
import type { Vector } from '../motion/vector.js';
import { ALARM, ERROR, rejectIf } from './codes.js';
import type { Pace } from './drive.js';
import type { GrblMachine } from './machine.js';
import { NEVER, type Task } from './main-loop.js';
import type { Modes } from './program.js';
import { printProbe } from './readouts.js';

/** Long enough for a real-time byte right behind a move to act before the move is queued. */
const PLANNING_MS = 0.5;
const MOST_CHORDS = 65_535;

export function rapidPace({ outputs }: GrblMachine, { line }: Modes): Pace {
  return { line, rate: (_, fastest) => (fastest * outputs.overrides.rapid) / 100 };
}

/** Under G93 each of a move's `parts` takes its share of the time. */
export function feedPace({ outputs, bench }: GrblMachine, { feed, feedMode, line }: Modes, parts = 1): Pace {
  const factor = bench.defect === 'wrong-feed-rate' ? 1.25 : 1;
  return {
    line,
    rate: (length) => (factor * feed * (feedMode === 'G93' ? length * parts : 1) * outputs.overrides.feed) / 100,
  };
}

/** The travel runs from zero downwards. grblHAL minds it only once it has been homed. */
function leavesTravel({ store, build, homed, bench }: GrblMachine, target: Vector): boolean {
  if (!store.get('softLimits') || (build.softLimitsNeedHoming && !homed) || bench.defect === 'ignored-soft-limit')
    return false;
  return target.some((end, axis) => end > 1e-6 || Math.fround(end) < -store.get('travel', axis));
}

function* breakLimit(machine: GrblMachine): Task {
  if (machine.is('Run')) machine.cancelMotion();
  yield* machine.finishMotion();
  machine.reset(ALARM.softLimit);
  yield NEVER;
}

export function* move(machine: GrblMachine, target: Vector, pace: Pace, state: 'Run' | 'Jog' = 'Run'): Task {
  const { drive, program, outputs } = machine;
  if (leavesTravel(machine, target)) yield* breakLimit(machine);
  if (!machine.is('Check', 'Alarm')) {
    if (machine.is('Idle')) yield* machine.loop.delay(PLANNING_MS);
    yield () => drive.planner.hasRoom;
    drive.queue(target, pace);
    if (drive.planner.pending > 0 && !machine.is('Hold:1')) {
      machine.state = state;
      machine.seemsToBrake = false;
      // Each move sets the spindle's speed, which starts it again after Grbl's homing.
      if (program.modes.spindle !== 'M5') outputs.speed = program.modes.speed;
    }
  }
  program.position = target;
}

export function* arc(machine: GrblMachine, helix: Helix, modes: Modes): Task {
  const radius = distance(helix.center, project(helix.from, helix.plane));
  const chord = chordWithin(machine.store.get('arcTolerance'), radius);
  const count = Math.min(MOST_CHORDS, Math.floor((Math.abs(helix.sweep) * radius) / chord) || 1);
  const pace = feedPace(machine, modes, count);
  const ends = [...chordEnds(helix, count)];
  // Grbl fills its planner before it starts to move, and grblHAL checks the whole arc first.
  const foreseen = machine.build.checksWholeArc ? ends : ends.slice(0, machine.build.plannerSlots);
  if (foreseen.some((end) => leavesTravel(machine, end))) yield* breakLimit(machine);
  for (const end of ends) yield* move(machine, end, pace);
}

export function* jog(machine: GrblMachine, target: Vector, { feed, line }: Modes): Task {
  rejectIf(leavesTravel(machine, target), ERROR.jogLeavesTravel);
  yield* move(machine, target, { line, rate: () => feed }, 'Jog');
}

/** G38.2 to G38.5. A failure raises an alarm, but the line still gets its `ok`. */
export function* probe(machine: GrblMachine, target: Vector, { motion, feed, line }: Modes): Task {
  const { drive, build } = machine;
  if (machine.is('Check')) return;
  yield* machine.finishMotion();
  const [towards, mustTouch] = [motion === 'G38.2' || motion === 'G38.3', motion === 'G38.2' || motion === 'G38.4'];
  machine.probe.touched = false;
  if (drive.probeTripped === towards) return yield* machine.raise(ALARM.probeTripped);

  machine.probingFor = towards;
  yield* move(machine, target, { line, rate: () => feed });
  yield* machine.finishMotion();
  machine.halt();
  if (!machine.probe.touched) {
    if (!mustTouch || build.missedProbeSetsPosition) machine.probe.position = drive.position;
    if (mustTouch) yield* machine.raise(ALARM.probeMissed);
  }
  printProbe(machine);
}

export function probeChanged(machine: GrblMachine): void {
  const { drive, probingFor, build } = machine;
  if (probingFor !== drive.probeTripped) return;
  machine.probingFor = undefined;
  // The probe is closed at the surface itself, so it opens a step beyond.
  machine.probe = { position: probingFor ? drive.position : drive.nextStep, touched: true };
  machine.seemsToBrake = build.brakeFlagOutlastsProbe;
  machine.cancelMotion();
}
