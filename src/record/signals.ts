import type { Dialect } from '../protocol/driver.js';

/** The names of the real-time commands that a line consists of, or none. A request for a report changes nothing, and is left out. */
export function signalsIn(data: string, { realtime, effectsOf }: Dialect): string[] {
  const line = data.replace(/\r?\n$/, '');
  if (/\w/.test(line) || !effectsOf(line).isRealtime) return [];
  return [...line]
    .map((byte) => Object.keys(realtime).find((name) => realtime[name] === byte) ?? 'unknown')
    .filter((name) => !name.endsWith('status'));
}
