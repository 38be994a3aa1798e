import { readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const path = () => join(homedir(), '.test-master-history');

export function readHistory(): string[] {
  try {
    return readFileSync(path(), 'utf8').split('\n').filter(Boolean);
  } catch {
    return [];
  }
}

export function writeHistory(lines: string[]): void {
  try {
    writeFileSync(path(), lines.join('\n'), { mode: 0o600 });
  } catch {
    // A home folder that cannot be written only costs the history.
  }
}
