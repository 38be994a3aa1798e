// Loaded into the command with `--import`. From the first SIGINT to the second, the command's time does not pass and none
// of its timers fire. So the second SIGINT always finds the stop still under way, however late the test sends it.

/** The pause seems this long to the command. Two signals within 100 ms would count as the same interrupt. */
const APPARENT_PAUSE_MS = 150;

const [realNow, realSetTimeout, realClearTimeout] = [performance.now.bind(performance), setTimeout, clearTimeout];
/** The timers that became due during the pause, with their actions. */
const overdue = new Map();
let [pausedAt, offset] = [undefined, 0];

performance.now = () => pausedAt ?? realNow() + offset;

globalThis.setTimeout = (action, ms) => {
  const timer = realSetTimeout(() => (pausedAt === undefined ? action() : overdue.set(timer, action)), ms);
  return timer;
};

globalThis.clearTimeout = (timer) => {
  overdue.delete(timer);
  realClearTimeout(timer);
};

function resume() {
  offset = pausedAt + APPARENT_PAUSE_MS - realNow();
  pausedAt = undefined;
  for (const [timer, action] of overdue) setImmediate(() => overdue.delete(timer) && action());
}

// These listeners are added first, so they run before the command's own.
process.once('SIGINT', () => {
  pausedAt = performance.now();
  process.prependOnceListener('SIGINT', resume);
});
