import type { Machine } from '../machine.js';
import type { Program } from '../program.js';
import type { Random } from '../random.js';

/** One thing that a case can do. Its row writes the lines, and says what the laws expect of them. */
export interface Feature {
  /** For the summary of what was covered. */
  about: string;
  /** Findings with the same symptom and a group in common are taken for one bug. */
  group: 'motion' | 'modes' | 'offsets' | 'outputs' | 'real time' | 'faults' | 'settings' | 'queries' | 'other codes';
  /**
   * - `moves`: it may move an axis.
   * - `still`: it moves nothing, but bears on the moves around it.
   * - `quick`: the same, and it is answered at once.
   * - `alone`: quick, and of no use among moves, or a danger to them.
   */
  role: 'moves' | 'still' | 'quick' | 'alone';
  /** Where it comes in a case with motion. By default, what moves comes after what does not. */
  place?: 'first' | 'among moves';
  /** Whether the board may be locked or slow after this choice. Only one last move then follows it. */
  endsCase?(choice: string, machine: Machine): boolean;
  /** It may run on a machine. All others need a bare board. */
  onMachine?: boolean;
  /** How often it is drawn, against others. Default: 1. */
  weight?: number;
  /** For a mode that bears on all else: its chance to be in any case with motion, beside the features that are drawn. */
  context?: number;
  /** It is used up to so many times in a row, since it is cheap and has many variants. Default: 1. */
  burst?: number;
  /** The codes that the board must know. */
  needs?: string[];
  /** Its variants on this board. With none, the board lacks the feature. */
  choices?(machine: Machine): string[];
  /** Choices of one kind, such as the same setting of each axis, share their turns. */
  kindOf?(choice: string, machine: Machine): string;
  /** The features that are part of this one, and may stand in for it when a case is shrunk. */
  simpler?: string[];
  write(program: Program, random: Random, choice: string): void;
}

export type Features = Record<string, Feature>;

/** As choices: those of these codes that the board knows. */
export const known =
  (...codes: string[]) =>
  (machine: Machine) =>
    codes.filter((code) => machine.codes.includes(code));
