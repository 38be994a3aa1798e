import { rounded } from '../analysis/rounding.js';
import type { JsonObject } from '../json.js';
import type { Check, Measurement } from '../record/schema.js';
import type { BenchMachine } from './bench-machine.js';
import { Fault } from './fault.js';
import { type AxisSetup, byAxis, type Input, type Setup } from './setup.js';
import { type Size, sizeOf } from './sizes.js';
import { type AcceptStep, type Axis, keyOf, type StepName } from './steps.js';
import { nameOf } from './words.js';

/** A check could not be made, since nobody was there to answer. */
export class Unattended extends Error {}

/** A check does not apply to this machine. */
export class NotApplicable extends Error {}

export type Checker = (trial: Trial, axis: Axis, tolerance?: number) => Promise<void>;

/** Ends before the soft limit and before a far switch that sits exactly at the end of the travel. */
const SHORT_OF_THE_END = 0.1;

/** One machine's acceptance: all that has been shown of it so far. It lasts from file to file. */
export class Trial {
  readonly sizes: Record<Axis, Size>;
  /** Where homing left the axes. Unset once that can no longer be relied on. */
  home?: Record<Axis, number>;
  /** The board counts every axis as homed, which its soft limits need. To locate a switch ends that. */
  isHomed = false;
  /** How far from home each switch was last measured. */
  switchAt: Partial<Record<Axis, number>> = {};
  /** The axes that are known to be close to their home switches. */
  readonly nearHome = new Set<Axis>();
  /** The inputs that the far switches closed by hand. */
  readonly farInputs: Partial<Record<Axis, Input>> = {};
  /** Whether an axis's hard limit ended its move, where that was seen. */
  readonly limitStops: Partial<Record<Axis, boolean>> = {};
  /** How far from home each axis has been at low speed. */
  readonly travelled: Partial<Record<Axis, number>> = {};
  /** How far below home the probe touched. */
  plate?: number;
  readonly measurements = new Map<string, Measurement>();
  readonly remarks = new Set<string>();
  /** By `keyOf`. A check that failed is done too. */
  readonly done = new Set<string>();
  /** Of the test under way, those of the checks that it relies on included. */
  checks: Check[] = [];

  constructor(
    readonly machine: BenchMachine,
    readonly vars: JsonObject,
    /** The checks that this run's selection holds. */
    readonly planned: ReadonlySet<StepName>,
    private readonly checkers: Record<StepName, Checker>,
  ) {
    this.sizes = byAxis((axis) => sizeOf(machine.setup, vars, axis));
  }

  get setup(): Setup {
    return this.machine.setup;
  }

  get expectsOperator(): boolean {
    return (['home-switch', 'direction', 'caliper'] as const).some((name) => this.planned.has(name));
  }

  axis(axis: Axis): AxisSetup {
    return this.setup.axes[axis];
  }

  /** How far from home the travel is tried. */
  lengthOf(axis: Axis): number {
    return Math.min(this.sizes[axis].length, this.axis(axis).reach - SHORT_OF_THE_END);
  }

  /** How fast the axis can get in the travel at full speed. */
  peakOf(axis: Axis): number {
    const { topSpeed, peakOver } = this.axis(axis);
    return Math.min(topSpeed, Math.ceil(peakOver(this.travelled[axis] ?? 0)));
  }

  has(name: StepName, axis?: Axis): boolean {
    return this.done.has(keyOf({ name, axis }));
  }

  async perform(step: AcceptStep, tolerance?: number): Promise<void> {
    this.done.delete(keyOf(step));
    await this.checkers[step.name](this, step.axis ?? 'z', tolerance);
    this.done.add(keyOf(step));
  }

  /** Makes a check that another relies on, even if the selection left it out. */
  async need(name: StepName, axis?: Axis): Promise<void> {
    if (!this.has(name, axis)) await this.perform({ name, axis });
  }

  pass(path: string, shown: string): void {
    this.checks.push({ path, expected: shown, actual: shown, outcome: 'passed' });
  }

  /** Records a length in mm, and returns whether it is within its limits. `cause` is what a failure says. */
  measure(name: string, axis: Axis, length: number, limits: { min?: number; max: number }, cause?: string): boolean {
    const [value, max] = [rounded(length), rounded(limits.max)];
    const min = limits.min === undefined ? undefined : rounded(limits.min);
    const outcome = value <= max && value >= (min ?? -Infinity) ? 'passed' : 'failed';
    const path = `${name}, ${nameOf(axis)}`;
    // A later round must not hide an earlier one's failure.
    if (this.measurements.get(path)?.outcome !== 'failed')
      this.measurements.set(path, { name, axis: nameOf(axis), value, unit: 'mm', min, max, outcome });
    const expected = { ...(min !== undefined && { $gte: min }), $lte: max };
    this.checks.push({
      path,
      expected,
      actual: value,
      unit: 'mm',
      outcome,
      ...(outcome === 'failed' && { note: cause }),
    });
    return outcome === 'passed';
  }

  measured(name: string, axis: Axis): number | undefined {
    return this.measurements.get(`${name}, ${nameOf(axis)}`)?.value;
  }

  /** As `measure`, for a length on which further motion relies. */
  demand(name: string, axis: Axis, length: number, limits: { min?: number; max: number }, cause: string): void {
    if (!this.measure(name, axis, length, limits)) throw new Fault(cause);
  }

  /** No tolerance can be finer than the axis's steps. */
  toleranceOf(axis: Axis, wanted: number): number {
    return Math.max(wanted, 1 / this.axis(axis).stepsPerMm + 0.015);
  }

  async confirm(question: string): Promise<boolean> {
    return (await this.#ask(question, 'yes-no')) === true;
  }

  async askNumber(question: string): Promise<number> {
    return Number(await this.#ask(question, 'number'));
  }

  /** Has the operator do something. `done` is false if that cannot be done. */
  async instruct(text: string): Promise<{ done: boolean; tripped: boolean }> {
    const { seen, tripped } = await this.machine.trips([{ ask: text }]);
    const done = seen.asked[0]?.done;
    if (done === undefined) throw new Unattended(text);
    return { done, tripped };
  }

  async #ask(question: string, kind: 'yes-no' | 'number') {
    const answer = await this.machine.bench.ask(question, kind);
    if (answer === undefined) throw new Unattended(question);
    return answer;
  }
}

/** Gives undefined where the work needed an operator, and there is none. */
export async function ifAttended<T>(trial: Trial, work: () => Promise<T>): Promise<T | undefined> {
  if (!trial.expectsOperator) return undefined;
  return work().catch((error) => {
    if (error instanceof Unattended) return undefined;
    throw error;
  });
}
