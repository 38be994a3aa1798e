import { ANYTHING, type Effects } from '../../protocol/driver.js';
import { type Command, readCommand, SIGNAL } from './command.js';
import { isKnownKey, isSafeToRead } from './keys.js';

// What a line may do on a g2core or TinyG, as far as its text tells.

/** The codes that only this family has: homing, setting the origin, the overrides, and the codes that carry JSON. */
const OWN_CODES = { g: [28.2, 28.3, 28.4], m: [48, 49, 50, 51, 100, 100.1, 101] };

function isUnderstood({ block, compact, key }: Command): boolean {
  if (block) return block.isUnderstood(OWN_CODES);
  if (key === undefined) return /^[$?h]?$/.test(compact);
  // In `{x:{vm:n}}` only the outer name is looked up. The members of a known group count as known.
  const outer = compact.startsWith('{') ? compact.replace(/(?<=.)\{[^{}]*\}/g, '').match(/[\w$]+(?=:)/g) : undefined;
  return outer ? outer.every(isKnownKey) : /^\$[\w$]+(=|$)/.test(compact) && isKnownKey(key);
}

/** `rest` is the line without its real-time commands. */
export function effectsOf(line: string, rest: string): Effects {
  const command = readCommand(rest);
  const { block, moves, spinsUp, compact, restoresDefaults, key = '' } = command;
  const isRealtime = line !== '' && rest === '';
  const switchesOn = block ? block.has('m', 7, 8, 100, 100.1) : /co[fm]|out/.test(compact);
  return {
    isUnderstood: true,
    onlyReads: line === rest && (command.onlyReads || (compact === `$${key}` && isSafeToRead(key))),
    isGcode: block !== undefined && !isRealtime,
    isRealtime,
    moves,
    takesTime: moves || spinsUp || isRealtime || !!block?.dwellMs,
    stops: block?.stops ?? true,
    stopLasts: block?.stopLasts ?? moves,
    isArc: !!block?.isArc,
    pauses: !!block?.has('m', 0, 1, 60),
    acts: moves || spinsUp || switchesOn || line.includes(SIGNAL.resume),
    wipes: restoresDefaults,
    ...(!isUnderstood(command) && ANYTHING),
  };
}
