import type { Json, JsonObject } from '../json.js';
import { isObject } from '../json.js';
import type { Sample } from '../record/schema.js';
import type { LawName } from './laws.js';

/** One use of a feature. The seed decides its numbers, so it keeps them when its neighbours are taken away. */
export interface Use {
  feature: string;
  choice?: string | undefined;
  seed: number;
  plain?: boolean | undefined;
  /** Of the lines that it writes, counted from 0, those that shrinking has taken out. */
  omits?: number[] | undefined;
}

/** All that it takes to write a case again. */
export type Recipe = Use[];

/** One check of a test. */
export interface Claim {
  part: 'r' | 'sr' | 'er' | 'prb' | 'always' | 'sequence' | 'duration' | 'text';
  /** For `r`: which reply. */
  reply?: number;
  /** A dotted path within the part. */
  key?: string;
  expected: Json;
  /** Unset where the value is only asked for, so that two builds can be compared. */
  law?: LawName;
}

/** Lines that are sent together and then settle: one test. */
export interface Stage {
  send: string[];
  claims: Claim[];
  /** The features and choices that wrote its lines. */
  authors: string[];
  /** How many replies are due, where that is known. */
  replies?: number | undefined;
  /** The replies that may be refusals. After one, the laws know nothing more of the case. */
  mayRefuse: number[];
  capture: Record<string, string>;
  /** Seconds. */
  timeout: number;
  /** The standard says what these lines do. */
  isKnown: boolean;
  /** A real-time command falls into its motion, or into that of an earlier stage. */
  isRacy: boolean;
  /** It ends in a hold, or short of its target. */
  isStopped: boolean;
  /** The axes whose position is chance. */
  uncertain: string[];
  /** A gap between reports that is longer than this can hide a point of its `sequence`. */
  longestGapMs: number;
  /** The programmed path, in the form of a trace. */
  path: Sample[];
  /** The lines that put back the settings, offsets and outputs that the case has changed so far. */
  undo: string[];
}

export interface Case {
  recipe: Recipe;
  /** For each use: how many lines it writes, with those that it omits. */
  lineCounts: number[];
  stages: Stage[];
  moves: boolean;
  /** The lines that end what the case may have left going. They settle first, since a move behind an M2 may not start. */
  clear: string[];
  /** The lines that bring the board back to where the case began. */
  tidy: string[];
  /** Only a restart and a restore of the settings will do. */
  spoils: boolean;
}

/** A test as it stands in a file. */
export interface WrittenCase extends JsonObject {
  t: { label: string; before?: string[]; send: string[]; timeout: number } & JsonObject;
}

export const nameOf = ({ feature, choice }: Omit<Use, 'seed'>) => (choice ? `${feature}:${choice}` : feature);

/** The path that the runner gives to the check. */
export function pathOf({ part, reply, key }: Claim): string {
  return `${part}${reply === undefined ? '' : `[${reply}]`}${key === undefined ? '' : `.${key}`}`;
}

export const linesIn = (stages: Stage[]) => stages.flatMap(({ send }) => send);

/** A stage as a test with these claims for its checks. */
export function testOf(stage: Stage, label: string, claims = stage.claims): WrittenCase {
  const { send, timeout, capture, replies } = stage;
  const test: WrittenCase = { t: { label, send, timeout, ...(Object.keys(capture).length > 0 && { capture }) } };
  for (const { part, reply, key, expected } of claims) {
    if (reply !== undefined) test.r ??= Array.from({ length: replies ?? 0 }, () => ({}));
    const parent = reply === undefined ? test : (test.r as Json[])[reply];
    const path = [...(reply === undefined ? [part] : []), ...(key?.split('.') ?? [])];
    if (isObject(parent)) put(parent, path, expected);
  }
  return test;
}

function put(into: JsonObject, [key = '', ...rest]: string[], value: Json): void {
  const inner = into[key];
  if (rest.length === 0) into[key] = isObject(inner) && isObject(value) ? { ...inner, ...value } : value;
  else if (isObject(inner)) put(inner, rest, value);
  else put(Object.assign(into, { [key]: {} })[key] as JsonObject, rest, value);
}
