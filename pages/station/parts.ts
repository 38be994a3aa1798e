import { patchOf } from '../../src/station/patch.js';
import type { Holder, State } from '../../src/station/view.js';
import { type Child, html } from '../shared/dom.js';

/** A piece of the page that follows the state. */
export interface Part {
  element: HTMLElement;
  show(state: State, you: Holder): void;
}

/** Acts only on a change, so that focus, typing and a selection outlast the frames between. */
export function onChange<Values extends unknown[]>(act: (...values: Values) => void): (...values: Values) => void {
  let last: Values | undefined;
  return (...values) => {
    if (!patchOf(last, values)) return;
    last = values;
    act(...values);
  };
}

export function put(element: Element, ...children: Child[]): void {
  element.replaceChildren(...children.flatMap((child) => child || []));
}

/** Keeps the element of each item for as long as its key is listed, and so its focus and what is open or typed in it. */
export function keyedList<Item, Made extends { element: HTMLElement }>(
  parent: HTMLElement,
  keyOf: (item: Item) => string,
  make: (item: Item) => Made,
): (items: Item[]) => Made[] {
  let known = new Map<string, Made>();
  return (items) => {
    const now = new Map(items.map((item) => [keyOf(item), known.get(keyOf(item)) ?? make(item)]));
    for (const [key, { element }] of known) if (!now.has(key)) element.remove();
    for (const [key, { element }] of now) if (!known.has(key)) parent.append(element);
    known = now;
    return [...now.values()];
  };
}

export function form(attributes: Record<string, string>, onSubmit: () => void, ...children: Child[]): HTMLFormElement {
  const element = html('form', { autocomplete: 'off', ...attributes }, ...children);
  element.addEventListener('submit', (event) => {
    event.preventDefault();
    onSubmit();
  });
  return element;
}

export const notices = (kind: 'error' | 'doubt' | 'muted', texts: string[]) =>
  texts.map((text) => html('p', { class: `notice ${kind}` }, text));

/** Where the refusal of a request is shown. `attempt` tells whether it went through. */
export function complaint() {
  const element = html('div', { role: 'alert' });
  const attempt = (work: Promise<unknown>) => {
    put(element);
    return work.then(
      () => true,
      (error: Error) => {
        put(element, ...notices('error', [error.message]));
        return false;
      },
    );
  };
  return { element, attempt };
}

export const timeOf = (iso: string) => new Date(iso).toLocaleString([], { dateStyle: 'medium', timeStyle: 'medium' });
