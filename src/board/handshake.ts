import { BenchError } from '../errors.js';
import { field, type JsonObject } from '../json.js';
import { query } from '../protocol/command.js';
import { BOOT_MS, FACTORY_MODES, isRunning, type Modes, type Sample } from '../protocol/dialect.js';
import type { Purpose } from '../protocol/events.js';
import type { Message } from '../protocol/messages.js';
import { type Link, lastHeard } from './link.js';
import { SILENCE_MS } from './machine.js';

export interface Greeting {
  build: number;
  id: string;
  modes: Modes;
  roundTripMs: number;
  /** `si`. */
  intervalMs: number;
  /** How the machine was found. */
  sample: Sample;
  notices: string[];
}

/** Opening its port may reset a board. */
const DEADLINE_MS = BOOT_MS + 2000;
const LONGEST_MOVE_MS = 300_000;
const RETRY_MS = 400;
/** Long enough for a half-sent setting to be saved, and for g2core's usual banner. */
const FIRST_LINE_MS = 60;
const LATEST_BANNER_MS = 2500;

/** Reads keys outside the pacing of test lines. Undefined if the board refuses or says nothing in time. */
export async function readDirectly(
  link: Link,
  keys: string[],
  own: Purpose,
  ms: number,
): Promise<JsonObject | undefined> {
  const answers = (message: Message) => message.kind === 'reply' && Object.keys(message.body)[0] === keys[0];
  const reply = await link.expect(`${query(keys)}\n`, own, answers, ms);
  return reply?.kind === 'reply' && reply.status === 0 ? reply.body : undefined;
}

/** Finds out who is there. ENQ is no use, since TinyG takes it for the start of the next line. */
export async function handshake(link: Link): Promise<Greeting> {
  const heard = new Set<string>();
  let isMoving = false;
  link.route = (message) => {
    if (message.kind === 'report') isMoving = message.body.stat === undefined || isRunning(message.body.stat);
    const isText = message.kind === 'prompt' || (message.kind === 'text' && message.text.startsWith('[fb]'));
    heard.add(isText ? 'text mode' : message.kind);
    return message.kind === 'reply' || message.kind === 'prompt' ? { own: 'connect' } : undefined;
  };
  const { clock } = link;
  const startedAt = clock.now();
  const elapsed = () => clock.now() - startedAt;
  const notices = new Set<string>();
  const change = async (key: string, value: number) => {
    const took = (message: Message) => message.kind === 'reply' && message.body[key] === value;
    return (await link.expect(`{${key}:${value}}\n`, 'connect', took, RETRY_MS)) !== undefined;
  };

  // Ends any line that an earlier program left half sent.
  link.write('\n', 'connect');
  await link.sleep(FIRST_LINE_MS);

  let build: unknown;
  let deadline = DEADLINE_MS;
  for (;;) {
    build = (await readDirectly(link, ['fb'], 'connect', RETRY_MS))?.fb;
    if (typeof build === 'number') break;
    // A TinyG reads no line while it cuts an arc or homes, which is no sign of a silent mode.
    if (isMoving && elapsed() < LONGEST_MOVE_MS) {
      await link.untilQuiet(() => !isMoving || elapsed() > LONGEST_MOVE_MS, SILENCE_MS);
      isMoving = false;
      deadline = elapsed() + DEADLINE_MS;
      continue;
    }
    if (elapsed() > deadline) throw new BenchError(noAnswer(link));
    if (heard.has('text mode') && (await change('ej', 1))) continue;
    const isAwake = heard.has('report') || heard.has('text mode');
    if (isAwake || elapsed() > BOOT_MS) {
      notices.add(`The board sent no replies; {jv:${FACTORY_MODES.jv}} was sent to switch them on.`);
      await change('jv', FACTORY_MODES.jv);
    }
  }
  if (heard.has('text mode')) notices.add('The board was in text mode; it was switched to JSON.');

  let roundTripMs = 0;
  const read = async (key: string) => {
    for (let attempt = 0; attempt < 3; attempt++) {
      const askedAt = clock.now();
      const value = field(await readDirectly(link, [key], 'connect', 1000), key);
      roundTripMs = clock.now() - askedAt;
      if (value !== undefined) return value;
    }
    throw new BenchError(`the board gave its build, ${build}, but no answer to {${key}:n}; ${lastHeard(link)}`);
  };
  const id = String(await read('id'));
  // Some g2core profiles greet 2 s late, which would look like a reset. Their reports are off until then.
  if (!heard.has('banner') && (await read('sv')) === 0) {
    await link.until(() => heard.has('banner'), LATEST_BANNER_MS - elapsed());
  }
  const modes = { text: false, ej: Number(await read('ej')), jv: Number(await read('jv')) };
  const qr = (await readDirectly(link, ['qr'], 'connect', 1000))?.qr;
  const sample = { stat: Number(await read('stat')), qr: typeof qr === 'number' ? qr : undefined };
  const intervalMs = Number(await read('si'));
  return { build, id, modes, sample, intervalMs, roundTripMs, notices: [...notices] };
}

function noAnswer(link: Link): string {
  return (
    `no answer to the handshake: waited ${DEADLINE_MS / 1000} s for the reply to {fb:n}, and ${lastHeard(link)}. ` +
    'Check that this port is a TinyG or g2core board, that it has power, and --baud and --flow; or reset the board.'
  );
}
