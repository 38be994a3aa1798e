import { describeCheck } from '../analysis/explain.js';
import { printable } from '../printable.js';
import { outcomeOf } from '../record/results.js';
import type { Attempt, Check, RunRecord, TestRecord } from '../record/schema.js';
import type { AttemptView, CheckView, View } from './html-view.js';
import { causesOf, doubtLines, duration, listSamples, placeOf, remarksOf, statisticsOf, titleOf } from './phrases.js';
import { caveatOf, marksOf, resultOf } from './results.js';

/** Puts the record into words here, so that the page reads as every other report does. */
export function viewOf({ boards, tests }: RunRecord): View {
  const names = boards.map(({ name }) => name);
  const rowOf = matrixRows();
  return {
    boards: names.map(printable),
    tests: tests.map((test) => {
      const outcome = outcomeOf(test);
      return {
        ...attemptView({ ...test, outcome }),
        outcome: resultOf(test),
        id: printable(test.id),
        title: printable(titleOf(test)),
        place: printable(placeOf(test)),
        board: names.indexOf(test.board),
        row: rowOf(test),
        setup: test.kind === 'setup',
        doubts: marksOf(test),
        tags: (test.tags ?? []).map(printable),
        why: printable((outcome === 'passed' ? doubtLines(test) : causesOf(test)).join('; ') || (caveatOf(test) ?? '')),
        attempts: (test.attempts ?? []).map(attemptView),
      };
    }),
  };
}

function matrixRows(): (test: TestRecord) => number {
  const rows = new Map<string, number>();
  return ({ id, round }) => {
    const key = `${round} ${id}`;
    const row = rows.get(key) ?? rows.size;
    rows.set(key, row);
    return row;
  };
}

function attemptView(attempt: Attempt): AttemptView {
  const { outcome, reason, status, lastReport = '', wire = [], wireOmitted = 0, trace = [] } = attempt;
  return {
    outcome,
    duration: outcome === 'skipped' || outcome === 'not-run' ? '' : duration(attempt.durationMs),
    remarks: [...(reason ? [reason] : []), ...remarksOf(attempt)].map(printable),
    checks: attempt.checks.map(checkView),
    status: Object.keys(status).length > 0 ? printable(JSON.stringify(status)) : '',
    lastReport: printable(lastReport),
    wire: wire.map(({ t, dir, data, own = false }) => [t, dir, printable(data), own]),
    wireOmitted,
    trace,
    expectedTrace: attempt.expectedTrace,
    stats: attempt.stats?.map(({ path, samples }) => ({
      path: printable(path),
      samples,
      words: [listSamples(samples), statisticsOf(samples)].filter(Boolean).join('; '),
    })),
  };
}

function checkView(check: Check): CheckView {
  const { expected, actual } = describeCheck(check);
  return {
    path: printable(check.path),
    expected: printable(expected),
    actual: printable(actual),
    outcome: check.marginal && check.outcome === 'passed' ? 'marginal' : check.outcome,
    note: printable([check.source === 'polled' && 'polled', check.note].filter(Boolean).join('; ')),
  };
}
