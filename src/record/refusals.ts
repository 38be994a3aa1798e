import type { WireEvent } from '../protocol/events.js';
import type { Refusal } from './schema.js';

const REFUSALS_KEPT = 100;

/** Adds this event to the list if it is the refusal of a hook's line. The replies to `send` are kept in `replies`. */
export function withRefusal(refusals: Refusal[] | undefined, event: WireEvent, phase: string): Refusal[] | undefined {
  if (!('message' in event) || event.message.kind !== 'reply' || !event.message.refused) return refusals;
  if (event.own || event.to === undefined || !/^(before|after)/.test(phase)) return refusals;
  return [...(refusals ?? []), { phase, line: event.to, status: event.message.status }].slice(0, REFUSALS_KEPT);
}
