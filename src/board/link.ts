import { SIGNAL } from '../protocol/dialect.js';
import type { Attribution, Mark, Purpose, Traffic, WireEvent } from '../protocol/events.js';
import { LONGEST_LINE_BYTES, lineSplitter } from '../protocol/lines.js';
import { classify, lineText, type Message } from '../protocol/messages.js';
import type { Clock } from '../transport/clock.js';
import type { Opener, Transport } from '../transport/transport.js';
import { Halt } from './halt.js';

const ECHOES_KEPT = 16;
const NOT_ECHOED = new RegExp(`[${Object.values(SIGNAL).join('')}]`, 'g');

/** Owns the transport. Turns bytes into events, and holds every wait, so that one halt ends them all. */
export class Link {
  /** Says which line a message answers. */
  route: (message: Message) => Attribution | undefined = () => undefined;
  halted?: Halt;
  onHalt?: (halt: Halt) => void;
  lost = false;
  /** The last line that was not blank. */
  lastHeard?: string;
  /** When a line last went either way. */
  activeAt: number;

  #transport?: Transport;
  readonly #openedAt: number;
  readonly #listeners = new Set<(event: WireEvent) => void>();
  readonly #waits = new Set<() => void>();
  #unechoed: string[] = [];
  #echoes = false;

  constructor(readonly clock: Clock) {
    this.#openedAt = this.activeAt = clock.now();
  }

  async open(open: Opener): Promise<void> {
    const data = lineSplitter(
      (raw) => this.#receive(raw),
      (start) =>
        this.halt(new Halt('failed', `the board sent a line of over ${LONGEST_LINE_BYTES / 1024} KiB: ${start}`)),
    );
    this.#transport = await open({
      data,
      lost: (cause) => {
        this.lost = true;
        this.halt(new Halt('error', `connection lost: ${cause}`));
      },
    });
  }

  async close(): Promise<void> {
    this.halt(new Halt('error', 'the connection was closed'));
    this.lost = true;
    await this.#transport?.close();
  }

  listen(listener: (event: WireEvent) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  emit(event: Traffic | Mark): void {
    const timed = { t: this.clock.now() - this.#openedAt, ...event };
    for (const listener of this.#listeners) listener(timed);
  }

  write(data: string, own?: Purpose): void {
    if (this.halted) throw this.halted;
    this.activeAt = this.clock.now();
    const line = data.trim();
    const echoes = new Set([line, line.replace(NOT_ECHOED, '')].filter(Boolean));
    this.#unechoed = [...this.#unechoed, ...echoes].slice(-ECHOES_KEPT);
    this.emit({ dir: 'tx', data, own });
    this.#transport?.write(Buffer.from(data));
  }

  /** Rejects every wait and write until `recover`. The first cause is kept. */
  halt(halt: Halt): void {
    if (this.halted) return;
    this.halted = halt;
    this.wake();
    this.onHalt?.(halt);
  }

  recover(): void {
    if (!this.lost) this.halted = undefined;
  }

  /** Has every wait look at its condition again. Each line that arrives does this. */
  wake(): void {
    for (const wait of this.#waits) wait();
  }

  /** Whether the condition came true in time. */
  until(condition: () => boolean, ms = Infinity): Promise<boolean> {
    if (this.halted) return Promise.reject(this.halted);
    // Less than a timer's tick is no wait, and a clock may round it to none.
    if (condition() || ms < 0.5) return Promise.resolve(condition());
    return new Promise((resolve, reject) => {
      const look = (expired = false) => {
        if (!this.halted && !expired && !condition()) return;
        cancel?.();
        this.#waits.delete(look);
        if (this.halted) reject(this.halted);
        else resolve(!expired);
      };
      const cancel = ms === Infinity ? undefined : this.clock.after(ms, () => look(true));
      this.#waits.add(look);
    });
  }

  async sleep(ms: number): Promise<void> {
    await this.until(() => false, ms);
  }

  /** Like `until`, but gives up only `ms` after a moment that may keep moving: by default, after that much silence. */
  async untilQuiet(condition: () => boolean, ms: number, since = () => this.activeAt): Promise<boolean> {
    for (;;) {
      const left = since() + ms - this.clock.now();
      if (await this.until(condition, left)) return true;
      if (left < 0.5) return false;
    }
  }

  /** Writes a line of our own and waits for a message, outside the pacing of test lines. */
  async expect(data: string, own: Purpose, wanted: (message: Message) => boolean, ms: number) {
    let found: Message | undefined;
    const unlisten = this.listen((event) => {
      if ('message' in event && wanted(event.message)) found ??= event.message;
    });
    try {
      if (data) this.write(data, own);
      await this.until(() => found !== undefined, ms);
      return found;
    } finally {
      unlisten();
    }
  }

  #receive(data: string): void {
    const text = lineText(data).trim();
    // TinyG echoes each byte as it reads it, so a report can land inside an echo.
    const start = this.#echoes ? (/^.+?(?=\{"?(sr|qr|er)"?:[{\d])/.exec(text)?.[0] ?? '') : '';
    const broken =
      start && !this.#unechoed.includes(text) ? this.#unechoed.findIndex((line) => line.startsWith(start)) : -1;
    if (broken >= 0) {
      this.#unechoed.splice(broken, 1, start, this.#unechoed[broken]?.slice(start.length) ?? '');
      const end = data.indexOf(start) + start.length;
      for (const part of [data.slice(0, end), data.slice(end)]) this.#receive(part);
      return;
    }
    const echo = this.#unechoed.indexOf(text);
    if (echo >= 0) this.#unechoed.splice(echo, 1);
    this.#echoes ||= echo >= 0;
    const message: Message = echo >= 0 ? { kind: 'echo' } : classify(data);
    this.activeAt = this.clock.now();
    if (text) this.lastHeard = text;
    this.emit({ dir: 'rx', data, message, ...this.route(message) });
    this.wake();
  }
}

/** For a message that says what came instead of what was awaited. */
export function lastHeard({ lastHeard }: Link): string {
  return lastHeard === undefined ? 'nothing was heard' : `last heard ${lastHeard.slice(0, 200)}`;
}
