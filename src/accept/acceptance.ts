import { unchecked } from '../analysis/compare.js';
import { OPERATOR } from '../analysis/judge.js';
import type { JsonObject } from '../json.js';
import type { Check, Sheet } from '../record/schema.js';
import { type Bench, BenchMachine, lines, troubleIn } from './bench-machine.js';
import { CHECKERS } from './checks/index.js';
import { Fault } from './fault.js';
import { SETUPS } from './firmwares/index.js';
import type { Setup } from './setup.js';
import { sheetOf } from './sheet.js';
import { objectionsTo } from './sizes.js';
import { type AcceptStep, AXES, keyOf, type StepName } from './steps.js';
import { NotApplicable, Trial, Unattended } from './trial.js';

/** What the command line says of the machine, and which checks it selected. */
export interface Brief {
  vars: JsonObject;
  planned: ReadonlySet<StepName>;
}

/** Filled in as far as a check gets, so that a fault leaves what was measured. */
export interface Outcome {
  checks: Check[];
  skipped?: string;
}

/** The acceptance of one machine. The runner hands it each `accept` step in turn. */
export class Acceptance {
  #trial?: Trial;
  #objections: string[] = [];
  readonly #failed = new Set<string>();

  constructor(private readonly brief: Brief) {}

  get sheet(): Sheet {
    return sheetOf(this.#trial, this.#failed);
  }

  /** The board would have refused to move until it was homed, and now does not. */
  get isLeftUnlocked(): boolean {
    return this.#trial?.machine.wasUnlocked ?? false;
  }

  /** The runner has written back the settings that the checks changed. */
  settingsAreBack(): void {
    this.#trial?.machine.forgetSettings();
  }

  /** Throws a `Halt` for whatever must end all motion. */
  async perform(step: AcceptStep, tolerance: number | undefined, bench: Bench, outcome: Outcome): Promise<void> {
    const checks: Check[] = [];
    try {
      const trial = await this.#prepare(bench);
      trial.checks = checks;
      await trial.perform(step, tolerance);
    } catch (error) {
      if (error instanceof Fault) this.#failed.add(keyOf(step));
      if (!(error instanceof Unattended || error instanceof NotApplicable)) throw error;
      // What was shown on the way must not make a pass of a check that was not made.
      checks.splice(0, checks.length, ...checks.filter((check) => check.outcome === 'failed'));
      if (error instanceof NotApplicable) outcome.skipped = error.message;
      else checks.push(unchecked(OPERATOR, 'done', `no operator was there to answer "${error.message}"`));
    } finally {
      outcome.checks.push(...checks);
    }
  }

  async #prepare(bench: Bench): Promise<Trial> {
    if (!this.#trial) {
      const setup = await readSetup(bench);
      this.#trial = new Trial(new BenchMachine(bench, setup), this.brief.vars, this.brief.planned, CHECKERS);
      this.#objections = objectionsTo(setup, this.brief.vars);
    }
    if (this.#objections.length > 0) throw new Fault(`${this.#objections.join(' ')} Nothing was moved.`);
    const trial = this.#trial;
    const { machine } = trial;
    const was = machine.position;
    machine.bench = bench;
    if (trial.setup.forgetsOnReset) await bench.keepAllSettings();
    await machine.insist('Reading the position', trial.setup.overridesOff ?? []);
    // Another test has moved the machine, or renamed its position.
    if (AXES.some((axis) => Math.abs(machine.position[axis] - was[axis]) > 0.005)) {
      trial.home = undefined;
      trial.nearHome.clear();
    }
    return trial;
  }
}

async function readSetup({ board, exchange }: Bench): Promise<Setup> {
  const { identity, dialect } = board;
  const send = async (texts: string[]) => {
    const seen = await exchange(lines(...texts));
    const trouble = troubleIn(board, seen);
    if (trouble) throw new Fault(`The settings cannot be read, because ${trouble}. Reset the board, and try again.`);
    return Object.assign({}, ...seen.replies.map(({ values }) => values));
  };
  await send([]);
  // Whatever has to go ahead of a setting also ends an alarm or a program that would be in the way.
  await send(dialect.settings.unlock([]));
  if ((await board.outputs()).length > 0) throw new Fault('The spindle or the coolant is on, so nothing was moved.');
  return SETUPS[identity.firmware]({
    build: identity.build,
    read: (keys) => board.read(keys),
    send,
    acts: (line) => line.trim() !== '' && dialect.effectsOf(line).acts,
  });
}
