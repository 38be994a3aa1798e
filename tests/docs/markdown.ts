import { readdirSync, readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { marked } from 'marked';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const read = (path) => readFileSync(join(ROOT, path), 'utf8');

/** Paths from the root, with forward slashes. */
export const filesIn = (folder, pattern) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .map((name) => `${folder}/${name.replaceAll(sep, '/')}`)
    .filter((path) => pattern.test(path));

export const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...['docs', 'firmware-fixtures'].flatMap((one) => filesIn(one, /\.md$/)),
];

const lexed = new Map();

/** Every token of a page that has one of these types, at any depth. */
export function tokensOf(page, ...types) {
  if (!lexed.has(page)) {
    const all = [];
    marked.walkTokens(marked.lexer(read(page)), (token) => void all.push(token));
    lexed.set(page, all);
  }
  return lexed.get(page).filter(({ type }) => types.includes(type));
}

/** The pages whose code blocks are all run. The internals show pieces of code, which are not. */
export const RUN_PAGES = PAGES.filter((page) => !/^(CONTRIBUTING|docs\/internals)/.test(page));

/**
 * What a page tells its reader to do, in order. The words after a fence's language say what a block is:
 *
 * | Fence               | The block is                                                         |
 * | `json5 move.json`   | a file to save under that name, in any language                      |
 * | `sh`                | commands that each exit with 0                                       |
 * | `sh exit=1`         | commands that each exit with that code                               |
 * | `sh background`     | a server, which runs until the end of the page                       |
 * | `sh in=.ci/run`     | commands that this script runs, because they install or test us      |
 * | `text`              | the output of the commands before it; `...` stands for any text      |
 * | `text typed`        | the input of the commands before it                                  |
 * | `yaml workflow`     | a GitHub workflow                                                    |
 */
export function actionsOf(page) {
  const actions = [];
  for (const { lang = '', text } of tokensOf(page, 'code')) {
    const [language, ...words] = lang.split(' ');
    const options = Object.fromEntries(words.map((word) => [...word.split('='), true].slice(0, 2)));
    const last = actions.at(-1);
    if (language === 'sh') actions.push({ kind: 'commands', commands: commandsIn(text), ...options });
    else if (options.workflow) actions.push({ kind: 'workflow', text });
    else if (/^[\w/-]+\.\w+$/.test(words[0] ?? ''))
      actions.push({ ...options, kind: 'file', name: words[0], text: `${text}\n` });
    else if (lang === 'text typed' && last?.kind === 'commands') last.input = `${text}\n`;
    else if (lang === 'text' && last?.kind === 'commands' && !last.in && !last.output) last.output = text;
    else actions.push({ kind: 'unknown', text });
  }
  return actions;
}

const commandsIn = (text) =>
  text
    .replaceAll('\\\n', '')
    .split('\n')
    .map((line) => line.replace(/(^|\s+)#.*/, ''))
    .filter(Boolean);

/** The script of each `run:` step of a workflow, on one line. */
export function stepsOf(workflow) {
  return [...workflow.matchAll(/^( *)- run: (?:>\n((?:\1 {3,}.*\n)+)|(.*))/gm)].map(
    ([, , folded, line]) => line ?? folded.replace(/\s+/g, ' ').trim(),
  );
}
