import type { Dialect, Firmware } from './dialect.js';
import { g2core } from './g2core.js';
import { tinyg } from './tinyg.js';

/** Both answer `{fb:n}`, and their build numbers lie far apart. */
const DIALECTS: Record<Firmware, { below: number; create(build: number): Dialect }> = {
  g2core: { below: 300, create: g2core },
  tinyg: { below: Infinity, create: tinyg },
};

export function dialectOf(build: number): Dialect {
  return (Object.values(DIALECTS).find(({ below }) => build < below) ?? DIALECTS.tinyg).create(build);
}

export const LINE_LIMITS = Object.fromEntries(
  Object.entries(DIALECTS).map(([firmware, { create }]) => [firmware, create(0).lineLimit]),
) as Record<Firmware, number>;
