import type { Bench } from '../../board.js';
import { Wire } from '../../wire.js';

const RING_BYTES = 252;
const ADVERTISED_BYTES = 254;
const HIGH_WATER = 203;
const LOW_WATER = 26;
const LONGEST_LINE = 254;
const [XON, XOFF] = ['\x11', '\x13'];
const FLOW = { xonXoff: 1, rtsCts: 2 };
const RUN = /[^\r\n!~%\x18\x11\x13]{0,31}./sy;

interface Wiring {
  setting(key: string): number;
  isDeafAt(time: number): boolean;
  /** Acts on a signal character, or returns false. */
  signal(character: string): boolean;
  stored(time: number): void;
}

/** The serial port at 115200 baud, with its receive ring and its line buffer. */
export class Uart {
  bytesLost = 0;
  private readonly wire: Wire;
  private ring = '';
  private line = '';
  private throttling = false;
  private outgoing = '';
  /** XON lifts the pause, but nothing goes out until the next print. */
  private output: 'flowing' | 'paused' | 'stalled' = 'flowing';

  constructor(
    private readonly bench: Bench,
    private readonly wiring: Wiring,
  ) {
    this.wire = new Wire(bench.timeline, {
      run: RUN,
      arrive: (character, time) => this.arrive(character, time),
      // Under RTS/CTS the host is taken to wait.
      holdsOff: () => this.throttling && wiring.setting('ex') === FLOW.rtsCts,
    });
  }

  get free(): number {
    return ADVERTISED_BYTES - this.ring.length;
  }

  get hasOutput(): boolean {
    return this.outgoing !== '';
  }

  get outputLength(): number {
    return this.outgoing.length;
  }

  /** An overlong line, or output that cannot leave, keeps every later line from being read. */
  get blocked(): boolean {
    return this.line.length > LONGEST_LINE || (this.output !== 'flowing' && this.hasOutput);
  }

  receive(text: string): void {
    this.wire.send(text);
  }

  takeLine(): string | undefined {
    if (this.blocked) return undefined;
    const end = this.ring.search(/[\r\n]/);
    const taken = this.ring.slice(0, end < 0 ? undefined : end + 1);
    this.ring = this.ring.slice(taken.length);
    if (this.wiring.setting('ee') && taken) this.print(taken);
    this.regulate();
    this.line += end < 0 ? taken : taken.slice(0, -1);
    if (end < 0 || this.line.length > LONGEST_LINE) return undefined;
    const { line } = this;
    this.line = '';
    return line;
  }

  discardInput(): void {
    this.ring = this.line = '';
    this.regulate();
  }

  reset(): void {
    this.wire.reset();
    this.ring = this.line = this.outgoing = '';
    this.throttling = false;
    this.output = 'flowing';
  }

  print(text: string): void {
    this.outgoing += this.wiring.setting('ec') ? text.replaceAll('\n', '\n\r') : text;
    if (this.output === 'stalled') this.output = 'flowing';
  }

  transmit(length = this.outgoing.length): void {
    if (this.output !== 'flowing' || !this.hasOutput) return;
    this.bench.send(this.outgoing.slice(0, length));
    this.outgoing = this.outgoing.slice(length);
  }

  private arrive(character: string, time: number): void {
    const { wiring } = this;
    if (wiring.isDeafAt(time)) this.bytesLost++;
    else if (wiring.signal(character)) return;
    else if ((character === XON || character === XOFF) && wiring.setting('ex') === FLOW.xonXoff) {
      if (character === XOFF) this.output = 'paused';
      else if (this.output === 'paused') this.output = 'stalled';
    } else if (this.ring.length === RING_BYTES) this.bytesLost++;
    else {
      this.ring += character;
      this.regulate();
      wiring.stored(time);
    }
  }

  private regulate(): void {
    const throttling = this.throttling ? this.ring.length >= LOW_WATER : this.ring.length > HIGH_WATER;
    if (throttling === this.throttling) return;
    this.throttling = throttling;
    this.wire.carry();
    if (this.wiring.setting('ex') !== FLOW.xonXoff) return;
    // The byte does not wait for the line that is going out.
    const middle = this.outgoing.length >> 1;
    this.outgoing = this.outgoing.slice(0, middle) + (throttling ? XOFF : XON) + this.outgoing.slice(middle);
  }
}
