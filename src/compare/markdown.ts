import { list, row, text } from '../reporters/markdown-text.js';
import type { Change, Comparison } from './change.js';
import { describeChange, headlineOf } from './phrases.js';

export function render(comparison: Comparison): string {
  const { between, changes, notes } = comparison;
  const show = (change: Change) => {
    const { kind, tests } = change;
    const seen = tests.map(({ place, label, detail }) => `${place} ${label}${detail ? `: ${detail}` : ''}`);
    return row([[kind], [describeChange(change, comparison)], seen, tests.slice(0, 1).map(({ rerun }) => rerun)]);
  };
  const blocks = [
    `## test-master compare: ${text(between.join('; '))}`,
    headlineOf(comparison),
    ...notes.map((note) => `> **Note:** ${text(note)}`),
    list(changes, show, ['Kind', 'Change', 'Tests', 'Rerun']),
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}
