import { existsSync } from 'node:fs';
import { dirname, relative } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Observation } from '../analysis/observation.js';
import type { Controller } from '../board/board.js';
import { causeOf, UsageError } from '../errors.js';
import { field, isObject, type Json, type JsonObject } from '../json.js';
import type { Dialect } from '../protocol/driver.js';
import { isStopped } from '../protocol/vocabulary.js';
import { writeAtomically } from '../record/write.js';

/** What was typed from one rest of the machine to the next, and what came of it. */
export interface Turn {
  lines: string[];
  seen: Observation;
  /** The board's report before it. */
  before: JsonObject;
  /** A stop cut a move short just before it. */
  followsStop: boolean;
}

type TestObject = Record<string, Json | undefined>;

const PRECISION = 0.001;
const AXES = [...'xyzabcuvw'];
/** A move of no length leaves the state as it was, so any of these may follow the same line. */
const AT_REST = [1, 3, 4];
const CHANGES_ON_THE_WAY = /^(feed|line|momo|hold|rpm|pwr.)$/;

/** Writes a test file that sends the same lines and expects what was observed. Gives what to tell the person. */
export function saveTurns(turns: Turn[], { dialect, identity }: Controller, path: string, overwrites: boolean): string {
  if (turns.length === 0) throw new UsageError('there is nothing to save: no line has finished yet');
  if (!overwrites && existsSync(path)) {
    throw new UsageError(`${path} already exists. To overwrite it, type ".save! ${path}"`);
  }
  const fromThere = (line: string) =>
    line.replace(/^(\s*file\s+)(.*)/i, (_, word, file) => word + relative(dirname(path), file));
  const uncertain = new Set<string>();
  const tests = turns.map((turn) => testOf({ ...turn, lines: turn.lines.map(fromThere) }, uncertain, dialect));
  const objects = [{ defaults: { precision: PRECISION } }, ...startingModes(turns, dialect), ...tests].map((object) => {
    const parts = Object.entries(object).filter(([, value]) => value !== undefined);
    return `#\n{\n${parts.map(([key, value]) => `  "${key}": ${JSON.stringify(value)}`).join(',\n')}\n}\n`;
  });
  const head = `# Saved from the console of ${dialect.title} ${identity.build}.\n# The machine must start from the same position as it did then.\n`;
  try {
    writeAtomically(path, head + objects.join(''));
  } catch (error) {
    throw new UsageError(`cannot write ${path}: ${causeOf(error)}`);
  }
  return `Saved ${tests.length === 1 ? '1 test' : `${tests.length} tests`} to ${path}.`;
}

/** Without these, a board left in inches would go 25 times as far. */
function startingModes(turns: Turn[], { effectsOf }: Dialect): TestObject[] {
  const { unit, dist, coor } = turns[0]?.before ?? {};
  const codes = [
    typeof unit === 'number' && `G${20 + unit}`,
    typeof dist === 'number' && `G${90 + dist}`,
    typeof coor === 'number' && coor > 0 && `G${53 + coor}`,
  ].filter(Boolean);
  const needsThem = codes.length > 0 && turns.some(({ lines }) => lines.some((line) => effectsOf(line).isGcode));
  return needsThem
    ? [{ t: { label: 'The modes that it began in', setup: true, send: [['G80', ...codes].join(' ')] } }]
    : [];
}

/** `uncertain` holds the axes whose position depends on when a person pressed a key. It is brought up to date. */
function testOf({ lines, seen, before, followsStop }: Turn, uncertain: Set<string>, dialect: Dialect): TestObject {
  const { stat, moved } = seen.settled ?? {};
  const after = seen.polled?.asked ? seen.polled.listed : {};
  const isUnderWay = stat !== undefined && !isStopped(stat);
  const [line = '', ...joined] = lines;
  if (followsStop) for (const axis of AXES) uncertain.add(axis);
  const isAbsolute = dialect.effectsOf(line).moves && after.dist === 0;
  if (isAbsolute) for (const axis of AXES) if (line.toLowerCase().includes(axis)) uncertain.delete(axis);
  if (moved && lines.some((one) => /^([!~]*[%\x04\x18]|reset|realtime jog-cancel)/.test(one)))
    for (const axis of AXES) uncertain.add(axis);

  const isRepeatable = (key: string, group: string) => {
    const name = /^(pos|mpo)$/.test(group) ? group + key : key;
    // A whole report also shows what earlier lines left.
    const isLoose = isUnderWay || group === 'sr';
    const axis = /^(?:pos|mpo)(.)$/.exec(name)?.[1];
    return axis ? !isUnderWay && !uncertain.has(axis) : name !== 'vel' && !(isLoose && CHANGES_ON_THE_WAY.test(name));
  };
  const expectation = (values: JsonObject, group = ''): JsonObject =>
    Object.fromEntries(
      Object.entries(values)
        .filter(([key]) => isRepeatable(key, group))
        .map(([key, value]) => {
          if (isObject(value)) return [key, expectation(value, key)];
          return [key, key === 'stat' && AT_REST.includes(Number(value)) ? { $in: AT_REST } : value];
        }),
    );

  // A reply during a move shows wherever the machine happened to be.
  const replies = seen.replies.map(({ values: { status = 0, count: _, gc: __, n: ___, ...body } }) =>
    expectation(joined.length > 0 ? { status } : { status, ...body }),
  );
  const isAnswered = replies.length > 0 && seen.unanswered.length === 0 && replies.length === seen.replyCount;
  const changed = Object.entries(after).filter(
    ([key, value]) => !isDeepStrictEqual(field(before, key), value) || (moved && key === 'stat'),
  );
  const sr = expectation(Object.fromEntries(changed));
  // Beside a success, an exception report tells of the board's earlier state.
  const st = replies.length > 0 && replies.every(({ status }) => status === 0) ? undefined : seen.exceptions[0]?.st;
  // The text reports of a move depend on timing, but its prompt does not.
  const text = seen.text
    .split('\n')
    .map((one) => one.trim())
    .find((one) => one && (!moved || />$/.test(one)));

  const checks: TestObject = {
    r: isAnswered ? (replies.every((reply) => isDeepStrictEqual(reply, replies[0])) ? replies[0] : replies) : undefined,
    sr: Object.keys(sr).length > 0 ? sr : undefined,
    er: st === undefined ? undefined : { st },
    text: text && !isAnswered ? { $regex: text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&') } : undefined,
  };
  const label = lines.filter((one) => !one.startsWith('del ')).join(', ');
  const checksNothing = Object.values(checks).every((check) => check === undefined);
  return { t: { label, ...(checksNothing && { setup: true }), send: lines }, ...checks };
}
