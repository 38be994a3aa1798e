import { setMaxListeners } from 'node:events';
import { Halt } from '../protocol/halt.js';
import { EXIT } from './exit-codes.js';

/** SIGBREAK is Ctrl-Break, and how CI runners cancel a job on Windows. */
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGBREAK'] as const;
/** One cancel can arrive twice: sent to our process group, and passed on by npm. */
const SAME_INTERRUPT_MS = 100;

/** Turns signals, a closed output and crashes of ours into a stop of the machine, and a second signal into a reset. */
export class Interrupts {
  /** The exit code that the interrupt calls for. */
  code?: number;
  readonly #stop = new AbortController();
  readonly #force = new AbortController();
  readonly signal: AbortSignal = this.#stop.signal;
  readonly force: AbortSignal = this.#force.signal;
  #signalledAt?: number;

  constructor() {
    // Every board listens.
    setMaxListeners(0, this.signal, this.force);
    for (const name of SIGNALS) process.on(name, () => this.interrupt(name));
    for (const stream of [process.stdout, process.stderr]) stream.on('error', this.outputClosed);
    process.on('uncaughtException', (error) => this.#abort(EXIT.bench, Halt.from(error)));
  }

  readonly interrupt = (name: (typeof SIGNALS)[number] = 'SIGINT'): void => {
    const since = performance.now() - (this.#signalledAt ?? -Infinity);
    if (since < SAME_INTERRUPT_MS) return;
    if (this.force.aborted) process.exit(this.code);
    // A terminal that goes away may hang up more than once.
    if (this.#signalledAt !== undefined && name !== 'SIGHUP') this.#force.abort();
    this.#abort(EXIT[name], new Halt('interrupted', `interrupted by ${name}`));
    // The time is taken last, because a repeated signal cannot arrive while the listeners run.
    this.#signalledAt = performance.now();
  };

  readonly outputClosed = (): void => this.#abort(EXIT.SIGPIPE, new Halt('interrupted', 'the output pipe was closed'));

  #abort(code: number, halt: Halt): void {
    this.code ??= code;
    this.#stop.abort(halt);
  }
}
