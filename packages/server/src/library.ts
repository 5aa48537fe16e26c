// biome-ignore-all lint/performance/noReExportAll: each package's index is the reviewed list
export * from '#subgraph';
export * from './index.js';
