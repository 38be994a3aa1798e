// Lists the firmware families that test-master can drive. To add a family, add it to `FAMILIES`, and its names to the
// type `Firmware`.

import type { Dialect, Firmware } from '../protocol/driver.js';
import { grbl } from './grbl/family.js';
import { synthetos } from './synthetos/family.js';

/** A test with no `require` is taken to be for the first family, as the tests of tg_pytest are. */
export const FAMILIES = [synthetos, grbl];

export const FIRMWARES = FAMILIES.flatMap((family): readonly Firmware[] => family.firmwares);

export const GRBL_FAMILY: readonly Firmware[] = grbl.firmwares;

export const DIALECTS: Dialect[] = FAMILIES.flatMap((family) => family.dialects());

/** The build number only chooses the words for a status code. It never changes a rule. */
export function dialectOf(firmware: Firmware, build?: number): Dialect {
  const dialects = build === undefined ? DIALECTS : FAMILIES.flatMap((family) => family.dialects(build));
  const dialect = dialects.find((one) => one.firmware === firmware);
  if (!dialect) throw new Error(`no family has the firmware ${firmware}`);
  return dialect;
}
