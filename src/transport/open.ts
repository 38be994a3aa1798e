import { isIPv6 } from 'node:net';
import { UsageError } from '../errors.js';
import { printable } from '../printable.js';
import { onlyBoard, pathOfBoard, pathOfSerial } from './choose.js';
import { follow, type Locator } from './follow.js';
import { type Host, thisHost } from './host.js';
import type { Address } from './tcp.js';
import type { LineSettings, Opener } from './transport.js';

/** No flow control: replies set the pace of sending, and flow control could also hold back a feed hold (`!`). */
export const DEFAULT_LINE: LineSettings = { baud: 115200, flow: 'none' };

const FORMS =
  'a device such as /dev/ttyACM0 or COM7, usb:SERIAL, tcp://HOST:PORT, rfc2217://HOST:PORT, sim, or on the command line exec:COMMAND';

/** Each entry checks the text after `scheme:` at once, and loads its transport when it is first opened. */
const SCHEMES: Record<string, (rest: string, settings: LineSettings, host: Host) => Opener | undefined> = {
  usb: (serial, settings, host) =>
    /^[^/]/.test(serial) ? serialOpener(() => pathOfSerial(serial, host), settings, host) : undefined,
  tcp(rest) {
    const address = addressIn(rest);
    return address && (async (receiver) => (await import('./tcp.js')).openTcp(address, receiver));
  },
  rfc2217(rest, settings) {
    const address = addressIn(rest);
    return address && (async (receiver) => (await import('./rfc2217.js')).openRfc2217(address, settings, receiver));
  },
};

/** Checks a port spec, or chooses the one attached board if there is none. Nothing is opened until `open` is called. */
export async function resolvePort(
  spec: string | undefined,
  settings: LineSettings,
  host: Host = thisHost,
): Promise<{ port: string; open: Opener }> {
  checkBaud(settings.baud);
  if (spec === undefined) {
    const board = await onlyBoard(host);
    return { port: board.path, open: serialOpener(() => pathOfBoard(board, host), settings, host) };
  }
  const open = openerOf(spec, settings, host);
  if (open) return { port: spec, open };
  const hint = /^[\w.[\]:-]+:\d+$/.test(spec) && !/^(tcp|rfc2217):/i.test(spec) ? ` Did you mean tcp://${spec}?` : '';
  throw new UsageError(`"${printable(spec)}" is not a port.${hint} Give ${FORMS}.`);
}

function openerOf(spec: string, settings: LineSettings, host: Host): Opener | undefined {
  // One letter before a colon is a Windows drive. A bracket starts an IPv6 address that lacks its scheme.
  const [, scheme, rest = ''] = /^([^/\\:]{2,}|\[):(.*)$/s.exec(spec) ?? [];
  if (scheme) {
    const name = scheme.toLowerCase();
    return Object.hasOwn(SCHEMES, name) ? SCHEMES[name]?.(rest, settings, host) : undefined;
  }
  // serialport adds Windows's device prefix itself.
  const path = spec.replace(/^\\\\\.\\/, '');
  return path.trim() ? serialOpener(async () => path, settings, host) : undefined;
}

/** After the first open of a USB device, the opener always opens that same device, even under a new path. */
function serialOpener(locate: Locator, settings: LineSettings, host: Host): Opener {
  let followed: Promise<Locator | undefined> | undefined;
  return async (receiver) => {
    const path = await ((await followed) ?? locate)();
    const transport = await (await import('./serial.js')).openSerial(path, settings, receiver, host);
    // Not awaited, since a listing can be slow and only the next open needs it.
    followed ??= follow(path, host);
    return transport;
  };
}

function addressIn(rest: string): Address | undefined {
  const [, ipv6, name, digits] = /^\/\/(?:\[(.+)\]|([\w.-]+)):(\d+)\/?$/.exec(rest) ?? [];
  const host = ipv6 && isIPv6(ipv6) ? ipv6 : name;
  const port = Number(digits);
  return host && port >= 1 && port <= 65535 ? { host, port } : undefined;
}

export function checkBaud(baud: number): void {
  if (baud === 1200) {
    throw new UsageError('1200 baud is refused: it tells an Arduino Due to erase its firmware. Use 115200.');
  }
  // The drivers take 32 bits, so a larger number could wrap round to 1200.
  if (!Number.isInteger(baud) || baud < 1 || baud >= 2 ** 31) {
    throw new UsageError(`${baud} is not a baud rate. Give a whole number, such as 115200.`);
  }
}
