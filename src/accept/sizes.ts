import type { Json, JsonObject } from '../json.js';
import { type Setup, swingOf } from './setup.js';
import { AXES, type Axis } from './steps.js';
import { mm, nameOf, signOf } from './words.js';

/** How far an axis can go from home, and who said so. */
export interface Size {
  length: number;
  from: 'board' | 'given' | 'confirmed' | 'operator';
}

/** Less leaves no room to back off a switch. */
export const SHORTEST_AXIS = 4;
/** What takes up the backlash ahead of a caliper reading. */
export const RUN_UP = 1;

const VARIABLES = ['x', 'y', 'z', 'xhome', 'yhome', 'zhome', 'span'];

const isLength = (value: Json | undefined): value is number => typeof value === 'number' && value > 0;

export function sizeOf({ axes }: Setup, vars: JsonObject, axis: Axis): Size {
  const given = vars[axis];
  const { reach } = axes[axis];
  return isLength(given) ? { length: Math.min(given, reach), from: 'given' } : { length: reach, from: 'board' };
}

/** Why nothing may move: a `--var` that makes no sense or disagrees with the board, or a setting that makes none. */
export function objectionsTo(setup: Setup, vars: JsonObject): string[] {
  const misspelt = Object.keys(vars).flatMap((name) => {
    const meant = VARIABLES.find((known) => known !== name && known === name.toLowerCase().replace(/[-_]/g, ''));
    return meant ? `--var ${name} would be ignored. Write it as ${meant}.` : [];
  });
  const objections = [...misspelt, ...setup.objections];
  if (setup.objections.length > 0) return objections;
  objections.push(...AXES.flatMap((axis) => [...toDirection(setup, vars, axis), ...toSize(setup, vars, axis)]));
  return objections.length > 0
    ? objections
    : [...AXES.flatMap((axis) => toSwing(setup, vars, axis)), ...toSpan(setup, vars)];
}

const flag = (vars: JsonObject, name: string) => `--var ${name}=${JSON.stringify(vars[name]).replaceAll('"', '')}`;

function toDirection({ axes }: Setup, vars: JsonObject, axis: Axis): string[] {
  const { home, searchSpeed, names } = axes[axis];
  const variable = `${axis}home`;
  const given = vars[variable];
  if (axis === 'z' && home < 0) return [`The board homes Z downwards (${names.homeEnd}). Z must home upwards.`];
  if (!(searchSpeed > 0)) return [`The search speed of ${nameOf(axis)} (${names.search}) is zero.`];
  if (given === undefined || given === home) return [];
  if (given !== 1 && given !== -1)
    return [`${flag(vars, variable)} is not a direction. Give -1 for minus, or 1 for plus.`];
  return [
    `${flag(vars, variable)} says that ${nameOf(axis)} homes towards ${signOf(given)}, but the board homes it towards ` +
      `${signOf(home)} (${names.homeEnd}). Correct whichever has the wrong direction.`,
  ];
}

function toSize({ axes }: Setup, vars: JsonObject, axis: Axis): string[] {
  const { travel, reach, stepsPerMm, topSpeed, names } = axes[axis];
  const [given, name] = [vars[axis], nameOf(axis)];
  if (!(stepsPerMm > 0 && stepsPerMm < Infinity && topSpeed > 0))
    return [`${name} cannot move with its current settings (${names.scale} and ${names.speed}).`];
  if (reach < SHORTEST_AXIS)
    return [`The travel of ${name} is set to ${mm(travel)} (${names.travel}), which leaves too little to test.`];
  if (given === undefined) return [];
  if (!isLength(given) || given < SHORTEST_AXIS)
    return [`${flag(vars, axis)} is not a size. Give a number of mm, ${SHORTEST_AXIS} or more, such as ${axis}=280.5.`];
  if (given <= travel) return [];
  return [
    `${flag(vars, axis)} is more than the travel of ${name}, which the board gives as ${mm(travel)} (${names.travel}). ` +
      'Correct whichever size is wrong.',
  ];
}

function toSwing(setup: Setup, vars: JsonObject, axis: Axis): string[] {
  const { distance, setting } = swingOf(setup.axes[axis]);
  const { length } = sizeOf(setup, vars, axis);
  const { backOff, travel } = setup.axes[axis];
  // The size is counted from home, which is the back-off away from the switch.
  if (distance <= length + backOff && backOff <= travel) return [];
  return [
    `Homing would back ${nameOf(axis)} off its switch by ${mm(distance)}, on an axis of ${mm(length)}. Lower ${setting}.`,
  ];
}

function toSpan(setup: Setup, vars: JsonObject): string[] {
  if (vars.span === undefined) return [];
  const most = Math.min(...AXES.map((axis) => Number(vars[axis] ?? setup.axes[axis].travel))) - RUN_UP;
  if (isLength(vars.span) && vars.span <= most) return [];
  return [
    `${flag(vars, 'span')} does not fit. Give a number of mm up to ${mm(most)}: 1 mm less than the shortest axis.`,
  ];
}
