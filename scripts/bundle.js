// Bundles the pages for the browser, and the command into one file. Finding and linking its modules one by one would
// take longer than a short run does.
import { build } from 'esbuild';

const common = { bundle: true, logLevel: 'warning' };

await build({
  ...common,
  entryPoints: ['report', 'station'].flatMap((page) => [`pages/${page}/main.ts`, `pages/${page}/style.css`]),
  outdir: 'dist/pages',
});

// As CommonJS, so that a library is loaded only once a command needs it.
await build({
  ...common,
  entryPoints: ['src/commands/program.ts'],
  outfile: 'dist/program.cjs',
  platform: 'node',
  packages: 'external',
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': 'bundleUrl' },
  banner: { js: "'use strict';\nconst bundleUrl = require('node:url').pathToFileURL(__filename);" },
});
