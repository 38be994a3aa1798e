import kleur from 'kleur';
import { printable } from '../printable.js';
import type { Explored } from '../record/explored.js';
import type { RunRecord } from '../record/schema.js';
import { counted, duration } from '../reporters/phrases.js';
import type { Finding } from './findings.js';
import type { Machine } from './machine.js';

const INDENT = ' '.repeat(9);
const WIDTH = 110;

const HEADINGS: Record<string, string> = {
  new: 'New findings',
  known: 'Already in the folder',
  both: 'Wrong in both builds',
  old: 'Wrong only in the old build',
};

const row = (text: string) => `${INDENT}${printable(text)}\n`;

export function renderSurvey({ axes, codes, settings }: Machine): string {
  const parts = [
    `axes ${axes.join(' ').toUpperCase()}`,
    counted(codes.length, 'code'),
    counted(settings.size, 'setting'),
  ];
  return `${kleur.dim('found ')}  ${parts.join(', ')}\n`;
}

/** A new finding, as soon as it is confirmed. `rerun` is the command that runs its file. */
export function renderFinding({ label, lines, file, caveat, result }: Finding, rerun: string): string {
  const [, ...moreOfReason] = result?.reason?.split('\n') ?? [];
  return [
    `${kleur.red().bold('FINDING')}  ${printable(label)}\n`,
    ...lines.map((line) => row(`> ${line}`)),
    ...moreOfReason.map(row),
    ...(caveat ? [row(caveat)] : []),
    ...(file ? [row(`rerun  ${rerun}`)] : []),
  ].join('');
}

/** What was covered, what was not, and every finding. */
export function renderExplored({ explored, durationMs = 0, seed, outcome }: RunRecord): string {
  if (!explored) return '';
  const { features, still, moving, findings } = explored;
  const tried = features.filter(({ cases }) => cases > 0);
  const whyNot = ({ why }: Explored['features'][number]) => why ?? 'no time or writes left';
  const reasons = [...new Set(features.filter(({ cases }) => cases === 0).map(whyNot))];
  const listed = Object.entries(HEADINGS).flatMap(([standing, heading]) => {
    const some = findings.filter((finding) => finding.standing === standing);
    const rows = some.map(
      ({ label, file, cases, lines, caveat }) =>
        `  ${printable(label)}\n${row(`${file ?? lines.join(', ')} (${counted(cases, 'case')})${caveat ? `. ${caveat}` : ''}`)}`,
    );
    return some.length > 0 ? [`${kleur.bold(heading)}\n`, ...rows] : [];
  });
  const fresh = findings.filter(({ standing }) => standing === 'new').length;
  const verdict =
    fresh > 0
      ? kleur.red().bold(counted(fresh, 'new finding'))
      : (outcome === 'passed' ? kleur.green() : kleur).bold('Nothing new');
  return [
    '\n',
    paragraph(
      'Covered',
      tried.map(({ about, tried, variants }) => (tried < variants ? `${about} (${tried} of ${variants})` : about)),
    ),
    ...reasons.map((why) =>
      paragraph(
        `Not covered, ${why}`,
        features.filter((one) => one.cases === 0 && whyNot(one) === why).map(({ about }) => about),
      ),
    ),
    paragraph('Never covered', [
      'step pulses and pins, since only the wire is seen',
      'switches and inputs',
      'files and macros',
    ]),
    ...notesOn(explored).map((note) => `${note}\n`),
    ...listed,
    `${verdict} in ${counted(still.count + moving.count, 'case')}, ${moving.count} with motion, in ${duration(durationMs)}, with --seed ${seed}.\n`,
  ].join('');
}

function notesOn({ against, skipped, unconfirmed, writes }: Explored): string[] {
  const notes = [
    !against && 'With no --against, lines whose correct result is not known were checked only for crashes and hangs.',
    skipped > 0 &&
      `${counted(skipped, 'case')} left out or cut down, to keep within --writes or to avoid a known hang.`,
    unconfirmed > 0 &&
      `${counted(unconfirmed, 'symptom')} did not repeat on a freshly started board, and ${unconfirmed === 1 ? 'is' : 'are'} not reported.`,
    writes > 0 && `At most ${counted(writes, 'value')} went to a board's EEPROM or flash.`,
  ];
  return notes.filter((note) => note !== false);
}

function paragraph(heading: string, items: string[]): string {
  const lines = [''];
  for (const word of `${heading}: ${items.join('; ')}.`.split(' ')) {
    const last = lines.pop() ?? '';
    lines.push(...(last.length + word.length < WIDTH ? [last ? `${last} ${word}` : word] : [last, `  ${word}`]));
  }
  return items.length > 0 ? `${lines.join('\n')}\n` : '';
}
