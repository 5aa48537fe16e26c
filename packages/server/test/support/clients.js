import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { createClient as createSseClient } from 'graphql-sse';
import { createClient as createSocketClient } from 'graphql-ws';
import { onTestFinished, vi } from 'vitest';
import { WebSocket } from 'ws';

/** One request on a connection of its own, with no header but those given. */
export async function send(url, { body, ...options } = {}) {
  const [response] = await once(request(url, { agent: false, ...options }).end(body), 'response');
  const answer = await text(response);
  const json = response.headers['content-type']?.includes('json') ? JSON.parse(answer) : {};
  return { status: response.statusCode, headers: response.headers, text: answer, ...json };
}

export function post(url, operation, headers = {}) {
  const body = JSON.stringify(typeof operation === 'string' ? { query: operation } : operation);
  return send(url, { method: 'POST', body, headers: { 'content-type': 'application/json', ...headers } });
}

export const codeOf = ({ errors }) => errors?.[0].extensions.code;

export function socketClient(url, { headers, ...options } = {}) {
  const webSocketImpl = class extends WebSocket {
    constructor(address, protocol) {
      super(address, protocol, { headers });
    }
  };
  const client = createSocketClient({
    url: url.replace('http', 'ws'),
    webSocketImpl,
    retryAttempts: 0,
    ...options,
  });
  onTestFinished(() => client.dispose().catch(() => {}));
  return client;
}

function sseClient(url, options = {}) {
  const client = createSseClient({ url, retryAttempts: 0, ...options });
  onTestFinished(() => client.dispose());
  return client;
}

export const streamingClients = { WebSocket: socketClient, SSE: sseClient };

/** Every result of an operation. The errors that end a WebSocket operation count as one. */
export async function allOf(stream) {
  const results = [];
  try {
    for await (const result of stream) results.push(result);
  } catch (errors) {
    if (!Array.isArray(errors)) throw errors;
    results.push({ errors });
  }
  return results;
}

export const resultsOf = (client, query) => allOf(client.iterate({ query }));

/** A server's metrics, without the label that names the service. */
export async function scrape(url) {
  const { text: metrics } = await send(new URL('/metrics', url));
  return metrics.replaceAll(/service="\w+",|,?service="\w+"/g, '');
}

/** Starts a subscription, and waits until the subgraph at `url`, which must have metrics, has it open. */
export async function subscribed(url, client, query) {
  const events = client.iterate({ query });
  await vi.waitUntil(async () => (await scrape(url)).includes('seqfed_open_subscriptions{} 1'), 20_000);
  return events;
}
