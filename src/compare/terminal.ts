import kleur from 'kleur';
import { printable } from '../printable.js';
import { renderNote } from '../reporters/terminal.js';
import { type Change, type Comparison, KINDS } from './change.js';
import { describeChange, headlineOf } from './phrases.js';

const TESTS_SHOWN = 3;
const INDENT = ' '.repeat(11);

export function render(comparison: Comparison): string {
  const { between, changes, notes } = comparison;
  return [
    `${kleur.bold(printable(between.join('; ')))}\n\n`,
    ...changes.map((change) => renderChange(change, comparison)),
    ...notes.map((note) => renderNote('note', note)),
    `${(changes.length > 0 ? kleur.yellow : kleur.green)().bold(headlineOf(comparison))}\n`,
  ].join('');
}

function renderChange(change: Change, comparison: Comparison): string {
  const { kind, tests } = change;
  const paint = KINDS.indexOf(kind) <= KINDS.indexOf('status') ? kleur.red : kleur.yellow;
  const rows = tests
    .slice(0, TESTS_SHOWN)
    .map(
      ({ place, label, detail }) =>
        `${kleur.dim(printable(place))}  ${printable(detail ? `${label}: ${detail}` : label)}`,
    );
  if (tests.length > TESTS_SHOWN) rows.push(kleur.dim(`and ${tests.length - TESTS_SHOWN} more`));
  if (tests[0]) rows.push(`${kleur.dim('rerun')}  ${printable(tests[0].rerun)}`);
  const head = `${paint(kind.padEnd(INDENT.length))}${kleur.bold(printable(describeChange(change, comparison)))}`;
  return `${[head, ...rows.map((row) => INDENT + row)].join('\n')}\n\n`;
}
