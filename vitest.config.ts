import { defineConfig } from 'vitest/config';

export default defineConfig({
  // The limits only catch hangs: no test asserts on speed.
  test: { include: ['tests/**/*.test.ts'], testTimeout: 60_000, hookTimeout: 60_000 },
});
