import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import kleur from 'kleur';
import { explainCheck } from '../analysis/explain.js';
import { checkProblems } from '../analysis/judge.js';
import { Observation } from '../analysis/observation.js';
import { whyUnanswered } from '../analysis/replies.js';
import type { Board } from '../board/board.js';
import { UsageError } from '../errors.js';
import { isObject, type JsonObject } from '../json.js';
import { printable } from '../printable.js';
import type { Action, Stop, WireEvent } from '../protocol/events.js';
import { Halt } from '../protocol/halt.js';
import { isStopped } from '../protocol/vocabulary.js';
import { renderError, renderUnconfirmed } from '../reporters/live.js';
import { renderNote } from '../reporters/terminal.js';
import { readSettings } from '../runner/board-settings.js';
import { actionsOf, observe } from '../runner/steps.js';
import type { Keyboard } from './keyboard.js';
import type { Turn } from './save.js';
import { renderReceived, statusLine } from './view.js';

/** A person is watching, and has Ctrl-C. */
const TIMEOUT_S = { terminal: 86_400, pipe: 300 };

/** Sends typed lines to a board, shows what comes back, and remembers both. */
export class Session {
  turns: Turn[] = [];
  status: JsonObject = {};
  /** Set while something else shows the board's output. */
  muted = false;
  /** Fires, with a `Halt`, when the session cannot go on. */
  readonly over: AbortSignal;
  readonly close: () => void;
  readonly #end = new AbortController();
  readonly #ended: Promise<unknown>;
  #stops = 0;
  #followsStop = false;
  #open?: { lines: string[]; takesTime: boolean; sentAt: number; done: Promise<void> };
  #stopping?: Promise<Stop>;
  #joinsNext = false;
  #progress = '';

  constructor(
    readonly board: Board,
    private readonly keyboard: Keyboard,
    signal: AbortSignal,
  ) {
    this.over = AbortSignal.any([signal, this.#end.signal]);
    this.#ended = this.over.aborted ? Promise.resolve() : once(this.over, 'abort');
    const unlisten = board.listen((event) => this.#hear(event));
    board.whenHalted((halt) => this.#recover(halt));
    this.close = () => {
      unlisten();
      board.whenHalted(undefined);
    };
  }

  get isStopping(): boolean {
    return this.#stopping !== undefined;
  }

  /** The machine is doing something that takes time. */
  get isBusy(): boolean {
    return !!this.#open?.takesTime;
  }

  /** Gives a test for whether the machine has not been stopped since: what waited through a stop must not start it again. */
  watchStops(): () => boolean {
    const stops = this.#stops;
    return () => stops === this.#stops && !this.over.aborted;
  }

  end(reason: Halt): void {
    this.#end.abort(reason);
  }

  /** For completion. A listing may have to wait for a machine that is not idle, so then there is none. */
  async settingNames(): Promise<string[]> {
    const { stat } = await this.board.read(['stat']);
    return typeof stat === 'number' && isStopped(stat) ? [...(await readSettings(this.board)).keys()] : [];
  }

  async refresh(): Promise<void> {
    const { sr } = await this.board.read(['sr']);
    if (isObject(sr)) this.#update(sr);
  }

  /**
   * A line typed while the machine is busy joins the lines that made it busy. A piped line waits for the
   * machine, unless it is a signal or follows a pause.
   */
  async enter(line: string): Promise<void> {
    const isUndisturbed = this.watchStops();
    const { actions, problems } = actionsOf({ lines: [line], delay: 0, folders: ['.'] });
    if (problems[0]) throw new UsageError(problems[0]);
    const [action] = actions;
    if (action && 'ask' in action) throw new UsageError('"ask" works only in a test file');
    if (action && 'pause' in action) {
      this.#joinsNext = true;
      return sleep(action.pause * 1000, undefined, { signal: this.over }).catch(() => {});
    }
    await this.#stopping;
    const open = this.#open;
    const joins = this.#joinsNext || this.isSignal(line) || (this.keyboard.isTerminal && open?.takesTime);
    this.#joinsNext = false;
    if (open && joins && action && 'send' in action) {
      open.lines.push(`del ${((performance.now() - open.sentAt) / 1000).toFixed(2)}`, line);
      open.sentAt = performance.now();
      if (await this.board.interject(line).catch(() => true)) return;
      open.lines.splice(-2);
    }
    await this.settled();
    if (!isUndisturbed()) return;
    const isStep = actions.some((one) => !('send' in one));
    const takesTime = this.board.dialect.effectsOf(line).takesTime || isStep || !this.board.answers;
    const lines = [line];
    this.#open = { lines, takesTime, sentAt: performance.now(), done: this.#exchange(lines, actions) };
  }

  isSignal(line: string): boolean {
    return this.board.dialect.effectsOf(line).isRealtime;
  }

  async settled(): Promise<void> {
    await Promise.race([this.#open?.done, this.#ended]);
    await this.#stopping;
  }

  /** Stops the machine. Unless the session is over, the board is then made usable again. */
  stop(resumes: boolean): Promise<Stop> {
    this.#stops++;
    this.#followsStop ||= this.isBusy;
    this.#stopping ??= this.#stop(resumes).finally(() => {
      this.#stopping = undefined;
    });
    return this.#stopping;
  }

  async #stop(resumes: boolean): Promise<Stop> {
    // Lets whatever was waiting unwind first.
    await sleep(0);
    const stop = await this.board.stop();
    this.keyboard.print(
      stop.confirmed ? `${kleur.yellow('stopped')}  ${printable(stop.detail)}\n` : renderUnconfirmed(stop.detail),
    );
    if (resumes) await this.resume();
    return stop;
  }

  async resume(): Promise<void> {
    try {
      for (const notice of await this.board.resume()) this.keyboard.print(renderNote('note', notice));
      await this.refresh();
    } catch (error) {
      this.end(Halt.from(error));
    }
  }

  async #exchange(lines: string[], actions: Action[]): Promise<void> {
    const before = { ...this.status };
    const timeout = TIMEOUT_S[this.keyboard.isTerminal ? 'terminal' : 'pipe'];
    const seen = new Observation();
    try {
      await observe(this.board, { take: { phase: 'console' }, actions, timeout, keys: [], wholeStatus: true }, seen);
      for (const line of seen.unanswered.filter(({ cause }) => cause !== 'unheard'))
        this.keyboard.print(renderNote('note', whyUnanswered(line)));
      if (seen.problems.length === 0) this.turns.push({ lines, seen, before, followsStop: this.#followsStop });
      this.#followsStop = false;
      if (!this.keyboard.isTerminal && seen.settled?.moved)
        this.keyboard.print(`${statusLine(this.status, this.board.dialect)}\n`);
    } catch (error) {
      // The board's own halts have been dealt with as they came.
      if (error !== this.board.halted && !this.isStopping) this.board.halt(Halt.from(error));
    } finally {
      for (const problem of checkProblems(seen)) this.keyboard.print(renderError(explainCheck(problem)));
      this.#open = undefined;
    }
  }

  #recover(halt: Halt): void {
    // The code that interrupted, or that runs the tests, stops the machine.
    if (halt.outcome === 'interrupted' || this.muted || this.isStopping) return;
    // The later lines of a piped script depend on the line that has just failed, so the script ends.
    if (this.board.lost || !this.keyboard.isTerminal) this.end(halt);
    else {
      this.keyboard.print(renderError(halt.message));
      void this.stop(true);
    }
  }

  #hear(event: WireEvent): void {
    if ('mark' in event) {
      if (event.mark === 'progress') this.#progress = `  ${event.file} ${Math.floor(event.fraction * 100)}%`;
      if (event.mark === 'settled') this.#progress = '';
      if (event.mark === 'polled') this.#update(event.listed);
      if (event.mark === 'settled' && event.stat !== undefined) this.#update({ stat: event.stat });
      return;
    }
    const message = 'message' in event ? event.message : undefined;
    if (message?.kind === 'report') this.#update(message.body);
    if (message?.kind === 'reply' && event.own && message.body.stat !== undefined)
      this.#update({ stat: message.body.stat });
    const text =
      this.muted || this.isStopping ? undefined : renderReceived(event, this.board.dialect, !this.keyboard.isTerminal);
    if (text) this.keyboard.print(text);
  }

  #update(values: JsonObject): void {
    Object.assign(this.status, values);
    this.keyboard.status(statusLine(this.status, this.board.dialect) + this.#progress);
  }
}
