// Reads one field of a status report as a G-code sender would see it: in answer to a plain `?`.

import { type KeyReading, readingOf } from '../../protocol/driver.js';
import type { Channel } from './channel.js';
import { REALTIME } from './command.js';
import { parse } from './parse.js';
import { REPORT_MS } from './status-poller.js';

/**
 * The rarest field, the offset in motion, comes in every 30th report on Grbl 1.1h. Chosen: five reports to spare.
 * `fullStatus.reports` in traits.ts is another limit: it belongs to one firmware's request for all fields.
 */
const MOST_REPORTS = 35;

/** For example, `wcox` is the X axis of the field `WCO`, in mm, and `field_wcs` is the text of the field `WCS`. */
export const isFieldKey = (key: string): boolean => /^(wco[xyzabcuvw]|field_\w+)$/.test(key);

export async function readField(channel: Channel, key: string): Promise<KeyReading> {
  const { link, poller, decoder } = channel;
  const isOffset = key.startsWith('wco');
  const name = isOffset ? 'wco' : key.slice('field_'.length);
  // An open request may have been for grblHAL's full report, so its answer must not count.
  await link.until(() => !poller.isWaiting, REPORT_MS);
  for (let count = 0; count < MOST_REPORTS; count++) {
    if (!(await poller.nextReport(REALTIME.status))) return { kind: 'no answer' };
    const report = parse(channel.reports.lastRaw);
    const [, text] = (report.kind === 'report' && [...report.fields].find(([one]) => one.toLowerCase() === name)) || [];
    if (text !== undefined) return readingOf(isOffset ? (decoder.inMmByAxis(text)[key.slice(3)] ?? null) : text);
  }
  return { kind: 'unknown key' };
}
