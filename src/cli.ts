#!/usr/bin/env node
import { VERSION } from './version.js';

const argv = process.argv.slice(2);
// Scripts ask for the version often, and loading the argument parser would double its time.
if (argv.join() === '--version') process.stdout.write(`${VERSION}\n`);
else process.exitCode = await (await import('./commands/program.js')).main(argv);
