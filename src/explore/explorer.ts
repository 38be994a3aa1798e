import { Halt } from '../protocol/halt.js';
import type { KeptCase } from '../record/explored.js';
import { type Case, linesIn, nameOf, type Recipe, type Use } from './case.js';
import type { Filed } from './finding-file.js';
import type { Findings } from './findings.js';
import { Generator, namesIn } from './generator.js';
import {
  confirm,
  type Evidence,
  failsEveryTime,
  failureIn,
  fileOf,
  type Sighting,
  seeAgain,
  shrunk,
} from './investigate.js';
import { judge, type Symptom } from './judge.js';
import { type Baseline, isOffered, keep, withOld } from './kept-cases.js';
import type { Lane, Trial } from './lane.js';
import type { Tally } from './tally.js';

/** What the lanes of a run share. */
export interface Expedition {
  findings: Findings;
  tally: Tally;
  /** By `performance.now()`. */
  endsAt: number;
  isOver(): boolean;
  /** Faults of both builds are not shrunk. */
  isInHurry: boolean;
  baseline?: Baseline | undefined;
  /** How many more bytes of results may be kept for a later `--against`. */
  roomToKeep: number;
  onActivity(text: string): void;
}

/** A case of the old build's record, and the cases that ran before it since that board was started. */
interface Recorded {
  kept: KeptCase;
  history: Recipe[];
}

/** A finding that comes late is still shrunk for this long. */
const OVERTIME_MS = 30_000;
/** The most of its time that a run spends on faults that both builds have. */
const SHARE_FOR_OLD_FAULTS = 0.1;
/** Cases use at most this part of the allowed writes. The rest is for shrinking and confirming. */
const WEAR_OF_CASES = 0.8;
/** That part is spread over about so many cases with motion, which is some five minutes. */
const WEAR_HORIZON = 110;
const ANSWERS_KEPT = 5000;
const NOT_AGAIN = {
  stopped: 'It was not confirmed, since the machine had to be stopped.',
  dead: 'It was not confirmed, since the board did not come back.',
};
const TIDY_UP = { feature: 'tidy-up', seed: 0 };
const EMPTY: Case = { recipe: [], lineCounts: [], stages: [], moves: true, clear: [], tidy: [], spoils: true };

/** Explores with one lane until the run is over. */
export class Explorer {
  readonly kept: KeptCase[] = [];
  readonly #generator: Generator;
  readonly #answers = new Set<string>();
  /** By signature: how often it has not come again, and how many more sightings of it are passed over. */
  readonly #flukes = new Map<string, { count: number; skips: number }>();
  /** By feature and choice: how often its lines have settled, and how often they have not. */
  readonly #endings = new Map<string, { settled: number; hung: number }>();
  readonly #startedAt = performance.now();
  #spentOnOldFaults = 0;
  #moves = 0;
  /** The last case with motion. */
  #previous: Recipe = [];

  constructor(
    private readonly lane: Lane,
    private readonly run: Expedition,
    seed: number,
  ) {
    this.#generator = new Generator(lane.machine, seed);
  }

  /** Runs the findings of earlier runs. One that no longer fails must not hide a new bug that looks like it. */
  async recheck(filed: Filed[]): Promise<void> {
    const { lane, run } = this;
    for (const one of filed) {
      // A file may do anything, so on a machine it is taken to hold still.
      const canRun =
        !lane.machine.room &&
        lane.affords(
          one.suite.tests.flatMap(({ send }) => send.lines),
          0.3,
        );
      run.onActivity(`running ${one.path}`);
      if (canRun) lane.startAfresh([]);
      if (!canRun || failureIn((await lane.run(EMPTY, one.suite)).now)) run.findings.addFiled(one);
    }
    lane.startAfresh();
  }

  /** The cases of the old build's record come first, since only they can be compared. */
  async explore(recorded: KeptCase[]): Promise<void> {
    const { lane, run } = this;
    let history: Recipe[] = [];
    for (const kept of recorded.filter((one) => isOffered(one, lane.machine))) {
      if (run.isOver()) return;
      if (kept.isFirst) lane.startAfresh();
      if (kept.isFirst) history = [];
      await this.#tryCase(kept.recipe, { kept, history });
      history.push(kept.recipe);
    }
    while (!run.isOver()) await this.#tryCase(this.#generator.next());
  }

  async #tryCase(drawn: Recipe, recorded?: Recorded): Promise<void> {
    const { lane, run } = this;
    const written = this.#affordable(drawn, recorded !== undefined);
    // The wait lets a signal be heard even if every case is left out.
    if (!written) return new Promise(setImmediate);
    const { recipe } = written;
    run.onActivity(namesIn(recipe).join(', '));
    const preparedAt = performance.now();
    await lane.prepare();
    const startedAt = performance.now();
    run.tally.addToLast(startedAt - preparedAt);
    const own = await lane.run(written);
    run.tally.add(written, performance.now() - startedAt);
    if (run.roomToKeep > 0) run.roomToKeep -= this.kept[this.kept.push(keep(own)) - 1]?.results.length ?? 0;
    this.#noteHangs(own);
    if (this.#hasNewAnswer(own)) this.#generator.favour(recipe);

    const trial = recorded && run.baseline ? withOld(own, run.baseline, recorded.kept) : own;
    const symptoms = run.baseline ? judge(trial).flatMap((symptom) => againstRecord(symptom, trial)) : judge(trial);
    const sighting = symptoms.map((symptom) => ({ trial, symptom })).find((one) => this.#isWorthALook(one));
    if (symptoms.some(({ kind }) => kind === 'value' || kind === 'text') && !recorded) lane.need('settings');
    if (sighting) await this.#investigate(sighting, recorded);
    if (written.moves) this.#previous = recipe;
    const why = (trial.now.halt ?? trial.old?.halt)?.message ?? 'it did not come to rest, or a line was lost';
    if (lane.isHalted) throw new Halt(run.findings.hasNew ? 'failed' : 'error', `the machine was stopped: ${why}`);
    const isTidied = recipe.some(({ feature }) => feature === TIDY_UP.feature);
    if (own.isTidyOdd && !isTidied && symptoms.length === 0 && !recorded && !run.findings.hasNew && !run.isOver())
      await this.#tryCase([...recipe, TIDY_UP]);
  }

  /** The case without the features that are known to hang, or that would use up the writes too soon. */
  #affordable(recipe: Recipe, isRecorded: boolean): Case | undefined {
    const { lane, run } = this;
    const whole = lane.write(recipe);
    this.#moves += Number(whole.moves);
    // Cases with motion are fewer, so they may use more of the writes.
    const share = Math.min(1, 0.25 + this.#moves / WEAR_HORIZON) - (whole.moves ? 0 : 0.1);
    const affords = ({ stages }: Case) => lane.affords(linesIn(stages), WEAR_OF_CASES * (isRecorded ? 1 : share));
    const isTooCostly = !affords(whole);
    const stores = (use: Use) => lane.wearOf(linesIn(lane.write([use]).stages)) > 0;
    const kept = recipe.filter((use) => !this.#wouldHang(use) && !(isTooCostly && stores(use)));
    if (kept.length === recipe.length && !isTooCostly) return whole.stages.length > 0 ? whole : undefined;
    run.tally.skipped++;
    // The record can tell only of the whole case.
    const rest = isRecorded ? undefined : lane.write(kept);
    return rest && rest.stages.length > 0 && affords(rest) ? rest : undefined;
  }

  #isWorthALook(sighting: Sighting): boolean {
    const { run } = this;
    const { symptom } = sighting;
    if (symptom.law === 'room') return true;
    if (run.findings.count(sighting)) return false;
    const fluke = this.#flukes.get(symptom.signature);
    if (fluke && fluke.skips-- > 0) return false;
    const hasTime = this.#spentOnOldFaults < SHARE_FOR_OLD_FAULTS * (performance.now() - this.#startedAt);
    if (symptom.side === 'new' || symptom.side === 'alone') return true;
    if (symptom.side === 'both' && !run.isInHurry && this.lane.old && hasTime) return true;
    if (!symptom.isTimed) run.findings.note(sighting, false);
    return false;
  }

  async #investigate(first: Sighting, recorded?: Recorded): Promise<void> {
    const { lane, run } = this;
    const { trial, symptom } = first;
    const startedAt = performance.now();
    const asItIs = (caveat: string): Evidence => ({
      ...first,
      file: fileOf(lane, first),
      result: failureIn(trial.now),
      caveat,
    });
    run.onActivity(`checking: ${symptom.summary}`);
    if (lane.isHalted) return symptom.side === 'both' ? undefined : run.findings.file(asItIs(NOT_AGAIN.stopped));
    try {
      if (recorded && !symptom.law) return await this.#confirmAgainstRecord(first, recorded);
      const again = (await seeAgain(lane, first)) ?? (recorded ? undefined : await this.#seeBehindPrevious(first));
      if (!again) return this.#noteFluke(symptom);
      const endsAt = run.endsAt + (symptom.side === 'both' ? 0 : OVERTIME_MS);
      const best = await shrunk(lane, again, endsAt);
      if (!best) return this.#noteFluke(symptom);
      if (run.findings.merge(best)) return;
      if (symptom.side === 'both') return run.findings.note(best, true);
      const evidence =
        (await confirm(lane, best, endsAt)) ?? (best === again ? undefined : await confirm(lane, again, 0));
      const caveat =
        recorded && 'The old build passed this check in the original case. It has not run the shrunk case.';
      if (!evidence) this.#noteFluke(symptom);
      else if (!run.findings.merge(evidence)) run.findings.file({ ...evidence, caveat });
    } catch (error) {
      // A board that a case has killed is a finding, even where that ends the run.
      const { outcome, message } = Halt.from(error);
      if (symptom.side === 'both' || outcome === 'interrupted' || !(trial.now.isDead || lane.isHalted)) throw error;
      run.findings.file(asItIs(NOT_AGAIN[lane.isHalted ? 'stopped' : 'dead']));
      throw new Halt(
        'failed',
        lane.isHalted ? message : `the board crashed or hung, and could not be restarted: ${message}`,
      );
    } finally {
      if (symptom.side === 'both') this.#spentOnOldFaults += performance.now() - startedAt;
    }
  }

  /** A bug may be set off by one case and show in the next. The two are then run as one, and shrunk together. */
  async #seeBehindPrevious(first: Sighting): Promise<Sighting | undefined> {
    const { trial, symptom } = first;
    const mayBeLeftOver = !trial.isFirst && symptom.side === 'new' && !symptom.isTimed && this.#previous.length > 0;
    if (!mayBeLeftOver || this.lane.machine.room) return undefined;
    return seeAgain(this.lane, first, this.#previous);
  }

  /** What earlier cases left on the old board is part of its answer, so the new one is first given the same history. */
  async #confirmAgainstRecord({ trial, symptom }: Sighting, { kept, history }: Recorded) {
    const { lane, run } = this;
    const showsIt = async (before: Recipe[]) => {
      const cases = before.map((recipe) => lane.write(recipe));
      if (!run.baseline || !lane.affords([...cases, trial.case].flatMap(({ stages }) => linesIn(stages)))) return false;
      lane.startAfresh();
      for (const written of cases) await lane.run(written);
      return judge(withOld(await lane.run(trial.case), run.baseline, kept)).some(
        (one) => one.signature === symptom.signature,
      );
    };
    if (!(await showsIt(history))) return this.#noteFluke(symptom);
    const sighting = { trial, symptom };
    const file = fileOf(lane, sighting);
    const result = await failsEveryTime(lane, sighting, file);
    lane.startAfresh();
    if (!result) return this.#noteFluke(symptom);
    const caveat = 'It was not shrunk, since the record cannot say what the old build does with other lines.';
    if (!run.findings.merge(sighting)) run.findings.file({ ...sighting, file, result, caveat });
  }

  #noteHangs({ case: { stages }, now }: Trial): void {
    for (const [index, { cause }] of now.tests.entries())
      for (const name of stages[index]?.authors ?? []) {
        const { settled = 0, hung = 0 } = this.#endings.get(name) ?? {};
        this.#endings.set(name, cause ? { settled, hung: hung + 1 } : { settled: settled + 1, hung });
      }
  }

  /** Each hang costs as much as several cases, so what has mostly hung is tried no more. */
  #wouldHang(use: Use): boolean {
    const { settled = 0, hung = 0 } = this.#endings.get(nameOf(use)) ?? {};
    return hung >= (use.choice ? 1 : 3) && hung > settled;
  }

  /** A symptom that keeps not coming again is looked into less and less often. */
  #noteFluke({ signature }: Symptom): void {
    const count = (this.#flukes.get(signature)?.count ?? 0) + 1;
    this.#flukes.set(signature, { count, skips: Math.max(0, count - 2) });
    this.run.tally.unconfirmed++;
  }

  /** Only what does not depend on timing counts, so that a seed gives the same cases on a busy host. */
  #hasNewAnswer({ case: { stages }, now }: Trial): boolean {
    if (stages.some(({ isRacy }) => isRacy) || now.halt) return false;
    const answers = now.tests.flatMap(({ replies = [], exceptions }) => [
      ...replies.filter(({ status }) => status !== 0).map(({ line, status }) => `${line.slice(0, 1)} ${status}`),
      ...exceptions.map(({ st }) => `exception ${st}`),
    ]);
    const unseen = answers.filter((answer) => !this.#answers.has(answer) && this.#answers.size < ANSWERS_KEPT);
    for (const answer of unseen) this.#answers.add(answer);
    return unseen.length > 0;
  }
}

/**
 * An old build that is only a record cannot be asked again. So a difference counts only where chance has no part in it,
 * and a broken law only where the record shows that the old build kept it. A crash counts in any case.
 */
function againstRecord(symptom: Symptom, { old, now }: Trial): Symptom[] {
  if (!old) return [symptom.law === 'room' || now.isDead ? symptom : { ...symptom, side: 'both' }];
  return symptom.law !== undefined || !symptom.isTimed ? [symptom] : [];
}
