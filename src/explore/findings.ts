import { join } from 'node:path';
import type { TestRecord } from '../record/schema.js';
import { writeAtomically } from '../record/write.js';
import { explains, type Fingerprint, featuresOf, fingerprintOf, isSameBug } from './causes.js';
import type { Filed } from './finding-file.js';
import type { Evidence, Sighting } from './investigate.js';

export type Finding = {
  label: string;
  file?: string;
  /** What it sends before the verdict. */
  lines: string[];
  /** How many cases showed it. */
  cases: number;
  caveat?: string | undefined;
  standing: 'new' | 'known' | 'both' | 'old';
  /** The features that it needs. */
  features: string[];
  /** For a new one: its failing test, as the record has it. */
  result?: TestRecord | undefined;
};

/** Those of both builds go here, below the folder, where a run of the folder's own files can leave them out. */
export const SHARED_FOLDER = 'in-both-builds';

const printOf = ({ trial, symptom }: Sighting) => fingerprintOf(trial.case.recipe, symptom);

/** The bugs that a run knows of, each once, with every fingerprint that has turned out to be the same bug. */
export class Findings {
  readonly #bugs: { finding: Finding; prints: Fingerprint[] }[] = [];

  constructor(
    private readonly folder: string,
    private readonly onFinding: (finding: Finding) => void,
  ) {}

  get all(): Finding[] {
    return this.#bugs.map(({ finding }) => finding);
  }

  get hasNew(): boolean {
    return this.all.some(({ standing }) => standing === 'new');
  }

  /** Takes in a finding of an earlier run that still holds. */
  addFiled({ path, label, suite, fingerprint }: Filed): void {
    const lines = suite.tests.flatMap(({ send }) => send.lines);
    const prints = (['new', 'alone', 'both'] as const).map((side) => ({ ...fingerprint, side }));
    this.#add({ standing: 'known', label, file: path, lines, cases: 0 }, prints);
  }

  /** Counts a whole case towards the bug that accounts for it. False if there is none. */
  count(sighting: Sighting): boolean {
    return this.#countBy((known) => explains(known, printOf(sighting))) !== undefined;
  }

  /** The same for a shrunk case, whose fingerprint is then kept. */
  merge(sighting: Sighting): boolean {
    const print = printOf(sighting);
    return this.#countBy((known) => isSameBug(known, print))?.prints.push(print) !== undefined;
  }

  /** Writes a finding's file. */
  file(evidence: Evidence): void {
    const { file, symptom, result, caveat, trial } = evidence;
    const isShared = symptom.side === 'both';
    const path = join(this.folder, isShared ? SHARED_FOLDER : '', file.name);
    writeAtomically(path, file.text);
    const expectedTrace = trial.old?.tests[symptom.stage]?.trace ?? [];
    const programmed = trial.case.stages[symptom.stage]?.path ?? [];
    const expected = symptom.law && programmed.length > 0 ? programmed : expectedTrace;
    const test = result && { ...result, file: path, expectedTrace: expected.length > 1 ? expected : undefined };
    const finding = { label: file.label, file: path, lines: file.lines, cases: 1, caveat };
    this.#add(isShared ? { standing: 'both', ...finding } : { standing: 'new', ...finding, result: test }, [
      printOf(evidence),
    ]);
  }

  /** Notes what fails nothing, and is not worth the time to shrink. One entry stands for all with its signature. */
  note(sighting: Sighting, lines: string[]): void {
    const { side, summary, detail } = sighting.symptom;
    const standing = side === 'old' ? 'old' : 'both';
    const caveat = 'It was not shrunk, and not run again.';
    this.#add({ standing, label: `${summary}: ${detail}`, lines, cases: 1, caveat }, [
      { ...printOf(sighting), needs: [] },
    ]);
  }

  #countBy(test: (known: Fingerprint) => boolean) {
    const bug = this.#bugs.find(({ prints }) => prints.some(test));
    if (bug) bug.finding.cases++;
    return bug;
  }

  #add(facts: Omit<Finding, 'features'>, prints: Fingerprint[]): void {
    const finding = { ...facts, features: prints.flatMap(featuresOf) };
    this.#bugs.push({ finding, prints });
    this.onFinding(finding);
  }
}
