import type { IncomingMessage } from 'node:http';
import { GraphQLError, type GraphQLFormattedError, GraphQLSchema, parse } from 'graphql';
import { CloseCode, type Context, makeServer, type Server } from 'graphql-ws';
import { dispatch, openCall, presentable, type Site } from '../dispatch.js';
import { requestOf } from '../http/read-request.js';
import type { Auth } from '../options.js';
import { limitExceeded, refusal } from '../refusal.js';
import { ResultStream } from '../result-stream.js';

/** One socket, as the protocol sees it. */
export interface Connection {
  readonly req: IncomingMessage;
  auth?: Auth | undefined;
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

// graphql-ws wants to execute operations itself, so it gets a stand-in whose root value is the outcome.
const standIn = { schema: new GraphQLSchema({}), document: parse('{ outcome }') };

/** Browsers cannot set headers on a WebSocket. No other header may come this way: proxies vouch for some. */
function authorizationIn(parameters: Readonly<Record<string, unknown>> = {}): string | undefined {
  const entries = [...Object.entries(parameters), ...Object.entries(parameters.headers ?? {})];
  const value = entries.find(([name]) => name.toLowerCase() === 'authorization')?.[1];
  return typeof value === 'string' && /^[ -~]+$/.test(value) ? value : undefined;
}

type SocketContext = Context<Record<string, unknown> | undefined, Connection>;

async function connect({ host }: Site, { extra: connection, connectionParams }: SocketContext) {
  const { headers } = connection.req;
  const authorization = authorizationIn(connectionParams);
  if (authorization) headers.authorization = authorization;
  try {
    connection.auth = await host.identify?.(headers.authorization);
    connection.expireWith(connection.auth);
    return true;
  } catch (cause) {
    const { message, extensions } = presentable(host, cause, openCall(connection.req, 'ws').id);
    // After either code a client connects again, and asks for a fresh token as it does.
    connection.close(extensions.code === 'UNAUTHENTICATED' ? CloseCode.Forbidden : 1013, message);
    return false;
  }
}

function run(
  site: Site,
  { extra: { req, auth }, connectionParams, subscriptions }: SocketContext,
  payload: unknown,
) {
  const { host, activity } = site;
  const call = { ...openCall(req, 'ws'), auth, connectionParams };
  return dispatch(site, call, async () => {
    const limit = host.settings.limits.subscriptions;
    if (activity.draining) throw refusal('UNAVAILABLE', 'The server is shutting down. Connect again.');
    if (Object.keys(subscriptions).length > limit) {
      throw limitExceeded('subscriptions', `A socket may have ${limit} operations open at once.`);
    }
    await host.rateLimit?.count(req, auth);
    return host.readOperation(requestOf(payload));
  });
}

/** The graphql-transport-ws protocol over a service. */
export function createProtocol(site: Site): Server<Connection> {
  return makeServer<Record<string, unknown> | undefined, Connection>({
    onConnect: (context) => connect(site, context),
    async onSubscribe(context, _id, payload) {
      const outcome = await context.extra.finish(run(site, context, payload));
      if (outcome instanceof ResultStream) return { ...standIn, rootValue: outcome };
      const { data, errors } = outcome.result;
      if (data !== undefined || !errors?.length) return { ...standIn, rootValue: outcome.result };
      return errors.map((error) => (error instanceof GraphQLError ? error : new FormattedError(error)));
    },
    execute: ({ rootValue }) => rootValue as ResultStream & AsyncIterable<object>,
    // Returned as it is, a result is not taken for one whose errors are still instances.
    onNext: (_context, _id, _payload, _args, result) => result,
  });
}
