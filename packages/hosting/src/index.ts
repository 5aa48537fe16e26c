export { Cancellation, type CancellationSignal } from './cancellation.js';
export { createEndpoint, pathOf } from './endpoint.js';
export { withEnvironment } from './environment.js';
export { type CostCheck, createCostCheck } from './guards/cost-directives.js';
export { SECRET_HEADER, SECRET_REFUSED } from './guards/shared-secret.js';
export { createHost, type Host } from './host.js';
export { mergeHeaders } from './http/merge-headers.js';
export { listen, type RunningServer } from './listen.js';
export { Reservation, waitForTurn } from './memory/budget.js';
export { usableHeap } from './memory/heap.js';
export {
  createOverheadCounter,
  OBJECT_SIZE,
  SMALL_JSON,
  sizeOfValue,
  VALUE_SIZE,
} from './memory/json-size.js';
export type {
  Auth,
  CorsOptions,
  HostOptions,
  JwtOptions,
  Logger,
  RateLimitOptions,
  RequestLimits,
  TracingOptions,
} from './options.js';
export { createReadiness } from './readiness.js';
export type { OperationResult, Reply, ReplyHeaders } from './reply.js';
export { badRequest, limitExceeded, requestError } from './request-errors.js';
export type { Call, ParsedOperation, RequestParameters, Service } from './service.js';
export { countFields } from './telemetry/count-fields.js';
export { createLogger, describeError } from './telemetry/log.js';
export type { Metrics } from './telemetry/metrics.js';
export type { Span } from './telemetry/span.js';
