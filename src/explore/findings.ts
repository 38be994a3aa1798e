import { join } from 'node:path';
import type { TestRecord } from '../record/schema.js';
import { writeAtomically } from '../record/write.js';
import { linesIn } from './case.js';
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

const printOf = ({ trial, symptom }: Sighting) => fingerprintOf(trial.case, symptom);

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

  /** Writes a new finding's file. */
  file(evidence: Evidence): void {
    const { file, symptom, result, caveat, trial } = evidence;
    const path = join(this.folder, file.name);
    writeAtomically(path, file.text);
    const programmed = (symptom.law && trial.case.stages[symptom.stage]?.path) || [];
    const expected = programmed.length > 0 ? programmed : (trial.old?.tests[symptom.stage]?.trace ?? []);
    const test = result && { ...result, file: path, expectedTrace: expected.length > 1 ? expected : undefined };
    const finding = { label: file.label, file: path, lines: file.lines, cases: 1, caveat, result: test };
    this.#add({ standing: 'new', ...finding }, [printOf(evidence)]);
  }

  /** Notes what fails nothing. One that is not shrunk stands for all with its signature. */
  note(sighting: Sighting, isShrunk: boolean): void {
    const { side, summary, detail, stage } = sighting.symptom;
    const finding = {
      label: `${summary}: ${detail.split('\n')[0]}`,
      lines: linesIn(sighting.trial.case.stages.slice(0, stage + 1)),
      cases: 1,
      caveat: isShrunk ? undefined : 'It was not shrunk, and not run again.',
    };
    const print = { ...printOf(sighting), ...(!isShrunk && { needs: [] }) };
    this.#add({ standing: side === 'old' ? 'old' : 'both', ...finding }, [print]);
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
