import { realpath } from 'node:fs/promises';
import { missing } from './choose.js';
import { interfaceOf, placeOf, usbIdOf, usbPorts } from './discovery.js';
import type { Host } from './host.js';
import type { UsbPort } from './linux-ports.js';

/** Gives the current path of a device, or rejects with a `BenchError`. */
export type Locator = () => Promise<string>;

/**
 * Remembers which USB device is at `path`. After a reset the device may come back under another path, and another
 * device may take the old path. The returned locator finds the right device in both cases.
 * Gives undefined if the system has no USB details for the port. Never rejects.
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
  // Cheap adapters often share one serial number, or have none.
  const isUnique = first.serialNumber && ports.filter(isAlike).length === 1;

  return async () => {
    const alike = (await usbPorts(host)).filter(isAlike);
    const inPlace = alike.filter((port) => placeOf(port) === placeOf(first));
    const found = isUnique && alike.length === 1 ? alike : inPlace;
    // Ports with the same USB details, such as the two ports of one device on macOS, can only be told apart by path.
    const port = found.length === 1 ? found[0] : found.find((one) => one.path === first.path);
    if (!port) throw await missing(path, isUnique ? first.serialNumber : undefined, host);
    return path.startsWith('/dev/cu.') ? port.path.replace('/dev/tty.', '/dev/cu.') : port.path;
  };
}

/** One canonical name for a port, whichever link or spelling was used for it. */
async function nodeOf(path: string, { platform }: Host): Promise<string> {
  if (platform === 'win32') return path.toUpperCase();
  return (await realpath(path).catch(() => path)).replace('/dev/cu.', '/dev/tty.');
}
