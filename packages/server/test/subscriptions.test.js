import { once } from 'node:events';
import { request } from 'node:http';
import { promisify } from 'node:util';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { codeOf, post, resultsOf, socketClient, streamingClients } from './support/clients.js';
import { startShop } from './support/shop.js';

/** Opens a subscription and reads nothing until the function that it returns is called. */
const stalledReaders = {
  async SSE(url, query) {
    const headers = { 'content-type': 'application/json', accept: 'text/event-stream' };
    const [response] = await once(
      request(url, { method: 'POST', headers }).end(JSON.stringify({ query })),
      'response',
    );
    onTestFinished(() => void response.destroy());
    return () => response.resume();
  },
  async WebSocket(url, query) {
    const socket = new WebSocket(url, 'graphql-transport-ws');
    onTestFinished(() => socket.terminate());
    await once(socket, 'open');
    socket.send(JSON.stringify({ type: 'connection_init' }));
    await once(socket, 'message');
    socket.pause();
    socket.send(JSON.stringify({ type: 'subscribe', id: '1', payload: { query } }));
    return () => socket.resume();
  },
};

describe.each(Object.keys(streamingClients))('over %s', (transport) => {
  const connect = streamingClients[transport];

  test('events arrive in order, and a client that leaves is unsubscribed', async () => {
    const { url, publish, subscribers } = await startShop();
    const results = connect(url).iterate({ query: 'subscription { news }' });
    await vi.waitUntil(() => subscribers() === 1, 10_000);
    for (const news of ['one', 'two\n\nlines']) publish(news);
    expect((await results.next()).value).toEqual({ data: { news: 'one' } });
    expect((await results.next()).value).toEqual({ data: { news: 'two\n\nlines' } });
    await results.return();
    await expect.poll(subscribers).toBe(0);
  });

  test('a client that leaves while its context is made is unsubscribed too', async () => {
    let release;
    const context = () => new Promise((resolve) => (release = resolve));
    const { url, subscribers, lines } = await startShop({ context });
    const results = connect(url).iterate({ query: 'subscription { news }' });
    await vi.waitUntil(() => release, 10_000);
    await results.return();
    await post(url, '{');
    release({});
    await vi.waitUntil(() => lines.some(({ type }) => type === 'subscription'), 10_000);
    await expect.poll(subscribers).toBe(0);
  });

  test('queries and mutations work too, with their errors', async () => {
    const client = connect((await startShop()).url);
    expect(await resultsOf(client, 'mutation { write }')).toEqual([{ data: { write: 1 } }]);
    expect(await resultsOf(client, '{ forbidden }')).toMatchObject([
      { data: { forbidden: null }, errors: [{ path: ['forbidden'], extensions: { code: 'FORBIDDEN' } }] },
    ]);
  });

  test.each(['subscription', 'query'])('an invalid %s says where', async (type) => {
    const results = await resultsOf(connect((await startShop()).url), `${type} { olds }`);
    expect(results).toMatchObject([
      {
        errors: [
          {
            locations: [{ line: 1, column: type.length + 4 }],
            extensions: { code: 'GRAPHQL_VALIDATION_FAILED' },
          },
        ],
      },
    ]);
  });

  test('an error that ends the stream reaches the client', async () => {
    const { url } = await startShop();
    expect(await resultsOf(connect(url), 'subscription { doomed(expected: true) }')).toEqual([
      { data: { doomed: 'first' } },
      { errors: [{ message: 'Too slow.', extensions: { code: 'LIMIT_EXCEEDED' } }] },
    ]);
  });

  test('an unexpected one is masked and logged', async () => {
    const { url, lines } = await startShop();
    const results = await resultsOf(connect(url), 'subscription { doomed(expected: false) }');
    expect(results[1]).toEqual({
      errors: [{ message: 'Internal server error.', extensions: { code: 'INTERNAL_SERVER_ERROR' } }],
    });
    expect(lines.find(({ level }) => level === 'error').error.message).toBe('The broker is on fire.');
  });

  test('a stream is pulled only as fast as its client reads', async () => {
    const { url, counts } = await startShop();
    const read = await stalledReaders[transport](url, 'subscription { flood }');
    await vi.waitUntil(async () => {
      const before = counts.flooded;
      expect(codeOf(await post(url, '{ hello }'))).toBeUndefined();
      return before > 0 && counts.flooded === before;
    }, 20_000);
    // The kernel's buffers take a few megabytes of the 128 on offer.
    const stalledAt = counts.flooded;
    expect(stalledAt).toBeLessThan(1000);
    read();
    await vi.waitUntil(() => counts.flooded > stalledAt + 100, 20_000);
  });
});

test('a WebSocket client that sends without reading is held back', async () => {
  const { url } = await startShop();
  const socket = new WebSocket(url, 'graphql-transport-ws');
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');
  socket.send(JSON.stringify({ type: 'connection_init' }));
  await once(socket, 'message');
  socket.pause();
  const ping = JSON.stringify({ type: 'ping', payload: { filler: 'x'.repeat(65_536) } });
  const send = promisify(socket.send.bind(socket));
  let sent = 0;
  const sending = (async () => {
    for (; sent < 1000; sent++) await send(ping);
  })();
  await vi.waitUntil(async () => {
    const before = sent;
    await post(url, '{ hello }');
    return sent === before;
  }, 20_000);
  expect(sent).toBeLessThan(1000);
  socket.resume();
  await sending;
});

test('a WebSocket at another path is refused', async () => {
  const { url } = await startShop();
  await expect(resultsOf(socketClient(`${url}s`), '{ hello }')).rejects.toMatchObject({
    message: expect.stringContaining('404'),
  });
});

test.each([
  ['another protocol', 'graphql-ws', undefined, 1006],
  ['no protocol', undefined, undefined, 4406],
  ['a message that is not JSON', 'graphql-transport-ws', '{', 4400],
  [
    'an operation before the greeting',
    'graphql-transport-ws',
    '{"type":"subscribe","id":"1","payload":{"query":"{ hello }"}}',
    4401,
  ],
])('a WebSocket with %s is closed', async (_, protocol, message, code) => {
  const { url } = await startShop();
  const socket = new WebSocket(url, protocol)
    .on('error', () => {})
    .on('open', () => message && socket.send(message));
  expect(await new Promise((resolve) => socket.on('close', resolve))).toBe(code);
});
