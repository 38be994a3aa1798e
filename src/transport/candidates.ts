import type { ListedPort } from './host.js';

interface Candidate {
  chip: string;
  mayBe: string;
  /** USB ids: a vendor id such as `0403`, or a vendor and product id such as `1a86:7523`. */
  ids: string[];
  /** The start of the maker's name, for a listing that has no ids. */
  maker?: string;
}

const GRBL = 'Grbl board';

/** USB chips that boards share with many other products. */
const CANDIDATES: Candidate[] = [
  { chip: 'FTDI adapter', mayBe: 'TinyG', ids: ['0403'], maker: 'FTDI' },
  { chip: 'Arduino', mayBe: GRBL, ids: ['2341', '2a03'], maker: 'Arduino' },
  { chip: 'CH340 adapter', mayBe: GRBL, ids: ['1a86:7523', '1a86:7522', '1a86:5523'], maker: '1a86' },
  { chip: 'CH343 or CH9102 adapter', mayBe: GRBL, ids: ['1a86:55d3', '1a86:55d4'] },
  { chip: 'CP210x adapter', mayBe: GRBL, ids: ['10c4:ea60'], maker: 'Silicon' },
  { chip: 'STM32', mayBe: GRBL, ids: ['0483:5740', '0483:374b'], maker: 'STMicroelectronics' },
  { chip: 'RP2040 or RP2350', mayBe: GRBL, ids: ['2e8a'], maker: 'Raspberry' },
  { chip: 'ESP32', mayBe: GRBL, ids: ['303a'], maker: 'Espressif' },
  { chip: 'Teensy', mayBe: GRBL, ids: ['16c0:0483'], maker: 'Teensyduino' },
];

/** Describes a port that may be a board, for example `FTDI adapter, may be a TinyG`. Undefined for any other port. */
export function candidacyOf({ vendorId, productId, manufacturer }: ListedPort): string | undefined {
  const id = `${vendorId}:${productId}`.toLowerCase();
  const found = CANDIDATES.find(({ ids, maker }) =>
    vendorId ? ids.some((start) => id.startsWith(start)) : maker && manufacturer?.startsWith(maker),
  );
  return found && `${found.chip}, may be a ${found.mayBe}`;
}
