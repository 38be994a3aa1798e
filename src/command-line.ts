import { platform } from 'node:os';

/** A command of ours, quoted so that pasting it into this system's shell runs nothing else. */
export function commandLine(...words: string[]): string {
  return ['test-master', ...words].map(platform() === 'win32' ? quotedForCmd : quotedForSh).join(' ');
}

function quotedForSh(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** Inside quotes cmd.exe still expands `%`, and PowerShell `$` and the backtick, so these stand outside them. */
function quotedForCmd(word: string): string {
  if (/^[\w+=:./\\-]+$/.test(word)) return word;
  const escaped = word
    .replace(/\\+(?=["%$`]|$)/g, '$&$&')
    .replaceAll('"', '""')
    .replace(/[%$`]/g, '"^$&"');
  return `"${escaped}"`;
}
