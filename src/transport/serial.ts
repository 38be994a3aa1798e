import { SerialPort } from 'serialport';
import { messageOf } from '../errors.js';
import { realClock, sleep } from './clock.js';
import { Overdue, within } from './deadline.js';
import { type Host, thisHost } from './host.js';
import { holdersOf } from './port-holders.js';
import { checkDevice, explain, heldBy, isBusy } from './serial-faults.js';
import type { LineSettings, Receiver, Transport } from './transport.js';
import { WireTransport } from './wire-transport.js';

type Port = Awaited<ReturnType<typeof SerialPort.binding.open>>;
type Poller = Extract<Port, { poller: unknown }>['poller'];

/** Chosen: only a driver that hangs should take this long. */
const OPEN_MS = 5000;
/** Chosen: a busy port is tried for half a second, in case another program is just closing it. */
const BUSY_RETRIES = 5;
const BUSY_PAUSE_MS = 100;
/** Node's shortest timer. See `keepAwake`. */
const WAKE_MS = 1;
const POLL_FLAGS: Record<string | symbol, number> = { readable: 1, writable: 2, disconnect: 4 };

export async function openSerial(
  path: string,
  settings: LineSettings,
  receiver: Receiver,
  host: Host = thisHost,
): Promise<Transport> {
  const port = await acquire(path, settings, host).catch(async (error) => {
    throw await explain(error, path, host);
  });
  const stopWaking = keepAwake(port);
  const link = new WireTransport(
    {
      send: (bytes) => port.write(bytes),
      drain: () => port.drain(),
      discard: () => port.flush(),
      release: () => port.close().finally(stopWaking),
    },
    receiver,
  );
  const unplugged = () => link.lose('the device was unplugged or switched off');
  if ('poller' in port) watch(port.poller, unplugged);
  void read(port, link, unplugged);
  return link;
}

async function acquire(path: string, settings: LineSettings, host: Host): Promise<Port> {
  await within(OPEN_MS, 'the file system to find the port', checkDevice(path, host));
  await awaitOtherPrograms(path, host);
  // A port can stay locked for a moment after another program has closed it.
  for (let retries = BUSY_RETRIES; ; retries--) {
    const opening = open(path, settings);
    try {
      return await raiseLines(await within(OPEN_MS, 'the port to open', opening));
    } catch (error) {
      opening.then((late) => late.close()).catch(() => {});
      if (retries === 0 || !isBusy(error)) throw error;
    }
    await sleep(realClock, BUSY_PAUSE_MS);
  }
}

/** Waits until no other program has the port open. Even a refused open would change that program's baud rate. */
async function awaitOtherPrograms(path: string, host: Host): Promise<void> {
  for (let retries = BUSY_RETRIES; ; retries--) {
    const holders = holdersOf(path, host);
    if (holders.length === 0) return;
    if (retries === 0) throw heldBy(path, holders);
    await sleep(realClock, BUSY_PAUSE_MS);
  }
}

function open(path: string, { baud, flow }: LineSettings): Promise<Port> {
  const software = flow === 'xonxoff';
  const options = { path, baudRate: baud, rtscts: flow === 'rtscts', xon: software, xoff: software };
  // Without `rtsMode`, Windows uses RTS for flow control.
  const held = { ...options, rtsMode: 'enable' as const };
  return SerialPort.binding.open(held);
}

/** g2core is silent until DTR and RTS are up. `lowLatency` stops an FTDI chip on Linux from holding replies back. */
async function raiseLines(port: Port): Promise<Port> {
  const lines = { dtr: true, rts: true, brk: false, cts: false, dsr: false, lowLatency: true };
  await within(OPEN_MS, 'the port to raise DTR and RTS', port.set(lines)).catch((error) => {
    // A pseudo-terminal has no such lines and refuses, but works.
    if (error instanceof Overdue) throw error;
  });
  return port;
}

/**
 * From Node 26.4 on, code that awaits serialport's native code continues only when some other callback runs
 * (node-serialport issue 3148). So this schedules empty callbacks. Returns a function that stops them.
 * Test: "keeps a timer running while a port without a poller is open".
 */
function keepAwake(port: Port): () => void {
  const wake = () => {};
  if (!('poller' in port)) {
    // On Windows nothing tells us that a read or a write has ended.
    const timer = setInterval(wake, WAKE_MS).unref();
    return () => clearInterval(timer);
  }
  const emit = port.poller.emit.bind(port.poller);
  port.poller.emit = (...event) => {
    setImmediate(wake);
    return emit(...event);
  };
  return wake;
}

/**
 * After an unplug while data is arriving, serialport 13 reads zero bytes for ever and reports no error. Only its poller
 * notices the unplug. Test: "notices every unplug during a flood of input".
 */
function watch(poller: Poller, unplugged: () => void): void {
  // The poller waits only for the event last asked for, so a waiting read and a waiting write would cancel each other.
  poller.on('newListener', (added) => {
    poller.poll([added, ...poller.eventNames()].reduce((flags, event) => flags | (POLL_FLAGS[event] ?? 0), 0));
  });
  poller.once('disconnect', unplugged);
}

async function read(port: Port, link: WireTransport, unplugged: () => void): Promise<void> {
  const buffer = Buffer.allocUnsafe(65536);
  while (port.isOpen) {
    const result = await port.read(buffer, 0, buffer.length).catch(messageOf);
    if (typeof result === 'string')
      return /EIO|ENXIO/.test(result) ? unplugged() : link.lose(`a read failed: ${result}`);
    link.receive(Buffer.from(buffer.subarray(0, result.bytesRead)));
  }
}
