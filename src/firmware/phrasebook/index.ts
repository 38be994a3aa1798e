// The phrasebook of each firmware, for `explore`.

import type { Firmware } from '../../protocol/driver.js';
import { FLUIDNC, GRBL, GRBLHAL } from './grbl.js';
import type { Phrasebook } from './phrasebook.js';
import { G2CORE, TINYG } from './synthetos.js';

export const PHRASEBOOKS: Record<Firmware, Phrasebook> = {
  g2core: G2CORE,
  tinyg: TINYG,
  grbl: GRBL,
  grblhal: GRBLHAL,
  fluidnc: FLUIDNC,
};
