/** The G-code modes, each with the number under which the firmware reports it. */
export interface Modes {
  line: number;
  /** In mm/min, or per minute under G93. */
  feed: number;
  /** G0 to G3, then G80. */
  motion: number;
  /** G20, G21. */
  units: number;
  /** G17 to G19. */
  plane: number;
  /** G54 is 1. */
  coordinates: number;
  /** G61, G61.1, G64. */
  path: number;
  /** G90, G91. */
  distance: number;
  /** G90.1, G91.1. */
  arcDistance: number;
  /** G93, G94. */
  feedMode: number;
}

export const NO_MOTION = 4;

/** The modes that M2 and M30 put back. */
export function modesAtEnd(setting: (key: string) => number) {
  const [plane, coordinates, distance] = [setting('gpl'), setting('gco'), setting('gdi')];
  return { plane, coordinates, distance, motion: NO_MOTION, arcDistance: 1, feedMode: 1 };
}

export function modesAtBoot(setting: (key: string) => number): Modes {
  return { ...modesAtEnd(setting), line: 0, feed: 0, units: setting('gun'), path: setting('gpa') };
}
