import { minus, type Vector } from './motion/vector.js';

export const FIRMWARES = ['g2core', 'tinyg', 'grbl', 'grblhal', 'fluidnc'] as const;
export type Firmware = (typeof FIRMWARES)[number];

// The model of FluidNC takes its G-code and motion from Grbl's, so its defects are tested there.
const TESTED = FIRMWARES.filter((firmware) => firmware !== 'fluidnc');

const notOn =
  (...blind: Firmware[]) =>
  (description: string) => ({ description, visibleOn: TESTED.filter((firmware) => !blind.includes(firmware)) });

const everywhere = notOn();
// TinyG 440 has no key that reads the spindle or the coolant.
const withOutputs = notOn('tinyg');
const withLineNumbers = notOn('grbl');
// The Grbl family has no flush, and reports only when asked.
const onSynthetos = notOn('grbl', 'grblhal');

// Only a suite that homes and probes can see these.
const onTheBench = (description: string) => ({ ...everywhere(description), needs: 'acceptance' as const });

/** Bugs that the simulator can be started with, and the firmwares on which a test can see each over the wire. */
export const DEFECTS = {
  'wrong-inch-factor': everywhere('G-code takes an inch for 25 mm'),
  'lost-step': everywhere('A straight move ends 0.025 mm short'),
  'wrong-feed-rate': everywhere('Feeds run 25% faster than F'),
  'wrong-arc-direction': everywhere('G2 turns counterclockwise and G3 clockwise'),
  'ignored-plane': everywhere('Arcs stay in the XY plane under G18 and G19'),
  'ignored-incremental': everywhere('Moves stay absolute under G91'),
  'ignored-offset': everywhere('The offsets of G54 to G59 have no effect'),
  'ignored-g92': everywhere('The G92 offset has no effect'),
  'forgotten-g28': everywhere('G28.1 and G30.1 store nothing'),
  'short-dwell': everywhere('G4 waits half as long as asked'),
  'stale-line-number': withLineNumbers('N words do not change the line number'),
  'incomplete-program-end': everywhere('M2 and M30 leave the G-code modes as they were'),
  'accepted-bad-gcode': everywhere('An unsupported G or M code gets status 0'),
  'ignored-hold': everywhere('! does not stop a move'),
  'ignored-flush': onSynthetos('% resumes a held move instead of dropping it'),
  'ignored-soft-limit': everywhere('A move beyond the soft limits runs'),
  'missing-range-check': everywhere('A setting takes a value outside its range'),
  'forgotten-setting': everywhere("A write to an axis's setting is answered but not stored"),
  'lost-final-report': onSynthetos('The status report at the end of motion is not sent'),
  'spindle-left-on': withOutputs('M5, M2 and M30 leave the spindle running'),
  'coolant-left-on': withOutputs('M9, M2 and M30 leave the coolant flowing'),
  'dead-switch': onTheBench('The switches of the X axis never close'),
  'scattering-probe': onTheBench('The probe closes up to 0.05 mm early or late, the same way in every run'),
  'wrong-back-off': onTheBench('Homing backs off its switch 0.5 mm too far'),
};

export type Defect = keyof typeof DEFECTS;

const STEP_MM = 0.025;

/** Where a move ends under the defect `lost-step`. */
export function fallShort(from: Vector, to: Vector): Vector {
  return minus(
    to,
    minus(to, from).map((distance) => (Math.abs(distance) > 2 * STEP_MM ? Math.sign(distance) * STEP_MM : 0)),
  );
}
