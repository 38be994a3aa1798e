import type { Suite, Test } from '../suite/plan/plan.js';
import type { WrittenCase } from './case.js';

const FILE = 'explore';

/** Tests as the runner takes them. They come from our own tables, so they are not validated as a file's are. */
export function suiteOf(written: WrittenCase[]): Suite {
  const steps = (lines: string[] = []) => ({ lines, delay: 0, folders: [] });
  const tests = written.map(
    ({ t, ...checks }, index): Test => ({
      ...{ id: `${FILE}::${index + 1}`, file: FILE, line: index + 1, label: t.label, kind: 'test', tags: [] },
      ...{ before: steps(t.before), send: steps(t.send), after: steps(), stillPrepares: false },
      expect: { ...checks, showReplies: true, showExceptions: true },
      capture: t.capture as Test['capture'],
      timeout: t.timeout,
      ...{ fail: 'soft', verbosity: 0, precision: 0, failReturnedEr: false, failRefused: false, listen: 0 },
    }),
  );
  return { file: FILE, hooks: {}, tests };
}
