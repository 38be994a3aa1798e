import type { Json } from '../json.js';
import type { Sample } from '../record/schema.js';

/** The kinds of change, the most serious first. */
export const KINDS = [
  'outcome',
  'exception',
  'path',
  'state',
  'status',
  'replies',
  'key',
  'value',
  'text',
  'duration',
] as const;

/** One way in which a board behaved differently in one test. */
export interface Difference {
  kind: (typeof KINDS)[number];
  /** The same change has the same summary in every test, so that it can be listed once. */
  summary: string;
  /** What is particular to this test. */
  detail?: string;
  key?: string;
  /** For the kind `key`: whether the key is a reply's or a field of the status report, and whether the new side lacks it. */
  keyOf?: 'reply' | 'report';
  isGone?: boolean;
  old?: Json;
  new?: Json;
  traces?: { old: Sample[]; new: Sample[] };
}

/** A difference with every test that shows it. */
export interface Change extends Pick<Difference, 'kind' | 'summary' | 'key'> {
  /** Such as `g2core 101.03 to g2core 101.06`. */
  between: string;
  tests: Sighting[];
}

export interface Sighting extends Pick<Difference, 'detail' | 'old' | 'new' | 'traces'> {
  id: string;
  label: string;
  place: string;
  rerun: string;
}

/** Something that was not compared, with every test that it was left out of. */
export interface Omission {
  /** A code that stays the same in every release, such as `landing` or `stall`. */
  why: string;
  summary: string;
  tests: { id: string; label: string; place: string; what: string[] }[];
}

export interface Comparison {
  /** The pairs of firmware builds that were compared. */
  between: string[];
  /** How many tests ran on both sides. */
  compared: number;
  changes: Change[];
  leftOut: Omission[];
  /** What was not compared, and what else a reader must know. */
  notes: string[];
}
