import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { BenchError, messageOf, UsageError } from '../errors.js';
import { createSimulator, type Simulator } from '../simulator/index.js';
import { CONTACTS, type Contact, type Layout } from '../simulator/rig.js';
import { firmwareNamed, place } from '../simulator/spec.js';
import { realClock } from '../transport/clock.js';
import { EXIT } from './exit-codes.js';

/** `xmin` to `zmax` and `probe` are positions in millimetres, or `none`. */
export interface SimOptions extends Partial<Record<Lowercase<Contact>, number | string | undefined>> {
  /** Default: g2core. */
  firmware?: string | undefined;
  build?: number | string | undefined;
  defect?: string | undefined;
  usb?: boolean | undefined;
  uno?: boolean | undefined;
  mega?: boolean | undefined;
  blank?: boolean | undefined;
  homing?: boolean | undefined;
  /** A TCP port. Default: 0, which picks a free one. */
  listen?: number | string | undefined;
}

const HOST = '127.0.0.1';
/** A client that lets this much pile up has stopped reading. */
const BACKLOG_LIMIT = 16 * 2 ** 20;

/** Serves the simulator in real time until SIGINT or SIGTERM. */
export async function sim({
  firmware = 'g2core',
  build,
  defect,
  usb,
  uno,
  mega,
  blank,
  homing,
  listen = 0,
  ...positions
}: SimOptions): Promise<number> {
  const port = Number(listen);
  if (!/^\d+$/.test(String(listen)) || port > 65_535) {
    throw new UsageError(`--listen takes a port from 0 to 65535, not "${listen}".`);
  }
  if (build !== undefined && Number.isNaN(Number(build)))
    throw new UsageError(`--build takes a number, not "${build}".`);
  const layout: Layout = {};
  for (const name of CONTACTS) {
    const position = positions[name.toLowerCase() as Lowercase<Contact>];
    if (position !== undefined) place(layout, name, String(position));
  }
  const simulator = createSimulator({
    ...layout,
    usb,
    uno,
    mega,
    blank,
    homing,
    firmware: firmwareNamed(firmware),
    build: build === undefined ? build : Number(build),
    defect,
    clock: realClock,
  });

  const clients = new Set<Socket>();
  let turn = Promise.resolve();
  const server = createServer({ noDelay: true }, (socket) => {
    // A client that comes as the last one leaves may be seen first, so it waits its turn instead of being refused.
    clients.add(socket);
    const closed = new Promise<void>((resolve) => socket.on('error', () => {}).once('close', () => resolve()));
    turn = turn.then(() => serve(simulator, socket, closed)).finally(() => clients.delete(socket));
  });
  try {
    await once(server.listen(port, HOST), 'listening');
  } catch (error) {
    const inUse = (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
    const cause = inUse ? 'the port is in use. Pick another, or let --listen 0 pick one.' : messageOf(error);
    throw new BenchError(`Cannot listen on ${HOST}:${port}: ${cause}`);
  }

  const interrupted = new Promise<void>((resolve) => {
    const stop = () => {
      process.off('SIGINT', stop).off('SIGTERM', stop);
      resolve();
    };
    process.on('SIGINT', stop).on('SIGTERM', stop);
  });
  process.stdout.write(`tcp://${HOST}:${(server.address() as AddressInfo).port}\n`);
  await interrupted;

  server.close();
  for (const socket of clients) socket.destroy();
  await turn;
  simulator.dispose();
  return EXIT.passed;
}

async function serve(simulator: Simulator, socket: Socket, closed: Promise<void>): Promise<void> {
  if (socket.destroyed) return;
  const transport = await simulator
    .open({
      data: (bytes) => (socket.writableLength < BACKLOG_LIMIT ? socket.write(bytes) : socket.destroy()),
      lost: () => socket.destroy(),
    })
    .catch(() => void socket.destroy());
  // A board that is off the USB bus turns the client away.
  if (!transport) return;
  socket.on('data', transport.write);
  await closed;
  await transport.close();
}
