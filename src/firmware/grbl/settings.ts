import { isObject } from '../../json.js';
import type { Settings, SettingsAccess } from '../driver.js';
import { readCommand } from './command.js';
import type { Traits } from './traits.js';

const OFFSET = /^g5([4-9])([xyzabc])$/;
const HOMING = '22';

export function settingsOf({ hasConfigFile }: Traits): SettingsAccess {
  return {
    /** FluidNC's other numbered settings only show its configuration file. */
    async list(port, also) {
      const named = also.filter((key) => hasConfigFile && key.includes('/')).map((key) => `$${key}`);
      const { unit } = await port.read(['unit']);
      const inMm = (axis: string, value: number) => Number((value * (unit === 0 && axis >= 'u' ? 25.4 : 1)).toFixed(3));
      const replies = await port.send([...(hasConfigFile ? ['$10', ...named] : ['$$', '$N']), '$#', '$I']);
      const listing = replies.flatMap(({ body }) => Object.entries(body));
      // Soft limits are refused while homing is off.
      const settings: Settings = new Map(listing.filter(([key]) => key === HOMING));
      for (const [key, value] of listing) {
        if (/^(n?\d+|.*\/.*)$/.test(key) || (key === 'id' && !hasConfigFile)) settings.set(key, value);
        else if (/^g(5[4-9]|28|30)$/.test(key) && isObject(value))
          for (const [axis, offset] of Object.entries(value)) settings.set(key + axis, inMm(axis, Number(offset)));
      }
      return settings;
    },

    async exactly(port, work) {
      const { unit } = await port.read(['unit']);
      const result = await work();
      if (unit === 0 && (await port.read(['unit'])).unit === 1) await port.send(['G20']);
      return result;
    },

    // Settings are taken in an alarm, which may be asking for homing. Only an offset needs it ended.
    unlock: (keys) => (keys.some((key) => OFFSET.test(key)) ? ['$X'] : []),

    assignment(key, value) {
      const [, system, axis = ''] = OFFSET.exec(key) ?? [];
      if (system) return `G21 G10 L2 P${Number(system) - 3} ${axis.toUpperCase()}${Number(value).toFixed(3)}`;
      if (key === 'id') return `$I=${value}`;
      // Storing a start-up line runs it.
      if (/^n\d$/.test(key) && readCommand(`${value}`).acts) return undefined;
      // Other text can be a password, or be shown masked. Only motion sets G28 and G30.
      const isSettable = /^\d+$/.test(key) ? typeof value === 'number' : !key.startsWith('g');
      return isSettable ? `$${key.includes('/') ? key : key.toUpperCase()}=${value}` : undefined;
    },

    writtenBy(line) {
      const [, name] = /^\$(n?\d+|[\w/]*\/[\w/]+)=/.exec(readCommand(line).compact) ?? [];
      return name && !name.endsWith('/run') ? [name] : [];
    },
  };
}
