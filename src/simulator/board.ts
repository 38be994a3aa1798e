import type { Defect } from './defects.js';
import type { Vector } from './motion/vector.js';
import type { Contact, Rig } from './rig.js';
import type { Timeline } from './timeline.js';

/** What a board is plugged into. Text is one character for each byte. */
export interface Bench {
  timeline: Timeline;
  defect: Defect | undefined;
  rig: Rig;
  bootLoader: boolean;
  send(text: string): void;
  restarted(): void;
}

/** The board's share of the `Truth`. */
export interface Observation {
  axes: string[];
  position: Vector;
  workPosition: Vector;
  moving: boolean;
  dwelling: boolean;
  aboutToAct?: boolean;
  spindle: boolean;
  flood: boolean;
  mist: boolean;
}

/** One firmware, from the serial port inwards. */
export interface Board {
  readonly bytesLost: number;
  /** Whether input can no longer get through. */
  readonly blocked: boolean;
  readonly crashed: boolean;
  observe(): Observation;
  opened(): void;
  receive(text: string): void;
  contactChanged(name: Contact): void;
  /** The firmware's main loop: does all that can be done without time passing. */
  poll(): void;
}
