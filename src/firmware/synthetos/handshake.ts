import { BenchError } from '../../errors.js';
import { field, type Json } from '../../json.js';
import type { Greeting, Identity } from '../../protocol/driver.js';
import type { Link } from '../../protocol/link.js';
import { isRunning, type Message } from '../../protocol/vocabulary.js';
import { allows } from '../own-lines.js';
import { Aside } from './aside.js';
import { query } from './command.js';
import { g2core } from './g2core.js';
import { type Abilities, FACTORY_MODES, type Model, type Modes } from './model.js';
import { JSON_ON, OWN_LINES, REPLIES_ON } from './own-lines.js';
import { SILENCE_MS } from './rest.js';
import { NUMBERS, type ReadValues, valuesFrom } from './signs.js';
import { tinyg } from './tinyg.js';

/** The board as it was found. */
export interface Found {
  identity: Identity;
  model: Model;
  abilities: Abilities;
  modes: Modes;
  /** `si`. */
  intervalMs: number;
  notices: string[];
}

/** After a boot loader's time, a board that says nothing may have its replies off, or be in text mode. */
const BOOTED_MS = 5000;
const DEADLINE_MS = 7000;
const LONGEST_MOVE_MS = 300_000;
const RETRY_MS = 400;
const ANSWER_MS = 1000;
const USUAL_BANNER_MS = 60;
const LATEST_BANNER_MS = 5000;
/** The keys that tell what the machine is doing, which not every build has. */
const SIGN_KEYS = [...NUMBERS.filter((key) => key !== 'stat'), 'mpo', 'spc', 'spe', 'cof', 'com'];

/** Null if the board does not know the key, undefined if it says nothing. */
async function readKey(aside: Aside, key: string, ms: number): Promise<Json | undefined> {
  const ask: ReadValues = async (keys) => {
    const reply = await aside.ask(query(keys), ms, { key: keys[0] ?? key, mayBeRefused: key !== 'fb' });
    return reply?.refused ? { [key]: null } : reply?.body;
  };
  const values = await valuesFrom(ask, [key], true);
  return values && (field(values, key) ?? null);
}

/** Gets a board to answer in JSON, and learns what it can do from read-only queries. */
export async function handshake(link: Link, greeting: Greeting, inTextMode = false): Promise<Found> {
  const { clock } = link;
  link.permit((data, purpose) => allows(OWN_LINES, data, purpose));
  const heard = new Set<string>(inTextMode ? ['text mode'] : []);
  let [isMoving, revision] = [false, 1];
  const hear = (message: Message) => {
    if (message.kind === 'report') isMoving = message.body.stat === undefined || isRunning(message.body.stat);
    const isText = message.kind === 'prompt' || (message.kind === 'text' && message.text.startsWith('[fb]'));
    heard.add(isText ? 'text mode' : message.kind);
  };
  greeting.heard.forEach(hear);
  const aside = new Aside(link, 'connect', (message, raw) => {
    hear(message);
    revision = Number(/"?f"?:\[(\d+),/.exec(raw)?.[1] ?? revision);
    return false;
  });

  const sent: string[] = greeting.sent.filter((line) => line === REPLIES_ON);
  const change = (line: string) => {
    sent.push(line);
    return aside.ask(line, RETRY_MS);
  };
  const startedAt = clock.now();
  let deadline = startedAt + DEADLINE_MS;
  let build = await readKey(aside, 'fb', RETRY_MS);
  for (; typeof build !== 'number'; build = await readKey(aside, 'fb', RETRY_MS)) {
    if (isMoving && clock.now() - startedAt < LONGEST_MOVE_MS) {
      link.tellWaiting('The machine is busy with earlier work. Waiting until it has stopped.');
      // A TinyG reads no line while it cuts an arc or homes, which is no sign of a silent mode.
      await link.untilQuiet(() => !isMoving || clock.now() - startedAt > LONGEST_MOVE_MS, SILENCE_MS);
      [isMoving, deadline] = [false, clock.now() + DEADLINE_MS];
    } else if (clock.now() > deadline) {
      throw new BenchError(`the board speaks, but gives no answer to {fb:n}; ${link.lastHeard}. Reset it.`);
    } else if (build === null) await change('{jv:3}');
    else if (heard.has('text mode') && (await change(JSON_ON))) continue;
    else if (heard.has('report') || heard.has('text mode') || clock.now() - greeting.at > BOOTED_MS)
      await change(REPLIES_ON);
  }

  // Behind this reply, none is left to a line that was repeated.
  if (greeting.sent.length > 1) await aside.ask(query(['sr']), ANSWER_MS, { key: 'sr' });
  let roundTripMs = 0;
  const read = async (key: string) => {
    for (let attempt = 0; attempt < 3; attempt++) {
      const askedAt = clock.now();
      const value = await readKey(aside, key, ANSWER_MS);
      roundTripMs = clock.now() - askedAt;
      if (value !== undefined) return value;
    }
    throw new BenchError(`the board gave its build, ${build}, but no answer to {${key}:n}; ${link.lastHeard}`);
  };
  // Only TinyG has a line speed to set, and its hardware platform is the first, unless a fork has its own.
  const model = (await read('baud')) !== null || (await read('hp')) === 1 ? tinyg(build) : g2core(build);
  const id = String(await read('id'));
  if (model.greetsEachClient && !heard.has('banner')) {
    // Later its banner would look like a reset. Its reports are off until then.
    const dueMs = (await read('sv')) === 0 ? LATEST_BANNER_MS : USUAL_BANNER_MS;
    await link.until(() => heard.has('banner'), greeting.at + dueMs - clock.now());
  }
  const level = async (key: 'ej' | 'jv') => Number((await read(key)) ?? FACTORY_MODES[key]);
  const modes = { text: false, ej: await level('ej'), jv: await level('jv') };
  const intervalMs = Number(await read('si'));

  const keys: string[] = [];
  for (const key of SIGN_KEYS) if ((await read(key)) !== null) keys.push(key);
  const both = await aside.ask(query(['qr', 'stat']), ANSWER_MS, { key: 'qr' });
  const abilities = {
    keys,
    severalKeys: typeof both?.body.stat === 'number',
    // The footer's third revision belongs to TinyG's line mode, which sorts its input as g2core does.
    answersAhead: model.picksOutJson || revision >= 3,
    confirmsFlush: !model.picksOutJson && revision === 1,
    roundTripMs,
  };

  const notices = [
    ...(heard.has('text mode') ? ['The board was in text mode; it was switched to JSON.'] : []),
    ...[...new Set(sent)]
      .filter((line) => line.startsWith('{jv'))
      .map((line) => `The board sent no replies; ${line} was sent to switch them on.`),
    ...(keys.includes('qr')
      ? []
      : ['The board does not show its planner, so 1.5 s of stillness ends each test with G-code.']),
  ];
  const identity = { firmware: model.dialect.firmware, build, id, simulated: id.startsWith('SIM') };
  return { identity, model, abilities, modes, intervalMs, notices };
}
