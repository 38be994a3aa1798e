import { printable } from '../printable.js';
import { overviewOf } from '../record/overview.js';
import { partsOf } from '../record/parts.js';
import { groupBy } from '../record/results.js';
import type { RunRecord, TestRecord } from '../record/schema.js';
import { summarize } from '../record/summary.js';
import { escapeMarkup } from './markup.js';
import {
  boardRemarks,
  causesOf,
  doubtLines,
  identityOf,
  measurementsOf,
  placeOf,
  remarksOf,
  titleOf,
} from './phrases.js';

type Attributes = Record<string, string | number>;

/** One test suite per file and board. A fault outside the tests becomes a test case with an error, because CI servers look only at test cases. */
export function render(record: RunRecord): string {
  const { tests, faults, notices } = overviewOf(record);
  const boards = new Map(record.boards.map((board) => [board.name, board]));
  const taken = new Map<string, Map<string, number>>();
  const suites = [...groupBy(tests, (test) => [test.board, test.suite ?? test.file]).values()].flatMap((group) => {
    const [{ board: boardName, suite, file }] = group;
    const board = boards.get(boardName);
    const name = boards.size > 1 ? `${suite ?? file} on ${boardName}` : (suite ?? file);
    const { firmware, build, id, port, simulated } = board ?? {};
    const facts = { board: boardName, firmware, build, id, port, simulated, replayed: record.replayed };
    const output = [...notices, ...(board ? [`${boardName}: ${identityOf(board)}`, ...boardRemarks(board)] : [])];
    const classname = classnameOf(suite ?? file, boards.size > 1 ? ` on ${boardName}` : '');
    const names = taken.get(classname) ?? new Map<string, number>();
    taken.set(classname, names);
    return element('testsuite', { name, ...totals(group, 0) }, [
      ...properties({ ...facts, ...metaFacts(partsOf(record).find((part) => part.boards.includes(boardName))) }),
      ...group.flatMap((test) => testCase(test, classname, unique(printable(titleOf(test)), names))),
      ...lines('system-out', {}, output),
    ]);
  });
  const faultCases = faults.flatMap((message, index) =>
    element(
      'testcase',
      { name: `fault ${index + 1}`, classname: 'run', time: 0 },
      lines('error', { message, type: 'run' }, [message]),
    ),
  );
  const run =
    faults.length > 0 || tests.length === 0
      ? element('testsuite', { name: 'run', ...totals([], faults.length) }, [
          ...(record.meta ? properties(metaFacts(record)) : []),
          ...faultCases,
          ...lines('system-out', {}, notices),
        ])
      : [];
  const marks = [record.boards.some(({ simulated }) => simulated) && '(simulated)', record.replayed && '(replayed)'];
  const name = ['test-master', ...marks.filter(Boolean)].join(' ');
  const root = element('testsuites', { name, ...totals(tests, faults.length) }, [...run, ...suites]);
  return `<?xml version="1.0" encoding="UTF-8"?>\n${root.join('\n')}\n`;
}

/** Jenkins takes what follows the last dot for the class, and the rest for its package. */
function classnameOf(file: string, onBoard: string): string {
  const path = file.replace(/\.json$/i, '').split('/');
  return `${path.map(undotted).join('.')}${undotted(onBoard)}`;
}

const undotted = (name: string) => name.replaceAll('.', '_');

function testCase(test: TestRecord, classname: string, name: string): string[] {
  const { file, line, durationMs } = test;
  return element('testcase', { name, classname, file, line, time: seconds(durationMs) }, [
    ...result(test),
    ...lines('system-out', {}, [...doubtLines(test), ...measurementsOf(test), ...remarksOf(test)]),
  ]);
}

function result(test: TestRecord): string[] {
  if (test.outcome === 'passed') return [];
  const causes = causesOf(test);
  const [message = ''] = causes;
  if (test.outcome === 'skipped') return element('skipped', { message }, []);
  if (test.outcome === 'not-run') return element('skipped', { message: `not run: ${message}` }, []);
  const lastReport = test.lastReport ? [`last report: ${test.lastReport}`] : [];
  const tag = test.outcome === 'failed' ? 'failure' : 'error';
  return lines(tag, { message, type: test.outcome }, [...causes, ...lastReport, `at ${placeOf(test)}`]);
}

/** CI servers keep one case per name, so a pass could hide a failure with the same label. */
function unique(name: string, taken: Map<string, number>): string {
  const uses = (taken.get(name) ?? 0) + 1;
  taken.set(name, uses);
  return uses === 1 ? name : unique(`${name} (${uses})`, taken);
}

function totals(tests: TestRecord[], faults: number): Attributes {
  const { failed, error, skipped, notRun } = summarize(tests);
  const time = seconds(tests.reduce((sum, { durationMs }) => sum + durationMs, 0));
  return { tests: tests.length + faults, failures: failed, errors: error + faults, skipped: skipped + notRun, time };
}

function metaFacts({ meta = {} }: Pick<RunRecord, 'meta'> = {}): Record<string, string> {
  return Object.fromEntries(Object.entries(meta).map(([name, value]) => [`meta.${name}`, value]));
}

function properties(facts: Record<string, unknown>): string[] {
  const known = Object.entries(facts).filter(([, value]) => value !== undefined && value !== null);
  const children = known.flatMap(([name, value]) => element('property', { name, value: String(value) }, []));
  return element('properties', {}, children);
}

function seconds(ms: number): string {
  return (ms / 1000).toFixed(3);
}

function element(tag: string, attributes: Attributes, children: string[]): string[] {
  const start = startTag(tag, attributes);
  return children.length === 0 ? [`${start}/>`] : [`${start}>`, ...children.map((line) => `  ${line}`), `</${tag}>`];
}

function lines(tag: string, attributes: Attributes, text: string[]): string[] {
  return text.length === 0 ? [] : [`${startTag(tag, attributes)}>${text.map(escapeMarkup).join('\n')}</${tag}>`];
}

function startTag(tag: string, attributes: Attributes): string {
  const pairs = Object.entries(attributes).map(([name, value]) => ` ${name}="${escapeMarkup(String(value))}"`);
  return `<${tag}${pairs.join('')}`;
}
