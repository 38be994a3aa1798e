// Registers the Grbl family: how to recognise one of its boards by a line, and how to connect to it.

import type { Family } from '../../protocol/driver.js';
import { VARIANTS, type Variant } from './codes.js';
import { REALTIME } from './command.js';
import { GrblDecoder } from './decoder.js';
import { grblDialect } from './dialect.js';
import { GrblDriver } from './driver.js';
import { handshake } from './handshake.js';
import { TRAITS } from './traits.js';

/**
 * An earlier program may have left half a line in the board. Joined with our greeting, that line is normally refused.
 * But if it ends inside a comment or a text value, the board accepts it and runs it.
 */
const RAN_A_LINE =
  'An earlier program had left an unfinished line in the board, and that line ran when test-master connected. Check the machine.';

export const grbl: Family<Variant> = {
  firmwares: VARIANTS,
  hold: REALTIME.hold,
  dialects: () => VARIANTS.map((name) => grblDialect(TRAITS[name])),
  recognise(raw) {
    const message = new GrblDecoder(TRAITS.grbl).received(raw);
    // Plain text is no proof, because a boot log may name the firmware long before it is ready.
    // Nor is `ok`, because Marlin and others say that even to a line that they do not know.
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
