#!/usr/bin/env node
import { createRequire } from 'node:module';

const load = createRequire(import.meta.url);
const argv = process.argv.slice(2);
// Scripts ask for the version often, and loading the program would double its time.
if (argv.join() === '--version') process.stdout.write(`${load('../package.json').version}\n`);
else {
  const { main }: typeof import('./commands/program.js') = load('./program.cjs');
  process.exitCode = await main(argv);
}
