import type { RunRecord } from '../record/schema.js';
import type { LoadFlags } from './load.js';
import type { OutputFlags } from './outputs.js';
import type { PortFlags } from './targets.js';

/** The flags of `run`, which `serve` takes too. */
export interface RunFlags extends LoadFlags, OutputFlags, PortFlags {
  record?: string;
  meta?: Record<string, string>;
  repeat?: number;
  retries?: number;
  shard?: RunRecord['shard'];
  split?: boolean;
  flash?: string;
  restoreSettings?: boolean;
  updateSnapshots?: boolean;
  step?: boolean;
  debug?: boolean;
  watch?: boolean;
}
