// Checks a test's `require` against the board, and says why a test is skipped.

import { describeExpected, matches } from '../analysis/matchers.js';
import type { Controller } from '../board/board.js';
import { field, type Json, type JsonObject } from '../json.js';
import { UNKNOWN_BUILD } from '../protocol/driver.js';
import { Halt } from '../protocol/halt.js';
import type { Skip } from './results.js';

/** Checks only `firmware`, `fb` and `id`, which need no query. Returns why the test is skipped, if it is. */
export function unmetByIdentity(required: JsonObject = {}, { identity, dialect }: Controller): Skip | undefined {
  const fits = (firmware: string) => matches(required.firmware ?? '*', firmware, 0);
  const isOpen = dialect.lookAlike !== undefined && fits(identity.firmware) !== fits(dialect.lookAlike);
  if (
    identity.build === UNKNOWN_BUILD &&
    (isOpen || (fits(identity.firmware) && ('fb' in required || 'id' in required)))
  )
    throw new Halt(
      'error',
      'a test requires a firmware or build, but the board cannot report its firmware and build in its present state; resume or reset the board',
    );
  // `firmware` is checked first, so that a test for another firmware is not reported as one for another build.
  return firstUnmet(
    { firmware: '*', ...required },
    { firmware: identity.firmware, fb: identity.build, id: identity.id },
    false,
  );
}

/** Checks all of `require`, and asks the board for the keys. Returns why the test is skipped, if it is. */
export async function unmet(required: JsonObject = {}, board: Controller): Promise<Skip | undefined> {
  const { firmware: _, fb: __, id: ___, ...settings } = required;
  const keys = Object.keys(settings);
  return (
    unmetByIdentity(required, board) ??
    (keys.length > 0 ? firstUnmet(settings, await board.read(keys), true) : undefined)
  );
}

/** Null, alone or in a list, stands for a key that the board does not have. */
const allowsNone = (expected: Json) => [field(expected, '$in') ?? expected].flat().includes(null);

function firstUnmet(required: JsonObject, known: JsonObject, needsAll: boolean): Skip | undefined {
  for (const [key, expected] of Object.entries(required)) {
    const actual = field(known, key);
    if (actual === null && allowsNone(expected)) continue;
    if (matches(expected, actual ?? undefined, 0) || (actual === undefined && !needsAll)) continue;
    const has =
      actual === undefined
        ? 'could not be asked'
        : actual === null
          ? 'has no such key'
          : `has ${JSON.stringify(actual)}`;
    const reason = `requires ${key} ${describeExpected(expected)}; this board ${has}`;
    return { reason, cause: { kind: 'require', key, missing: (actual ?? null) === null || undefined } };
  }
  return undefined;
}
