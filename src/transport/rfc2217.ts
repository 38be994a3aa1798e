import { EventEmitter, once } from 'node:events';
import { BenchError, messageOf } from '../errors.js';
import { within } from './deadline.js';
import { type Address, nameOf, openTcp } from './tcp.js';
import { OPTION, telnetClient } from './telnet.js';
import type { LineSettings, Receiver, Transport } from './transport.js';

/** Chosen: long enough for a server on a slow link, and short enough to report a raw TCP port promptly. */
const ANSWER_MS = 3000;
const SET = { baud: 1, dataBits: 2, parity: 3, stopBits: 4, control: 5 };
const CONTROL = { none: 1, xonxoff: 2, rtscts: 3, dtrOn: 8, rtsOn: 11 };
const NO_PARITY = 1;
/** The server's confirmation of a command has the command's number plus this (RFC 2217). */
const CONFIRMATION = 100;

export async function openRfc2217(address: Address, settings: LineSettings, receiver: Receiver): Promise<Transport> {
  const server = new EventEmitter();
  const telnet = telnetClient({
    send: (bytes) => tcp.write(bytes),
    answered: (option, agreed) => option === OPTION.comPort && server.emit('answer', agreed),
    subnegotiation: (option, payload) => option === OPTION.comPort && server.emit(`${payload[0]}`, payload.subarray(1)),
  });
  const setup = new AbortController();
  // As on a local port, input that arrives before the baud rate is set is dropped.
  let listener: Receiver = { data() {}, lost: (cause) => setup.abort(cause) };
  const tcp = await openTcp(address, {
    data(chunk) {
      const data = telnet.decode(chunk);
      if (data.length > 0) listener.data(data);
    },
    lost: (cause) => listener.lost(cause),
  });
  const hear = (event: string, awaited: string) => within(ANSWER_MS, awaited, once(server, event, setup));

  async function set(name: string, command: number, value: Buffer): Promise<void> {
    telnet.subnegotiate(OPTION.comPort, [command, ...value]);
    const [actual] = await hear(
      `${command + CONFIRMATION}`,
      `the server to confirm ${name}. Check the server's serial device`,
    );
    if (!value.equals(actual))
      throw new Error(`the server did not accept ${name}. Check which settings the server's serial device supports`);
  }

  try {
    // A raw TCP port would pass our Telnet commands on to the board, and the settings contain ^D (job kill) and ENQ.
    // So only this harmless request is sent until the server agrees to RFC 2217.
    telnet.request('ours', OPTION.comPort);
    const raw = `If this is a raw TCP port, use tcp://${nameOf(address)}`;
    const [agreed] = await hear('answer', `the server to agree to RFC 2217. ${raw}`);
    if (!agreed) throw new Error('the server speaks Telnet but refuses RFC 2217. In ser2net, use telnet(rfc2217)');
    telnet.request('ours', OPTION.binary);
    telnet.request('theirs', OPTION.binary);
    // These are not awaited: a server whose device has no modem lines never confirms them.
    for (const control of [CONTROL[settings.flow], CONTROL.dtrOn, CONTROL.rtsOn]) {
      telnet.subnegotiate(OPTION.comPort, [SET.control, control]);
    }
    const baud = Buffer.alloc(4);
    baud.writeUInt32BE(settings.baud);
    await Promise.all([
      set(`${settings.baud} baud`, SET.baud, baud),
      set('8 data bits', SET.dataBits, Buffer.of(8)),
      set('no parity', SET.parity, Buffer.of(NO_PARITY)),
      set('1 stop bit', SET.stopBits, Buffer.of(1)),
    ]);
    setup.signal.throwIfAborted();
  } catch (error) {
    // `abort` keeps the first reason, so a lost connection is reported, and not the errors that follow from it.
    setup.abort(messageOf(error));
    await tcp.close();
    throw new BenchError(`Cannot open rfc2217://${nameOf(address)}: ${setup.signal.reason}.`);
  }
  listener = receiver;
  return { write: (bytes) => tcp.write(telnet.encode(bytes)), close: () => tcp.close() };
}
