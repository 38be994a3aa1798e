import type { Observation } from '../analysis/observation.js';
import { whyUnanswered } from '../analysis/replies.js';
import { rounded } from '../analysis/rounding.js';
import type { Controller } from '../board/board.js';
import type { Exchange } from '../board/exchange.js';
import { isObject, type JsonObject } from '../json.js';
import type { Action } from '../protocol/events.js';
import type { Answer } from '../protocol/question.js';
import { ALARM, named } from '../protocol/vocabulary.js';
import { isAtDoor } from './door.js';
import { Fault } from './fault.js';
import { byAxis, type Input, type Limits, type Setup } from './setup.js';
import { AXES, type Axis } from './steps.js';
import { mm, nameOf, type Way } from './words.js';

/** What the runner provides to the acceptance checks for one test. */
export interface Bench {
  board: Controller;
  /** `seconds` is how long the steps are expected to take. */
  exchange(actions: Action[], options?: Partial<Exchange> & { seconds?: number }): Promise<Observation>;
  /** Undefined where nobody is there. */
  ask(text: string, kind: 'yes-no' | 'number'): Promise<Answer | undefined>;
  /** Has these values written back at the end of the file, however it ends. `lines` are about to change them. */
  putBackLater(settings: JsonObject, lines: string[]): void;
  /** Has every setting written back if a stop resets the board. */
  keepAllSettings(): Promise<void>;
}

/** How a move ended. After a limit, the board is ready for the next line, and its limits are off. */
export type Ending = 'arrived' | 'hard limit' | 'soft limit';

export const lines = (...texts: string[]): Action[] => texts.map((send) => ({ send }));

/** The settled state, with a group's members under their full names. */
export function stateIn({ polled }: Observation): JsonObject {
  const entries = Object.entries({ ...polled?.others, ...polled?.listed });
  return Object.fromEntries(
    entries.flatMap(([name, value]) =>
      isObject(value) ? Object.entries(value).map(([key, one]) => [name + key, one]) : [[name, value]],
    ),
  );
}

/** Why the board did not do as it was told, in words that follow "because". */
export function troubleIn({ dialect }: Controller, seen: Observation): string | undefined {
  const [[exception], [silence], [problem]] = [seen.exceptions, seen.unanswered, seen.problems];
  const refusal = seen.replies.find(({ refused }) => refused);
  const { rest, stat } = seen.settled ?? {};
  if (exception)
    return `the board raised ${exception.st} (${exception.msg ?? dialect.exceptions[Number(exception.st)]})`;
  if (refusal) return `${refusal.to} was refused with status ${named(Number(refusal.values.status), dialect.statuses)}`;
  if (problem) return problem.note;
  if (isAtDoor(stateIn(seen))) return 'the door was opened';
  if (rest !== 'idle')
    return rest === 'silent' ? 'the board could not be asked for its state' : `the machine is ${rest}`;
  if (silence) return whyUnanswered(silence);
  return stat !== undefined && stat === dialect.fatalState ? 'the board has shut down' : undefined;
}

/** The machine on the bench: its limits, its moves, and what its inputs show. Every move is relative, so none can be long by mistake. */
export class BenchMachine {
  /** In machine coordinates. */
  position = byAxis(() => 0);
  /** Always empty where inputs cannot be read. */
  closed: Input[] = [];
  /** How far the last move went, by the board's count. */
  moved = 0;
  /** An alarm has been ended without homing. */
  wasUnlocked = false;
  #hasShownInput = false;
  #isLocked = false;
  #written: JsonObject = {};

  constructor(
    public bench: Bench,
    readonly setup: Setup,
  ) {}

  /** What a message must add when it says that no input is closed. */
  get doubtOfInputs(): string {
    const isInDoubt = this.setup.mayHideInputs && !this.#hasShownInput;
    return isInDoubt ? ' A firmware that was built without pin reports looks the same, and cannot be accepted.' : '';
  }

  /** The runner has written the settings back. */
  forgetSettings(): void {
    this.#written = {};
  }

  /** Takes the steps, and then reads the position and the inputs. */
  async run(actions: Action[], options: Parameters<Bench['exchange']>[1] = {}): Promise<Observation> {
    const { stateKeys, inputs, blind } = this.setup;
    const seen = await this.bench.exchange(actions, { ...options, keys: [...stateKeys, ...(options.keys ?? [])] });
    const state = stateIn(seen);
    this.#isLocked = seen.settled?.stat === ALARM;
    if (seen.polled?.asked && AXES.every((axis) => typeof state[`mpo${axis}`] === 'number')) {
      this.position = byAxis((axis) => Number(state[`mpo${axis}`]));
      const hidden = blind ? undefined : inputs.find(({ key }) => !['number', 'boolean'].includes(typeof state[key]));
      if (hidden)
        throw new Fault(`The board does not report ${hidden.name}, so no switch can be tested. On grblHAL, see $10.`);
      this.closed = blind ? [] : inputs.filter(({ key }) => Number(state[key]) === 1);
      this.#hasShownInput ||= this.closed.length > 0;
    } else if (!troubleIn(this.bench.board, seen) && !this.#isLocked) {
      throw new Fault('The board did not report its position, so the machine cannot be moved safely.');
    }
    return seen;
  }

  /** As `run`, for steps that must simply be done. `what` names them in a failure. */
  async insist(what: string, actions: Action[], options?: Parameters<Bench['exchange']>[1]): Promise<Observation> {
    const seen = await this.run(actions, options);
    const trouble = troubleIn(this.bench.board, seen);
    if (trouble) throw new Fault(`${what} failed, because ${trouble}.`);
    return seen;
  }

  /** Puts these limits in force, and no others. `more` are further settings, until the next call. */
  async setLimits(limits: Limits, more: JsonObject = {}): Promise<void> {
    const { found, alarms, settingsFor } = this.setup;
    const { settings } = this.bench.board.dialect;
    const now = { ...found, ...this.#written };
    const changes = Object.entries({ ...settingsFor(limits), ...more }).filter(([key, value]) => now[key] !== value);
    if (changes.length === 0) return;
    if (alarms.blocksMotors && this.closed.length > 0) await this.unlock();
    const keys = changes.map(([key]) => key);
    // Grbl refuses soft limits while homing is off, and $22 sorts after $20.
    const writes = changes.toReversed().flatMap(([key, value]) => settings.assignment(key, value) ?? []);
    this.bench.putBackLater(found, writes);
    Object.assign(this.#written, Object.fromEntries(changes));
    const actions = lines(...settings.unlock(keys), ...writes);
    const seen = await this.run(actions);
    const isRemembered = alarms.remembersLimits && this.#hasRaised(seen, alarms.isHardLimit);
    if (isRemembered) await this.insist('Changing the limits', actions);
    const trouble = isRemembered ? undefined : troubleIn(this.bench.board, seen);
    if (trouble) throw new Fault(`Changing the limits failed, because ${trouble}.`);
  }

  /** Ends an alarm that only asks for homing, or that one of our own limits left. */
  async unlock(): Promise<void> {
    if (!this.#isLocked) return;
    this.wasUnlocked = true;
    await this.insist('Unlocking the board', lines(this.setup.alarms.unlock));
    if (this.#isLocked) throw new Fault('The board stays in its alarm. Check the emergency stop and the door.');
  }

  /** One straight move, at full speed if there is no `feed`. */
  async move(axis: Axis, distance: number, feed?: number): Promise<Ending> {
    const { axes, blind } = this.setup;
    const { stepsPerMm, topSpeed } = axes[axis];
    const [from, wasClosed] = [this.position[axis], this.closed];
    this.moved = 0;
    if (Math.abs(distance) < 0.002) return 'arrived';
    await this.unlock();
    const word = `${nameOf(axis)}${rounded(distance)}`;
    const line = feed === undefined ? `G21 G91 G0 ${word}` : `G21 G91 G94 G1 ${word} F${rounded(feed, 0)}`;
    const seconds = (60 * Math.abs(distance)) / (feed ?? topSpeed);
    const seen = await this.run(lines(line), { seconds, listen: blind?.lag });

    this.moved = this.position[axis] - from;
    const hasClosed = this.closed.some((input) => !wasClosed.includes(input));
    const ending = await this.#recoverFrom(seen, hasClosed);
    if (ending !== 'arrived') {
      // Grbl reports its position only after the reset, and TinyG only before it.
      if (!blind) this.moved = this.position[axis] - from;
      return ending;
    }
    const { moved } = this;
    const isShort = Math.abs(moved - distance) > Math.max(0.03, 2 / stepsPerMm);
    // An input's own action can end a move and leave no other sign.
    if (isShort && hasClosed) return 'hard limit';
    const trouble = troubleIn(this.bench.board, seen) ?? (isShort && `the board moved it by ${mm(moved)}`);
    if (trouble) throw new Fault(`A move of ${nameOf(axis)} by ${mm(distance)} failed, because ${trouble}.`);
    return 'arrived';
  }

  /** Whether a limit tripped during these steps. The board is then made ready again. */
  async trips(actions: Action[]): Promise<{ tripped: boolean; seen: Observation }> {
    const wasClosed = this.closed;
    const seen = await this.run(actions, { listen: this.setup.blind?.lag });
    const hasClosed = this.closed.some((input) => !wasClosed.includes(input));
    return { tripped: (await this.#recoverFrom(seen, hasClosed)) !== 'arrived', seen };
  }

  /** Undoes what a limit did, or what the action of an input that `hasClosed` did. Any other alarm is left as it is. */
  async #recoverFrom(seen: Observation, hasClosed: boolean): Promise<Ending> {
    const { isHardLimit, isSoftLimit, afterHardLimit, afterSoftLimit, afterAction } = this.setup.alarms;
    if (this.#hasRaised(seen, isSoftLimit)) {
      await this.#recover(afterSoftLimit);
      return 'soft limit';
    }
    const hasActed = seen.settled?.rest !== 'idle' || this.#hasRaised(seen, (code) => !isHardLimit(code));
    if (hasClosed && hasActed && afterAction) await this.#recover([...afterAction, ...afterHardLimit]);
    else if (this.#hasRaised(seen, isHardLimit)) await this.#recover(afterHardLimit);
    else return 'arrived';
    return 'hard limit';
  }

  async #recover(actions: Action[]): Promise<void> {
    await this.run(actions);
    await this.setLimits({});
    await this.unlock();
  }

  /** Which switch of an axis is closed, where its input does not tell and the board can be asked. */
  async closedEnd(axis: Axis): Promise<Way | undefined> {
    const { ends, axes } = this.setup;
    if (!ends || !this.closed.includes(axes[axis].homeInput)) return undefined;
    const { text } = await this.insist('Reading the limit pins', ends.actions);
    return ends.closedIn(text, axis);
  }

  /** Lets an input that has just changed become able to change again. */
  async debounce(): Promise<void> {
    if (this.setup.debounce > 0) await this.bench.exchange([{ pause: this.setup.debounce }]);
  }

  #hasRaised({ exceptions }: Observation, isMeant: (code: number) => boolean): boolean {
    return exceptions.some(({ st }) => isMeant(Number(st)));
  }
}
