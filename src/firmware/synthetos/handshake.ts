import { BenchError } from '../../errors.js';
import { field } from '../../json.js';
import { type Greeting, type Identity, type KeyReading, readingOf, valueIn } from '../../protocol/driver.js';
import type { Link } from '../../protocol/link.js';
import { isRunning, type Message } from '../../protocol/vocabulary.js';
import { allows } from '../own-lines.js';
import { query } from './command.js';
import { type Ask, askDirectly } from './direct-answers.js';
import { g2core } from './g2core.js';
import { type Abilities, FACTORY_MODES, type Model, type Modes } from './model.js';
import { JSON_ON, OWN_LINES, REPLIES_ON } from './own-lines.js';
import { type ReadValues, SAMPLE_KEYS, valuesFrom } from './read-sample.js';
import { tinyg } from './tinyg.js';
import { SILENCE_MS } from './tracker/timing.js';

// Gets a g2core or TinyG to answer in JSON, and then learns what it can do from read-only queries.

/** The board as we found it. */
export interface Found {
  identity: Identity;
  model: Model;
  abilities: Abilities;
  modes: Modes;
  /** The status interval, `si`. */
  intervalMs: number;
  notices: string[];
}

/**
 * TinyG's boot loader takes about 3 s, going by its source. Chosen: a board that is silent for well over that may have
 * its replies off.
 */
const BOOTED_MS = 5000;
/** Chosen: that time, and a few more tries after we have switched the replies on. */
const DEADLINE_MS = 7000;
/** Chosen: the longest that we wait for an earlier program's move. */
const LONGEST_MOVE_MS = 300_000;
/** Chosen: how long we wait for the first answer before we try again, and how long for each later answer. */
const ANSWER_MS = { first: 400, later: 1000 };
/** Measured on g2core 101.03: the banner comes 10 ms after the port opens. Its Printrbot profiles wait for 2 s. */
const BANNER_MS = { usual: 60, latest: 5000 };
/** The keys that not every build has. */
const OPTIONAL_KEYS = [...SAMPLE_KEYS.filter((key) => key !== 'stat'), 'mpo', 'spc', 'spe', 'cof', 'com'];

export async function handshake(link: Link, greeting: Greeting, inTextMode = false): Promise<Found> {
  link.permit((data, purpose) => allows(OWN_LINES, data, purpose));
  const board = new Handshake(link, greeting, inTextMode);
  const build = await board.awaitBuild();
  const { model, id } = await board.identify(build);
  const level = async (key: 'ej' | 'jv') => Number(valueIn(await board.read(key)) ?? FACTORY_MODES[key]);
  const modes = { text: false, ej: await level('ej'), jv: await level('jv') };
  const intervalMs = Number(valueIn(await board.read('si')) ?? 0);
  const abilities = await board.findAbilities(model);
  const identity = { firmware: model.dialect.firmware, build, id, simulated: id.startsWith('SIM') };
  return { identity, model, abilities, modes, intervalMs, notices: board.noticesFor(abilities) };
}

/** The steps of one handshake, and what they have heard so far. */
class Handshake {
  readonly #ask: Ask;
  readonly #heard = new Set<Message['kind'] | 'text mode'>();
  /** The lines with which we have changed a mode. */
  readonly #changes: string[];
  #isMoving = false;
  #footerRevision = 1;
  #roundTripMs = 0;
  #build?: number;

  constructor(
    private readonly link: Link,
    private readonly greeting: Greeting,
    inTextMode: boolean,
  ) {
    if (inTextMode) this.#heard.add('text mode');
    for (const message of greeting.heard) this.#hear(message);
    this.#changes = greeting.sent.filter((line) => line === REPLIES_ON);
    this.#ask = askDirectly(link, 'connect', (message, raw) => {
      this.#hear(message);
      this.#footerRevision = Number(/"?f"?:\[(\d+),/.exec(raw)?.[1] ?? this.#footerRevision);
      return false;
    });
  }

  /** Asks for `fb` until the board gives it. In between, it tries to end whatever keeps the board from answering. */
  async awaitBuild(): Promise<number> {
    const { link } = this;
    const { clock } = link;
    const startedAt = clock.now();
    let deadline = startedAt + DEADLINE_MS;
    for (;;) {
      const reading = await this.#readOnce('fb', ANSWER_MS.first);
      const build = valueIn(reading);
      if (typeof build === 'number') {
        this.#build = build;
        return build;
      }
      if (this.#isMoving && clock.now() - startedAt < LONGEST_MOVE_MS) {
        link.tellWaiting('The machine is busy with earlier work. Waiting until it has stopped.');
        // TinyG 440.21 reads no line while it cuts an arc or homes. That does not mean that its replies are off.
        // Test: "the handshake waits for a long arc to end".
        await link.untilQuiet(() => !this.#isMoving || clock.now() - startedAt > LONGEST_MOVE_MS, SILENCE_MS);
        this.#isMoving = false;
        deadline = clock.now() + DEADLINE_MS;
      } else if (clock.now() > deadline) {
        throw new BenchError(`the board is sending data, but does not answer {fb:n}; ${link.lastHeard}. Reset it.`);
      } else await this.#switchAnswersOn(reading);
    }
  }

  async identify(build: number): Promise<{ model: Model; id: string }> {
    const { link, greeting } = this;
    // The greeting was repeated, so more replies may be on their way. They all arrive before this one.
    if (greeting.sent.length > 1) await this.#ask(query(['sr']), ANSWER_MS.later, { key: 'sr' });
    // Only TinyG has a baud rate to set. A fork without that key is known by its hardware platform, which is 1.
    // Test: "a TinyG on another hardware platform is recognised".
    const isTinyG = (await this.read('baud')).kind === 'value' || valueIn(await this.read('hp')) === 1;
    const model = isTinyG ? tinyg(build) : g2core(build);
    const id = String(valueIn(await this.read('id')) ?? null);
    if (model.greetsEachClient && !this.#heard.has('banner')) {
      // If the banner came later, it would look like a reset. g2core keeps its reports off until it has sent it.
      // Test: "the handshake waits for the late banner of a g2core".
      const dueMs = valueIn(await this.read('sv')) === 0 ? BANNER_MS.latest : BANNER_MS.usual;
      await link.until(() => this.#heard.has('banner'), greeting.at + dueMs - link.clock.now());
    }
    return { model, id };
  }

  async findAbilities({ readsJsonFirst }: Model): Promise<Abilities> {
    const keys: string[] = [];
    for (const key of OPTIONAL_KEYS) if ((await this.read(key)).kind === 'value') keys.push(key);
    const both = await this.#ask(query(['qr', 'stat']), ANSWER_MS.later, { key: 'qr' });
    return {
      keys,
      severalKeys: typeof both?.body.stat === 'number',
      // Revision 3 of the footer shows the line mode of TinyG 449.01, which reads JSON first, as g2core does.
      answersAhead: readsJsonFirst || this.#footerRevision >= 3,
      confirmsFlush: !readsJsonFirst && this.#footerRevision === 1,
      roundTripMs: this.#roundTripMs,
    };
  }

  noticesFor({ keys }: Abilities): string[] {
    const notices = [...new Set(this.#changes)]
      .filter((line) => line.startsWith('{jv'))
      .map((line) => `The board sent no replies; ${line} was sent to switch them on.`);
    if (this.#heard.has('text mode')) notices.unshift('The board was in text mode; it was switched to JSON.');
    if (!keys.includes('qr'))
      notices.push('The board does not report its planner, so a test with G-code ends after 1.5 s with no change.');
    return notices;
  }

  /** Throws if the board does not answer in three tries. */
  async read(key: string): Promise<KeyReading> {
    const { link } = this;
    for (let attempt = 0; attempt < 3; attempt++) {
      const askedAt = link.clock.now();
      const reading = await this.#readOnce(key, ANSWER_MS.later);
      this.#roundTripMs = link.clock.now() - askedAt;
      if (reading.kind !== 'no answer') return reading;
    }
    throw new BenchError(`the board gave its build, ${this.#build}, but no answer to {${key}:n}; ${link.lastHeard}`);
  }

  async #readOnce(key: string, ms: number): Promise<KeyReading> {
    const ask: ReadValues = async (keys) => {
      const reply = await this.#ask(query(keys), ms, { key: keys[0] ?? key, mayBeRefused: key !== 'fb' });
      return reply?.refused ? { [key]: null } : reply?.body;
    };
    const values = await valuesFrom(ask, [key], true);
    return readingOf(values && (field(values, key) ?? null));
  }

  /** `reading` is what came of the last query for `fb`. */
  async #switchAnswersOn(reading: KeyReading): Promise<void> {
    const change = (line: string) => {
      this.#changes.push(line);
      return this.#ask(line, ANSWER_MS.first);
    };
    // The reply had no value in it, so the verbosity is too low for this build, as on TinyG 449.01.
    if (reading.kind === 'unknown key') return void (await change('{jv:3}'));
    if (this.#heard.has('text mode') && (await change(JSON_ON))) return;
    const isRunningFirmware = this.#heard.has('report') || this.#heard.has('text mode');
    if (isRunningFirmware || this.link.clock.now() - this.greeting.at > BOOTED_MS) await change(REPLIES_ON);
  }

  #hear(message: Message): void {
    if (message.kind === 'report') this.#isMoving = message.body.stat === undefined || isRunning(message.body.stat);
    const isText = message.kind === 'prompt' || (message.kind === 'text' && message.text.startsWith('[fb]'));
    this.#heard.add(isText ? 'text mode' : message.kind);
  }
}
