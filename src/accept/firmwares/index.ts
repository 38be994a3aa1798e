import type { Firmware } from '../../protocol/driver.js';
import type { Setup, Source } from '../setup.js';
import { fluidnc } from './fluidnc.js';
import { g2core } from './g2core.js';
import { grbl, grblhal } from './grbl.js';
import { tinyg } from './tinyg.js';

/** Each only reads. */
export const SETUPS: Record<Firmware, (source: Source) => Promise<Setup>> = { g2core, tinyg, grbl, grblhal, fluidnc };
