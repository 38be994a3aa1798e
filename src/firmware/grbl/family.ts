import type { Family } from '../../protocol/driver.js';
import { VARIANTS, type Variant } from './codes.js';
import { REALTIME } from './command.js';
import { GrblDecoder } from './decoder.js';
import { grblDialect } from './dialect.js';
import { GrblDriver } from './driver.js';
import { handshake } from './handshake.js';

/** Our greeting spoils half a line that an earlier program left, unless that line ends in a comment or a text. */
const RAN_A_LINE =
  'While we connected, the board ran a line that an earlier program had left in it. Check the machine.';

export const grbl: Family<Variant> = {
  firmwares: VARIANTS,
  hold: REALTIME.hold,
  dialects: () => VARIANTS.map(grblDialect),
  recognise(raw) {
    // A boot log may name the firmware long before it is ready.
    const message = new GrblDecoder('grbl').received(raw);
    // Marlin and others say `ok` too, even to a line that they do not know.
    const isOurs = message.kind === 'reply' ? message.refused : message.kind !== 'text' && message.kind !== 'malformed';
    return isOurs ? message : undefined;
  },
  async connect(link, { heard }) {
    const found = await handshake(link);
    if (heard.some((message) => message.kind === 'text' && message.text.trim() === 'ok'))
      found.notices.push(RAN_A_LINE);
    return new GrblDriver(link, found);
  },
};
