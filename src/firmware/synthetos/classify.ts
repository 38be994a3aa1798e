import JSON5 from 'json5';
import { isObject, type Json, type JsonObject } from '../../json.js';
import { bareLine, lineText, type Message } from '../../protocol/vocabulary.js';

// Turns one raw line from a g2core or TinyG into a message.

const PROMPT = /^(?:tinyg|g2core) ?\[(?:mm|inch|in)\] (ok>|err)/;
const FOOTER = /"?f"?:\[\d+,\d+,\d+(?:,\d+)?\]\}+$/;
/** The statuses that refuse nothing: success, "nothing done" and "restoring defaults". */
const NO_REFUSALS = [0, 3, 15];
const BURIED_JSON = /\{"?(?:r|sr|er)"?:\{/;

export function classify(raw: string): Message {
  const text = lineText(raw);
  const prompt = PROMPT.exec(text);
  if (prompt && !text.includes('ok> {')) return { kind: 'prompt', text, refused: prompt[1] === 'err' };

  const malformed = (problem: string): Message => {
    // A restart can cut a line off, so that the banner begins in the middle of it.
    // Test: "that follows half a line".
    const tail = /^.+(\{"?s?r"?:\{.*)$/s.exec(raw)?.[1];
    const last = tail === undefined ? undefined : classify(tail);
    return last?.kind === 'banner' ? last : { kind: 'malformed', problem, isReply: FOOTER.test(text) };
  };
  if (!text.trimStart().startsWith('{')) {
    return FOOTER.test(text) || BURIED_JSON.test(text) ? malformed('a torn line') : { kind: 'text', text };
  }
  const value = parse(text);
  if (!isObject(value)) return malformed('not valid JSON');

  const { r, sr, er, prb } = value;
  if (isObject(r)) {
    const { f: nested, ...body } = r;
    const footer = value.f ?? nested;
    if (!isFooter(footer)) return malformed('a reply without a footer');
    const [revision, status, count, checksum] = footer;
    if (checksum !== undefined && !hasChecksum(raw, checksum)) return malformed('a wrong checksum');
    // The footer counts the bytes of the line that it answers, and no line is this short. So this is a second reply.
    // TinyG 449.01 has a later revision of the footer, which counts something else.
    const followUp = revision === 1 && count <= 1;
    const isUnasked = followUp || (revision !== 1 && 'msg' in body && 'fb' in body);
    if (status === 0 && isUnasked && isBanner(body)) return { kind: 'banner', body, status, count };
    const probe = followUp && isObject(body.prb) ? { probe: body.prb } : {};
    return { kind: 'reply', body, status, refused: !NO_REFUSALS.includes(status), count, followUp, ...probe };
  }
  if (isObject(sr))
    return 'msg' in sr && isBanner(sr)
      ? { kind: 'banner', body: sr, status: 0, count: 0 }
      : { kind: 'report', body: sr };
  if (isObject(er)) return { kind: 'exception', body: er };
  if (['r', 'sr', 'er', 'f'].some((key) => key in value)) return malformed('neither a reply nor a report');
  if (isObject(prb)) return { kind: 'probe', body: prb };
  return { kind: 'qr' in value ? 'queue' : 'other', body: value };
}

/**
 * A fork may change the banner's words, and at `jv` 1 the banner has none. So its keys are enough. But TinyG 449.01
 * sends the same keys with "Loading" and "Initializing" while it is still starting.
 * Tests: "with a custom message" and "the several start-up messages of TinyG 449.01 count as one
 * restart".
 */
function isBanner(body: JsonObject): boolean {
  return (
    body.msg === 'SYSTEM READY' || ('fv' in body && 'fb' in body && !/^(Loading|Initializing)/.test(`${body.msg}`))
  );
}

function isFooter(value: Json | undefined): value is [number, number, number, ...number[]] {
  return Array.isArray(value) && [3, 4].includes(value.length) && value.every((item) => typeof item === 'number');
}

/** TinyG hashes the bytes before the last comma. The compiler decides if a byte above 127 is signed, so both count. */
function hasChecksum(raw: string, checksum: number): boolean {
  const line = bareLine(raw).trimStart();
  const bytes = Buffer.from(line.slice(0, line.lastIndexOf(',')), 'latin1');
  const step = (sum: number, byte: number) => (sum * 31 + byte) >>> 0;
  return bytes.reduce(step, 0) % 9999 === checksum || Int8Array.from(bytes).reduce(step, 0) % 9999 === checksum;
}

const STRING_OR_BARE_WORD = /"(?:[^"\\]|\\.)*"|(?<=[{,])[\w$]*(?=:)|(?<=[:,[])-?(?:nan|inf)(?=[,}\]])/g;

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // With `{js:0}` keys have no quotes, not even the key `1`. g2core prints nan and inf without quotes too. We keep
    // those two as text.
    const quoted = text.replace(STRING_OR_BARE_WORD, (word) =>
      word.startsWith('"') ? word : `"${word.replace('-nan', 'nan')}"`,
    );
    try {
      return JSON5.parse(quoted);
    } catch {
      return undefined;
    }
  }
}
