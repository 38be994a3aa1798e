// Remembers what was worked out from the latest lines, so that each line is parsed once on its way to the board.

/** A job reads 30 lines ahead of the one that it sends, and our own queries come in between. */
const LINES_KEPT = 128;

/** `read` must depend only on the line, and callers must not change its result. */
export function cachedByLine<T extends object>(read: (line: string) => T): (line: string) => T {
  // Two generations are cheaper than finding the oldest entry of one map.
  let [older, newer] = [new Map<string, T>(), new Map<string, T>()];
  return (line) => {
    const known = newer.get(line) ?? older.get(line);
    if (known) return known;
    if (newer.size >= LINES_KEPT) [older, newer] = [newer, new Map()];
    const result = read(line);
    newer.set(line, result);
    return result;
  };
}
