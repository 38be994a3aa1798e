import { platform } from 'node:os';

/** A port as `SerialPort.list()` describes it. */
export interface ListedPort {
  path: string;
  manufacturer?: string;
  serialNumber?: string;
  vendorId?: string;
  productId?: string;
  pnpId?: string;
  locationId?: string;
}

/** The computer's sources of information about serial ports. Tests pass a made-up host. */
export interface Host {
  platform: string;
  /** The folder that holds `sys`, `dev` and `etc`. */
  root: string;
  list(): Promise<ListedPort[]>;
}

export const thisHost: Host = {
  platform: platform(),
  root: '/',
  list: async () => (await import('serialport')).SerialPort.list(),
};
