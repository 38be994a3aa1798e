import type { Family } from '../driver.js';
import { VARIANTS, type Variant } from './codes.js';
import { GrblDecoder } from './decoder.js';
import { grblDialect } from './dialect.js';
import { GrblDriver } from './driver.js';
import { handshake, hello } from './handshake.js';

export const grbl: Family<Variant> = {
  firmwares: VARIANTS,
  dialects: () => VARIANTS.map(grblDialect),
  hello,
  recognise(raw) {
    // A boot log may name the firmware long before it is ready.
    const message = new GrblDecoder('grbl').received(raw);
    return message.kind === 'text' || message.kind === 'malformed' ? undefined : message;
  },
  connect: async (link) => new GrblDriver(link, await handshake(link)),
};
