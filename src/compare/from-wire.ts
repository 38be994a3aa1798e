import { dialectOf } from '../firmware/families.js';
import type { Dialect } from '../protocol/driver.js';
import type { Attempt, Signal, TestRecord, WireLine } from '../record/schema.js';
import { signalsIn } from '../record/signals.js';
import type { Said } from './said.js';

// Reads from `wire` what newer records have in fields of their own.

const UNANSWERED = /^[!~%\x00-\x1f]*$/;

/**
 * The real-time commands and alarms of a test. Those after `endsAt` belong to a hook. `wire` has U+FFFD for every byte
 * above 127, so such a command is identified by its place among the test's steps.
 */
export function signalsOnWire(
  { wire = [], terms, exceptions, trace }: TestRecord,
  dialect: Dialect,
  endsAt: number,
): Signal[] {
  const steps = [terms?.before ?? [], terms?.send ?? [], terms?.after ?? []].flat();
  const unkept = steps
    .flatMap((step) => /^\s*realtime\s+(\S+)/i.exec(String(step))?.[1] ?? [])
    .filter((name) => (dialect.realtime[name] ?? '') > '\x7f');
  const isInBefore = [terms?.before ?? []]
    .flat()
    .some((step) => /^\s*(realtime\s|reset|[!%\x04\x18])/i.test(String(step)));
  const atRest = (terms && !trace && !isInBefore) || undefined;
  const namesIn = ({ dir, data, own }: WireLine) => {
    if (dir === 'rx') return exceptions.length > 0 && /^(\{"er"|ALARM:)/.test(data) ? ['alarm'] : [];
    if (own && data !== dialect.realtime.reset) return [];
    return data === '\ufffd' ? [unkept.shift() ?? 'unknown'] : signalsIn(data, dialect);
  };
  return wire.flatMap((line) =>
    namesIn(line).map((name) => ({ t: line.t, name, phase: line.t > endsAt ? 'after' : 'send', atRest, around: [] })),
  );
}

/**
 * The board's replies to the lines of a test and of its hooks, up to the first gap in `wire`. Only a record without
 * `replies` needs this, and all such records are of TinyG or g2core.
 */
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
    // Text counts only once a prompt or a reply follows it. Otherwise it may be the answer to our own polling.
    if (message.kind === 'prompt' || message.kind === 'reply') {
      said.text += [...printed.splice(0), ...(message.kind === 'prompt' ? [message.text] : []), ''].join('\n');
    }
    if (message.kind !== 'reply') continue;
    const line = message.followUp ? said.replies.at(-1)?.line : answered(waiting, passedOver, message.count ?? 0);
    if (line !== undefined) said.replies.push({ line, status: message.status, body: message.body });
  }
  return said;
}

/**
 * Finds the line that a reply answers. The reply's footer has that line's length, which shows if a line was skipped.
 */
function answered(waiting: string[], passedOver: string[], count = 0): string | undefined {
  const fits = (line: string) => [1, 2].includes(count - Buffer.byteLength(line));
  const [index, late] = [waiting.findIndex(fits), passedOver.findIndex(fits)];
  if (index < 0 && late >= 0) return passedOver.splice(late, 1)[0];
  passedOver.push(...waiting.splice(0, Math.max(index, 0)));
  return waiting.shift();
}
