import type { Dialect, Firmware } from '../protocol/driver.js';
import { grbl } from './grbl/family.js';
import { synthetos } from './synthetos/family.js';

/** The first is also the one that a test with no `require` is taken to be for, as tg_pytest's are. */
export const FAMILIES = [synthetos, grbl];

export const FIRMWARES = FAMILIES.flatMap((family): readonly Firmware[] => family.firmwares);

export const GRBL_FAMILY: readonly Firmware[] = grbl.firmwares;

export const DIALECTS: Dialect[] = FAMILIES.flatMap((family) => family.dialects());

/** The build may decide how a status is worded, and nothing else. */
export function dialectOf(firmware: Firmware, build?: number): Dialect {
  const dialects = build === undefined ? DIALECTS : FAMILIES.flatMap((family) => family.dialects(build));
  const dialect = dialects.find((one) => one.firmware === firmware);
  if (!dialect) throw new Error(`no family has the firmware ${firmware}`);
  return dialect;
}
