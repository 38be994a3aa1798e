import type { Line } from '../../protocol/driver.js';
import type { Silence } from '../../protocol/events.js';
import type { Message } from '../../protocol/vocabulary.js';
import type { Command } from './command.js';
import type { Answer } from './model.js';

// Decides which line a reply belongs to. That is not simple: replies carry no number, g2core answers JSON ahead of
// G-code that was sent earlier, and a line can get no reply or several.

/** A line that we have written. */
export interface Sent {
  readonly line: Line;
  /** What it is answered with. `flush` is TinyG's answer to `%`, and `banner` is the answer to a reset. */
  readonly answer: Answer | 'flush' | 'banner';
  /** Only for a query of our own: the keys that its reply will hold. */
  readonly keys?: string[];
  readonly command?: Command;
  /** How long the board may take to save what the line writes. It reads no input meanwhile. */
  readonly savingMs: number;
}

/** g2core and TinyG 449.01 read these lines ahead of the others. */
export const isJson = ({ line }: Sent): boolean => line.text.startsWith('{');

/**
 * Below `jv` 3, TinyG 449.01 leaves the values out of a reply, but never those of `qr` and `sr`.
 * Test: "even when the value is left out".
 */
export const mayComeEmpty = (key: string): boolean => key !== 'qr' && key !== 'sr';

export interface Ownership {
  owner: Sent;
  /** The lines that the board must have read before the owner, and did not answer. */
  passedOver: Sent[];
}

/** Undefined if the message answers none of the unanswered lines, which are given oldest first. */
export function ownershipOf(message: Message, unanswered: readonly Sent[]): Ownership | undefined {
  const owner = ownerOf(message, unanswered);
  if (!owner) return undefined;
  const earlier = unanswered.slice(0, unanswered.indexOf(owner));
  if (owner.answer === 'flush' || owner.answer === 'banner') return { owner, passedOver: earlier };
  // We give up earlier lines only for a reply that names its keys, because only that reply surely belongs to its owner.
  // Even then, G-code may still be waiting behind JSON that was answered.
  const mayStillWait = (other: Sent) => (!isJson(other) && isJson(owner)) || other.answer === 'flush';
  return { owner, passedOver: owner.keys ? earlier.filter((other) => !mayStillWait(other)) : [] };
}

function ownerOf(message: Message, unanswered: readonly Sent[]): Sent | undefined {
  const awaiting = (...answers: Sent['answer'][]) => unanswered.filter(({ answer }) => answers.includes(answer));
  if (message.kind === 'prompt') return awaiting('prompt')[0];
  if (message.kind === 'other' && 'rx' in message.body) return awaiting('flush')[0];
  if (message.kind === 'banner') return awaiting('banner')[0];
  if (message.kind === 'malformed' && message.isReply) return awaiting('reply', 'maybe')[0];
  if (message.kind !== 'reply' || message.followUp) return undefined;

  const names = Object.keys(message.body);
  const lines = awaiting('reply', 'maybe', 'prompt');
  const isExactQuery = ({ keys }: Sent) => keys?.join() === names.join();
  // On TinyG 440.21 the result of a probing move looks like a reply. It answers only a line that asks for `prb`.
  // Test: "belongs to no line when it is a probe result".
  const isTestLine = ({ keys, command }: Sent) => !keys && (names[0] !== 'prb' || !!command?.compact.includes('prb'));
  const bestOf = (some: Sent[]) => some.find(isExactQuery) ?? some.find(isTestLine);
  // The last choice is a query of ours that was refused, or answered only in part.
  const isPossibleQuery = ({ keys: [first] = [] }: Sent) =>
    first && (message.refused || names[0] === first || (names.length === 0 && mayComeEmpty(first)));
  return bestOf(lines.filter(isJson)) ?? bestOf(lines) ?? lines.find(isPossibleQuery);
}

/** Why a line that we give up got no answer. Undefined if that is nothing to report. */
export function silenceOf({ answer }: Sent, wasFlushed: boolean, boardAnswers: boolean): Silence | undefined {
  if (answer === 'flush') return undefined;
  if (wasFlushed) return 'flushed';
  return answer === 'reply' || (answer === 'banner' && boardAnswers) ? 'lost' : 'unheard';
}
