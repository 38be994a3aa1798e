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

/** Where this machine keeps what it knows about serial ports. */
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
