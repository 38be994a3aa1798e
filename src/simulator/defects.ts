export type Firmware = 'g2core' | 'tinyg';

const everywhere = (description: string) => ({ description, visibleOn: ['g2core', 'tinyg'] as Firmware[] });
// TinyG 440 has no key that reads the spindle or the coolant.
const onG2core = (description: string) => ({ description, visibleOn: ['g2core'] as Firmware[] });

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
  'stale-line-number': everywhere('N words do not change the line number'),
  'incomplete-program-end': everywhere('M2 and M30 leave the G-code modes as they were'),
  'accepted-bad-gcode': everywhere('An unsupported G or M code gets status 0'),
  'ignored-hold': everywhere('! does not stop a move'),
  'ignored-flush': everywhere('% resumes a held move instead of dropping it'),
  'ignored-soft-limit': everywhere('A move beyond the soft limits runs'),
  'missing-range-check': everywhere('A setting takes a value outside its range'),
  'forgotten-setting': everywhere("A write to an axis's setting is answered but not stored"),
  'lost-final-report': everywhere('The status report at the end of motion is not sent'),
  'spindle-left-on': onG2core('M5, M2 and M30 leave the spindle running'),
  'coolant-left-on': onG2core('M9, M2 and M30 leave the coolant flowing'),
  'dead-switch': onTheBench('The X min switch never closes'),
  'scattering-probe': onTheBench('The probe closes up to 0.05 mm early or late, the same way in every run'),
  'wrong-back-off': onTheBench('Homing backs off its switch 0.5 mm too far'),
};

export type Defect = keyof typeof DEFECTS;
