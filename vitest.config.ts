import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // Most tests wait for servers, so there are more workers than cores.
    maxWorkers: availableParallelism() + 1,
    // Tests wait for conditions. These bounds only end a hung one, and leave room for a slow machine.
    testTimeout: 60_000,
    hookTimeout: 120_000,
    expect: { requireAssertions: true, poll: { timeout: 30_000, interval: 20 } },
  },
});
