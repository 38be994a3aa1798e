/** docs/reference/api.md states those that a client can meet. None of them can keep out an operator's Stop. */
export const LIMITS = {
  bodyBytes: 65_536,
  serialLength: 100,
  /** For a whole request to arrive. */
  requestMs: 5000,
  /** For a reader that takes nothing, from when the system's buffers are full. Until then a server cannot tell. */
  stalledMs: 10_000,
  /** Besides streams and those that an operator's key was shown on. */
  connections: 256,
  streams: { viewer: 100, operator: 20 },
  /** Requests for kept runs that are under way at once. */
  lookups: 16,
  wrongKeys: { count: 100, withinMs: 10_000 },
};
