import { existsSync } from 'node:fs';
import { readdir, readFile, readlink, realpath } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { ListedPort } from './host.js';

export interface UsbPort extends ListedPort {
  interfaceNumber?: number;
}

/** The USB serial ports that the kernel knows, or undefined where there is no sysfs. */
export async function sysfsPorts(root: string): Promise<UsbPort[] | undefined> {
  const names = await readdir(join(root, 'sys/class/tty')).catch(() => undefined);
  if (!names) return undefined;
  const ports = await Promise.all(names.filter((name) => /^tty\D/.test(name)).map((name) => sysfsPort(root, name)));
  return ports.filter((port) => port !== undefined);
}

async function sysfsPort(root: string, name: string): Promise<UsbPort | undefined> {
  const device = await realpath(join(root, 'sys/class/tty', name, 'device')).catch(() => undefined);
  // A ttyACM device is the USB interface itself; a ttyUSB device is one level below it.
  const usbInterface = device && [device, dirname(device)].find((at) => existsSync(join(at, 'bInterfaceNumber')));
  if (!usbInterface) return undefined;
  const usb = dirname(usbInterface);
  return {
    path: join(root, 'dev', name),
    vendorId: await attribute(usb, 'idVendor'),
    productId: await attribute(usb, 'idProduct'),
    manufacturer: await attribute(usb, 'manufacturer'),
    serialNumber: await attribute(usb, 'serial'),
    locationId: basename(usb),
    interfaceNumber: Number.parseInt((await attribute(usbInterface, 'bInterfaceNumber')) ?? '0', 16),
  };
}

async function attribute(folder: string, name: string): Promise<string | undefined> {
  return (await readFile(join(folder, name), 'utf8').catch(() => '')).trim() || undefined;
}

/** The ports named in /dev/serial/by-id, such as usb-Synthetos_TinyG_v2_0084-if00. Undefined without that folder. */
export async function byIdPorts(root: string): Promise<UsbPort[] | undefined> {
  const folder = join(root, 'dev/serial/by-id');
  const names = await readdir(folder).catch(() => undefined);
  if (!names) return undefined;
  const ports: UsbPort[] = [];
  for (const pnpId of names) {
    const target = await readlink(join(folder, pnpId)).catch(() => undefined);
    if (!target) continue;
    const [, manufacturer, serialNumber] = /^usb-([^_]+)_(?:.+_([^_]{4,})|.+)-if\w\w/.exec(pnpId) ?? [];
    const id = pnpId.startsWith('usb-Synthetos_TinyG_v2') ? { vendorId: '1d50', productId: '606d' } : {};
    ports.push({ path: join(root, 'dev', basename(target)), pnpId, manufacturer, serialNumber, ...id });
  }
  return ports;
}
