import type { Family } from '../driver.js';
import { VARIANTS, type Variant } from './codes.js';
import { GrblDecoder } from './decoder.js';
import { grblDialect } from './dialect.js';
import { GrblDriver } from './driver.js';
import { handshake } from './handshake.js';

export const grbl: Family<Variant> = {
  firmwares: VARIANTS,
  dialects: () => VARIANTS.map(grblDialect),
  recognise(raw) {
    // A boot log may name the firmware long before it is ready.
    const message = new GrblDecoder('grbl').received(raw);
    // Marlin and others say `ok` too, even to a line that they do not know.
    const isOurs = message.kind === 'reply' ? message.refused : message.kind !== 'text' && message.kind !== 'malformed';
    return isOurs ? message : undefined;
  },
  connect: async (link) => new GrblDriver(link, await handshake(link)),
};
