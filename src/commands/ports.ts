import { describeDevices, findDevices } from '../transport/discovery.js';
import { type Host, thisHost } from '../transport/host.js';
import { EXIT } from './exit-codes.js';

/** Lists the serial ports, boards first, without opening any. */
export async function ports(options: { json?: boolean }, host: Host = thisHost): Promise<number> {
  const devices = await findDevices(host);
  const text = options.json ? JSON.stringify({ ports: devices }, null, 2) : describeDevices(devices).join('\n');
  process.stdout.write(`${text}\n`);
  return EXIT.passed;
}
