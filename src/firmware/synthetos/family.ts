import type { Family } from '../../protocol/driver.js';
import { classify } from './classify.js';
import { SIGNAL } from './command.js';
import { SynthetosDriver } from './driver.js';
import { g2core } from './g2core.js';
import { handshake } from './handshake.js';
import { tinyg } from './tinyg.js';

// The entry point for g2core and TinyG, the two firmwares from Synthetos.

export const synthetos: Family<'g2core' | 'tinyg'> = {
  firmwares: ['g2core', 'tinyg'],
  hold: SIGNAL.hold,
  dialects: (build) => [g2core(build).dialect, tinyg(build).dialect],
  recognise(raw) {
    const message = classify(raw);
    const isOurs = message.kind === 'text' ? message.text.startsWith('[fb]') : message.kind !== 'malformed';
    return isOurs ? message : undefined;
  },
  connect: async (link, greeting) => new SynthetosDriver(link, await handshake(link, greeting)),
};
