// The keys that do nothing when they are read, on every build of g2core and TinyG that has them. We read no others by
// ourselves, because reading can act: `{clear:n}` ends an alarm, and `{md:n}` switches the motors off.

const AXIS = '[xyzuvwabc]';

const SINGLE = [
  'admo coor cycs dist dw fd feed frmo g92e hold line ma macs mark ml momo mots ms msg n nxln path plan qr rx',
  'sr srs stat stat2 sys tick tool tram unit vel',
  'baud cofp comp coph ct ec ee ej ex fb fbc fbs fro froe fv gco gdi gpa gpl gun hp hv id ja js jt jv lim',
  'm48 m48e mfo mfoe mt mto mtoe net plmo qv rxm saf si sl ss sso ssoe st sv tro troe tv zl co cof com',
].flatMap((names) => names.split(' '));

/** Each pattern matches a group, such as `x`, and its members, such as `xvm`. */
const GROUPS = [
  `${AXIS}(am|fr|hd|hi|jd|jh|jm|lb|lv|ra|sn|sv|sx|tm|tn|vm|zb)?`,
  '[1-6](ep|ma|mi|pi|pl|pm|po|sa|sp|su|tr|scn|scd|scu)?',
  'sp(c|d|e|s|de|dp|dw|ep|mo|o|oe|ph|sm|sn)?',
  `(g5[4-9]|g28|g30|g92|tof|tt\\d+|pos|mpo|ofs|hom|prb|jid)(${AXIS}|d|e)?|prb(r|s|in)`,
  '(in|out|pwr|ud[a-d])\\d*',
  '(di|do|ai|ain)\\d+(ac|en|fn|in|mo|out|po|ain|ct|p\\d|ty|vl|rv|vv)?',
  'p1(frq|csl|csh|cpl|cph|wsl|wsh|wpl|wph|pof)?',
  'he\\d(e|at|p|i|d|f|st|t|op|tr|tv|an|fp|fm|fl|fh)?|pid\\d[pidf]?|se\\d\\d',
];
const MEMBER = new RegExp(`^(${GROUPS.join('|')})$`);

export function isSafeToRead(key: string): boolean {
  return SINGLE.includes(key) || MEMBER.test(key);
}

/** The groups in which the board might list a key that we do not know, each with the key's name in that group. */
export function placesOf(key: string): { group: string; member: string }[] {
  const prefixes = [...key].map((_, end) => key.slice(0, end)).filter((prefix) => MEMBER.test(prefix));
  return [...prefixes.slice(0, 1), 'sys'].map((group) => ({
    group,
    member: group === 'sys' ? key : key.slice(group.length),
  }));
}

/** Names that act, print or reset something when they are read, or that answer with several replies. */
const ACTS =
  /^(alarm|panic|shutd|clear|clr|clc|er|defa|boot|flash|test|help|h|home|qf|qi|qo|me|md|jog.?|gc2?|[mqo]|d[io])$/;

/** Whether we know what a line with this name does. */
export const isKnownKey = (key: string): boolean => isSafeToRead(key) || ACTS.test(key) || /^(txt|tid|\$)$/.test(key);

/** Whether it is safe to write back a key that the board has listed among its settings. */
export const mayBeSetting = (key: string): boolean => /^[a-z0-9]{1,6}$/.test(key) && !ACTS.test(key);
