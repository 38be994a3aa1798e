import type { Departure } from '../../firmware/phrasebook/phrasebook.js';
import { nameOf, type Use } from '../case.js';
import type { Machine } from '../machine.js';
import { ARCS } from './arcs.js';
import { COMMANDS } from './commands.js';
import { CYCLES } from './cycles.js';
import { DRILLING } from './drilling.js';
import { EXPRESSION_FEATURES } from './expressions.js';
import type { Feature, Features } from './feature.js';
import { MODAL } from './modes.js';
import { MOVES } from './moves.js';
import { OTHER_CODES } from './other-codes.js';
import { OUTPUTS } from './outputs.js';
import { REAL_TIME } from './real-time.js';
import { SETTINGS } from './settings.js';

const ALL: Features = {
  ...MOVES,
  ...ARCS,
  ...DRILLING,
  ...MODAL,
  ...OUTPUTS,
  ...REAL_TIME,
  ...CYCLES,
  ...SETTINGS,
  ...OTHER_CODES,
  ...EXPRESSION_FEATURES,
  ...COMMANDS,
};

/** By name. */
export const FEATURES = new Map<string, Feature>(Object.entries(ALL));

/** The variants of a feature that can run on this board, or why there are none. */
export function offerOf(name: string, machine: Machine): { choices: string[]; why?: string } {
  const feature = FEATURES.get(name);
  if (machine.room && !feature?.onMachine) return { choices: [], why: 'needs --bare-board' };
  const hasCodes = feature && (feature.needs ?? []).every((code) => machine.codes.includes(code));
  const isLacking = (choice: string) => departureIn({ feature: name, choice }, machine)?.kind === 'lacks';
  const choices = (hasCodes ? (feature.choices?.(machine) ?? ['']) : []).filter((choice) => !isLacking(choice));
  return choices.length > 0 ? { choices } : { choices, why: 'not on this board' };
}

export function departureIn(use: Omit<Use, 'seed'>, { book }: Machine): Departure | undefined {
  return book.departures.find(({ feature }) => feature === use.feature || feature === nameOf(use));
}
