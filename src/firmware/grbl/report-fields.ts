import type { Json } from '../../json.js';
import { type Channel, REPORT_MS } from './channel.js';
import { REALTIME } from './command.js';
import { parse } from './parse.js';

/** The rarest field, the offset of a busy machine, comes in every 30th report. */
const MOST_REPORTS = 35;

/** `wcox` is one axis of the `WCO` field, in mm. `field_wcs` is the text of the field `WCS`. */
export const isFieldKey = (key: string): boolean => /^(wco[xyzabcuvw]|field_\w+)$/.test(key);

/** Reads a field as a sender sees it, in answer to a plain `?`. Null if it never comes, undefined with no answer. */
export async function readField({ link, watch, decoder }: Channel, key: string): Promise<Json | undefined> {
  const name = key.startsWith('wco') ? 'wco' : key.slice('field_'.length);
  await link.until(() => !watch.isAsking, REPORT_MS);
  for (let count = 0; count < MOST_REPORTS; count++) {
    if (!watch.isAsking) watch.ask(REALTIME.status);
    if (!(await link.until(() => !watch.isAsking, REPORT_MS))) return undefined;
    const report = parse(watch.lastReport);
    const [, text] = (report.kind === 'report' && [...report.fields].find(([one]) => one.toLowerCase() === name)) || [];
    if (text !== undefined) return key.startsWith('wco') ? (decoder.inMmByAxis(text)[key.slice(3)] ?? null) : text;
  }
  return null;
}
