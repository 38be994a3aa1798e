// Implements `snapshot`: compares a test's replies with those stored in a file, or stores them with --update-snapshots.

import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import { compare, failed, isFailed, type Rules } from '../analysis/compare.js';
import type { Observation } from '../analysis/observation.js';
import { messageOf, UsageError } from '../errors.js';
import { field, isObject, type Json, type JsonObject } from '../json.js';
import type { Check } from '../record/schema.js';
import { assertWritable, writeAtomically } from '../record/write.js';
import type { Plan } from '../suite/plan/plan.js';
import { readSource } from '../suite/text/decode.js';

const FORMAT_VERSION = 1;

/** The replies by test and then by firmware, because one test may run on several firmwares. */
type Stored = Record<string, JsonObject>;

/**
 * The snapshot files of a plan. They are read before the run, so a damaged file is reported before anything is sent.
 */
export class Snapshots {
  readonly #files = new Map<string, Stored>();

  constructor(
    plan: Plan,
    private readonly updating = false,
  ) {
    for (const { snapshot } of plan.suites.flatMap(({ tests }) => tests)) {
      if (snapshot && !this.#files.has(snapshot.path)) this.#files.set(snapshot.path, this.#read(snapshot.path));
    }
  }

  /** `isSound` is true if no other check of the test failed. The replies of a failing test are never stored. */
  check(
    { path, key }: { path: string; key: string },
    firmware: string,
    seen: Observation,
    rules: Rules,
    isSound: boolean,
  ): Check[] {
    const replies = seen.replies.map(({ values: { count: _, ...values } }): JsonObject => values);
    if (replies.length !== seen.replyCount)
      return [failed('snapshot', 'fewer replies', seen.replyCount, 'there are too many replies for a snapshot')];
    const file = this.#files.get(path) ?? {};
    if (this.updating && isSound) {
      const snapshots = { ...file, [key]: { ...file[key], [firmware]: replies } };
      this.#files.set(path, snapshots);
      writeAtomically(path, `${JSON.stringify({ formatVersion: FORMAT_VERSION, snapshots }, null, 2)}\n`);
      return [
        {
          path: 'snapshot',
          expected: replies,
          actual: replies,
          outcome: 'passed',
          source: 'reported',
          note: 'written',
          cause: 'written',
        },
      ];
    }
    const stored = field(field(file, key), firmware);
    if (stored === undefined) {
      return [
        failed(
          'snapshot',
          'a snapshot',
          undefined,
          `${basename(path)} has no snapshot for ${firmware}; write it with --update-snapshots`,
        ),
      ];
    }
    const differences = differencesOf('snapshot', stored, replies, rules);
    return differences.length > 0
      ? differences
      : [{ path: 'snapshot', expected: stored, actual: replies, outcome: 'passed', source: 'reported' }];
  }

  #read(path: string): Stored {
    try {
      if (this.updating) assertWritable(path);
      if (!existsSync(path)) return {};
      const source = readSource(path);
      if ('message' in source) throw new Error(source.message);
      const content: Json = JSON.parse(source.text);
      const [version, snapshots] = [field(content, 'formatVersion'), field(content, 'snapshots')];
      if (typeof version === 'number' && version > FORMAT_VERSION) throw new Error('a newer test-master wrote them');
      if (version !== FORMAT_VERSION || !isObject(snapshots) || !Object.values(snapshots).every(isObject)) {
        throw new Error('it lacks formatVersion 1 or its snapshots');
      }
      return snapshots as Stored;
    } catch (error) {
      throw new UsageError(`cannot use the snapshots in ${path}: ${messageOf(error).replace(/\s+/g, ' ')}`);
    }
  }
}

/** Unlike an expected value, a snapshot also fails if the board sent a key that it does not have. */
function differencesOf(path: string, stored: Json | undefined, actual: Json | undefined, rules: Rules): Check[] {
  if (stored === undefined) return [failed(path, 'nothing', actual, 'it is not in the snapshot')];
  if (Array.isArray(stored) && Array.isArray(actual)) {
    const length = Math.max(stored.length, actual.length);
    return Array.from({ length }, (_, index) =>
      differencesOf(`${path}[${index}]`, stored[index], actual[index], rules),
    ).flat();
  }
  if (isObject(stored) && isObject(actual)) {
    const keys = [...new Set([...Object.keys(stored), ...Object.keys(actual)])];
    return keys.flatMap((key) => differencesOf(`${path}.${key}`, field(stored, key), field(actual, key), rules));
  }
  return compare(path, stored, actual, rules).filter(isFailed);
}
