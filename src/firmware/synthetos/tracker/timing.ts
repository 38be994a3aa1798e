// How long the samples must stay the same before we believe them. "Measured" means on the real firmware, run as a
// Linux process.

/** One sample is enough. */
export const AT_ONCE = 0;
/** Chosen: enough for a second sample, after a first that came before an arc's first segment or a spin-up. */
export const SECOND_SAMPLE_MS = 5;
/** Measured: g2core 101.03 starts a queued command after 31 ms, and 101.06 takes about 30 ms for each step of a hold. */
export const TRANSITION_MS = 45;
/** Chosen: longer than two such steps of a hold. */
export const HELD_MS = 80;
/** A parked g2core 101.03 that had waited 100 ms was never seen to start by itself. Chosen: 2.5 times that. */
export const PARKED_MS = 250;
/** Chosen: the longest that a leftover velocity may keep us waiting, when all else shows rest. */
export const LEFTOVER_VELOCITY_MS = 700;
/** This much silence ends a wait where the board cannot be asked. It is tg_pytest's number. */
export const SILENCE_MS = 1500;
/** Chosen: far beyond any pause of a working board, and short enough to name a stuck machine in seconds. */
export const STUCK_MS = 4000;
/**
 * How long a resume may wait for a spindle whose delay the board does not show. Measured: 2.2 s on FabMo's fork
 * (101.07) with its ShopBot profile. Chosen: over twice that.
 */
export const RESUME_MS = 6000;
/** Chosen: the longest pause of unknown length that we wait for, such as an earlier program's dwell. */
export const UNKNOWN_PAUSE_MS = 60_000;
