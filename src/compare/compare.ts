import { commandLine } from '../command-line.js';
import { isObject } from '../json.js';
import type { Bench } from '../record/benches.js';
import { partsByBoard, partsOf } from '../record/parts.js';
import { groupBy } from '../record/results.js';
import type { BoardRecord, RunRecord, TestRecord } from '../record/schema.js';
import { placeOf, titleOf } from '../reporters/phrases.js';
import { type Conduct, conductOn, dialectOn, listsRefusalsAndReports, type Sides } from './behaviour.js';
import { benchesIn, describeBenches } from './boards.js';
import { type Change, type Comparison, type Difference, KINDS, type Sighting } from './change.js';
import { MUCH_SLOWER } from './duration.js';
import { differencesOfRefusals } from './hooks.js';
import { ignoring } from './keys.js';
import { describeOmission, type LeftOut, omissionsOf } from './omissions.js';
import { compareResults, type Settings } from './results.js';
import { differencesOfExceptions } from './state.js';

export type { Settings };

type Seen = [where: Conduct | undefined, Difference];

/** How the boards of `now` behaved differently from those of `old`, whatever the tests checked. */
export function compareRecords(records: Sides<RunRecord>, settings: Settings): Comparison {
  const { pairs, unpaired } = benchesIn(records);
  const isReseeded = seedsOf(records[0]) !== seedsOf(records[1]);
  const results = pairs.map((benches) => {
    const between = describeBenches(benches);
    const conduct: Sides<Conduct[]> = [conductOf(benches[0]), conductOf(benches[1])];
    const { seen, leftOut, compared } = compareResults(conduct, settings, isReseeded);
    const changes = grouped([...seen, ...strayDifferences(benches, settings)], between, rerunIn(records[1]));
    return { between, compared, leftOut, changes };
  });
  const rank = ({ kind }: Change) => KINDS.indexOf(kind);
  const leftOut = omissionsOf(results.flatMap((result) => result.leftOut));
  return {
    between: results.map(({ between }) => between),
    compared: results.reduce((sum, { compared }) => sum + compared.size, 0),
    changes: results
      .flatMap(({ changes }) => changes)
      .sort((a, b) => rank(a) - rank(b) || b.tests.length - a.tests.length),
    leftOut,
    notes: [
      ...records.flatMap(({ outcome, reason }, side) =>
        outcome === 'error' || outcome === 'interrupted'
          ? `The outcome of the ${side ? 'new' : 'old'} run is "${outcome}"${reason ? `: ${reason}` : '.'}`
          : [],
      ),
      ...unpaired.map(({ name, boards }) => `Not compared: ${name} on ${boards[0].name}, which only one record has.`),
      ...leftOut.map(describeOmission),
    ],
  };
}

/**
 * Like `compareRecords`, for some results of one board on each side. The results must be in the order of their runs.
 */
export function compareTests(
  [old, now]: Sides<{ board: BoardRecord; tests: TestRecord[] }>,
  settings: Settings = { ignore: [], slower: MUCH_SLOWER },
): { differences: { test: TestRecord; difference: Difference }[]; leftOut: LeftOut[] } {
  const { seen, leftOut } = compareResults(
    [conductOn(old.board, old.tests), conductOn(now.board, now.tests)],
    settings,
  );
  return { differences: seen.map(([{ test }, difference]) => ({ test, difference })), leftOut };
}

/** The exception reports that came between the tests, and the refusals in `before_all` and `after_all`. */
function strayDifferences([old, now]: Sides<Bench>, { ignore }: Settings): Seen[] {
  const isIgnored = ignoring(ignore);
  const exceptionsOn = ({ boards }: Bench) => boards.flatMap(({ exceptions = [] }) => exceptions);
  const refusalsOn = ({ boards }: Bench) => boards.flatMap(({ refusals = [] }) => refusals);
  const hooksOn = ({ tests }: Bench) =>
    [...new Set(tests.filter(listsRefusalsAndReports).map(({ terms }) => String(terms?.hooks)))].sort().join();
  return [
    ...differencesOfExceptions(exceptionsOn(old), exceptionsOn(now), {
      isIgnored,
      moved: false,
      dialect: dialectOn(now.boards[0]),
    }).map((stray) => ({
      ...stray,
      summary: `${stray.summary} outside any test`,
    })),
    ...(hooksOn(old) === hooksOn(now) ? differencesOfRefusals(refusalsOn(old), refusalsOn(now), isIgnored) : []).map(
      (stray) => ({
        ...stray,
        summary: `${stray.summary}: ${stray.detail}`,
      }),
    ),
  ].map((stray) => [undefined, stray]);
}

function conductOf({ boards, tests }: Bench): Conduct[] {
  return boards.flatMap((board) =>
    conductOn(
      board,
      tests.filter((test) => test.board === board.name),
      board.found,
    ),
  );
}

const seedsOf = (record: RunRecord) => [...new Set(partsOf(record).map(({ seed }) => seed))].join();

function grouped(seen: Seen[], between: string, rerun: (where: Conduct) => string): Change[] {
  return [...groupBy(seen, ([, { kind, summary }]) => [kind, summary]).values()].map((group) => {
    const [[, { kind, summary, key }]] = group;
    const tests = new Map<string, Sighting>();
    for (const [where, { detail, old, new: now, traces }] of group) {
      if (!where || tests.has(where.test.id)) continue;
      const { test } = where;
      const label = titleOf({ ...test, round: undefined });
      tests.set(test.id, {
        id: test.id,
        label,
        place: placeOf(test),
        detail,
        old,
        new: now,
        rerun: rerun(where),
        traces,
      });
    }
    return { kind, summary, key, between, tests: [...tests.values()] };
  });
}

/** Gives the command that runs one test again, with the flags that decide what the test sends. */
function rerunIn(record: RunRecord): (where: Conduct) => string {
  const parts = partsByBoard(record);
  return ({ test, board }) => {
    const { asked, seed } = parts.get(board.name) ?? {};
    const { vars, root, delay } = asked?.overrides ?? {};
    const named = Object.entries({ port: board.port, seed, root, delay });
    const values = Object.entries(isObject(vars) ? vars : {}).map(([name, value]) => [
      'var',
      `${name}=${JSON.stringify(value)}`,
    ]);
    const flags = [...named, ...values].flatMap(([name, value]) =>
      value === undefined ? [] : [`--${name}`, String(value)],
    );
    return commandLine(test.suite ?? placeOf(test), '-v', '3', ...flags);
  };
}
