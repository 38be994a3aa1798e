// Lists the settings of a Grbl, grblHAL or FluidNC, and builds the lines that write them back, for
// `--restore-settings`.

import { isObject, type Json } from '../../json.js';
import type { Settings, SettingsAccess } from '../../protocol/driver.js';
import { ALARM } from '../../protocol/vocabulary.js';
import { effectsOf } from './command.js';
import { LIST_CONFIG, LIST_SETTINGS } from './own-lines.js';
import { systemCommandOf } from './system-commands.js';
import type { Traits } from './traits.js';

/** The coordinate systems, in the order of their P numbers in G10. */
const SYSTEMS = ['g54', 'g55', 'g56', 'g57', 'g58', 'g59', 'g59_1', 'g59_2', 'g59_3'];
/**
 * The parts of `$#` that count as settings. G92 counts too where the firmware saves it; the tool offset and probe do
 * not.
 */
const POINTS = [...SYSTEMS, 'g28', 'g30'];
const OFFSET = /^(g5[4-9](?:_\d)?)([xyzabcuvwr])$/;
const START_UP_LINE = /^n\d$/;
const HOMING = '22';
/** FluidNC lists these among its settings, but they are read-only copies of items in its configuration. */
const VIEWS = /^grbl\//;
/** FluidNC cannot change these items while it runs. */
const FIXED_ITEMS = /(^|[/_])(pin|engine)$/;

const isHidden = (value: Json) => /^(\*+|<Authentication required>)$/.test(`${value}`);
const needsUnlock = (key: string) => OFFSET.test(key) || START_UP_LINE.test(key);

export function settingsOf({ hasConfigFile, savesG92 }: Traits): SettingsAccess {
  const assignment = (key: string, value: Json) => (hasConfigFile ? namedAssignment : numberedAssignment)(key, value);
  return {
    async list(port) {
      const { unit, gc } = await port.read(['unit', 'gc']);
      const replies = await port.send(hasConfigFile ? [LIST_SETTINGS, LIST_CONFIG, '$#'] : ['$$', '$N', '$#', '$I']);
      // With listings missing, it would look as if settings had vanished. One may be refused, since a fork may lack
      // `$N`.
      if (replies.filter(({ refused }) => !refused).length < 3) return new Map();
      const [first = {}, second = {}] = replies.map(({ body }) => body);
      const listing = replies.flatMap(({ body }) => Object.entries(body));
      const isSetting = (key: string) =>
        hasConfigFile
          ? (key in first || key in second) && !VIEWS.test(key) && !/^(msg|gc|echo)$/.test(key)
          : /^(n?\d+|id|t)$/.test(key);
      // The order matters when they are written back. Offsets go first, because a setting can lock them. Homing goes
      // next, because soft limits need it.
      const points = listing.filter(([key]) => POINTS.includes(key) || (savesG92 && key === 'g92'));
      const offsets = points.flatMap(([key, value]) =>
        Object.entries(isObject(value) ? value : {}).map(([axis, shown]): [string, Json] => [
          key + axis,
          asStored(axis, Number(shown), unit, `${gc}`),
        ]),
      );
      const settings: Settings = new Map([...offsets, ...listing.filter(([key]) => key === HOMING)]);
      for (const [key, value] of listing) if (isSetting(key) && !POINTS.includes(key)) settings.set(key, value);
      return settings;
    },

    async exactly(port, work) {
      const modes = async () => `${(await port.read(['gc'])).gc}`.split(' ');
      const before = await modes();
      const result = await work();
      const after = await modes();
      const lost = ['G20', 'G7'].filter((mode) => before.includes(mode) && !after.includes(mode));
      if (lost.length > 0) await port.send(lost);
      return result;
    },

    // The board accepts settings even in an alarm.
    unlock: () => [],

    async prepare(port, keys) {
      const { stat, state, gc } = await port.read(['stat', 'state', 'gc']);
      const sendUnlessMacro = async (line: string, name: string) => {
        const key = `/macros/${name}`;
        if (hasConfigFile && (await port.read([key]))[key])
          throw new Error(`the board's state is ${state}, and ${line} would run its ${name} macro`);
        await port.send([line]);
      };
      if (state === 'Check') await sendUnlessMacro('$C', 'after_reset');
      if (!keys.some(needsUnlock)) return;
      // An alarm may mean that the machine needs homing. So we unlock only to write offsets and start-up lines.
      if (stat === ALARM) await sendUnlessMacro('$X', 'after_unlock');
      await port.send(plainModes(`${gc}`, ['G7', 'G51']));
    },

    async script(port, listing, planned) {
      const { gc } = await port.read(['gc']);
      // A restart restores FluidNC's configuration, so the script needs only those items that the tests write.
      const keys = [...listing.keys()].filter((key) => !key.startsWith('/') || planned.includes(key));
      return {
        // On FluidNC 4.0.5, `$X` runs the after_unlock macro even if there is no alarm.
        // Test: "an offset is written back with no $X".
        before: [...(hasConfigFile ? [] : ['$X']), ...plainModes(`${gc}`, ['G7', 'G8', 'G50', 'G51'])],
        send: keys.flatMap((key) => assignment(key, listing.get(key) ?? null) ?? []),
      };
    },

    assignment,
    isHidden,

    writtenBy(line) {
      const compact = line.toLowerCase().replace(/\s/g, '');
      const kind = systemCommandOf(compact);
      // No listing shows what these lines change. For example, `$CD=config.yaml` overwrites a file.
      if (kind === undefined ? /^\$.+=/.test(compact) : compact.startsWith('$localfs/format')) return [line.trim()];
      const name = kind === 'sets' ? compact.slice(1).replace(/=.*/s, '') : undefined;
      if (name === undefined || /^(i|ri|report\/interval)$/.test(name)) return [];
      if (!hasConfigFile) return [name];
      const alias = { 10: 'report/status', 13: '/report_inches', 'report/inches': '/report_inches' }[name];
      return [alias ?? (/^\/|_|\/.*\/|^macros\//.test(name) ? name.replace(/^\/?/, '/') : name)];
    },
  };
}

/** Converts a listed offset to mm, with X as a radius, whatever modes were in force. */
function asStored(axis: string, shown: number, unit: Json | undefined, gc: string): number {
  const factor = (unit === 0 && axis >= 'u' ? 25.4 : 1) / (axis === 'x' && /\bG7\b/.test(gc) ? 2 : 1);
  return Number((shown * factor).toFixed(3));
}

/**
 * Diameter mode and scaling change what G10 stores. Returns the line that ends each, if the modes have one of `signs`.
 */
function plainModes(gc: string, signs: string[]): string[] {
  const shown = gc.split(/[ :]/).filter((word) => signs.includes(word));
  return shown.map((word) => (word.length === 2 ? 'G8' : 'G50'));
}

function offsetAssignment(key: string, value: Json): string | undefined {
  const [, system = '', axis] = OFFSET.exec(key) ?? [];
  return axis && `G21 G10 L2 P${SYSTEMS.indexOf(system) + 1} ${axis.toUpperCase()}${Number(value).toFixed(3)}`;
}

/** The board would act on a real-time command inside a value, and would not store it. */
const isSendable = (value: Json) => value !== null && !isHidden(value) && !/[!~?]|[^ -~]/.test(`${value}`);

/** For Grbl and grblHAL. G28 and G30 get no line, because the machine would have to move there first. */
function numberedAssignment(key: string, value: Json): string | undefined {
  if (!/^(n?\d+|id)$/.test(key)) return offsetAssignment(key, value);
  // The board runs a start-up line when it stores it, so we do not write one that moves or switches something on.
  if (!isSendable(value) || (START_UP_LINE.test(key) && effectsOf(`${value}`).acts)) return undefined;
  return `$${key === 'id' ? 'I' : key.toUpperCase()}=${value}`;
}

/**
 * For FluidNC 4.0.5, which reads `$NAME=` as a query. To empty a setting we write `%00`. A configuration item cannot be
 * emptied at all.
 * Test: "makes a setting empty again".
 */
function namedAssignment(key: string, value: Json): string | undefined {
  if (/^g\d/.test(key)) return offsetAssignment(key, value);
  if (!isSendable(value) || FIXED_ITEMS.test(key) || !/^[\w/]+$/.test(key)) return undefined;
  if (value !== '') return `$${key}=${value}`;
  return key.startsWith('/') ? undefined : `$${key}=%00`;
}
