import { rounded } from '../analysis/rounding.js';
import type { Axis } from './steps.js';

export type Way = 1 | -1;

export const nameOf = (axis: Axis): string => axis.toUpperCase();
export const opposite = (way: Way): Way => (way > 0 ? -1 : 1);
export const signOf = (way: Way): string => (way > 0 ? 'plus' : 'minus');

export const mm = (value: number): string => `${rounded(value, 2)} mm`;

/** Such as `X, Y and Z`. */
export function listOf(words: string[]): string {
  const unique = [...new Set(words)];
  return unique.length > 1 ? `${unique.slice(0, -1).join(', ')} and ${unique.at(-1)}` : unique.join('');
}

export const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);
