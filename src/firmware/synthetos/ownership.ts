import type { Line } from '../../protocol/driver.js';
import type { Silence } from '../../protocol/events.js';
import type { Message, Reply } from '../../protocol/vocabulary.js';
import type { Command } from './command.js';
import type { Answer } from './model.js';

// "Whose reply is this?" Replies carry no number, JSON can overtake G-code, and a line can earn none or several.

/** A line that was written. */
export interface Sent {
  readonly line: Line;
  /** `flush` and `banner` are what `%` and a reset are answered with. */
  readonly answer: Answer | 'flush' | 'banner';
  /** Set for a query of ours: the keys that its reply will hold. */
  readonly keys?: string[];
  readonly command?: Command;
  /** How long the board may be deaf because of it. */
  readonly deafMs: number;
}

/** A board that sorts its input reads these first. */
export const isJson = ({ line }: Sent): boolean => line.text.startsWith('{');

/** A build may leave the values out of a reply, but never those of `qr` and `sr`. */
const mayBeBare = (key: string): boolean => key !== 'qr' && key !== 'sr';

export interface Ownership {
  owner: Sent;
  /** The lines that the board must have read before the owner, and did not answer. */
  passedOver: Sent[];
}

/** Undefined for a message that answers none of the lines in flight, which are oldest first. */
export function ownershipOf(message: Message, inFlight: readonly Sent[]): Ownership | undefined {
  const owner = ownerOf(message, inFlight);
  if (!owner) return undefined;
  const earlier = inFlight.slice(0, inFlight.indexOf(owner));
  if (owner.answer === 'flush' || owner.answer === 'banner') return { owner, passedOver: earlier };
  // Only a reply that names its keys is surely its owner's. G-code may still be waiting behind answered JSON.
  const isOvertaken = (other: Sent) => (!isJson(other) && isJson(owner)) || other.answer === 'flush';
  return { owner, passedOver: owner.keys ? earlier.filter((other) => !isOvertaken(other)) : [] };
}

function ownerOf(message: Message, inFlight: readonly Sent[]): Sent | undefined {
  const awaiting = (...answers: Sent['answer'][]) => inFlight.filter(({ answer }) => answers.includes(answer));
  if (message.kind === 'prompt') return awaiting('prompt')[0];
  if (message.kind === 'other' && 'rx' in message.body) return awaiting('flush')[0];
  if (message.kind === 'banner') return awaiting('banner')[0];
  if (message.kind === 'malformed' && message.isReply) return awaiting('reply', 'maybe')[0];
  if (message.kind !== 'reply' || message.followUp) return undefined;

  const names = Object.keys(message.body);
  const lines = awaiting('reply', 'maybe', 'prompt');
  const fitsQuery = ({ keys }: Sent) => keys?.join() === names.join();
  const fitsTest = ({ keys, command }: Sent) => !keys && (names[0] !== 'prb' || !!command?.compact.includes('prb'));
  const among = (some: Sent[]) => some.find(fitsQuery) ?? some.find(fitsTest);
  const mayOwn = ({ keys: [first] = [] }: Sent) =>
    first && (message.refused || names[0] === first || (names.length === 0 && mayBeBare(first)));
  return among(lines.filter(isJson)) ?? among(lines) ?? lines.find(mayOwn);
}

/** Why a line that is given up got no answer. Undefined where it was owed none. */
export function silenceOf({ answer }: Sent, wasFlushed: boolean, boardAnswers: boolean): Silence | undefined {
  if (answer === 'flush') return undefined;
  if (wasFlushed) return 'flushed';
  return answer === 'reply' || (answer === 'banner' && boardAnswers) ? 'lost' : 'unheard';
}

/** A query that is put while replies cannot be counted, as in the handshake and the stop. */
export interface Question {
  /** Its first key. */
  key: string;
  /** The board may not have that key. */
  mayBeRefused?: boolean;
  /** It is read ahead of G-code, whose replies are empty. */
  overtakes?: boolean;
}

export function answers({ body, refused }: Reply, { key, mayBeRefused, overtakes }: Question): boolean {
  const isBare = Object.keys(body).length === 0 && mayBeBare(key) && !overtakes;
  return key in body || (isBare && (!refused || !!mayBeRefused));
}
