import { BenchError } from '../errors.js';
import { printable } from '../printable.js';
import { type Device, describeDevices, findDevices } from './discovery.js';
import type { Host } from './host.js';

const CHECK = "Check the cable and the board's power";
const NAME_ONE = 'Name one with --port.';

/** The one attached board. A port that is not known to be a board is never chosen. */
export async function onlyBoard(host: Host): Promise<Device> {
  const devices = await findDevices(host);
  const [board, ...others] = devices.filter(({ kind }) => kind === 'g2core');
  if (others.length > 0) throw failure(`${others.length + 1} boards are attached. ${NAME_ONE}`, devices);
  if (board) return board;
  const candidate = devices.find(({ kind }) => kind === 'candidate');
  const advice = candidate
    ? `test-master never chooses a port that could be another kind of device. If this port is your board, use --port ${candidate.path}.`
    : `${CHECK}, name a port with --port, or use --port sim for the simulator.`;
  throw failure(`No board was found. ${advice}`, devices);
}

/** The current path of a USB device. After flashing or a replug, the device may come back under another path. */
export async function pathOfSerial(serial: string, host: Host): Promise<string> {
  const devices = await findDevices(host);
  const [device, ...others] = devices.filter(
    ({ serialNumber }) => serialNumber?.toLowerCase() === serial.toLowerCase(),
  );
  if (others.length > 0) throw failure(`Several ports have the serial number ${serial}. ${NAME_ONE}`, devices);
  if (!device) throw absence('', serial, devices);
  return device.path;
}

/** The current path of a board. A board without a serial number is found only if its path has not changed. */
export async function pathOfBoard({ serialNumber, path }: Device, host: Host): Promise<string> {
  if (serialNumber) return pathOfSerial(serialNumber, host);
  const devices = await findDevices(host);
  if (devices.some((device) => device.kind === 'g2core' && device.path === path)) return path;
  throw absence(path, undefined, devices);
}

/** The error for a device that is no longer at `path`. It lists the devices that are attached now. */
export async function missing(path: string, serial: string | undefined, host: Host): Promise<BenchError> {
  return absence(path, serial, await findDevices(host));
}

function absence(path: string, serial: string | undefined, devices: Device[]): BenchError {
  const problem = serial ? `No USB device has the serial number ${serial}` : `The board at ${path} is gone`;
  return failure(`${problem}. ${CHECK}.`, devices);
}

function failure(problem: string, devices: Device[]): BenchError {
  return new BenchError([printable(problem), ...describeDevices(devices)].join('\n'));
}
