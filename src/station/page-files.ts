import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { packaged } from '../packaged.js';
import { built } from '../reporters/page.js';

export interface PageFile {
  text: string;
  headers: Record<string, string>;
}

const CLOSED = "default-src 'none'; base-uri 'none'; form-action 'none'";

/** On every answer, unless a file of the page has a policy of its own. */
export const HEADERS = {
  'Content-Security-Policy': `${CLOSED}; frame-ancestors 'none'; sandbox`,
  'Cache-Control': 'no-store',
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'same-origin',
  'X-Content-Type-Options': 'nosniff',
};

const PAGE = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>test-master station</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="style.css">
<script type="module" src="main.js"></script>
</head>
<body><noscript>The station needs JavaScript.</noscript></body>
</html>
`;
const PAGE_POLICY =
  `${CLOSED}; script-src 'self'; style-src 'self'; connect-src 'self'; frame-src 'self'; img-src data:; ` +
  "frame-ancestors 'none'; require-trusted-types-for 'script'";

/**
 * A frame cannot send a key, so the page fetches a report and hands it to this empty one. It has the report's own
 * policy, and its sandbox keeps it from the page's key.
 */
const FRAME_SCRIPT =
  'onmessage = ({ source, data }) => { if (source === parent) { document.open(); document.write(data); document.close(); } };';

/** All that is served without a key. None of it holds anything of a bench. */
export function pageFiles(): Record<string, PageFile> {
  const bundled = (name: string) => readFileSync(packaged(`dist/pages/station/${name}`), 'utf8');
  const hash = (script: string) => `'sha256-${createHash('sha256').update(script).digest('base64')}'`;
  const file = (type: string, text: string, policy = HEADERS['Content-Security-Policy']) => ({
    text,
    headers: { 'Content-Type': `text/${type}; charset=utf-8`, 'Content-Security-Policy': policy },
  });
  const framePolicy =
    `${CLOSED}; script-src ${hash(FRAME_SCRIPT)} ${hash(built('main.js'))}; style-src 'unsafe-inline'; ` +
    "frame-ancestors 'self'; sandbox allow-scripts";
  return {
    '/': file('html', PAGE, PAGE_POLICY),
    '/main.js': file('javascript', bundled('main.js')),
    '/style.css': file('css', bundled('style.css')),
    '/frame.html': file('html', `<!doctype html><title>Report</title><script>${FRAME_SCRIPT}</script>`, framePolicy),
  };
}
