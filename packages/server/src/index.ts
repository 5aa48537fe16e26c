export type {
  Auth,
  CorsOptions,
  JwtOptions,
  Logger,
  RateLimitOptions,
  RequestLimits,
  RunningServer,
  TracingOptions,
} from '#hosting';
export { createHandler, type HandlerOptions, type SubgraphHandler } from './create-handler.js';
export type { ContextArguments, ServeOptions } from './options.js';
export { serve } from './serve.js';
