import { TestRunner } from 'vitest';

/** Skips the running test where there are no pseudo-terminals. */
export function needsPty() {
  TestRunner.getCurrentTest().context.skip(process.platform === 'win32', 'Windows has no pseudo-terminals');
}
