import kleur from 'kleur';
import { printable } from '../printable.js';
import type { Changes } from './baseline.js';
import type { Decision } from './decide.js';
import { type Finding, findingLine } from './finding.js';

/** The first line is the bare verdict, never coloured, for scripts to read. */
export function renderDecision({ verdict, reasons, notes, changes, next }: Decision): string {
  const paint = { block: kleur.red, review: kleur.yellow, note: kleur.dim };
  const line = (finding: Finding) =>
    printable(findingLine(finding)).replace(/^\w+/, (word) => paint[finding.level](word));
  const lines = [verdict, ...reasons.map(line), ...(notes.length > 0 ? ['', ...notes.map(line)] : [])];
  const advice = next === undefined ? [] : ['', `Next: ${printable(next)}`];
  return `${[...lines, ...(changes ? changeLines(changes) : []), ...advice].join('\n')}\n`;
}

function changeLines(changes: Changes): string[] {
  const kinds = Object.entries(changes).map(([kind, tests]) => ({
    kind: kind === 'broken' ? 'newly broken' : kind,
    tests,
  }));
  return [
    '',
    `Since the baseline: ${kinds.map(({ kind, tests }) => `${tests.length} ${kind}`).join(', ')}`,
    ...kinds.flatMap(({ kind, tests }) => tests.map(({ name }) => `  ${kind.padEnd(14)}${printable(name)}`)),
  ];
}
