/** A key of an outgoing message, with its value already written as JSON. Keys may repeat, as they do on the wire. */
export type Field = [key: string, value: string | Field[]];

/** Both firmwares escape quotes and nothing else. */
export const quote = (text: string): string => `"${text.replaceAll('"', '\\"')}"`;

export function serialize(fields: Field[], quoteKeys = true): string {
  const pairs = fields.map(
    ([key, value]) => `${quoteKeys ? `"${key}"` : key}:${Array.isArray(value) ? serialize(value, quoteKeys) : value}`,
  );
  return `{${pairs.join(',')}}`;
}

/** What is left of a reply at a verbosity too low for values: messages, and everything from the first report on. */
export function withoutValues(fields: Field[]): Field[] {
  const report = fields.findIndex(([key]) => ['sr', 'qr', 'er'].includes(key));
  return fields.filter(([key], index) => (report >= 0 && index >= report) || ['msg', 'err', 'gc', 'n'].includes(key));
}
