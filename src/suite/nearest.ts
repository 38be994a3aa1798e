import { distance } from 'fastest-levenshtein';

/** The name that was most likely meant, if any is close enough. */
export function nearest(word: string, names: Iterable<string>): string | undefined {
  if (word.length > 300) return undefined;
  let best: string | undefined;
  let least = Math.floor((word.length + 3) / 3) + (word.length > 1 ? 1 : 0);
  for (const name of names) {
    const edits = distance(word.toLowerCase(), name.toLowerCase());
    if (edits < least) [best, least] = [name, edits];
  }
  return best;
}

export function didYouMean(word: string, names: Iterable<string>): string | undefined {
  const name = nearest(word, names);
  return name === undefined ? undefined : `did you mean "${name}"?`;
}
