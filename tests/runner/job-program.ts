import { runOn, t } from '../support/bench.js';

/** A program whose line N + 2 moves to X = N / 2, up to X60. The lines of `middle` come after X30, from line 63 on. */
export function jobProgram(middle = []) {
  const moves = Array.from({ length: 120 }, (_, index) => `X${(index + 1) / 2}`);
  return ['G21 G90', 'G1 F300', ...moves.slice(0, 60), ...middle, ...moves.slice(60), 'M5', 'M9'].join('\n');
}

export const runJob = (model, send, checks, middle, options) =>
  runOn(model, [t(send, { precision: 0.01, ...checks })], { files: { 'job.nc': jobProgram(middle) }, ...options });
