import { once } from 'node:events';
import { Socket } from 'node:net';
import { BenchError, messageOf } from '../errors.js';
import { printable } from '../printable.js';
import { within } from './deadline.js';
import type { Receiver, Transport } from './transport.js';
import { type Wire, WireTransport } from './wire-transport.js';

/** Chosen: far longer than a server on a local network or a VPN needs to accept a connection. */
const CONNECT_MS = 5000;
/** Chosen: the idle time before the system starts to probe the server, so that a dead link is noticed. */
const KEEP_ALIVE_MS = 5000;
/** Chosen: a server that has sent more bytes than this has been passing on the board's output, and has not refused us. */
const LONGEST_REFUSAL = 200;
/** An option negotiation, or a subnegotiation up to its end. */
const TELNET_COMMAND = /\xff[\xfb-\xfe].|\xff\xfa(?:[^\xff]|\xff\xff)*\xff\xf0/gs;

export interface Address {
  host: string;
  port: number;
}

export function nameOf({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

export async function openTcp(address: Address, receiver: Receiver): Promise<Transport> {
  const socket = await dial(address);
  const transport = new WireTransport(wireOf(socket), receiver);
  let start = '';
  socket.on('data', (bytes) => {
    if (start.length <= LONGEST_REFUSAL) start += bytes.toString('latin1');
    transport.receive(bytes);
  });
  socket.on('end', () => transport.lose(`the server closed the connection${refusalIn(start)}`));
  socket.on('error', (error) => transport.lose(`the connection broke (${error.message})${refusalIn(start)}`));
  return transport;
}

/**
 * A socket that reads to the end of its input after the server has closed the connection.
 *
 * When ser2net 4.3.11 cannot open its device, it sends the reason and closes. Our next write then fails, and a plain
 * `Socket` destroys itself at once, with the reason still unread. So this socket ignores that failure. The loss is still
 * reported, because reading comes to the end of the input straight after the reason.
 * Test: "fails before the reason is read".
 */
class ReadToEndSocket extends Socket {
  override _write(bytes: Buffer, encoding: BufferEncoding, done: (error?: Error | null) => void): void {
    super._write(bytes, encoding, (error?: NodeJS.ErrnoException | null) => {
      const isClosedByServer = error?.code === 'EPIPE' || error?.code === 'ECONNRESET';
      done(isClosedByServer ? null : error);
    });
  }
}

function wireOf(socket: Socket): Wire {
  return {
    // A failure is reported by the socket's `end` or `error` event.
    send: (bytes) => new Promise((resolve) => socket.write(bytes, () => resolve())),
    async drain() {
      // Wait for the server to close too, which shows that it has read everything. Closing sooner can reset the connection.
      if (!socket.closed) await once(socket.end(), 'close');
    },
    async discard() {
      if (socket.writable) socket.resetAndDestroy();
    },
    async release() {
      socket.destroy();
    },
  };
}

/** A serial server that cannot open its device gives the reason in one line, perhaps after Telnet commands, and closes. */
function refusalIn(received: string): string {
  const line = /^([A-Z][ -z]+?)[\r\n]*$/.exec(received.replace(TELNET_COMMAND, ''))?.[1];
  if (!line || received.length > LONGEST_REFUSAL) return '';
  return ` after saying "${printable(line)}": check that the server's serial device is attached and free`;
}

async function dial(address: Address): Promise<Socket> {
  const socket = new ReadToEndSocket().setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS).connect(address);
  try {
    await within(CONNECT_MS, 'an answer', once(socket, 'connect'));
    return socket;
  } catch (error) {
    socket.destroy();
    throw new BenchError(`Cannot connect to ${nameOf(address)}: ${explain(error)}.`);
  }
}

function explain(error: unknown): string {
  // A host name with several addresses gives one error for each address.
  const cause = messageOf(error instanceof AggregateError ? error.errors.at(-1) : error);
  if (cause.includes('ECONNREFUSED'))
    return 'nothing listens there. Start the server or the tunnel, and check the port';
  if (cause.includes('getaddrinfo')) return 'the host name was not found. Check its spelling';
  return `${cause}. Check the address, the network and any firewall`;
}
