import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { BenchError, messageOf } from '../errors.js';
import { printable } from '../printable.js';
import { within } from './deadline.js';
import type { Receiver, Transport } from './transport.js';
import { type Wire, WireTransport } from './wire-transport.js';

const CONNECT_MS = 5000;
const KEEP_ALIVE_MS = 5000;
const LONGEST_EXCUSE = 200;
/** A server that cannot have its device says so within this time. */
const REFUSAL_MS = 1000;

export interface Address {
  host: string;
  port: number;
}

export function nameOf({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

export async function openTcp(address: Address, receiver: Receiver): Promise<Transport> {
  const socket = await dial(address);
  let start = '';
  const mayRefuse = () => start.length <= LONGEST_EXCUSE && performance.now() - openedAt < REFUSAL_MS;
  const openedAt = performance.now();
  const link = new WireTransport(wireOf(socket, mayRefuse), receiver);
  socket.on('data', (bytes) => {
    if (start.length <= LONGEST_EXCUSE) start += bytes.toString('latin1');
    link.receive(bytes);
  });
  socket.on('end', () => link.lose(`the server closed the connection${excuseIn(start)}`));
  socket.on('error', (error) => link.lose(`the connection broke (${error.message})${excuseIn(start)}`));
  return link;
}

function wireOf(socket: Socket, mayRefuse: () => boolean): Wire {
  return {
    async send(bytes) {
      // A write to a server that has hung up would lose its last words, so those are read first.
      if (mayRefuse()) await setTimeout(2).then(() => setImmediate());
      // A failure is reported by the socket's error event.
      await new Promise<void>((resolve) => socket.write(bytes, () => resolve()));
    },
    async drain() {
      // Only the server's own close shows that it has read everything. Closing sooner can reset the connection.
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

/** A serial server that cannot have its device says why in one line, perhaps after Telnet options, and hangs up. */
function excuseIn(received: string): string {
  const line = /^([A-Z][ -z]+?)[\r\n]*$/.exec(received.replace(/\xff[\xfb-\xfe]./gs, ''))?.[1];
  if (!line || received.length > LONGEST_EXCUSE) return '';
  return ` after saying "${printable(line)}": check that the server's serial device is attached and free`;
}

async function dial(address: Address): Promise<Socket> {
  const socket = connect({ ...address, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS });
  try {
    await within(CONNECT_MS, 'an answer', once(socket, 'connect'));
    return socket;
  } catch (error) {
    socket.destroy();
    throw new BenchError(`Cannot connect to ${nameOf(address)}: ${explain(error)}.`);
  }
}

function explain(error: unknown): string {
  // A name with several addresses fails once for each.
  const cause = messageOf(error instanceof AggregateError ? error.errors.at(-1) : error);
  if (cause.includes('ECONNREFUSED'))
    return 'nothing listens there. Start the server or the tunnel, and check the port';
  if (cause.includes('getaddrinfo')) return 'the host name was not found. Check its spelling';
  return `${cause}. Check the address, the network and any firewall`;
}
