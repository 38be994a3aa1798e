import { closeSync, openSync, writeFileSync } from 'node:fs';
import { messageOf } from '../errors.js';
import type { WireEvent } from '../protocol/events.js';
import { VERSION } from '../version.js';
import { FORMAT_VERSION, type Header, type MarkEntry, stepsOf } from './format.js';

/** Writes each line as it happens, unbuffered, so that a killed run leaves a usable file. */
export class Recorder {
  /** Why the recording is incomplete. */
  fault?: string;
  readonly #file: number;
  readonly #times = new Map<string | undefined, number>();

  constructor(path: string, header: Omit<Header, 't' | 'mark' | 'formatVersion' | 'version'>) {
    this.#file = openSync(path, 'w');
    this.#write({ t: 0, mark: 'recording', formatVersion: FORMAT_VERSION, version: VERSION, ...header });
  }

  /** `board` is named only where there are several. */
  add(event: WireEvent, board?: string): void {
    const t = Math.round(event.t * 10) / 10;
    this.#times.set(board, t);
    if ('message' in event) {
      const { message, ...received } = event;
      this.#write({ ...received, t, board, echo: message.kind === 'echo' || undefined });
    } else if (!('mark' in event)) this.#write({ ...event, t, board });
    else if (event.mark === 'begin')
      this.#guard(() => this.#write({ t, board, mark: 'begin', take: event.take, steps: stepsOf(event.actions) }));
    else if (event.mark !== 'progress' && event.mark !== 'waiting') this.#write({ ...event, t, board });
  }

  /** Adds what is no event of the connection, at the time of that board's last. */
  mark<Mark extends Pick<MarkEntry, 'mark'>>(mark: Mark, board?: string): void {
    this.#write({ t: this.#times.get(board) ?? 0, board, ...mark });
  }

  #write(entry: object): void {
    this.#guard(() => writeFileSync(this.#file, `${JSON.stringify(entry)}\n`));
  }

  close(): void {
    closeSync(this.#file);
  }

  /** Never throws: a full disk must not end the run while the machine is moving. */
  #guard(write: () => void): void {
    try {
      if (this.fault === undefined) write();
    } catch (error) {
      this.fault = messageOf(error);
    }
  }
}
