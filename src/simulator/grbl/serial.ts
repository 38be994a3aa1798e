import type { Timeline } from '../timeline.js';
import { Wire } from '../wire.js';

/** A few plain bytes, or one that may act. */
const RUN = /[ "->@-}]{1,16}|./sy;
const SAVE_MS_PER_BYTE = 3.4;
/** With its interrupt off, the UART keeps the first two bytes and the latest. */
const UART_BYTES = 3;

/** The receiving side of the serial port. There is no flow control. */
export class Serial {
  bytesLost = 0;
  readonly wire: Wire;
  private ring = '';
  private line = '';
  /** What was unread when a tool change was acknowledged. */
  private putAside = '';
  /** Set while the boot loader runs. */
  private loader: { msAfterByte: number | undefined; cancel(): void } | undefined;
  /** What waits in the UART, while a byte is being saved. */
  private held: string | undefined;

  constructor(
    private readonly timeline: Timeline,
    private readonly size: number,
    /** Acts on a real-time byte, or returns false. */
    private readonly signal: (character: string) => boolean,
  ) {
    this.wire = new Wire(timeline, { run: RUN, arrive: (character) => this.arrive(character) });
  }

  get free(): number {
    return this.size - this.ring.length;
  }

  get hasInput(): boolean {
    return this.ring !== '';
  }

  get inBootLoader(): boolean {
    return this.loader !== undefined;
  }

  /** The part of a line that has been read so far. */
  get openLine(): string {
    return this.line;
  }

  /** Reads what has come, up to the end of a line. */
  takeLine(): { text: string; end: string } | undefined {
    const [taken = '', part = '', end] = /^([^\r\n]*)([\r\n])?/.exec(this.ring) ?? [];
    const text = this.line + part;
    this.ring = this.ring.slice(taken.length);
    this.line = end ? '' : text;
    return end ? { text, end } : undefined;
  }

  discard(): void {
    this.ring = this.line = this.putAside = '';
  }

  putInputAside(): void {
    [this.putAside, this.ring] = [this.ring, ''];
  }

  takeInputBack(): void {
    [this.putAside, this.ring] = ['', this.putAside + this.ring];
  }

  /** The loader swallows every byte. With `msAfterByte`, each byte makes it wait that long again. */
  startBootLoader(ms: number, msAfterByte?: number): void {
    this.loader?.cancel();
    const leave = () => {
      this.loader = undefined;
    };
    this.loader = { msAfterByte, cancel: this.timeline.after(ms, leave) };
  }

  /** Listens only between one saved byte and the next. Returns how long that goes on. */
  deafenToSave(bytes: number): number {
    this.held = '';
    for (let count = 1; count <= bytes; count++) {
      this.timeline.after(count * SAVE_MS_PER_BYTE, () => {
        const held = this.held ?? '';
        this.held = count < bytes ? '' : undefined;
        for (const character of held) this.accept(character);
      });
    }
    return bytes * SAVE_MS_PER_BYTE;
  }

  private arrive(character: string): void {
    if (this.loader) {
      const { msAfterByte } = this.loader;
      this.bytesLost++;
      if (msAfterByte) this.startBootLoader(msAfterByte, msAfterByte);
    } else if (this.held === undefined) this.accept(character);
    else {
      if (this.held.length === UART_BYTES) this.bytesLost++;
      this.held = this.held.slice(0, UART_BYTES - 1) + character;
    }
  }

  private accept(character: string): void {
    if (this.signal(character)) return;
    if (this.free > 0) this.ring += character;
    else this.bytesLost++;
  }
}
