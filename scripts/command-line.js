// Writes docs/reference/command-line.md from the program's own help. Run it with `npm run docs`.
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { FLAGS } from '../dist/commands/arguments.js';
import { defineCommands, ENVIRONMENT } from '../dist/commands/definitions.js';
import { EXIT_MEANINGS } from '../dist/commands/exit-codes.js';

export const PAGE = fileURLToPath(new URL('../docs/reference/command-line.md', import.meta.url));

const code = (text) => `\`${text}\``;
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const withCode = (text) => text.replace(/(?<![\w-])--[a-z-]+|\$\{name\}|\$\w+|\b(tcp|rfc2217):\/\/HOST:PORT/g, code);
const table = (headings, rows) =>
  [headings, headings.map(() => '---'), ...rows].map((cells) => `|${cells.join('|')}|`).join('\n');

const groupOf = (option) => option.helpGroupHeading?.slice(0, -1);
const shortName = (group) => group.replace(/ \(.*/, '');
const link = (group) => `[${shortName(group)}](#${shortName(group).toLowerCase().replaceAll(' ', '-')})`;

function flagTable(options) {
  const rows = options.map(({ flags, description, defaultValue, argChoices }) => {
    const [, meaning, fallback = defaultValue] = /^(.*?)(?: \(default: (.*)\))?$/.exec(description);
    const usage = argChoices ? flags.replace(/<.*>/, argChoices.join('\\|')) : flags;
    return [code(usage), withCode(meaning), withCode(String(fallback ?? ''))];
  });
  const hasDefaults = rows.some((row) => row[2]);
  const columns = (row) => row.slice(0, hasDefaults ? 3 : 2);
  return table(columns(['Flag', 'Meaning', 'Default']), rows.map(columns));
}

function usageOf(command) {
  const names = command.parent.parent ? [command.parent.name(), command.name()] : [command.name()];
  const args = command.registeredArguments.map((argument) => {
    const name = `${argument.name()}${argument.variadic ? '...' : ''}`;
    return argument.required ? `<${name}>` : `[${name}]`;
  });
  return [...names, ...args].join(' ');
}

function commandSection(command, shared) {
  const visible = command.options.filter(({ hidden }) => !hidden);
  const groups = shared.filter((group) => visible.some((option) => groupOf(option) === group));
  const refused = command.options.filter(({ hidden }) => hidden).map(({ long }) => code(long));
  const own = visible.filter((option) => !shared.includes(groupOf(option)));
  const except = refused.length > 0 ? `, but not ${refused.join(', ')}` : '';
  const sharedFlags = groups.length > 0 ? ` Shared flags: ${groups.map(link).join(', ')}${except}.` : '';
  return [
    `### ${code(usageOf(command))}`,
    `${withCode(capital(command.description()))}.${sharedFlags}`,
    ...(own.length > 0 ? [flagTable(own)] : []),
  ];
}

function groupSection(group) {
  const remark = / \((.*)\)/.exec(group)?.[1];
  return [
    `### ${shortName(group)}`,
    ...(remark ? [`Written ${remark.replace(/-$/, code)}.`] : []),
    flagTable(FLAGS[group]()),
  ];
}

export function commandLinePage() {
  const commands = defineCommands(() => {}).commands.flatMap((one) => (one.commands.length > 0 ? one.commands : one));
  const usersOf = (group) => commands.filter(({ options }) => options.some((option) => groupOf(option) === group));
  const shared = Object.keys(FLAGS).filter((group) => usersOf(group).length > 1);
  const blocks = [
    '# The command line',
    '<!-- Written by `npm run docs`. Do not edit. -->',
    '`test-master COMMAND --help` (or `-h`) prints the flags of one command, with examples. `test-master --version` (or `-V`) prints the version.',
    '## Commands',
    ...commands.flatMap((command) => commandSection(command, shared)),
    '## Shared flags',
    '`-v`, `--fail`, `--delay`, `--listen` and `--timeout` override the test files. Their defaults apply where a file sets no value.',
    ...shared.flatMap(groupSection),
    '## Environment variables',
    table(
      ['Name', 'Meaning'],
      ENVIRONMENT.map(([name, meaning]) => [code(name), withCode(meaning)]),
    ),
    '## Exit codes',
    table(
      ['Code', 'Meaning'],
      EXIT_MEANINGS.map(([codes, meaning]) => [codes, withCode(meaning)]),
    ),
    'With several boards, an interrupt comes before code 3, and code 3 before code 1.',
  ];
  return `${blocks.join('\n\n')}\n`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(PAGE, commandLinePage());
