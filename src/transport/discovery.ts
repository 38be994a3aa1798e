import { existsSync } from 'node:fs';
import { BenchError, messageOf } from '../errors.js';
import { printable } from '../printable.js';
import { candidacyOf } from './candidates.js';
import { within } from './deadline.js';
import type { Host } from './host.js';
import { byIdPorts, sysfsPorts, type UsbPort } from './linux-ports.js';

/** Chosen: only a listing that hangs should take this long. */
const LIST_MS = 5000;
const G2CORE_ID = '1d50:606d';
const KINDS = { g2core: 'g2core', candidate: 'may be a board', usb: 'other USB device', other: '' };

export interface Device {
  /** Only `g2core` is known to be a board. A `candidate` has a chip that boards share with many products. */
  kind: keyof typeof KINDS;
  /** For a candidate, its chip and the board that it may be. */
  hint?: string;
  /** The port to open. */
  path: string;
  /** The second port of a g2core that has two. */
  otherPaths: string[];
  usbId?: string;
  serialNumber?: string;
  manufacturer?: string;
}

/** The serial devices of this machine, boards first. No port is opened. */
export async function findDevices(host: Host): Promise<Device[]> {
  const ports = (await listPorts(host)).sort((a, b) => (interfaceOf(a) ?? 0) - (interfaceOf(b) ?? 0) || byPath(a, b));
  const devices = new Map<UsbPort, Device>();
  for (const port of ports) {
    const board = [...devices].find(([first, { otherPaths }]) => otherPaths.length === 0 && sameBoard(first, port));
    if (board) board[1].otherPaths.push(port.path);
    else devices.set(port, deviceOf(port));
  }
  const rank = ({ kind }: Device) => Object.keys(KINDS).indexOf(kind);
  return [...devices.values()].sort((a, b) => rank(a) - rank(b) || byPath(a, b));
}

/** One line for each USB device, and one for all the rest. */
export function describeDevices(devices: Device[]): string[] {
  const usb = devices.filter(({ kind }) => kind !== 'other');
  const rest = devices.filter(({ kind }) => kind === 'other').map(({ path }) => path);
  const width = Math.max(...usb.map(({ path }) => path.length));
  const lines = usb.map(({ kind, hint, path, otherPaths, usbId, serialNumber, manufacturer }) => {
    const maker = [manufacturer, usbId].filter(Boolean).join(' ');
    const facts = [hint ?? KINDS[kind], serialNumber && `usb:${serialNumber}`, maker && `(${maker})`];
    return ['', path.padEnd(width), ...facts.filter(Boolean), ...otherPaths.map((other) => `also ${other}`)].join('  ');
  });
  lines.unshift(usb.length > 0 ? 'USB serial ports:' : 'No USB serial port was seen.');
  const more = rest.length > 4 ? ` and ${rest.length - 4} more` : '';
  if (rest.length > 0) lines.push(`Other serial ports: ${rest.slice(0, 4).join(', ')}${more}`);
  return lines.map(printable);
}

/** Only the USB serial ports. On Linux this is quicker than the full listing, which starts udevadm. */
export async function usbPorts(host: Host): Promise<UsbPort[]> {
  const ports = host.platform === 'linux' ? await linuxPorts(host.root) : await listPorts(host);
  return (ports ?? []).filter((port) => kindOf(port) !== 'other');
}

async function linuxPorts(root: string): Promise<UsbPort[] | undefined> {
  return (await sysfsPorts(root)) ?? byIdPorts(root);
}

async function listPorts(host: Host): Promise<UsbPort[]> {
  const listing = within(LIST_MS, 'the list of serial ports', host.list());
  // On Linux the listing needs udevadm, and in a container it has no USB details.
  const linux = host.platform === 'linux';
  const [listed, detailed] = await Promise.all([listing.catch(messageOf), linux ? linuxPorts(host.root) : undefined]);
  if (typeof listed === 'string' && !detailed) {
    throw new BenchError(`Cannot list the serial ports: ${printable(listed)}. Name one with --port.`);
  }
  const ports = new Map<string, UsbPort>();
  for (const port of [...(typeof listed === 'string' ? [] : listed), ...(detailed ?? [])]) {
    if (port.vendorId || !ports.get(port.path)?.vendorId) ports.set(port.path, port);
  }
  // A container's sysfs also shows devices that were not passed in.
  return [...ports.values()].filter(({ path }) => !linux || existsSync(path));
}

function deviceOf(port: UsbPort): Device {
  const { path, serialNumber, manufacturer } = port;
  return {
    kind: kindOf(port),
    hint: candidacyOf(port),
    path,
    otherPaths: [],
    usbId: usbIdOf(port),
    serialNumber,
    manufacturer,
  };
}

function kindOf(port: UsbPort): Device['kind'] {
  if (usbIdOf(port) === G2CORE_ID) return 'g2core';
  if (candidacyOf(port)) return 'candidate';
  return port.vendorId || port.pnpId?.startsWith('usb-') ? 'usb' : 'other';
}

export function usbIdOf({ vendorId, productId }: UsbPort): string | undefined {
  return vendorId && `${vendorId}:${productId}`.toLowerCase();
}

/** Whether two ports belong to one g2core. Two boards can share a serial number, so the USB location is compared first. */
function sameBoard(a: UsbPort, b: UsbPort): boolean {
  if (kindOf(a) !== 'g2core' || kindOf(b) !== 'g2core') return false;
  if (interfaceOf(a) !== undefined && interfaceOf(a) === interfaceOf(b)) return false;
  return placeOf(a) !== undefined && placeOf(a) === placeOf(b);
}

export function placeOf({ pnpId, locationId, serialNumber }: UsbPort): string | undefined {
  // Windows names an interface USB\VID_1D50&PID_606D&MI_02\<its device>&0002.
  return /&MI_\w\w\\(.+)&\w+$/.exec(pnpId ?? '')?.[1] ?? locationId ?? serialNumber;
}

export function interfaceOf({ interfaceNumber, pnpId }: UsbPort): number | undefined {
  const digits = /(?:-if|&MI_)([\da-f]{2})\b/i.exec(pnpId ?? '')?.[1];
  return interfaceNumber ?? (digits ? Number.parseInt(digits, 16) : undefined);
}

function byPath(a: { path: string }, b: { path: string }): number {
  return a.path.localeCompare(b.path, 'en', { numeric: true });
}
