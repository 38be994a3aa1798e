import { isDeepStrictEqual } from 'node:util';
import type { Observation } from '../analysis/observation.js';
import { field, type Json, type JsonObject } from '../json.js';
import { isStopped } from '../protocol/dialect.js';

/** What was typed from one rest of the machine to the next, and what came of it. */
export interface Turn {
  lines: string[];
  seen: Observation;
  /** The board's report before it. */
  before: JsonObject;
}

const PRECISION = 0.001;
/** A move of no length leaves the state as it was, so any of these may follow the same line. */
const AT_REST = { $in: [1, 3, 4] };
const DEPENDS_ON_TIMING = /^(pos.|mpo.|vel|feed|line|momo|hold|pwr.)$/;

/** A test file that sends the same lines and expects what was observed. */
export function testFileOf(turns: Turn[], board: string): string {
  const tests = turns.map((turn) => {
    const parts = Object.entries(testOf(turn)).filter(([, value]) => value !== undefined);
    return `#\n{\n${parts.map(([key, value]) => `  "${key}": ${JSON.stringify(value)}`).join(',\n')}\n}\n`;
  });
  const head = `# Saved from the console of ${board}.\n# It expects the machine to start as it did then.\n`;
  return `${head}{ "defaults": { "precision": ${PRECISION} } }\n${tests.join('')}`;
}

function testOf({ lines, seen, before }: Turn): Record<string, Json | undefined> {
  const stat = seen.settled?.stat;
  // What the board shows on the way depends on when a person pressed a key.
  const wasInterrupted = lines.length > 1 || (stat !== undefined && !isStopped(stat));
  const replies = seen.replies.map(
    ({ values: { status = 0, count: _, gc: __, n: ___, ...body } }): JsonObject =>
      lines.length > 1 ? { status } : { status, ...body },
  );
  const isAnswered = replies.length > 0 && seen.unanswered.length === 0 && replies.length === seen.replyCount;
  const isUniform = replies.every((reply) => isDeepStrictEqual(reply, replies[0]));

  const moved = seen.settled?.moved;
  const status = Object.entries(seen.polled?.asked ? seen.polled.listed : {}).filter(([key, value]) => {
    if (key === 'vel' || (wasInterrupted && DEPENDS_ON_TIMING.test(key))) return false;
    return !isDeepStrictEqual(field(before, key), value) || (moved && key === 'stat');
  });
  const sr = Object.fromEntries(
    status.map(([key, value]) => [key, key === 'stat' && moved && (value === 1 || value === 3) ? AT_REST : value]),
  );
  const st = seen.exceptions[0]?.st;
  const firstText = seen.text.trim().split('\n')[0]?.trim();

  return {
    t: { label: lines.filter((line) => !line.startsWith('del ')).join(', '), send: lines },
    r: isAnswered ? (isUniform ? replies[0] : replies) : undefined,
    sr: status.length > 0 ? sr : undefined,
    er: st === undefined ? undefined : { st },
    text: firstText && !isAnswered ? { $regex: firstText.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&') } : undefined,
  };
}
