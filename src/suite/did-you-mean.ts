import { distance } from 'fastest-levenshtein';

/**
 * The name that was most likely meant, if any is close enough.
 * `omission` is what each character costs by which the name is longer: people shorten the names of files.
 */
export function nearest(word: string, names: Iterable<string>, omission = 1): string | undefined {
  if (word.length > 300) return undefined;
  let best: string | undefined;
  let least = Math.min(Math.floor(word.length / 4) + 2, Math.max(word.length, 1));
  for (const name of names) {
    const omitted = Math.max(0, name.length - word.length);
    const edits = distance(word.toLowerCase(), name.toLowerCase()) - omitted * (1 - omission);
    if (edits < least) [best, least] = [name, edits];
  }
  return best;
}

export function didYouMean(word: string, names: Iterable<string>): string | undefined {
  const name = nearest(word, names);
  return name === undefined ? undefined : `did you mean "${name}"?`;
}
