import { expect, it } from 'vitest';
import { speedsUpAgain } from '../../src/firmware/synthetos/stop-rules.js';

it.each([
  [[900, 700, 300, 0], false],
  [[900, 850, 900], true],
  [[900, 0, 500], false],
  [[600, 900], false],
])('the speeds %j show whether a feed hold has failed to brake: %s', (speeds, hasFailed) =>
  expect(speedsUpAgain(speeds)).toBe(hasFailed),
);
