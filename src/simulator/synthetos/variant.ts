import { UsageError } from '../../errors.js';
import type { Traits } from './traits.js';

/** Overrides that make a build nobody has seen out of a known one. What is left out stays as it is. */
export interface Variant {
  /** The `fb` that it reports. */
  number?: number | undefined;
  /** 5 or more. */
  plannerSlots?: number | undefined;
  /** The free slots that `qr` shows in a hold. */
  heldQueue?: number | undefined;
  /** The values of `hold`. `idle` is that of a hold that began at rest. */
  holdCodes?: Partial<Traits['holdCodes']> | undefined;
  /** Whether `!` at rest holds. */
  idleHold?: boolean | undefined;
  /** Whether the end of motion is reported at once, and not with the report that was due next. */
  promptFinalReport?: boolean | undefined;
  /** How long an idle planner waits for more lines before it starts. */
  startDelayMs?: number | undefined;
  /** Whether a move behind M0 or M30 waits for `~`. */
  parks?: boolean | undefined;
  /** Whether `stat` never shows running or held. */
  lyingStat?: boolean | undefined;
  /** How long a resume that restarts the spindle goes on showing a hold, as on FabMo's fork. Only g2core from 101.03 on. */
  resumeSpinUpMs?: number | undefined;
  /** 1 to 5: the lowest `jv` at which replies to queries have a body. The default `jv` rises to it. */
  bodiesFrom?: number | undefined;
}

const RANGES = { plannerSlots: [5, 255], heldQueue: [0, 255], startDelayMs: [0, 10_000], bodiesFrom: [1, 5] } as const;

export function withVariant<Build extends Traits>(build: Build, variant: Variant = {}): Build {
  for (const [name, [min, max]] of Object.entries(RANGES)) {
    const value = variant[name as keyof typeof RANGES];
    if (value === undefined || (Number.isInteger(value) && value >= min && value <= max)) continue;
    throw new UsageError(`The simulator's ${name} is a whole number from ${min} to ${max}, not ${value}.`);
  }
  const { number, holdCodes, idleHold, promptFinalReport, ...alike } = variant;
  const overrides = {
    ...alike,
    build: number,
    holdCodes: { ...build.holdCodes, ...holdCodes },
    idleHold: idleHold === undefined ? idleHold : idleHold ? 'always' : 'never',
    reportsOvertake: promptFinalReport,
  };
  return { ...build, ...Object.fromEntries(Object.entries(overrides).filter(([, value]) => value !== undefined)) };
}
