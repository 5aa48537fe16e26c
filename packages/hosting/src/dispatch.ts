import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { GraphQLError, OperationTypeNode } from 'graphql';
import type { Host } from './host.js';
import type { InFlight } from './in-flight.js';
import { Reservation } from './memory/budget.js';
import { refusedIfBusy, uncertainIfOutOfMemory } from './memory/busy-replies.js';
import type { OperationResult, Reply } from './reply.js';
import { replyOf, requestError } from './request-errors.js';
import { parametersOf } from './request-parameters.js';
import { ResultStream } from './result-stream.js';
import type { Call, ParsedOperation, Service } from './service.js';
import { describeError } from './telemetry/log.js';

/** What the HTTP and WebSocket transports of one endpoint share. */
export interface EndpointState {
  readonly host: Host;
  readonly service: Service;
  readonly inFlight: InFlight;
}

/** A call that its transport is still filling in. */
export type MutableCall = { -readonly [Key in keyof Call]: Call[Key] };

/** What a request costs before it holds any data. */
export const REQUEST_SIZE = 16 * 1024;

export function requestIdOf({ headers }: IncomingMessage): string {
  const given = headers['x-request-id'];
  return typeof given === 'string' && /^[\w.:=+/-]{1,128}$/.test(given) ? given : randomUUID();
}

/** The transport must release the call's `memory`. */
export function createCall(
  host: Host,
  req: IncomingMessage,
  transport: Call['transport'],
  signal: Call['signal'],
): MutableCall {
  return {
    req,
    headers: req.headers,
    id: requestIdOf(req),
    auth: undefined,
    transport,
    startTime: performance.now(),
    span: undefined,
    signal,
    memory: new Reservation(host.memory),
  };
}

/** Checks what a client sent as one operation, finds its text, and parses it within the limits. */
export function operationOf({ host, service }: EndpointState, sent: unknown, call: Call): ParsedOperation {
  const parameters = parametersOf(sent);
  return service.readOperation ? service.readOperation(parameters, call) : host.readOperation(parameters);
}

/** Gives what a client may see of an error, and logs what it may not. */
export function toClientError(host: Host, error: unknown, requestId: string): GraphQLError {
  if (error instanceof GraphQLError) return error;
  host.log.error({ requestId, error: describeError(error) }, 'Unexpected error');
  return requestError('INTERNAL_SERVER_ERROR', 'Internal server error.', { status: 500 });
}

/** Counts a result's distinct error codes, and returns them. */
function countErrors(host: Host, { errors }: OperationResult): string[] | undefined {
  if (!errors?.length) return undefined;
  const given = new Set(errors.map((error) => String(error.extensions?.code)));
  const codes = [...given].map((code) => (/^[A-Z][A-Z\d_]{0,63}$/.test(code) ? code : 'OTHER'));
  for (const code of codes) host.metrics?.errors.inc({ code });
  return codes;
}

/** Removes "Did you mean" from errors. With introspection off, it would still reveal the schema's names. */
function withoutSuggestions(reply: Reply): Reply {
  const { data, errors, extensions } = reply.result;
  if (data !== undefined || !errors) return reply;
  const plain = errors.map((error) => ({
    ...(error instanceof GraphQLError ? error.toJSON() : error),
    message: error.message.replace(/ Did you mean [^?]*\?$/, ''),
  }));
  return { ...reply, result: { errors: plain, ...(extensions && { extensions }) } };
}

async function runOperation(host: Host, service: Service, operation: ParsedOperation, call: Call) {
  const kind = operation.definition.operation;
  if (kind === OperationTypeNode.QUERY) return refusedIfBusy(await service.execute(operation, call));
  if (kind === OperationTypeNode.MUTATION)
    return uncertainIfOutOfMemory(await service.execute(operation, call));
  const started = await service.subscribe(operation, call);
  if (!(Symbol.asyncIterator in started)) return { result: started };
  host.metrics?.subscriptions.inc();
  return new ResultStream(started, {
    result: (result) => void countErrors(host, result),
    failure(cause) {
      const error = toClientError(host, cause, call.id);
      countErrors(host, { errors: [error] });
      return new GraphQLError(error.message, { extensions: { ...error.extensions, http: undefined } });
    },
    ended: () => host.metrics?.subscriptions.dec(),
  });
}

/**
 * Runs one operation from any transport, with its span, metrics and log line. `readAndCheck` holds the
 * transport's checks, so that a refusal is recorded like any other outcome.
 */
export async function dispatch(
  { host, service }: EndpointState,
  call: MutableCall,
  readAndCheck: () => ParsedOperation | Promise<ParsedOperation>,
): Promise<Reply | ResultStream> {
  const { startTime } = call;
  const span = host.tracing?.start('graphql', call.headers.traceparent, startTime);
  call.span = span;
  let operation: ParsedOperation | undefined;
  let outcome: Reply | ResultStream;
  try {
    operation = await readAndCheck();
    call.signal.throwIfAborted();
    const work = runOperation.bind(undefined, host, service, operation, call);
    outcome = await (span ? span.activate(work) : work());
    if (!host.settings.introspection && !(outcome instanceof ResultStream))
      outcome = withoutSuggestions(outcome);
  } catch (error) {
    outcome = replyOf(toClientError(host, error, call.id));
  }

  const duration = performance.now() - startTime;
  const errors = outcome instanceof ResultStream ? undefined : countErrors(host, outcome.result);
  const type = operation?.definition.operation ?? 'refused';
  const name = operation?.definition.name?.value.slice(0, 128);
  host.metrics?.operations.observe({ type, outcome: errors ? 'error' : 'ok' }, duration / 1000);
  span?.describe(name ? `${type} ${name}` : type, {
    'graphql.operation.type': operation?.definition.operation,
    'graphql.operation.name': name,
    'seqfed.request_id': call.id,
  });
  span?.end(errors?.[0]);
  const { id: requestId, transport } = call;
  const milliseconds = Math.round(duration * 100) / 100;
  host.log.info(
    { requestId, traceId: span?.traceId, transport, type, name, milliseconds, errors },
    'Operation',
  );
  return outcome;
}
