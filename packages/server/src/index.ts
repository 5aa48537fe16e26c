export type { Auth, RunningServer } from '#hosting';
export { createHandler, type HandlerOptions, type SubgraphHandler } from './create-handler.js';
export type { ContextArguments, ServeOptions } from './options.js';
export { serve } from './serve.js';
