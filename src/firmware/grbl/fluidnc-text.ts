import type { Json } from '../../json.js';

// FluidNC's settings have names and types, and its configuration is listed as indented YAML.

/** A setting's value as the board printed it. Digits that are no plain number, such as `007`, stay text. */
export function settingValue(text: string): Json {
  if (text === 'true' || text === 'false') return text === 'true';
  return /^-?(0|[1-9]\d{0,14})(\.\d*)?$/.test(text) ? Number(text) : text;
}

/** The path of the section that each indentation is in, while the lines of `$Config/Dump` pass. */
export class ConfigDump {
  readonly items = new Map<string, Json>();
  #path: string[] = [];

  /** A section and an item with no value look alike, until the section's first item comes. */
  add(line: string): void {
    const [, indent = '', name, text = ''] = /^( *)(\w+): ?(.*)$/.exec(line) ?? [];
    if (name === undefined) return;
    const section = this.#path.slice(0, indent.length / 2);
    this.#path = [...section, name.toLowerCase()];
    this.items.delete(`/${section.join('/')}`);
    const key = `/${this.#path.join('/')}`;
    // Of two sections with one name, a `$` line reaches only the first.
    if (!this.items.has(key)) this.items.set(key, settingValue(text.replace(/^'(.*:.*)'$/, '$1')));
  }
}

/** What the banner looks like under this `$Start/Message`, in which `\V` and its like stand for facts of the build. */
export function bannerPattern(template: string): RegExp {
  const text = template.trim().replace(/%(\w\w)/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  const parts = text.split(/\\[HBVXR]/).map((part) => part.replace(/\\(.?)/g, '$1').replace(/\W/g, '\\$&'));
  return new RegExp(`^${parts.join('.+')}$`);
}

/** The configuration items that can give an input key, such as `limx`, its pin. */
export function pinItemsOf(key: string): string[] {
  const axis = /^lim(.)$/.exec(key)?.[1];
  if (axis)
    return [0, 1].flatMap((n) => ['neg', 'pos', 'all'].map((end) => `/axes/${axis}/motor${n}/limit_${end}_pin`));
  return key === 'probe' ? ['/probe/pin'] : key === 'door' ? ['/control/safety_door_pin'] : [];
}
