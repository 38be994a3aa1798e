// The server makes these and the page applies them, so this file imports nothing.

export type Patch =
  | { to: unknown }
  /** A list that lost its oldest entries and gained new ones. */
  | { drop: number; add: unknown[] }
  | { parts: Record<string, Patch> };

type Whole = Record<string, unknown>;

const isWhole = (value: unknown): value is Whole => typeof value === 'object' && value !== null;

/** Undefined where nothing changed. It is small and quick where `now` shares what did not change with `old`. */
export function patchOf(old: unknown, now: unknown): Patch | undefined {
  if (old === now) return undefined;
  if (!isWhole(old) || !isWhole(now) || Array.isArray(old) !== Array.isArray(now)) return { to: now };
  if (Array.isArray(old) && Array.isArray(now)) {
    const drop = old.indexOf(now[0]);
    if (drop >= 0 && old.slice(drop).every((entry, index) => entry === now[index])) {
      const add = now.slice(old.length - drop);
      return drop + add.length > 0 ? { drop, add } : undefined;
    }
  }
  const keys = Object.keys(now);
  if (keys.length !== Object.keys(old).length || !keys.every((key) => key in old)) return { to: now };
  const parts = keys.flatMap((key) => {
    const patch = patchOf(old[key], now[key]);
    return patch ? [[key, patch] as const] : [];
  });
  return parts.length > 0 ? { parts: Object.fromEntries(parts) } : undefined;
}

/** Leaves `old` as it was, and shares with it what did not change. */
export function patched<T>(old: T, patch: Patch): T {
  if ('drop' in patch) return [...(old as unknown[]).slice(patch.drop), ...patch.add] as T;
  if (!('parts' in patch)) return patch.to as T;
  const now = (Array.isArray(old) ? [...old] : { ...old }) as Whole;
  for (const [key, part] of Object.entries(patch.parts)) now[key] = patched(now[key], part);
  return now as T;
}
