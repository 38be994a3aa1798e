/** The G and M words of a line, such as `g38.2` and `m0`, whatever its spaces, comments and leading zeros. */
export function codesIn(line: string): string[] {
  const bare = line.toLowerCase().replace(/\([^)]*\)?|;.*|\s/g, '');
  return Array.from(
    bare.matchAll(/(?<![a-z])([gm])(\d+(?:\.\d+)?)/g),
    ([, letter, number]) => `${letter}${Number(number)}`,
  );
}
