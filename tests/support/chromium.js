import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

export const executablePath =
  process.env.CHROMIUM ??
  (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => ['chromium', 'chromium-browser'].map((name) => join(folder, name)))
    .find(existsSync);
if (!executablePath) process.stderr.write('Skipping what needs a browser: no chromium on PATH, and no CHROMIUM.\n');

export const launch = () => chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
