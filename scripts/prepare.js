// Builds the package when it is installed from git or a checkout.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';

const run = (command) => execSync(command, { stdio: 'inherit' });

// For a global install from git, npm passes --global on to its temporary clone, which so gets no build tools.
if (!existsSync('node_modules/typescript')) run('npm ci --global=false --prefix . --include=dev --ignore-scripts');
run('npm run build');
