import { createInterface, type Interface, type ReadLineOptions } from 'node:readline';
import kleur from 'kleur';
import { printable } from '../printable.js';
import type { Screen } from '../reporters/live.js';

export interface Editing extends Pick<ReadLineOptions, 'completer' | 'history'> {
  prompt: string;
  onInterrupt?(): void;
  /** Takes a line, or the end of input, out of turn by returning true. */
  onUrgent?(line?: string): boolean;
  onHistory?(history: string[]): void;
}

/**
 * Owns standard input. At a terminal it listens only while it is open, so that nothing typed ahead answers a question.
 * From a pipe it keeps the lines for whoever asks next.
 */
export class Keyboard {
  readonly isTerminal: boolean;
  #readline?: Interface;
  #lines: string[] = [];
  #ended = false;
  #wake = () => {};
  #prompt = '';
  #status = '';
  #drawn = false;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly input: NodeJS.ReadStream,
    private readonly output: NodeJS.WriteStream,
    readonly interrupt: () => void,
    private readonly signal: AbortSignal,
    private readonly screen: Screen,
  ) {
    this.isTerminal = !!input.isTTY;
    signal.addEventListener('abort', () => this.#wake());
  }

  get #edits(): boolean {
    return this.isTerminal && !!this.output.isTTY;
  }

  open({ prompt, onInterrupt = this.interrupt, onHistory = () => {}, onUrgent, ...editing }: Editing): void {
    this.screen.progress('');
    [this.#prompt, this.#status] = [prompt, ''];
    if (this.#readline && !this.isTerminal) return;
    const output = this.isTerminal ? this.output : undefined;
    this.#readline = createInterface({
      input: this.input,
      output,
      terminal: this.#edits,
      historySize: 500,
      crlfDelay: Infinity,
      ...editing,
    });
    this.#readline.on('SIGINT', onInterrupt).on('history', onHistory);
    this.#readline.on('line', (line) => {
      this.#erase(line);
      if (!onUrgent?.(line)) this.#lines.push(line.replace(/^\ufeff/, ''));
      // The console's prompt is always there, even while a command waits.
      if (onUrgent) this.#draw();
      this.#wake();
    });
    this.#readline.on('close', () => {
      this.#wipe();
      this.#ended = true;
      if (this.#readline) onUrgent?.();
      this.#wake();
    });
    this.#ended = false;
  }

  /** The next line. Undefined at the end of input, after an interrupt, or once `cancel` fires. */
  async next(cancel?: AbortSignal): Promise<string | undefined> {
    const isOver = () => this.signal.aborted || cancel?.aborted;
    const wake = () => this.#wake();
    cancel?.addEventListener('abort', wake);
    while (this.#lines.length === 0 && !this.#ended && !isOver()) {
      this.#draw();
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    cancel?.removeEventListener('abort', wake);
    return isOver() ? undefined : this.#lines.shift();
  }

  /** Questions from several boards take turns. */
  question(text: string, cancel?: AbortSignal): Promise<string | undefined> {
    const ask = async () => {
      const outer = this.isTerminal && this.#readline ? this.#prompt : undefined;
      const prompt = `${printable(text)} `;
      if (outer === undefined) this.open({ prompt });
      else [this.#prompt, this.#lines] = [prompt, []];
      if (!this.isTerminal) this.print(`${prompt}\n`);
      const line = await this.next(cancel);
      if (outer === undefined) this.release();
      else this.#prompt = outer;
      return line?.trim().toLowerCase();
    };
    const answer = this.#turn.then(ask);
    this.#turn = answer;
    return answer;
  }

  /** Undefined where nobody is at a terminal. Only a clear yes or no counts. */
  async confirm(text: string, cancel?: AbortSignal): Promise<boolean | undefined> {
    while (this.isTerminal) {
      const answer = await this.question(`${text} [y/n]`, cancel);
      if (answer === undefined) break;
      if (/^(y|yes|n|no)$/.test(answer)) return answer.startsWith('y');
    }
    return undefined;
  }

  /** Writes above whatever is being typed. */
  print(text: string): void {
    const rows = this.#wipe();
    // Readline starts its redraw by going up as many rows as it last drew.
    this.screen.write(text + '\n'.repeat(rows));
    if (this.#edits) this.#draw();
  }

  /** Shows a line of its own above the prompt. */
  status(text: string): void {
    const line = kleur.cyan(printable(text).slice(0, (this.output.columns || 80) - 1));
    if (line === this.#status || !this.#edits) return;
    this.#status = line;
    this.#draw();
  }

  /** Drops what is being typed. */
  clear(): void {
    this.#lines = [];
    if (this.#edits) this.#readline?.write(null, { ctrl: true, name: 'e' });
    if (this.#edits) this.#readline?.write(null, { ctrl: true, name: 'u' });
  }

  /** Gives a terminal back, so that Ctrl-C is a signal again. */
  release(): void {
    if (this.isTerminal) this.close();
  }

  close(): void {
    const readline = this.#readline;
    this.#wipe();
    this.#readline = undefined;
    readline?.close();
    this.#lines = [];
  }

  /** Takes the prompt off the screen, and gives how many rows the cursor went up. */
  #wipe(): number {
    if (!this.#readline || !this.#drawn || !this.#edits) return 0;
    const { rows } = this.#readline.getCursorPos();
    this.screen.write(`${rows > 0 ? `\x1b[${rows}A` : ''}\r\x1b[J`);
    this.#drawn = false;
    return rows;
  }

  #draw(): void {
    if (!this.#readline || !this.isTerminal || this.#ended) return;
    this.#readline.setPrompt(this.#status ? `${this.#status}\n${this.#prompt}` : this.#prompt);
    this.#readline.prompt(true);
    this.#drawn = true;
  }

  /** An entered line stays on the screen without the status line above it. */
  #erase(line: string): void {
    if (this.#drawn && this.#status) {
      const rows = 1 + Math.ceil((this.#prompt.length + line.length + 1) / (this.output.columns || 80));
      this.screen.write(`\x1b[${rows}A\r\x1b[J${this.#prompt}${printable(line)}\n`);
    }
    this.#drawn = false;
  }
}
