import { counted } from '../reporters/phrases.js';
import type { Change, Comparison } from './change.js';

// The wording that the formats and the gate share. Each escapes it in its own way.

export function headlineOf({ changes, compared }: Pick<Comparison, 'changes' | 'compared'>): string {
  const touched = new Set(changes.flatMap(({ tests }) => tests.map(({ id }) => id))).size;
  const where = `${counted(compared, 'test')} compared`;
  if (changes.length === 0) return `No change in behaviour; ${where}`;
  return `${counted(changes.length, 'change')} in behaviour, in ${counted(touched, 'test')}; ${where}`;
}

/** Such as `xtm is echoed without decimals, in 14 tests`. The builds are named where there are several pairs. */
export function describeChange({ summary, tests, between }: Change, comparison: Pick<Comparison, 'between'>): string {
  const count = tests.length > 0 ? `, in ${counted(tests.length, 'test')}` : '';
  return `${summary}${count}${comparison.between.length > 1 ? ` (${between})` : ''}`;
}
