import { defineConfig } from 'vitest/config';

// These tests install from the npm registry and take minutes, so `npm test` leaves them out.
export default defineConfig({
  test: {
    root: import.meta.dirname,
    globalSetup: 'pack.js',
    env: { APOLLO_TELEMETRY_DISABLED: 'true', TURBO_TELEMETRY_DISABLED: '1' },
    testTimeout: 300_000,
    hookTimeout: 900_000,
    maxWorkers: 3,
  },
});
