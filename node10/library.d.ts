/// <reference path="./imports.d.ts" />
// biome-ignore lint/performance/noReExportAll: the target is the reviewed list
export * from '../packages/server/dist/library.js';
