// TypeScript 5 resolves modules as Node 10 did when `module` is `commonjs`, and then reads neither `exports`
// nor `imports` in package.json. This folder stands in for both; no other resolution loads it.
// biome-ignore-all lint/performance/noReExportAll: each target is a reviewed list

declare module '#subgraph' {
  export * from 'sequelize-federation/packages/subgraph/dist/index.js';
}

declare module '#hosting' {
  export * from 'sequelize-federation/packages/hosting/dist/index.js';
}
