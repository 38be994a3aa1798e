export type Child = Node | string | false | undefined;
type Attributes = Record<string, string | number>;

/** Strings become text nodes. Nothing on this page is ever parsed as markup. */
export function html<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, attributes: Attributes, ...children: Child[]) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag: keyof SVGElementTagNameMap, attributes: Attributes, ...children: Child[]): SVGElement {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

function fill<T extends Element>(element: T, attributes: Attributes, children: Child[]): T {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  for (const child of children) if (child) element.append(child);
  return element;
}

export function button(attributes: Attributes, onClick: () => void, ...children: Child[]): HTMLButtonElement {
  const element = html('button', { type: 'button', ...attributes }, ...children);
  element.addEventListener('click', onClick);
  return element;
}

export function table(attributes: Attributes, headings: string[], rows: Node[]): HTMLTableElement {
  const head = html('tr', {}, ...headings.map((heading) => html('th', { scope: 'col' }, heading)));
  return html('table', attributes, html('thead', {}, head), html('tbody', {}, ...rows));
}

/** Its content is built on the first opening, which is what keeps a long list quick. */
export function disclosure(attributes: Attributes, summary: Child[], content: () => Node): HTMLDetailsElement {
  const details = html('details', attributes, html('summary', {}, ...summary));
  details.addEventListener('toggle', () => details.append(content()), { once: true });
  return details;
}

/** An outcome is always a word as well as a colour. */
export function badge(word: string): HTMLElement {
  return html('span', { class: `badge ${word}` }, word.replace('-', ' '));
}
