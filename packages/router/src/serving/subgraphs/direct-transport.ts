import { request as httpRequest, type IncomingMessage, type RequestOptions } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { pipeline, type Readable, type Transform } from 'node:stream';
import { urlToHttpOptions } from 'node:url';
import { createBrotliDecompress, createGunzip, createInflate } from 'node:zlib';
import { type DocumentNode, print, stripIgnoredCharacters } from 'graphql';
import type { Data, GraphQLResult } from '../../result.js';
import { toError } from '../../to-error.js';
import type { LoadedGraph } from '../operation/load-graph.js';
import { notGraphQL } from './errors.js';
import { printOnce } from './print-once.js';
import type { SubgraphRequest, SubgraphTransport } from './transports.js';

const decoders = new Map<unknown, () => Transform>([
  ['gzip', createGunzip],
  ['x-gzip', createGunzip],
  ['deflate', createInflate],
  ['br', createBrotliDecompress],
]);

const textOf = printOnce((document) => stripIgnoredCharacters(print(document)));

function bodyOf(document: DocumentNode, variables: Data): Buffer {
  const query = textOf(document);
  return Buffer.from(JSON.stringify(Object.keys(variables).length > 0 ? { query, variables } : { query }));
}

/** It follows no redirect, which would carry credentials to wherever it pointed. */
function post(
  { protocol, hostname, port, path, auth }: RequestOptions,
  body: Buffer,
  { headers: given, signal }: SubgraphRequest['outgoing'],
): Promise<IncomingMessage> {
  const headers = {
    accept: 'application/graphql-response+json, application/json',
    'accept-encoding': 'gzip, deflate, br',
    'content-type': 'application/json',
    'user-agent': 'node',
    ...given,
    'content-length': body.length,
  };
  return new Promise((resolve, reject) => {
    const send = protocol === 'https:' ? httpsRequest : httpRequest;
    const request = send({ method: 'POST', hostname, port, path, auth, headers }, resolve);
    signal?.addEventListener('abort', () => {
      request.destroy(signal.reason);
      reject(signal.reason);
    });
    request.on('error', reject).end(body);
  });
}

function decoded(response: IncomingMessage): Readable {
  const decoder = decoders.get(response.headers['content-encoding']);
  // Whoever reads the decoder gets any error.
  return decoder ? pipeline(response, decoder(), () => {}) : response;
}

async function readBody(
  response: IncomingMessage,
  { receive }: SubgraphRequest['outgoing'],
): Promise<Buffer> {
  const body = decoded(response);
  const headers = {
    get: (name: string) => response.headers[name]?.toString() ?? null,
    getSetCookie: () => response.headers['set-cookie'] ?? [],
  };
  const received = await receive?.({ headers, body });
  if (received) return received;
  if (body !== response || !response.complete) return Buffer.concat(await body.toArray());
  // A small body arrives with its headers, and iterating over a stream would cost more than parsing it.
  const chunks: Buffer[] = [];
  for (let chunk = body.read(); chunk !== null; chunk = body.read()) chunks.push(chunk);
  return Buffer.concat(chunks);
}

function resultIn(body: Buffer): GraphQLResult | undefined {
  try {
    const result: GraphQLResult = JSON.parse(body.toString());
    const hasErrors = (result.errors ?? []).length !== 0;
    return hasErrors || (result.data ?? null) !== null ? result : undefined;
  } catch {
    return undefined;
  }
}

/** Whether the supergraph has something that only Hive's transport reads: `@transport`, or `{env.NAME}` in a URL. */
export function configuresTransport({ supergraph, endpoints }: LoadedGraph): boolean {
  const hasPlaceholder = [...endpoints.values()].some(({ url }) => url.includes('{'));
  return hasPlaceholder || supergraph.schema.getDirective('transport') !== undefined;
}

/** Sends queries and mutations with Node's own HTTP client, and leaves subscriptions to `runtime`. */
export function createDirectTransport(
  { endpoints }: LoadedGraph,
  runtime: SubgraphTransport,
): SubgraphTransport {
  const targets = new Map([...endpoints].map(([name, { url }]) => [name, urlToHttpOptions(new URL(url))]));

  async function call(target: RequestOptions, { document, variables, outgoing }: SubgraphRequest) {
    try {
      const response = await post(target, bodyOf(document, variables), outgoing);
      return resultIn(await readBody(response, outgoing)) ?? notGraphQL(response.statusCode);
    } catch (error) {
      // A host with several addresses fails once for each.
      return toError(error instanceof AggregateError ? error.errors[0] : error);
    }
  }

  return (subgraph, request) => {
    const target = request.operationType !== 'subscription' && targets.get(subgraph);
    return target ? call(target, request) : runtime(subgraph, request);
  };
}
