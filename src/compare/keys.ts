import { isObject, type Json, type JsonObject } from '../json.js';

/** Keys that are not behaviour: the board's identity, and counts of bytes and time. */
const NO_BEHAVIOUR = ['fb', 'fbs', 'fbc', 'fv', 'hp', 'hv', 'id', 'firmware', 'build', 'version', 'ver', 'count', 'dw'];
const POSITION = /(^|\.)(pos|mpo|ofs|prb|g92|g28|g30|g5[4-9])\.?[xyzabcuvw]$/;
/**
 * While the machine moves, these values depend on the moment of asking. `1scn` counts steps. `_` begins a diagnostic
 * key.
 */
const LIVE = /(^|\.)((pos|mpo)\.?[xyzabcuvw]|vel|feed|line|n|momo|qr|qi|qo|rx|sps|[1-6]\.?scn|_\w+)$/;
const PHASE = /(^|\.)(stat|state|macs|cycs|mots|hold)$/;

export const isPosition = (key: string) => POSITION.test(key);
/** The axis of a position or an offset. */
export const axisOf = (key: string) => (isPosition(key) ? key.at(-1) : undefined);
export const isLive = (key: string) => LIVE.test(key);
export const isPhase = (key: string) => PHASE.test(key);

/**
 * A name matches its key in any group, and every key within it. For example, `xvm` matches `x.vm`, and `pos` matches
 * `pos.x`.
 */
export function ignoring(names: string[]): (key: string) => boolean {
  const ignored = new Set(
    [...NO_BEHAVIOUR, ...names].map((name) =>
      name
        .toLowerCase()
        .replace(/^(r|sr|er)\./, '')
        .replaceAll('.', ''),
    ),
  );
  const verdicts = new Map<string, boolean>();
  return (key) => {
    const parts = key.toLowerCase().split('.');
    const verdict =
      verdicts.get(key) ??
      parts.some((_, from) => parts.some((_, last) => ignored.has(parts.slice(from, last + 1).join(''))));
    verdicts.set(key, verdict);
    return verdict;
  };
}

/** Each value under its dotted path. */
export function flatten(body: JsonObject, prefix = '', into = new Map<string, Json>()): Map<string, Json> {
  for (const [key, value] of Object.entries(body)) {
    if (isObject(value) && Object.keys(value).length > 0) flatten(value, `${prefix}${key}.`, into);
    else into.set(prefix + key, value);
  }
  return into;
}

export const shown = (value: Json | undefined) => (value === undefined ? 'nothing' : JSON.stringify(value));
export const isSame = (old: Json | undefined, now: Json | undefined) => old === now || shown(old) === shown(now);
