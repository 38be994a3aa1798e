import { rounded } from '../analysis/rounding.js';
import type { Phrasebook } from '../firmware/phrasebook/phrasebook.js';
import type { Case } from './case.js';
import { along, type Point } from './geometry.js';
import type { Machine } from './machine.js';
import { BASE_MODES, codeOf, type Mode, type Program, plain } from './program.js';
import type { Found } from './survey.js';

/** The line that selects these modes: by default, those in which every case begins. A machine keeps its speed and its tool. */
export function baseLine(
  { startWords }: Phrasebook,
  room: Point | undefined,
  modes: Partial<Record<Mode, number>> = BASE_MODES,
): string {
  const codes = Object.entries(modes).map(([mode, value]) => codeOf(mode as Mode, value));
  return [...startWords.split(' ').filter((word) => !room || word.startsWith('G')), ...codes].join(' ');
}

/**
 * The lines that take a board from the base modes to those that it was found in. None has an axis word, so nothing moves.
 * An arc, a probe or a cycle cannot be selected without a move. G80 stands in for them, so that a bare axis word is not
 * taken for a rapid.
 */
export function linesBackTo(
  { modes, motion: { momo, feed } }: Found,
  { startWords, showsFeedInMm }: Phrasebook,
): string[] {
  const codeFor = (mode: Mode) =>
    modes[mode] === null || modes[mode] === BASE_MODES[mode] ? [] : codeOf(mode, Number(modes[mode]));
  // Grbl takes G1 only with a feed. g2core refuses F0, and has no other way to forget a feed.
  const motion = ['G0', 'G1 F1'][momo] ?? 'G80';
  const feeds = feed > 0 || startWords.includes('F0') ? [`F${plain(feed)}`] : [];
  // F is sent in the units in which it was read. Inverse time goes last, since it makes every G1 need an F of its own.
  const first = (['unit', 'dist', 'plan', 'coor'] as const).flatMap(codeFor).join(' ');
  const rest = [motion, ...feeds];
  return [showsFeedInMm ? [...rest, first] : [first, ...rest], codeFor('frmo')].flat().filter(Boolean);
}

/** The lines that undo a program. */
export function tidyAfter(program: Program): Pick<Case, 'clear' | 'tidy'> {
  const { machine, undoLines, acts, needsClearing, written, moves, atOrigin } = program;
  const { book, room } = machine;
  if (!acts) return { clear: [], tidy: undoLines };
  const clears = needsClearing && !room;
  const rest = [...undoLines, ...(moves ? [lineHome(machine)] : []), ...atOrigin];
  // g2core queues a G54, which takes 31 ms even where it changes nothing.
  const { coor, ...others } = BASE_MODES;
  const modes = clears || program.modes.coor !== coor ? BASE_MODES : others;
  return {
    clear: clears ? book.clear : written.size > 0 ? book.settings.beforeWrite : [],
    tidy: [baseLine(book, room, modes), ...rest, ...(moves ? [baseLine(book, room, others)] : [])],
  };
}

/** On a machine it goes at a feed that takes a second to cross the room. */
export function lineHome({ axes, origin, room }: Machine): string {
  const moving = axes.filter((axis) => !room || along(room, axis) > 0);
  const words = moving.map((axis) => axis.toUpperCase() + plain(rounded(along(origin, axis), 4)));
  if (!room) return `G53 G0 ${words.join(' ')}`;
  return `G53 G1 ${words.join(' ')} F${Math.ceil(60 * Math.min(...moving.map((axis) => along(room, axis))))}`;
}
