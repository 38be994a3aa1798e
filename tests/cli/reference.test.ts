import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { commandLinePage, PAGE } from '../../scripts/command-line.js';
import { defineCommands } from '../../src/commands/definitions.js';
import { EXIT } from '../../src/commands/exit-codes.js';

const page = readFileSync(PAGE, 'utf8');

it('has an up-to-date command-line reference (npm run docs rewrites it)', () => {
  expect(page).toBe(commandLinePage());
});

it('lists every command, flag and exit code in the command-line reference', () => {
  const commands = defineCommands(() => {}).commands.flatMap((command) => [command, ...command.commands]);
  const flags = commands.flatMap(({ options }) => options.map(({ long }) => long));
  const words = new Set(page.split(/[\s`|,]+/));
  const wanted = [...commands.map((command) => command.name()), ...flags, ...Object.values(EXIT).map(String)];
  expect(wanted.filter((word) => !words.has(word))).toEqual([]);
});
