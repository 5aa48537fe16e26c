import type { IncomingMessage } from 'node:http';
import { GraphQLError, type GraphQLFormattedError, GraphQLSchema, parse } from 'graphql';
import { CloseCode, type Context, makeServer, type Server } from 'graphql-ws';
import { Cancellation } from '../cancellation.js';
import {
  createCall,
  dispatch,
  type EndpointState,
  operationOf,
  REQUEST_SIZE,
  requestIdOf,
  toClientError,
} from '../dispatch.js';
import { SMALL_REQUEST } from '../memory/budget.js';
import { sizeOfValue } from '../memory/json-size.js';
import { serializeInChunks } from '../memory/serialize.js';
import type { Auth } from '../options.js';
import { limitExceeded, shuttingDown } from '../request-errors.js';
import { ResultStream } from '../result-stream.js';
import type { Call } from '../service.js';

/** One socket, as the protocol sees it. */
export interface SocketConnection {
  readonly req: IncomingMessage;
  auth?: Auth | undefined;
  /** Aborts each operation that has no answer yet, by its id. */
  readonly unanswered: Map<string, Cancellation>;
  /** Sends one text message. */
  sendChunks(chunks: readonly Buffer[]): void;
  /** Closes the socket when this caller's token runs out. */
  expireWith(auth: Auth | undefined): void;
  /** Keeps the socket open through a shutdown until the work is done. */
  finish<Value>(work: Promise<Value>): Promise<Value>;
  close(code: number, reason: string): void;
}

/** graphql-ws takes only instances, and this one is sent exactly as it was formatted. */
class FormattedError extends GraphQLError {
  constructor(formatted: GraphQLFormattedError) {
    super(formatted.message);
    this.toJSON = () => formatted;
  }
}

// graphql-ws executes operations itself, so it gets a placeholder operation whose root value is the real result.
const placeholder = { schema: new GraphQLSchema({}), document: parse('{ outcome }') };

async function* noResults() {}

/**
 * Browsers cannot set headers on a WebSocket. Only `authorization` is taken from parameters: others may be
 * trusted as a proxy's.
 */
function authorizationIn(parameters: Readonly<Record<string, unknown>> = {}): string | undefined {
  const entries = [...Object.entries(parameters), ...Object.entries(parameters.headers ?? {})];
  const value = entries.find(([name]) => name.toLowerCase() === 'authorization')?.[1];
  return typeof value === 'string' && /^[ -~]+$/.test(value) ? value : undefined;
}

type SocketContext = Context<Record<string, unknown> | undefined, SocketConnection>;

async function connect({ host }: EndpointState, { extra: connection, connectionParams }: SocketContext) {
  const { headers } = connection.req;
  const authorization = authorizationIn(connectionParams);
  if (authorization) headers.authorization = authorization;
  try {
    connection.auth = await host.identify?.(headers.authorization);
    connection.expireWith(connection.auth);
    return true;
  } catch (cause) {
    const { message, extensions } = toClientError(host, cause, requestIdOf(connection.req));
    // After either code a client connects again, and asks for a fresh token as it does.
    connection.close(extensions.code === 'UNAUTHENTICATED' ? CloseCode.Forbidden : 1013, message);
    return false;
  }
}

function run(endpoint: EndpointState, { subscriptions }: SocketContext, call: Call, payload: unknown) {
  const { host, inFlight } = endpoint;
  return dispatch(endpoint, call, async () => {
    const limit = host.settings.limits.subscriptions;
    if (inFlight.draining) throw shuttingDown();
    if (Object.keys(subscriptions).length > limit) {
      throw limitExceeded('subscriptions', `A socket may have ${limit} operations open at once.`);
    }
    await host.rateLimit?.count(call.req, call.auth);
    await call.memory.reserve(REQUEST_SIZE + sizeOfValue(payload));
    return operationOf(endpoint, payload, call);
  });
}

/** What graphql-ws is to send for an operation. It would make one string of a large result, so that is sent here. */
async function answer(endpoint: EndpointState, context: SocketContext, id: string, payload: unknown) {
  const { req, auth, unanswered, sendChunks } = context.extra;
  const { connectionParams } = context;
  const waiting = new Cancellation();
  const call = { ...createCall(endpoint.host, req, 'ws', waiting), auth, connectionParams };
  unanswered.set(id, waiting);
  try {
    const outcome = await run(endpoint, context, call, payload);
    if (outcome instanceof ResultStream) return { ...placeholder, rootValue: outcome };
    const { data, errors } = outcome.result;
    if (data === undefined && errors?.length)
      return errors.map((error) => (error instanceof GraphQLError ? error : new FormattedError(error)));
    if (call.memory.size <= SMALL_REQUEST) return { ...placeholder, rootValue: outcome.result };
    const chunks = await serializeInChunks({ id, type: 'next', payload: outcome.result });
    if (!waiting.aborted) sendChunks(chunks);
    return { ...placeholder, rootValue: noResults() };
  } finally {
    if (unanswered.get(id) === waiting) unanswered.delete(id);
    call.memory.release();
  }
}

/** The graphql-transport-ws protocol over a service. */
export function createProtocol(endpoint: EndpointState): Server<SocketConnection> {
  return makeServer<Record<string, unknown> | undefined, SocketConnection>({
    onConnect: (context) => connect(endpoint, context),
    onSubscribe: (context, id, payload) => context.extra.finish(answer(endpoint, context, id, payload)),
    execute: ({ rootValue }) => rootValue as ResultStream & AsyncIterable<object>,
    // Without this, graphql-ws would call `toJSON` on errors that are already formatted.
    onNext: (_context, _id, _payload, _args, result) => result,
  });
}
