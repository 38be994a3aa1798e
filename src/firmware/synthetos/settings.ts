import { isObject, type Json } from '../../json.js';
import type { Settings, SettingsAccess, SettingsPort } from '../../protocol/driver.js';
import { readCommand } from './command.js';
import { mayBeSetting } from './keys.js';

// Lists the settings of a g2core or TinyG and writes them back, for `--restore-settings`.

const numbered = (prefix: string, count: number) => Array.from({ length: count }, (_, i) => `${prefix}${i + 1}`);

/**
 * The groups and keys that a build may have, but leaves out of its listing `{$:n}`. We ask for each by name.
 * Test: "writes back the settings that the listing of".
 */
const UNLISTED = [
  ...'5 6 u v w sp co tof g28 g30 uda udb udc udd ma fd ml ms'.split(' '),
  ...'spmo spph spde spdw spsn spsm spep spdp spoe spo coph comp cofp ssoe sso'.split(' '),
  ...numbered('do', 13),
  ...numbered('tt', 32),
];

/**
 * Listed keys that we must not write back: the board's identity, values that follow from others, the baud rate,
 * readings, and switches that would start a spindle, a heater or an output.
 */
const NO_SETTINGS =
  /^(f[bv]|h[pv]|baud|\dsu|g92.*|sp[cesd]|co[mf]|he\d(e|at|st|t|op|tr|an|fp)|di\din|out\d+|n|line|msg|(pos|mpo|ofs|hom|prb|pwr|jid|in).*)$/;

/**
 * The machine's state and its G-code modes. A test may write one to see it refused, but that does not make it a setting.
 * Test: "for a setting, though a test tries to write it".
 */
const STATE = /^(stat2?|macs|cycs|mots|hold|vel|feed|unit|coor|momo|plan|path|dist|admo|frmo|tool|dw|qr|rx|tick)$/;

/** Only G28.1 and G30.1 set these, from the machine's position. */
const SET_BY_MOTION = /^g(28|30).$/;

/** Neither firmware takes a setting in an alarm. TinyG 440.21 saves none while it counts a move as running. */
const UNLOCK = ['{clear:n}', 'M2', 'G80', 'G21'];

function assignment(key: string, value: Json): string | undefined {
  if (SET_BY_MOTION.test(key)) return undefined;
  if (!Array.isArray(value)) return `{${key}:${JSON.stringify(value)}}`;
  return `{${key}:{${value.map((name) => `${name}:t`).join(',')}}}`;
}

export const synthetosSettings: SettingsAccess = {
  async list(port, also) {
    const listing = await listAll(port);
    const settings: Settings = new Map(listing.flatMap(flatten));
    const isNew = (key: string) => !settings.has(key) && !listing.some(([group]) => group === key);
    const { sr, ...more } = await port.read([...new Set([...UNLISTED, ...also].filter(isNew)), 'sr']);
    for (const [key, value] of Object.entries(more).flatMap(flatten)) settings.set(key, value);
    return isObject(sr) ? settings.set('sr', Object.keys(sr)) : settings;
  },

  /** In inches the board rounds the settings that it shows, so we work in millimetres. */
  async exactly(port, work) {
    const { unit } = await port.read(['unit']);
    if (unit === 0) await port.send(['G80', 'G21']);
    const result = await work();
    if (unit === 0) await port.send(['G20']);
    return result;
  },

  unlock: () => UNLOCK,

  async prepare(port) {
    await port.send(UNLOCK);
  },

  async script(_, listing) {
    return { before: UNLOCK, send: [...listing].flatMap(([key, value]) => assignment(key, value) ?? []) };
  },

  assignment,
  isHidden: () => false,

  writtenBy(line) {
    const { compact, writes } = readCommand(line);
    const [, group = ''] = /^\{(\w+):\{/.exec(compact) ?? [];
    const names = writes > 0 && group !== 'sr' ? (compact.match(/\w+(?=[:=](?!n(ull)?[,}]|\{))/g) ?? []) : [];
    return names.map((name) => (group === 'sys' ? '' : group) + name).filter(isSetting);
  },
};

/**
 * Below `jv` 3, TinyG 449.01 leaves the values out. We then raise `jv` for the listing, and put it back.
 * Test: "the settings are written back after it".
 */
async function listAll(port: SettingsPort): Promise<[string, Json][]> {
  const list = async () => (await port.send(['{$:n}'])).flatMap(({ body }) => Object.entries(body));
  const listing = await list();
  const { jv } = listing.length > 0 ? {} : await port.read(['jv']);
  if (typeof jv !== 'number') return listing;
  await port.send(['{jv:3}']);
  const whole = await list();
  await port.send([`{jv:${jv}}`]);
  return [...whole, ['jv', jv]];
}

function isSetting(key: string): boolean {
  return mayBeSetting(key) && !NO_SETTINGS.test(key) && !STATE.test(key);
}

/** The settings in one entry of the listing, by their full names. The only text that can be set is user data, in hex. */
function flatten([name, value]: [string, Json]): [string, Json][] {
  const members: [string, Json][] = isObject(value)
    ? Object.entries(value).map(([key, one]) => [name === 'sys' ? key : name + key, one])
    : [[name, value]];
  return members.filter(
    ([key, one]) => isSetting(key) && one !== null && (typeof one !== 'string' || one.startsWith('0x')),
  );
}
