import type { Tuning } from '../firmware/phrasebook/phrasebook.js';
import { Halt } from '../protocol/halt.js';
import type { Suite } from '../suite/plan/plan.js';
import { type Case, type Recipe, testOf } from './case.js';
import { isOffset, type Machine } from './machine.js';
import type { Result } from './session.js';
import { NEEDS, type Need, OutOfRoom, type Subject } from './subject.js';
import { suiteOf } from './suite-of.js';
import { writeCase } from './write-case.js';

/** One case, with what each build did. */
export interface Trial {
  case: Case;
  now: Result;
  old?: Result | undefined;
  /** It was the first since the boards were refreshed. */
  isFirst: boolean;
  /** Tidying up went worse on the new build than on the old, or with no old one did not settle. */
  isTidyOdd: boolean;
}

/** The new build and, if there is one, the old. They get the same lines at the same time, and so share their history. */
export class Lane {
  /** The tuning that cases are now written for. */
  #tuning: Tuning[];
  #need: Need = 'restart';
  #isUsed = false;
  #isOldFirst = false;

  constructor(
    readonly machine: Machine,
    readonly now: Subject,
    readonly old: Subject | undefined,
    /** The most values that may go to each board's EEPROM or flash. */
    private readonly mostWrites: number,
  ) {
    this.#tuning = machine.tuning;
    // With no old build, only a failed stop tells a hang from a line that keeps the board quiet for long.
    const isExpendable = now.isRestartable && !!old?.isRestartable && !machine.room;
    for (const { session } of this.#subjects) session.isExpendable = isExpendable;
  }

  get #subjects(): Subject[] {
    return this.old ? [this.now, this.old] : [this.now];
  }

  /** The part of the allowed writes that is used up, on the real board that has had the most. */
  get wear(): number {
    const real = this.#subjects.filter(({ isRestartable }) => !isRestartable);
    return Math.max(0, ...real.map(({ session }) => session.writes)) / Math.max(this.mostWrites, 1);
  }

  /** The part of the allowed writes that these lines would use. */
  wearOf(lines: string[]): number {
    if (this.#subjects.every(({ isRestartable }) => isRestartable)) return 0;
    const count = lines.reduce((sum, line) => sum + this.machine.book.storedBy(line), 0);
    return count === 0 ? 0 : count / this.mostWrites;
  }

  /** The part that it takes to put in this tuning, or to take it out. */
  wearOfTuning(tuning = this.machine.tuning): number {
    return this.wearOf(linesFor(this.machine, tuning));
  }

  /** Whether these lines can be sent and undone with at most this part of the writes used, and the tuning still be taken out. */
  affords(lines: string[], part = 1): boolean {
    const wear = this.wearOf(lines);
    return wear === 0 || this.wear + 2 * wear + 3 * this.wearOfTuning() <= part;
  }

  /** With --room, a stop ends the run: the board may have lost its position. */
  get isHalted(): boolean {
    return this.machine.room !== undefined && this.#subjects.some(({ session }) => session.wasStopped);
  }

  write(recipe: Recipe): Case {
    return writeCase(recipe, this.machine, this.#tuning);
  }

  /** The next case gets freshly started boards, with this tuning. */
  startAfresh(tuning = this.machine.tuning): void {
    if (this.#isUsed || tuning !== this.#tuning) this.need('restart');
    this.#tuning = tuning;
    this.#spareWrites();
  }

  /** Both boards get what either needs, so that their histories stay the same. */
  need(need: Need): void {
    if (NEEDS.indexOf(need) > NEEDS.indexOf(this.#need)) this.#need = need;
    this.#spareWrites();
  }

  async prepare(): Promise<void> {
    if (this.isHalted) throw new Halt('error', 'the machine had to be stopped, so it is not moved again');
    const need = this.#need;
    if (need === 'nothing') return;
    // A real board keeps some state through a reset. Beside one, a process is only reset too, so that it keeps the same.
    const isMixed = this.#subjects.some(({ isRestartable }) => !isRestartable);
    const refresh = (how: Need) =>
      all(this.#inTurn(this.#subjects).map((subject) => subject.refresh(this.machine, this.#tuning, how)));
    const gentlest = isMixed && need === 'restart' ? 'reset' : need;
    await refresh(gentlest).catch((error) => {
      if (need === 'restart' || this.machine.room || Halt.from(error).outcome === 'interrupted') throw error;
      return refresh('restart');
    });
    this.#need = 'nothing';
    if (need === 'restart') this.#isUsed = false;
  }

  /** Runs a case, or a file that was made from it, and tidies up. */
  async run(written: Case, suite = suiteOf(written.stages.map((stage) => testOf(stage, 'A case')))): Promise<Trial> {
    await this.prepare();
    const isFirst = !this.#isUsed;
    this.#isUsed = true;
    const [now, old] = await this.#runOnAll(suite);
    const isEnded = this.#subjects.some(({ session }) => session.isExpendable && !session.isConnected);
    const isLost = now?.isDead || old?.isDead || isEnded || this.isHalted;
    const needs: Need[] = isLost
      ? ['restart']
      : await all(this.#subjects.map((one) => one.tidy(written, this.machine)));
    for (const need of needs) this.need(need);
    const [own = 'nothing', other = 'reset'] = needs;
    const isTidyOdd = !isLost && !now?.halt && NEEDS.indexOf(own) > NEEDS.indexOf(other);
    return { case: written, now: now as Result, old, isFirst, isTidyOdd };
  }

  /** A board that keeps losing its tuning would use up the writes. The last are kept for putting its settings back. */
  #spareWrites(): void {
    const isNeeded = ({ purpose }: Tuning) => this.machine.room !== undefined || isOffset(purpose);
    if (this.#need !== 'nothing' && this.wear + 3 * this.wearOfTuning() > 1 && !this.#tuning.every(isNeeded))
      this.#tuning = this.#tuning.filter(isNeeded);
  }

  /** The boards take turns to go first. Otherwise a race could end one way on each, every time, and pass for a finding. */
  #inTurn<T>(items: T[]): T[] {
    return this.#isOldFirst ? items.toReversed() : items;
  }

  async #runOnAll(suite: Suite): Promise<Result[]> {
    const results = this.#inTurn(await all(this.#inTurn(this.#subjects).map(({ session }) => session.runSuite(suite))));
    this.#isOldFirst = !this.#isOldFirst;
    return results;
  }
}

export const leftItsRoom = ({ halt }: Result) => halt instanceof OutOfRoom;

/** The lines that put in a tuning. */
export function linesFor({ dialect }: Machine, tuning: Tuning[]): string[] {
  const entries = tuning.flatMap(({ values }) => Object.entries(values));
  return entries.flatMap(([key, value]) => dialect.settings.assignment(key, value) ?? []);
}

/** Waits for every one, so that no board is still in use when the first failure is thrown. */
export async function all<T>(work: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work);
  return Promise.all(work);
}
