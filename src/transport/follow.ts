import { realpath } from 'node:fs/promises';
import { missing } from './choose.js';
import { interfaceOf, placeOf, usbIdOf, usbPorts } from './discovery.js';
import type { Host } from './host.js';
import type { UsbPort } from './linux-ports.js';

/** Gives the name that a device has now, or rejects with a `BenchError`. */
export type Locator = () => Promise<string>;

/**
 * Notes which USB device is at `path`, so that it is found when it comes back from a reset under another name, and
 * no other is taken for it. Undefined where the system tells nothing of the port. Never rejects.
 */
export async function follow(path: string, host: Host): Promise<Locator | undefined> {
  const ports = await usbPorts(host).catch(() => []);
  const [name, ...names] = await Promise.all([path, ...ports.map((port) => port.path)].map((one) => nodeOf(one, host)));
  const first = ports[names.indexOf(name ?? path)];
  if (!first || !(first.serialNumber || placeOf(first))) return undefined;

  const isAlike = (port: UsbPort) =>
    usbIdOf(port) === usbIdOf(first) &&
    port.serialNumber === first.serialNumber &&
    interfaceOf(port) === interfaceOf(first);
  // Cheap adapters all have one serial number, or none.
  const isUnique = first.serialNumber && ports.filter(isAlike).length === 1;

  return async () => {
    const alike = (await usbPorts(host)).filter(isAlike);
    const inPlace = alike.filter((port) => placeOf(port) === placeOf(first));
    const found = isUnique && alike.length === 1 ? alike : inPlace;
    // Ports that nothing tells apart, such as two of one device on macOS, can only go by their names.
    const port = found.length === 1 ? found[0] : found.find((one) => one.path === first.path);
    if (!port) throw await missing(path, isUnique ? first.serialNumber : undefined, host);
    return path.startsWith('/dev/cu.') ? port.path.replace('/dev/tty.', '/dev/cu.') : port.path;
  };
}

/** The same for every name of one port. */
async function nodeOf(path: string, { platform }: Host): Promise<string> {
  if (platform === 'win32') return path.toUpperCase();
  return (await realpath(path).catch(() => path)).replace('/dev/cu.', '/dev/tty.');
}
