import { isObject, type Json } from '../../json.js';
import type { Settings, SettingsAccess } from '../../protocol/driver.js';
import { ALARM } from '../../protocol/vocabulary.js';
import { effectsOf } from './command.js';
import { LIST_CONFIG, LIST_SETTINGS } from './own-lines.js';
import { systemCommandOf } from './system-commands.js';
import type { Traits } from './traits.js';

/** In the order of their P numbers in G10. */
const SYSTEMS = ['g54', 'g55', 'g56', 'g57', 'g58', 'g59', 'g59_1', 'g59_2', 'g59_3'];
/** The tool offset and the last probe are the state of a program, and no settings. So is G92, unless it is saved. */
const POINTS = [...SYSTEMS, 'g28', 'g30'];
const OFFSET = /^(g5[4-9](?:_\d)?)([xyzabcuvwr])$/;
const START_UP_LINE = /^n\d$/;
const HOMING = '22';
/** FluidNC lists these among its settings, but they only show items of its configuration. */
const VIEWS = /^grbl\//;
/** It cannot change these while it runs. */
const FIXED_ITEMS = /(^|[/_])(pin|engine)$/;

const isHidden = (value: Json) => /^(\*+|<Authentication required>)$/.test(`${value}`);
const needsUnlock = (key: string) => OFFSET.test(key) || START_UP_LINE.test(key);

export function settingsOf({ hasConfigFile, savesG92 }: Traits): SettingsAccess {
  const assignment = (key: string, value: Json) => (hasConfigFile ? namedAssignment : numberedAssignment)(key, value);
  return {
    async list(port) {
      const { unit, gc } = await port.read(['unit', 'gc']);
      const replies = await port.send(hasConfigFile ? [LIST_SETTINGS, LIST_CONFIG, '$#'] : ['$$', '$N', '$#', '$I']);
      // A listing that is missing would read as so many settings that are gone. Some forks have no start-up lines.
      if (replies.filter(({ refused }) => !refused).length < 3) return new Map();
      const [first = {}, second = {}] = replies.map(({ body }) => body);
      const listing = replies.flatMap(({ body }) => Object.entries(body));
      const isSetting = (key: string) =>
        hasConfigFile
          ? (key in first || key in second) && !VIEWS.test(key) && !/^(msg|gc|echo)$/.test(key)
          : /^(n?\d+|id|t)$/.test(key);
      // They are written back in this order. A setting can lock an offset, and soft limits need homing.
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

    // Settings are taken in an alarm.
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
      // An alarm may be asking for homing, so it is ended only for what it refuses.
      if (stat === ALARM) await sendUnlessMacro('$X', 'after_unlock');
      await port.send(plainModes(`${gc}`, ['G7', 'G51']));
    },

    async script(port, listing, planned) {
      const { gc } = await port.read(['gc']);
      // A restart gives FluidNC its whole configuration back, so the file holds only the items that the tests write.
      const keys = [...listing.keys()].filter((key) => !key.startsWith('/') || planned.includes(key));
      return {
        // On FluidNC `$X` runs the after_unlock macro, even with no alarm.
        before: [...(hasConfigFile ? [] : ['$X']), ...plainModes(`${gc}`, ['G7', 'G8', 'G50', 'G51'])],
        send: keys.flatMap((key) => assignment(key, listing.get(key) ?? null) ?? []),
      };
    },

    assignment,
    isHidden,

    writtenBy(line) {
      const compact = line.toLowerCase().replace(/\s/g, '');
      const kind = systemCommandOf(compact);
      // No listing shows what these change, such as a file that `$CD=config.yaml` overwrites.
      if (kind === undefined ? /^\$.+=/.test(compact) : compact.startsWith('$localfs/format')) return [line.trim()];
      const name = kind === 'sets' ? compact.slice(1).replace(/=.*/s, '') : undefined;
      if (name === undefined || /^(i|ri|report\/interval)$/.test(name)) return [];
      if (!hasConfigFile) return [name];
      const alias = { 10: 'report/status', 13: '/report_inches', 'report/inches': '/report_inches' }[name];
      return [alias ?? (/^\/|_|\/.*\/|^macros\//.test(name) ? name.replace(/^\/?/, '/') : name)];
    },
  };
}

/** An offset in mm, with X as a radius, however the modes make the board show it. */
function asStored(axis: string, shown: number, unit: Json | undefined, gc: string): number {
  const factor = (unit === 0 && axis >= 'u' ? 25.4 : 1) / (axis === 'x' && /\bG7\b/.test(gc) ? 2 : 1);
  return Number((shown * factor).toFixed(3));
}

/** The lines that end diameter mode and scaling, both of which change what G10 stores, where `gc` has one of `signs`. */
function plainModes(gc: string, signs: string[]): string[] {
  const shown = gc.split(/[ :]/).filter((word) => signs.includes(word));
  return shown.map((word) => (word.length === 2 ? 'G8' : 'G50'));
}

function offsetAssignment(key: string, value: Json): string | undefined {
  const [, system = '', axis] = OFFSET.exec(key) ?? [];
  return axis && `G21 G10 L2 P${SYSTEMS.indexOf(system) + 1} ${axis.toUpperCase()}${Number(value).toFixed(3)}`;
}

/** A real-time command in a value would act, and not be stored. */
const isSendable = (value: Json) => value !== null && !isHidden(value) && !/[!~?]|[^ -~]/.test(`${value}`);

/** Only motion sets G28 and G30. */
function numberedAssignment(key: string, value: Json): string | undefined {
  if (!/^(n?\d+|id)$/.test(key)) return offsetAssignment(key, value);
  // Storing a start-up line runs it.
  if (!isSendable(value) || (START_UP_LINE.test(key) && effectsOf(`${value}`).acts)) return undefined;
  return `$${key === 'id' ? 'I' : key.toUpperCase()}=${value}`;
}

/** FluidNC takes `$NAME=` for a question. It decodes `%00` in a setting to an empty text, but not in a configuration item. */
function namedAssignment(key: string, value: Json): string | undefined {
  if (/^g\d/.test(key)) return offsetAssignment(key, value);
  if (!isSendable(value) || FIXED_ITEMS.test(key) || !/^[\w/]+$/.test(key)) return undefined;
  if (value !== '') return `$${key}=${value}`;
  return key.startsWith('/') ? undefined : `$${key}=%00`;
}
