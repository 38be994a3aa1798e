export const EXIT = {
  passed: 0,
  failed: 1,
  usage: 2,
  bench: 3,
  review: 4,
  SIGHUP: 129,
  SIGINT: 130,
  SIGPIPE: 141,
  SIGTERM: 143,
  SIGBREAK: 149,
} as const;
