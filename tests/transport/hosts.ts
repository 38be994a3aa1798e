import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { folderWith } from '../support/folder.js';

export const G2CORE = { idVendor: '1d50', idProduct: '606d', manufacturer: 'Synthetos' };
export const FTDI = { idVendor: '0403', idProduct: '6015', manufacturer: 'FTDI' };

/** A machine of another system, or one whose listing says it all. */
export const listing = (platform, ports) => ({ platform, root: folderWith(), list: async () => ports });

/** A Linux machine without udevadm, built in a folder. */
export function linux() {
  const root = folderWith();
  const at = (path) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    return join(root, path);
  };
  const node = (name, target) =>
    target ? symlinkSync(target, at(`dev/${name}`)) : writeFileSync(at(`dev/${name}`), '');
  return {
    platform: 'linux',
    root,
    list: () => Promise.reject(new Error('spawn udevadm ENOENT')),
    at,
    node,
    /** Enters a USB port in sysfs and /dev. With a `target`, its node leads to that PTY. */
    plug(name, place, attributes, { usbInterface = 0, target = undefined } = {}) {
      const usb = `sys/devices/usb1/${place}`;
      const port = `${usb}/${place}:1.${usbInterface}`;
      for (const [key, value] of Object.entries(attributes)) writeFileSync(at(`${usb}/${key}`), `${value}\n`);
      writeFileSync(at(`${port}/bInterfaceNumber`), `0${usbInterface}\n`);
      const device = at(name.startsWith('ttyUSB') ? `${port}/${name}` : port);
      mkdirSync(device, { recursive: true });
      symlinkSync(device, at(`sys/class/tty/${name}/device`));
      node(name, target);
    },
    unplug(name) {
      for (const path of [`dev/${name}`, `sys/class/tty/${name}`]) rmSync(at(path), { recursive: true });
    },
  };
}
