import { NUMBER, readFloat } from './block.js';
import { ERROR, Rejection, rejectIf } from './codes.js';
import type { GrblMachine } from './machine.js';
import { printSetting } from './readouts.js';
import { SETTING } from './settings.js';

const WRITE = new RegExp(`^(${NUMBER.source})?(=)?(${NUMBER.source})?(.*)$`, 's');

/** Grbl counts steps, so other steps per millimetre put it at another position. */
export function keepingSteps({ store, drive, build }: GrblMachine, change: () => void): void {
  const steps = drive.position.map((mm, axis) => mm * store.get('stepsPerMm', axis));
  change();
  if (build.positionInSteps)
    drive.rename(steps.map((count, axis) => count / (store.get('stepsPerMm', axis) || Infinity)));
}

export function readSetting(machine: GrblMachine, id: number): void {
  rejectIf(!machine.build.settings.has(id), ERROR.noSuchSetting);
  printSetting(machine, id);
}

export function writeSetting(machine: GrblMachine, text: string): void {
  const { build, store, bench } = machine;
  const [, number, equals, digits, rest] = WRITE.exec(text) ?? [];
  const [id, value] = [Math.trunc(Number(number)), readFloat(digits ?? '')];
  const known = build.settings.get(id);
  const specific = build.settingErrors === 'specific';
  rejectIf(number === undefined, ERROR.badNumber);
  rejectIf(!equals, ERROR.unknownCommand);
  rejectIf(!known && specific, ERROR.noSuchSetting);
  rejectIf(digits === undefined || (rest && specific), ERROR.badNumber);
  rejectIf(rest || (id > 255 && !specific), ERROR.unknownCommand);
  const unchecked = bench.defect === 'missing-range-check';
  rejectIf(value < 0 && !(known && known.initial < 0) && !unchecked, ERROR.negative);
  if (!known) throw new Rejection(ERROR.unknownCommand);
  const stored = unchecked ? value : known.accept(value);
  rejectIf(id === SETTING.softLimits && stored && !store.bit('homing', 0), ERROR.softLimitsNeedHoming);
  if (id >= SETTING.stepsPerMm && id <= SETTING.travel + 2 && bench.defect === 'forgotten-setting') return;

  keepingSteps(machine, () => store.settings.set(id, stored));
  if (!store.bit('homing', 0)) store.settings.set(SETTING.softLimits, 0);
  if (id === SETTING.reportInches) machine.due.add('WCO');
}
