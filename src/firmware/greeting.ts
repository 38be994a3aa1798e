// Finds out which firmware family is on a port. Until that is known, each line that we send must be harmless on every
// firmware.

import { BenchError } from '../errors.js';
import type { Family, Greeting } from '../protocol/driver.js';
import type { Link } from '../protocol/link.js';
import { lineText } from '../protocol/vocabulary.js';
import { DIALECTS, FAMILIES } from './families.js';
import { allows, type OwnLine } from './own-lines.js';
import { AGREES_TO_ALL, nameIn, type Stranger, strangerIn } from './strangers.js';
import { JSON_ON, REPLIES_ON } from './synthetos/own-lines.js';

const BUILD = '{fb:n}';
/**
 * In a feed hold, Grbl reads no lines but still answers `?`. The `?` is wrapped in JSON, because a bare one hangs TinyG
 * 446.20.
 * Test: "is sent only valid JSON in the handshake".
 */
const STATUS = '{?:n}';

/**
 * All that may be sent while the firmware is unknown. Each line has an ending, so that no half line is left on the
 * board to spoil the first line of the next program.
 * Test: "is named within 3 s, after at most three complete lines".
 */
export const GREETINGS: OwnLine[] = [
  {
    lines: [BUILD, STATUS],
    purposes: ['connect'],
    reason:
      'On g2core and TinyG they only read. Other firmwares refuse them, with any half line before them that does not end in a comment.',
  },
  {
    lines: [REPLIES_ON, JSON_ON],
    purposes: ['connect'],
    reason: 'They end silent and text mode on g2core and TinyG. Every other firmware refuses them.',
  },
  {
    lines: ['M115', '$I'],
    purposes: ['connect'],
    reason: 'Each only prints a name. It is sent only to the kind of firmware that has it.',
  },
  {
    bytes: FAMILIES.flatMap(({ hold }) => hold ?? []).join(''),
    purposes: ['stop'],
    reason: 'A hold, once a family that we drive has been recognised.',
  },
];

/**
 * One round of the greeting: when each line is sent, in ms. Chosen to meet two limits:
 * - The last two lines change settings, so they wait until TinyG's boot loader has had 4.3 s to finish.
 * - Marlin 2.1 queues four lines, and takes up to 2 s to say that it is busy. No more than that are sent by then.
 * Test: "waits for a board that is still booting, and changes nothing".
 */
const ROUND: [number, string][] = [
  [0, BUILD],
  [600, STATUS],
  [1800, BUILD],
  [3000, STATUS],
  [4400, BUILD],
  [5000, REPLIES_ON],
  [5400, JSON_ON],
];
/**
 * The time from one round to the next. After it has received a byte, the boot loader of an Arduino Mega 2560 only ends
 * after 9 s without one (measured with the real stk500v2 loader under simavr). So each round ends with a longer silence than
 * that.
 * Test: "restarts its timeout at every byte is waited for".
 */
const ROUND_MS = 15_000;
/** Chosen: one whole round, and a second for the answer to the next round's first line. */
export const DEFAULT_BOOT_WAIT_S = 16;
/**
 * With --boot-wait, nothing is sent for this long. Chosen: an Arduino's boot loader that gets no byte ends within 1.5
 * s.
 */
const QUIET_START_MS = 2000;
/**
 * FluidNC can take 40 s to join a network, and logs a line every 2 s meanwhile. We keep waiting while such lines come.
 * Both limits are chosen to lie well above those times.
 * Test: "while it prints a start-up log".
 */
const BOOT_LOG = { line: /^\[MSG:/, pauseMs: 5000, longestMs: 60_000 };
/**
 * A board that has printed something and then paused for this long may be ready, and is greeted again. Chosen: a short
 * wait.
 */
const LULL_MS = 300;
/** The same for a board that logs its start. Chosen: longer than the 2 s between FluidNC's log lines. */
const LOG_LULL_MS = 2500;
/** This many greetings of 7 bytes fit into the 128-byte buffer of a Grbl that is not reading. */
const MOST_LINES = 17;
/** When to show the user what we are waiting for. Chosen: later than an Arduino Uno's boot loader ends. */
const TELL_AFTER_MS = 2500;
/**
 * How long a firmware that we cannot drive has to give its name. Chosen: without it, the message is only less exact.
 */
const NAME_MS = 800;

const titles = () => new Intl.ListFormat('en', { type: 'disjunction' }).format(DIALECTS.map(({ title }) => title));

/** Greets a port until a family recognises an answer. With `bootWait`, in seconds, it first listens without sending. */
export async function greet(link: Link, bootWait?: number): Promise<{ family: Family; greeting: Greeting }> {
  const { clock } = link;
  const listener = new Listener(link);
  const { greeting } = listener;
  link.permit((data, purpose) => allows(GREETINGS, data, purpose));
  const waitMs = 1000 * (bootWait ?? DEFAULT_BOOT_WAIT_S);
  if (bootWait !== undefined) await link.until(() => listener.hasAnswer, Math.min(QUIET_START_MS, waitMs / 2));

  const startedAt = clock.now();
  let [count, sentAt] = [0, -Infinity];
  while (!listener.family && !listener.stranger) {
    const now = clock.now();
    const logsUntil = Math.min(listener.loggedAt + BOOT_LOG.pauseMs, greeting.at + BOOT_LOG.longestMs);
    const deadline = Math.max(greeting.at + waitMs, logsUntil);
    if (now >= deadline - 1) throw noAnswer(link, now - greeting.at);
    if (now - greeting.at >= TELL_AFTER_MS - 1) link.tellWaiting(whatIsAwaited(listener, waitMs));

    const [offsetMs, line] = ROUND[count % ROUND.length] ?? [0, BUILD];
    // Each later round has a longer silence, in case the boot loader is slower still.
    const dueAt = startedAt + ROUND_MS * (2 ** Math.floor(count / ROUND.length) - 1) + offsetMs;
    const lullMs = listener.loggedAt === listener.heardAt ? LOG_LULL_MS : LULL_MS;
    const lullAt = listener.heardAt > sentAt ? listener.heardAt + lullMs : Infinity;
    const hasRoom = greeting.sent.length < MOST_LINES;
    if (count >= 2 && listener.oks >= 2 && now >= sentAt + LULL_MS - 1) listener.stranger = AGREES_TO_ALL;
    else if (now >= dueAt - 1 || (hasRoom && count >= 2 && now >= lullAt - 1)) {
      const text = now >= dueAt - 1 ? line : BUILD;
      count += Number(now >= dueAt - 1);
      greeting.sent.push(text);
      link.write(`${text}\n`, 'connect');
      sentAt = now;
    } else {
      const { heardAt } = listener;
      const moments = [dueAt, deadline, lullAt, sentAt + LULL_MS, greeting.at + TELL_AFTER_MS];
      const nextAt = Math.min(...moments.filter((at) => at - 1 > now));
      await link.until(() => listener.hasAnswer || listener.heardAt !== heardAt, nextAt - now);
    }
  }
  if (listener.family) return { family: listener.family, greeting };
  throw await refusal(link, listener);
}

/** Reads the board's lines during the greeting, and notes which family or other firmware they point to. */
class Listener {
  readonly greeting: Greeting;
  family?: Family;
  stranger?: Stranger;
  name?: string;
  oks = 0;
  heardAt = -Infinity;
  loggedAt = -Infinity;

  constructor(link: Link) {
    this.greeting = { sent: [], heard: [], at: link.clock.now() };
    link.readWith((data) => {
      const text = lineText(data).trim();
      this.heardAt = link.clock.now();
      if (BOOT_LOG.line.test(text)) this.loggedAt = this.heardAt;
      this.oks += Number(AGREES_TO_ALL.sign.test(text));
      this.name = nameIn(text) ?? this.name;
      if (!this.family) this.stranger ??= strangerIn(text);
      if (!this.stranger) this.family ??= FAMILIES.find((family) => family.recognise(data));
      const message = this.family?.recognise(data) ?? { kind: 'text', text: lineText(data) };
      this.greeting.heard.push(message);
      return [{ data, message, own: message.kind === 'exception' ? undefined : 'connect' }];
    });
  }

  get hasAnswer(): boolean {
    return this.family !== undefined || this.stranger !== undefined;
  }
}

function whatIsAwaited({ loggedAt }: Listener, waitMs: number): string {
  if (loggedAt > -Infinity) return 'The board is still starting. Waiting until it reads a line.';
  return (
    `No answer yet. Waiting up to ${waitMs / 1000} s, in case the board is in its boot loader. ` +
    '--boot-wait SECONDS waits longer, and also connects to an Arduino Mega sooner.'
  );
}

function noAnswer(link: Link, ms: number): BenchError {
  return new BenchError(
    `no answer to the handshake: waited ${Math.round(ms / 1000)} s for the reply to ${BUILD}, and ${link.lastHeard}. ` +
      `Check that this port is a ${titles()} board, that it has power, and that --baud and --flow are right. ` +
      'After a limit switch trips, Grbl does not answer until it is reset. For a board that starts slowly, give --boot-wait SECONDS.',
  );
}

async function refusal(link: Link, listener: Listener): Promise<BenchError> {
  const { guess = '', question } = listener.stranger ?? {};
  if (question && !listener.name) {
    link.write(`${question}\n`, 'connect');
    await link.until(() => listener.name !== undefined, NAME_MS);
  }
  return notDriven(listener.name ?? guess);
}

export function notDriven(name: string): BenchError {
  return new BenchError(
    `this board runs ${name}. test-master cannot drive it: it needs ${titles()}, and a Grbl of version 1.1 or later.`,
  );
}
