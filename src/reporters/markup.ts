import { printable } from '../printable.js';

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

/** Text for an element or a quoted attribute of XML or HTML. XML cannot hold control bytes, so they are spelled out. */
export function escapeMarkup(text: string): string {
  return printable(text).replace(/[&<>"]/g, (character) => ENTITIES[character] ?? character);
}

/** A result as a word, in its colour. `name` is one of our own, such as `not-run`. */
export function badge(name: string): string {
  return `<span class="badge ${name}">${name.replace('-', ' ')}</span>`;
}
