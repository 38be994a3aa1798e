// The times that the drivers of both families use.

/** How long a test's real-time command waits for the replies to earlier lines, before it goes out ahead of them. */
export const PATIENCE_MS = {
  /** The reply may wait for motion or a resume. Chosen: short, so that the command is still on time. */
  blocked: 50,
  /** The reply should come at once. Chosen: long, so that a slow link does not change the order of a test's steps. */
  free: 500,
};

/** In a long move the gap between queries grows to 1/200 of the time waited. Chosen: that costs at most 0.5%. */
const RELAXED_GAP = { divisor: 200, longestMs: 100 };

/** The gap before the next query for the state, when we have waited this long for the machine. */
export const relaxedGapMs = (waitedMs: number): number =>
  Math.min(RELAXED_GAP.longestMs, waitedMs / RELAXED_GAP.divisor);
