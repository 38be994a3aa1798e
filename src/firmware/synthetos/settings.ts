import { isObject, type Json } from '../../json.js';
import type { Settings, SettingsAccess, SettingsPort } from '../../protocol/driver.js';
import { readCommand } from './command.js';
import { mayBeSetting } from './keys.js';

const numbered = (prefix: string, count: number) => Array.from({ length: count }, (_, i) => `${prefix}${i + 1}`);

/** The groups and keys that some builds have, and leave out of `{$:n}`. */
const UNLISTED = [
  ...'5 6 u v w sp co tof g28 g30 uda udb udc udd ma fd ml ms'.split(' '),
  ...'spmo spph spde spdw spsn spsm spep spdp spoe spo coph comp cofp ssoe sso'.split(' '),
  ...numbered('do', 13),
  ...numbered('tt', 32),
];

/** Identity, values that follow from others, the link itself, readouts, and live switches that would start something. */
const NO_SETTINGS =
  /^(f[bv]|h[pv]|baud|\dsu|g92.*|sp[cesd]|co[mf]|he\d(e|at|st|t|op|tr|an|fp)|di\din|out\d+|n|line|msg|(pos|mpo|ofs|hom|prb|pwr|jid|in).*)$/;

/** Only G28.1 and G30.1 set these, from where the machine stands. */
const SET_BY_MOTION = /^g(28|30).$/;

/** TinyG saves nothing while a cycle is open, and neither firmware takes a setting in an alarm. */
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

  /** In inches the board rounds its settings. */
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

/** At a low verbosity some builds leave the values out, so it is raised for the listing. */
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
  return mayBeSetting(key) && !NO_SETTINGS.test(key);
}

/** A group's members by their full names. Of the strings, only user data can be set. */
function flatten([name, value]: [string, Json]): [string, Json][] {
  const members: [string, Json][] = isObject(value)
    ? Object.entries(value).map(([key, one]) => [name === 'sys' ? key : name + key, one])
    : [[name, value]];
  return members.filter(
    ([key, one]) => isSetting(key) && one !== null && (typeof one !== 'string' || one.startsWith('0x')),
  );
}
