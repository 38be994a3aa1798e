// Reads the text that only FluidNC has: named settings, its configuration, and a banner that the owner can reword.

import type { Json } from '../../json.js';

/** Gives a setting's value its type. Digits that are not a plain number, such as `007`, stay text. */
export function settingValue(text: string): Json {
  if (text === 'true' || text === 'false') return text === 'true';
  return /^-?(0|[1-9]\d{0,14})(\.\d*)?$/.test(text) ? Number(text) : text;
}

/** Collects the lines of `$Config/Dump`, which are indented YAML, as items such as `/axes/x/max_travel_mm`. */
export class ConfigDump {
  readonly items = new Map<string, Json>();
  #path: string[] = [];

  /** A section looks like an item with no value. So it is stored as an item, and removed when its first item comes. */
  add(line: string): void {
    const [, indent = '', name, text = ''] = /^( *)(\w+): ?(.*)$/.exec(line) ?? [];
    if (name === undefined) return;
    const section = this.#path.slice(0, indent.length / 2);
    this.#path = [...section, name.toLowerCase()];
    this.items.delete(`/${section.join('/')}`);
    const key = `/${this.#path.join('/')}`;
    // If two sections have the same name, a `$` line can change only the first.
    if (!this.items.has(key)) this.items.set(key, settingValue(text.replace(/^'(.*:.*)'$/, '$1')));
  }
}

/**
 * Matches the banner for this value of `$Start/Message`. FluidNC replaces codes such as `\V` by its version and so on.
 */
export function bannerPattern(template: string): RegExp {
  const text = template.trim().replace(/%(\w\w)/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  const parts = text.split(/\\[HBVXR]/).map((part) => part.replace(/\\(.?)/g, '$1').replace(/\W/g, '\\$&'));
  return new RegExp(`^${parts.join('.+')}$`);
}

/** The configuration items that can assign a pin to an input, such as `limx`. */
export function pinItemsOf(key: string): string[] {
  const axis = /^lim(.)$/.exec(key)?.[1];
  if (axis)
    return [0, 1].flatMap((n) => ['neg', 'pos', 'all'].map((end) => `/axes/${axis}/motor${n}/limit_${end}_pin`));
  return key === 'probe' ? ['/probe/pin'] : key === 'door' ? ['/control/safety_door_pin'] : [];
}
