import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path) => fileURLToPath(new URL(`packages/${path}.ts`, import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      // Without this, Vite loads graphql's ES build beside the CommonJS one that Node gives Apollo.
      { find: /^graphql$/, replacement: 'graphql/index.js' },
      { find: /^sequelize-federation$/, replacement: source('server/src/library') },
      { find: /^sequelize-federation\/router$/, replacement: source('router/src/index') },
      { find: /^#router\/tooling$/, replacement: source('router/src/tooling') },
      { find: /^#(subgraph|hosting|server|router)$/, replacement: source('$1/src/index') },
    ],
  },
  test: {
    include: ['packages/*/test/**/*.test.{js,ts}', 'test/**/*.test.{js,ts}'],
    exclude: ['**/node_modules/**', 'test/install/**'],
    env: { APOLLO_TELEMETRY_DISABLED: 'true' },
    testTimeout: 60_000,
    hookTimeout: 120_000,
    maxWorkers: '100%',
    coverage: {
      include: ['packages/*/src/**/*.ts'],
      reporter: ['text-summary', 'json-summary', 'html'],
      thresholds: { lines: 90 },
    },
  },
});
