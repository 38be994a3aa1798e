import { readCommand } from '../protocol/command.js';
import { SIGNAL } from '../protocol/dialect.js';
import { awaitAnswer } from './answers.js';
import type { Channel } from './channel.js';
import { deliver, learnSpinUp, type TestLine } from './delivery.js';
import { type Line, sizeOf } from './flight.js';
import { Halt } from './halt.js';

/** The gap after a line that nothing answers. */
const BLIND_MS = 50;
/** How long a signal waits for earlier lines, where they may be blocked and where they should not be. */
const GRACE_MS = { blocked: 50, free: 500 };
const STREAM = { lines: 8, bytes: 200 };
/** How many values restoring the defaults, and one G10, may write. */
const VALUES = { defaults: 300, offsets: 6 };

/** Sends lines in order, one unanswered at a time. Only signals pass them, so that a hold can end. */
export class Sender {
  /** When the last line went out or was answered. Pauses count from here. */
  progressAt = 0;
  waiting: Line[] = [];
  /** Counts the signals that discard what the board has not run. */
  flushes = 0;
  #jobs = 0;
  #tail: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly channel: Channel,
    private readonly roundTripMs: number,
  ) {}

  get idle(): boolean {
    return this.#jobs === 0;
  }

  /** Returns once the line is answered, or has waited long enough to count as blocked. False if it was not sent. */
  async send(text: string, fields: Partial<Line> = {}): Promise<boolean> {
    const { channel } = this;
    const { link, dialect, machine } = channel;
    const { signals, rest } = dialect.splitSignals(text);
    if (signals && rest === '') {
      // Outside a hold a flush stops nothing, so it must not cost the lines before it.
      const isInHold = machine.work.signal === SIGNAL.hold || machine.seemsHeld;
      if (signals === SIGNAL.flush && !isInHold) await link.until(() => this.idle || machine.stalled);
      this.#signal(text, signals);
      return true;
    }
    const line = this.#line(text, fields);
    const isInTurn = [...channel.flight.lines, ...this.waiting].some(
      (other) => !other.keys && other.exchange === line.exchange,
    );
    if (machine.stalled && line.overtakes && !isInTurn) {
      // The lines that it passes were left over from earlier tests.
      if (channel.flight.bytes + sizeOf(text) > dialect.window) return false;
      await this.#transmit(line);
      return true;
    }
    if (this.idle) this.progressAt = link.clock.now();
    this.waiting.push(line);
    this.#enqueue(() => this.#deliver(line));
    const blocked =
      machine.mayBlock || machine.work.signal !== '' || (line.command.setsOffsets && machine.work.moves > 0);
    const grace = GRACE_MS[blocked ? 'blocked' : 'free'] + 4 * this.roundTripMs;
    const deafMs = () => Math.max(0, ...channel.flight.lines.map((sent) => sent.deafMs));
    await link.untilQuiet(
      () => this.idle || machine.stalled,
      grace,
      () => this.progressAt + deafMs(),
    );
    return true;
  }

  /** Sends a line of a file as soon as the board has room for it, if it is still wanted then. */
  async stream(text: string, fields: Partial<Line>, isWanted: () => boolean): Promise<void> {
    const { channel } = this;
    const line = this.#line(text, fields);
    const { isGcode, dwellMs } = line.command;
    const isPlain = isGcode && dwellMs === 0 && !line.overtakes && line.deafMs === 0 && sizeOf(text) <= STREAM.bytes;
    await this.#enqueue(async () => {
      if (!isPlain || !channel.answers || channel.machine.hiddenDwellMs > 0) {
        await channel.drain();
        if (isWanted()) await this.#deliver(line);
        return;
      }
      if (line.command.spinsUp) await learnSpinUp(channel);
      const { flight } = channel;
      const isFull = () => flight.lines.length >= STREAM.lines || flight.bytes + sizeOf(text) > STREAM.bytes;
      for (let oldest = flight.lines[0]; oldest && isFull(); oldest = flight.lines[0])
        await awaitAnswer(channel, oldest);
      if (isWanted()) this.#put(line);
    });
    channel.assertOpen();
  }

  /** Runs a job between lines, or at once while they are stalled. Undefined if they stall while it waits. */
  async between<T>(job: () => Promise<T>): Promise<T | undefined> {
    const { link, machine } = this.channel;
    if (machine.stalled) return job();
    let result: { value: T } | undefined;
    this.#enqueue(async () => {
      result = { value: await job() };
    });
    await link.until(() => result !== undefined || machine.stalled || this.channel.closed);
    this.channel.assertOpen();
    return result?.value;
  }

  #enqueue(job: () => Promise<void>): Promise<unknown> {
    const { link } = this.channel;
    this.#jobs++;
    this.#tail = this.#tail.then(async () => {
      try {
        if (!this.channel.closed) await job();
      } catch (error) {
        if (!this.channel.closed) link.halt(Halt.from(error));
      }
      this.#jobs--;
      link.wake();
    });
    return this.#tail;
  }

  #line(text: string, fields: Partial<Line>): TestLine {
    const { dialect } = this.channel;
    const command = readCommand(dialect.splitSignals(text).rest);
    const values = command.restoresDefaults ? VALUES.defaults : command.setsOffsets ? VALUES.offsets : command.settings;
    return { ...this.channel.line(text, { deafMs: dialect.deafMs * values, ...fields }), command };
  }

  #deliver(line: TestLine): Promise<void> {
    return deliver(this.channel, line, (one) => this.#transmit(one));
  }

  async #transmit(line: Line): Promise<void> {
    const { link } = this.channel;
    this.#put(line);
    if (line.state === 'sent') await awaitAnswer(this.channel, line);
    else if (!this.channel.answers) await link.sleep(Math.max(BLIND_MS, line.deafMs));
    if (line.reply) this.progressAt = link.clock.now();
  }

  #put(line: Line): void {
    const { channel } = this;
    const { signals, rest } = channel.dialect.splitSignals(line.text);
    const { answer, modes } = channel.dialect.predict(rest, line.command ?? readCommand(rest), channel.modes);
    channel.modes = modes;
    line.answer = answer;
    this.waiting = this.waiting.filter((other) => other !== line);
    this.progressAt = channel.link.clock.now();
    channel.put(line);
    this.#signalled(signals, line.text, []);
  }

  #signal(text: string, signals: string): void {
    const { channel } = this;
    this.progressAt = channel.link.clock.now();
    // Always with its line end: g2core takes whatever follows a bare `%` for a comment.
    channel.put(channel.line(text, { answer: 'none', overtakes: true }));
    this.#signalled(signals, text, this.waiting);
  }

  /** `unsent` are the lines that were due before the signals and are still on our side. */
  #signalled(signals: string, text: string, unsent: Line[]): void {
    const { channel } = this;
    const { flight, dialect, machine, link } = channel;
    const includes = (...wanted: string[]) => wanted.some((signal) => signals.includes(signal));
    for (const signal of signals) if (Object.values<string>(SIGNAL).includes(signal)) machine.signalled(signal);
    if (includes(SIGNAL.flush, SIGNAL.kill, SIGNAL.reset)) {
      this.flushes++;
      // The board would have discarded them unread.
      const dropped = unsent.filter((line) => !line.overtakes);
      this.waiting = this.waiting.filter((line) => !dropped.includes(line));
      for (const line of [...flight.lines, ...dropped]) line.doomed = !line.overtakes;
      flight.giveUp(dropped);
    }
    const answer = includes(SIGNAL.reset)
      ? 'banner'
      : includes(SIGNAL.flush) && dialect.confirmsFlush
        ? 'flush'
        : undefined;
    // Two flushes in a row get one answer.
    if (answer && !flight.lines.some((line) => line.answer === answer)) {
      flight.add(channel.line(answer === 'banner' ? text : SIGNAL.flush, { answer, overtakes: false }));
      this.#enqueue(() => channel.drain());
    }
    link.wake();
  }
}
