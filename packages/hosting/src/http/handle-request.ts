import type { IncomingMessage, ServerResponse } from 'node:http';
import { OperationTypeNode } from 'graphql';
import { Cancellation } from '../cancellation.js';
import {
  createCall,
  dispatch,
  type EndpointState,
  type MutableCall,
  operationOf,
  REQUEST_SIZE,
  toClientError,
} from '../dispatch.js';
import { exposeHeaders, preventForgedGet, setCorsHeaders } from '../guards/origins.js';
import type { Host } from '../host.js';
import type { Reply } from '../reply.js';
import { abandoned, badRequest, replyOf } from '../request-errors.js';
import { ResultStream } from '../result-stream.js';
import type { Call, ParsedOperation } from '../service.js';
import { type AcceptedTypes, acceptedTypes, GRAPHQL_JSON, PLAIN_JSON } from './accept.js';
import { dispatchBatch } from './batch.js';
import { mergeHeaders } from './merge-headers.js';
import { readRequest } from './read-request.js';
import { lengthOf, sendBody, serialize } from './send-body.js';
import { sendEvent, sendEvents } from './send-events.js';

const notAcceptable = () => badRequest(`Accept ${GRAPHQL_JSON}, ${PLAIN_JSON} or text/event-stream.`, 406);

/** The cheap checks come first, so that a caller who is refused never has its body held in memory. */
async function admitAndRead(host: Host, call: MutableCall, accepts: AcceptedTypes): Promise<unknown> {
  const { req, headers } = call;
  const { csrfPrevention, cors, limits } = host.settings;
  host.checkSecret?.(headers);
  if (csrfPrevention && req.method === 'GET') preventForgedGet(headers, cors);
  if (!accepts.json && !accepts.stream) throw notAcceptable();
  if (host.identify) call.auth = await host.identify(headers.authorization);
  if (host.rateLimit) await host.rateLimit.count(req, call.auth);
  await call.memory.reserve(REQUEST_SIZE);
  return readRequest(req, limits.bodySize, call.memory);
}

/** Checks that the method and the accepted types suit this kind of operation, and picks its transport. */
function negotiate(operation: ParsedOperation, call: MutableCall, accepts: AcceptedTypes): ParsedOperation {
  const type = operation.definition.operation;
  if (type === OperationTypeNode.MUTATION && call.req.method === 'GET') {
    throw badRequest('Send a mutation with POST.', 405, { allow: 'POST' });
  }
  if (type === OperationTypeNode.SUBSCRIPTION) {
    if (!accepts.stream) {
      throw badRequest(
        'A subscription needs a WebSocket, or "Accept: text/event-stream", or "Accept: multipart/mixed;subscriptionSpec=1.0".',
        406,
      );
    }
    call.transport = accepts.stream;
  } else if (!accepts.json && accepts.stream !== 'sse') throw notAcceptable();
  return operation;
}

/** A request, and where its answer goes. */
interface Exchange {
  readonly host: Host;
  readonly call: Call;
  readonly res: ServerResponse;
}

async function writeJson(
  { host, call, res }: Exchange,
  status: number,
  value: object,
  type: string,
  headers: Reply['headers'],
): Promise<void> {
  if (call.signal.aborted) return;
  const body = await serialize(value, call);
  if (headers) exposeHeaders(res, Object.keys(headers));
  res.writeHead(status, {
    'cache-control': 'no-store',
    ...headers,
    // CORS, or an app's middleware, may have set this one already.
    ...(headers?.vary && { vary: [res.getHeader('vary') ?? [], headers.vary].flat().join(', ') }),
    'content-type': `${type}; charset=utf-8`,
    'content-length': lengthOf(body),
  });
  sendBody(res, body, host);
}

function sendJson(exchange: Exchange, { result, status, headers }: Reply, type = PLAIN_JSON): Promise<void> {
  // GraphQL over HTTP keeps 200 for request errors in plain JSON, which older clients expect.
  const usual = result.data === undefined && type === GRAPHQL_JSON ? 400 : 200;
  return writeJson(exchange, status ?? usual, result, type, headers);
}

/**
 * A list of results is no GraphQL response, so a batch is answered as plain JSON. With that type Apollo Client
 * also reports a refusal's status and body, where it would otherwise complain of the number of results.
 */
async function answerBatch(endpoint: EndpointState, sent: unknown[], exchange: Exchange) {
  const outcome = await dispatchBatch(endpoint, sent, exchange.call);
  if (!Array.isArray(outcome)) return sendJson(exchange, { ...outcome, status: outcome.status ?? 400 });
  const results = outcome.map(({ result }) => result);
  return writeJson(
    exchange,
    200,
    results,
    PLAIN_JSON,
    mergeHeaders(outcome.map(({ headers = {} }) => headers)),
  );
}

function whenClientLeaves(res: ServerResponse): Cancellation {
  const waiting = new Cancellation();
  const closed = () => res.writableEnded || waiting.abort(abandoned());
  // An app's middleware may have taken longer than the client would wait.
  if (res.destroyed) closed();
  else res.on('close', closed);
  return waiting;
}

/** Answers one GraphQL over HTTP request, with JSON or with a stream. Never rejects. */
export async function handleRequest(
  endpoint: EndpointState,
  req: IncomingMessage,
  res: ServerResponse,
): Promise<void> {
  const { host } = endpoint;
  const accepts = acceptedTypes(req.headers.accept);
  const transport = !accepts.json && accepts.stream === 'sse' ? 'sse' : 'http';
  const call = createCall(host, req, transport, whenClientLeaves(res));
  const exchange = { host, call, res };
  try {
    res.setHeader('x-request-id', call.id);
    if (host.settings.cors) setCorsHeaders(req, res, host.settings.cors);
    if (req.method === 'OPTIONS') return void res.writeHead(204, { allow: 'GET, POST' }).end();
    const reading = admitAndRead(host, call, accepts);
    // A refusal is thrown again below, where `dispatch` records it.
    const sent = await reading.catch(() => undefined);
    if (Array.isArray(sent)) return await answerBatch(endpoint, sent, exchange);
    const outcome = await dispatch(endpoint, call, async () =>
      negotiate(operationOf(endpoint, await reading, call), call, accepts),
    );
    if (outcome instanceof ResultStream)
      void sendEvents(res, outcome, call, endpoint).catch(() => res.destroy());
    else if (call.transport === 'sse' && (outcome.status ?? 200) === 200)
      await sendEvent(res, outcome, call, host);
    else await sendJson(exchange, outcome, accepts.json);
  } catch (error) {
    const reply = replyOf(toClientError(host, error, call.id));
    if (!res.headersSent) await sendJson(exchange, reply, accepts.json);
  } finally {
    call.memory.release();
  }
}
