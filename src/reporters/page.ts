import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { packaged } from '../packaged.js';

/** A page that loads nothing, and runs no script but the one given. `title` and `body` are markup. */
export function page(title: string, body: string, script?: string): string {
  const scripts = script ? `; script-src 'sha256-${createHash('sha256').update(script).digest('base64')}'` : '';
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'${scripts}">
<title>${title}</title>
<style>${built('style.css')}</style>
</head>
<body>
${body}${script ? `\n<script>${script}</script>` : ''}
</body>
</html>
`;
}

/** The bundle of pages/report/. */
export function built(name: string): string {
  return readFileSync(packaged(`dist/pages/report/${name}`), 'utf8');
}
