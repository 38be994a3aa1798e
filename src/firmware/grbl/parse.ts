// Says what kind of line the board has sent. It looks at that line alone; decoder.ts adds what came before.

import { lineText } from '../../protocol/vocabulary.js';

export type Parsed =
  | { kind: 'reply'; status: number }
  /** `fields` maps the name of each field to the text after its colon. */
  | { kind: 'report'; state: string; fields: Map<string, string> }
  | { kind: 'alarm'; code: number }
  | { kind: 'banner' }
  /** Such as `$110=500.000`. The name is in lower case. */
  | { kind: 'setting'; name: string; value: string }
  /** A line in square brackets, such as `[GC:...]` or `[MSG:...]`. */
  | { kind: 'note'; name: string; value: string }
  | { kind: 'text' }
  | { kind: 'malformed'; problem: string };

const NUMBERS = /^-?\d+(\.\d*)?(,-?\d+(\.\d*)?)*$/;
const NUMERIC_FIELDS = ['MPos', 'WPos', 'WCO', 'FS', 'F', 'Ov', 'Ln'];

export function parse(raw: string): Parsed {
  const text = lineText(raw).trim();
  if (/[\x00-\x08\x0e-\x1a\ufffd]/.test(text))
    return { kind: 'malformed', problem: 'a line with bytes that are not text' };
  if (text.startsWith('<')) return parseReport(text);
  const [isReply, status = 0] = /^(?:ok|error:(\d+))$/.exec(text) ?? [];
  if (isReply) return { kind: 'reply', status: Number(status) };
  const [, code] = /^ALARM:(\d+)$/.exec(text) ?? [];
  if (code) return { kind: 'alarm', code: Number(code) };
  if (/^Grbl(HAL)? \d\S* \[|^[^$[].* \['\$' for help\]$/.test(text)) return { kind: 'banner' };
  const [, setting, stored = ''] = /^\$([^=\s]+)=(.*)$/.exec(text) ?? [];
  if (setting) return { kind: 'setting', name: setting.toLowerCase(), value: stored };
  const [, name, value = ''] = /^\[([^:]+):(.*)\]$/.exec(text) ?? [];
  if (name) return { kind: 'note', name, value };
  return /^(ok|error:|ALARM:)|\|[MW]Pos:/.test(text)
    ? { kind: 'malformed', problem: 'a damaged line' }
    : { kind: 'text' };
}

function parseReport(text: string): Parsed {
  const [state = '', ...rest] = text.slice(1, -1).split('|');
  const fields = new Map(rest.map((one) => [one.replace(/:.*/, ''), one.replace(/^[^:]*:?/, '')]));
  const isWhole =
    text.endsWith('>') &&
    /^[A-Z][A-Za-z]+(:\d+)?$/.test(state) &&
    (fields.has('MPos') || fields.has('WPos')) &&
    NUMERIC_FIELDS.every((name) => NUMBERS.test(fields.get(name) ?? '0'));
  return isWhole ? { kind: 'report', state, fields } : { kind: 'malformed', problem: 'a damaged status report' };
}
