import { dialectOf } from '../firmware/families.js';
import type { Attempt } from '../record/schema.js';
import type { Said } from './behaviour.js';

// Only a record without `replies` needs this, and those are all of TinyG or g2core.

const UNANSWERED = /^[!~%\x00-\x1f]*$/;

/** What the board said to every line of a test and of its hooks, as far as the wire was kept without a gap. */
export function saidOnWire({ wire = [], wireOmitted }: Attempt): Said {
  const said: Said = { replies: [], text: '', isWhole: !wireOmitted };
  const [waiting, passedOver]: [string[], string[]] = [[], []];
  const decoder = dialectOf('g2core').decoder();
  let printed: string[] = [];
  for (const { dir, data, own } of wireOmitted ? wire.slice(0, wire.length / 2) : wire) {
    if (own) continue;
    if (dir === 'tx') {
      if (!UNANSWERED.test(data)) waiting.push(data);
      printed = [];
      continue;
    }
    const message = decoder.received(data);
    if (message.kind === 'text') printed.push(message.text);
    // Text that no prompt or reply closes may answer our own polling.
    if (message.kind === 'prompt' || message.kind === 'reply') {
      said.text += [...printed.splice(0), ...(message.kind === 'prompt' ? [message.text] : []), ''].join('\n');
    }
    if (message.kind !== 'reply') continue;
    const line = message.followUp ? said.replies.at(-1)?.line : answered(waiting, passedOver, message.count ?? 0);
    if (line !== undefined) said.replies.push({ line, status: message.status, body: message.body });
  }
  return said;
}

/** A footer counts its line's bytes, which tells when it answers a later line than the first that waits. */
function answered(waiting: string[], passedOver: string[], count = 0): string | undefined {
  const fits = (line: string) => [1, 2].includes(count - Buffer.byteLength(line));
  const [index, late] = [waiting.findIndex(fits), passedOver.findIndex(fits)];
  if (index < 0 && late >= 0) return passedOver.splice(late, 1)[0];
  passedOver.push(...waiting.splice(0, Math.max(index, 0)));
  return waiting.shift();
}
