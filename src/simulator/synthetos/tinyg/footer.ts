import { type Field, serialize } from '../fields.js';

const OUTPUT_BUFFER = 512;

interface Style {
  generation: 440 | 449;
  quoteKeys: boolean;
  /** `fd` 1. */
  footerInside: boolean;
  unclosed: boolean;
}

function checksum(text: string): number {
  return Buffer.from(text, 'latin1').reduce((hash, byte) => (Math.imul(hash, 31) + byte) >>> 0, 0) % 9999;
}

/** A reply's line, or nothing if it does not fit the output buffer. `count` is of bytes read, or on 449 of free line buffers. */
export function withFooter(fields: Field[], status: number, count: number, style: Style): string | undefined {
  const { generation, quoteKeys, footerInside, unclosed } = style;
  const body = serialize([['r', fields]], quoteKeys).slice(0, -1 - Number(footerInside) - Number(unclosed));
  const head = `${body}${body.endsWith('{') ? '' : ','}${quoteKeys ? '"f"' : 'f'}:[`;
  const covered = `${head}1,${status},${count}`;
  const line = generation === 440 ? `${covered},${checksum(covered)}` : `${head}3,${status},${count}`;
  return line.length < OUTPUT_BUFFER ? `${line}]${footerInside ? '}}' : '}'}` : undefined;
}
