export type { RouterOptions, StartRouterOptions } from './options.js';
export { type Router, startRouter } from './start-router.js';
