import { defineConfig } from 'vitest/config';

/** These run whole suites, start the command again and again, or drive a browser. `npm run test:slow` runs them. */
const SLOW = [
  'tests/shipped-suite/*',
  'tests/accept/{command,machine-faults,restoring-limits}',
  'tests/compare/{chance,defects}',
  'tests/gate/{stalls,wire-delays}',
  'tests/board/{delayed-resume,fluidnc-jobs-and-macros,grblhal-tool-change,property}',
  'tests/cli/{boards,cancelled-job,console,exec,explore,flash,interrupts,replay,run,step-debug-watch}',
  'tests/station/{keys,page,serve-command}',
  'tests/explore/runs',
  'tests/reporters/html',
  'tests/runner/{job-check,job-steps,restore-settings}',
  'tests/docs/examples',
].map((pattern) => `${pattern}.test.ts`);

/** These replace modules or globals, so each needs a process of its own. The others share theirs, which is much quicker. */
const MOCKING = [
  'tests/{transport,commands}/*',
  'tests/gate/stale-reports',
  'tests/station/live',
  'tests/suite/commands',
].map((pattern) => `${pattern}.test.ts`);

export default defineConfig({
  test: {
    projects: [
      {
        extends: true,
        test: { name: 'quick', include: ['tests/**/*.test.ts'], exclude: [...SLOW, ...MOCKING], isolate: false },
      },
      { extends: true, test: { name: 'quick-mocking', include: MOCKING } },
      { extends: true, test: { name: 'slow', include: SLOW } },
    ],
    // Many tests wait on a real-time simulator, so three at once suit even two cores.
    maxWorkers: 3,
    // A title that is filled in from a table is cut off at this length.
    chaiConfig: { truncateThreshold: 160 },
    // These only catch hangs: no test asserts on speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 100_000 } },
  },
});
