export type {
  Auth,
  CorsOptions,
  JwtOptions,
  Logger,
  RateLimitOptions,
  RequestLimits,
  TracingOptions,
} from '#hosting';
export type { Caller } from './caller.js';
export {
  type Composition,
  type CompositionProblem,
  compose,
  type SubgraphSchema,
} from './composition/compose.js';
export { type Config, defineConfig, type SubgraphConfig } from './config/config.js';
export type { OperationObservation, SubgraphCall } from './observation.js';
export type { Policy } from './operation/authorize.js';
export type { RolloutOptions, RouterOptions, StartRouterOptions, SubgraphCallOptions } from './options.js';
export { type WatchedSupergraph, watchPublished } from './publishing/watch.js';
export type { Difference } from './rollouts/compare.js';
export { type RolloutChange, readRollouts, rollBack, setRollout } from './rollouts/file.js';
export type { Rollout } from './rollouts/format.js';
export type { LabelStatus, RolloutsStatus } from './rollouts/status.js';
export { type Verification, type VerifyOptions, verifyRollout } from './rollouts/verify.js';
export { type Router, startRouter } from './start-router.js';
