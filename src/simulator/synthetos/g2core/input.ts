export interface Line {
  text: string;
  /** The footer's third number. */
  count: number;
}

/** A stretch of the ring: a line that waits its turn, spare line ends, or controls that were picked out already. */
type Stretch = { size: number } & ({ kind: 'line'; text: string } | { kind: 'ends' | 'skip' });

/** Of the ring's 1024 bytes. */
const USABLE_BYTES = 1020;
const SKIP_TABLE_ENTRIES = 15;
const LONGEST_LINE = 511;
const SIGNALS = '!~\x04\x05\x18';

/**
 * The receive ring. Controls (JSON lines and signals) are picked out of it ahead of other lines, but room is freed
 * only from its head, and a spare line end leaves the head only on the way to another line. So one empty line makes
 * every later control keep its room. A full ring loses nothing: USB holds the rest back.
 */
export class Input {
  private backlog = '';
  private partial = '';
  private discarding = false;
  private ring: Stretch[] = [];
  private used = 0;
  private skips = 0;
  private lastWasControl = false;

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
    if (this.ringFull) this.partial = '';
    this.backlog = '';
    this.free(this.ring.length);
  }

  dropAll(): void {
    this.backlog = this.partial = '';
    this.free(this.ring.length);
  }

  /** If the line at hand is a control, drops all that came before it. */
  dropToControl(): void {
    if (this.lastWasControl) this.free(this.ring.length);
  }

  /** The next control. Outside a hold `%` is no signal, but begins a line. */
  takeControl(holding: boolean): Line | undefined {
    while (this.backlog && !this.full) {
      const character = this.backlog.charAt(0);
      this.backlog = this.backlog.slice(1);
      const control = this.scan(character, holding);
      if (control) return control;
    }
    return undefined;
  }

  /** The next line in turn. A line of blanks counts as one, and frees the ring like any other. */
  takeLine(): Line | undefined {
    const index = this.ring.findIndex(({ kind }) => kind === 'line');
    const line = this.ring[index];
    this.lastWasControl = false;
    this.free(index < 0 ? Number(this.ring[0]?.kind === 'skip') : index + 1);
    return line?.kind === 'line' ? { text: line.text, count: line.text.length + 1 } : undefined;
  }

  private scan(character: string, holding: boolean): Line | undefined {
    const ends = character === '\n' || character === '\r';
    const text = this.partial;
    if (ends && text === '') {
      this.discarding = false;
      this.keep({ kind: 'ends', size: 1 });
    } else if (this.discarding) this.pickOut(1);
    else if (text === '' && (SIGNALS.includes(character) || (holding && character === '%'))) {
      return this.control(character, 1);
    } else if (ends) {
      this.partial = '';
      if (text.startsWith('{')) return this.control(text, text.length + 1);
      this.keep({ kind: 'line', text, size: text.length + 1 });
    } else if (text.length + 1 < LONGEST_LINE) this.partial += character;
    else {
      // A line that is cut waits its turn even if it is JSON.
      this.keep({ kind: 'line', text: text + character, size: LONGEST_LINE });
      this.partial = '';
      this.discarding = true;
    }
    return undefined;
  }

  /** Line ends that have arrived behind a control go with it. Those that come later stay. */
  private control(text: string, length: number): Line {
    const ends = /^[\r\n]*/.exec(this.backlog)?.[0].length ?? 0;
    this.backlog = this.backlog.slice(ends);
    this.pickOut(length + ends);
    this.lastWasControl = true;
    return { text, count: length + ends + 1 };
  }

  private pickOut(size: number): void {
    if (this.ring.length > 0) this.keep({ kind: 'skip', size });
  }

  private keep(stretch: Stretch): void {
    const last = this.ring.at(-1);
    this.used += stretch.size;
    if (stretch.kind !== 'line' && last?.kind === stretch.kind) last.size += stretch.size;
    else {
      this.ring.push(stretch);
      this.skips += Number(stretch.kind === 'skip');
    }
  }

  private free(stretches: number): void {
    for (const { kind, size } of this.ring.splice(0, stretches)) {
      this.used -= size;
      this.skips -= Number(kind === 'skip');
    }
  }
}
