export interface Line {
  text: string;
  /** The footer's third number. */
  count: number;
}

/** Of the ring's 1024 bytes. */
const USABLE_BYTES = 1020;
const SKIP_TABLE_ENTRIES = 15;
const LONGEST_LINE = 511;
const SIGNALS = '!~\x04\x05\x18';

/**
 * The receive ring. JSON lines and signals are picked out of it ahead of other lines, but their space is
 * freed only when the line before them has been read. A full ring loses nothing: USB holds the rest back.
 */
export class Input {
  private backlog = '';
  private partial = '';
  private discarding = false;
  /** `size` includes what was picked out behind the line, which also takes an entry of the skip table. */
  private unread: { text: string; size: number; skips: boolean }[] = [];
  private used = 0;
  private skips = 0;

  get full(): boolean {
    return this.ringFull || this.skips >= SKIP_TABLE_ENTRIES;
  }

  private get ringFull(): boolean {
    return this.used + this.partial.length >= USABLE_BYTES;
  }

  receive(text: string): void {
    this.backlog += text;
  }

  /** A half-sent line survives, to spoil the next client's first. */
  reopened(): void {
    this.backlog = '';
    if (!this.ringFull) return;
    this.dropUnread();
    this.partial = '';
  }

  dropUnread(): void {
    this.unread = [];
    this.used = this.skips = 0;
  }

  /** The next JSON line or signal. Outside a hold `%` is no signal, but begins a line. */
  takeControl(holding: boolean): Line | undefined {
    while (this.backlog && !this.full) {
      const character = this.shift();
      const ends = character === '\n' || character === '\r';
      if (this.discarding) this.discarding = !ends;
      else if (this.partial === '' && ends) this.occupy(1, false);
      else if (this.partial === '' && (SIGNALS.includes(character) || (holding && character === '%'))) {
        this.occupy(1, true);
        return { text: character, count: 2 };
      } else if (!ends && this.partial.length < LONGEST_LINE) this.partial += character;
      else {
        const line = this.endLine(character, ends);
        if (line) return line;
      }
    }
    return undefined;
  }

  takeLine(): Line | undefined {
    const line = this.unread.shift();
    if (!line) return undefined;
    this.used -= line.size;
    this.skips -= Number(line.skips);
    return { text: line.text, count: line.text.length + 1 };
  }

  private shift(): string {
    const character = this.backlog.charAt(0);
    this.backlog = this.backlog.slice(1);
    return character;
  }

  /** Returns the line if it is JSON, and otherwise leaves it to wait its turn. */
  private endLine(last: string, ends: boolean): Line | undefined {
    const text = this.partial;
    const crlf = last === '\r' && this.backlog.startsWith('\n') && this.shift();
    const size = text.length + Number(ends) + (crlf ? 1 : 0);
    this.partial = '';
    this.discarding = !ends;
    if (text.startsWith('{')) {
      this.occupy(size, true);
      return { text, count: size + 1 };
    }
    this.unread.push({ text, size, skips: false });
    this.used += size;
    return undefined;
  }

  private occupy(size: number, skipped: boolean): void {
    const before = this.unread.at(-1);
    if (!before) return;
    before.size += size;
    this.used += size;
    if (skipped && !before.skips) this.skips++;
    before.skips ||= skipped;
  }
}
