/** What both firmwares mean by the same number or name. Each dialect adds its own. */
export const STATES = 'starting,ready,alarm,stopped,ended,running,held,probing,in a cycle,homing,jogging'.split(',');

export const STATUSES: Record<number, string> = {
  0: 'ok',
  1: 'error',
  3: 'nothing done',
  15: 'restoring defaults',
  29: 'test exception',
  100: 'unknown name',
  101: 'malformed command',
  102: 'bad number',
  103: 'unsupported type',
  104: 'read-only',
  105: 'cannot be read',
  106: 'not accepted now',
  107: 'too long',
  108: 'too low',
  109: 'too high',
  110: 'out of range',
  111: 'JSON syntax',
  112: 'too many keys',
  113: 'reply too long',
  130: 'G-code fault',
  131: 'unsupported G code',
  132: 'unsupported M code',
  133: 'modal group clash',
  142: 'no feed rate',
  155: 'bad arc',
  201: 'move too short',
  202: 'move too brief',
  220: 'soft limit',
  240: 'homing failed',
  250: 'probing failed',
  ...Object.fromEntries(
    [...'XYZABC'].flatMap((axis, index) => [
      [221 + 2 * index, `soft limit, ${axis} min`],
      [222 + 2 * index, `soft limit, ${axis} max`],
    ]),
  ),
};

export const CONFIGURATION = ['sys', ...'1234xyzabc', 'g54', 'g55', 'g56', 'g57', 'g58', 'g59', 'p1'];

/** Members of those groups that are not to be written: identity, values derived from others, and the link itself. */
export const NOT_RESTORED = ['fb', 'fv', 'hp', 'baud', ...[...'123456'].map((motor) => `${motor}su`)];
