import { escapeMarkup as text } from '../reporters/markup.js';
import { page } from '../reporters/page.js';
import { type Child, overlay } from '../reporters/plot.js';
import { type Change, type Comparison, KINDS, type Sighting } from './change.js';
import { describeChange, headlineOf } from './phrases.js';

const TESTS_SHOWN = 50;
const PLOTS_SHOWN = 12;

/** One file with no script. */
export function render(comparison: Comparison): string {
  const { between, changes, notes } = comparison;
  const verdict = changes.length > 0 ? ['doubt', 'changed'] : ['passed', 'unchanged'];
  return page(
    `${verdict[1]}: test-master compare`,
    `<header>
<p class="muted">${text(between.join(' · '))}</p>
<h1><span id="verdict" class="${verdict[0]}">${verdict[1]}</span> <span>${headlineOf(comparison)}</span></h1>
${notes.map((note) => `<p class="notice doubt">${text(note)}</p>`).join('\n')}
</header>
<main>${changes.length > 0 ? `<div class="card">${changes.map((change) => entry(change, comparison)).join('\n')}</div>` : ''}</main>`,
  );
}

function entry(change: Change, comparison: Comparison): string {
  const { kind, tests } = change;
  const tone = KINDS.indexOf(kind) <= KINDS.indexOf('status') ? 'failed' : 'doubt';
  const more =
    tests.length > TESTS_SHOWN
      ? `<p class="muted">And ${tests.length - TESTS_SHOWN} more, which --json lists.</p>`
      : '';
  return `<details class="test change"${kind === 'path' ? ' open' : ''}>
<summary><span class="badge ${tone}">${kind}</span><span class="title">${text(describeChange(change, comparison))}</span></summary>
<div class="detail">${tests.slice(0, TESTS_SHOWN).map(sighting).join('\n')}${more}</div>
</details>`;
}

function sighting({ label, place, detail, rerun, traces }: Sighting, index: number): string {
  return `<section>
<p><b>${text(label)}</b> <span class="muted">${text(place)}</span></p>
${detail ? `<p><code>${text(detail)}</code></p>` : ''}
${traces && index < PLOTS_SHOWN ? overlay({ html: element, svg: element }, traces.old, traces.new).markup : ''}
<p class="fact"><span class="muted">Rerun</span><code>${text(rerun)}</code></p>
</section>`;
}

interface Markup {
  markup: string;
}

function element(tag: string, attributes: Record<string, string | number>, ...children: Child<Markup>[]): Markup {
  const pairs = Object.entries(attributes).map(([name, value]) => ` ${name}="${text(String(value))}"`);
  const content = children.map((child) => (typeof child === 'string' ? text(child) : child ? child.markup : ''));
  return { markup: `<${tag}${pairs.join('')}>${content.join('')}</${tag}>` };
}
