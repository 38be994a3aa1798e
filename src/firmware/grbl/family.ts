import type { Family } from '../driver.js';
import type { Variant } from './codes.js';
import { GrblDecoder } from './decoder.js';
import { DIALECT } from './dialect.js';
import { GrblDriver } from './driver.js';
import { handshake, hello } from './handshake.js';

export const grbl: Family<Variant> = {
  firmwares: ['grbl', 'grblhal', 'fluidnc'],
  dialects: () => Object.values(DIALECT),
  hello,
  recognise(raw) {
    // A boot log may name the firmware long before it is ready.
    const message = new GrblDecoder('grbl').received(raw);
    return message.kind === 'text' || message.kind === 'malformed' ? undefined : message;
  },
  connect: async (link) => new GrblDriver(link, await handshake(link)),
};
