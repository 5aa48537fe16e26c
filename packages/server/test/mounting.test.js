import express from 'express';
import Fastify from 'fastify';
import { createHandler } from 'sequelize-federation';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { post, resultsOf, send, socketClient, streamingClients } from './support/clients.js';
import { startServer } from './support/http-server.js';
import { createShop } from './support/shop.js';

const inExpress = (parser) => async (graphql) => {
  const app = express();
  app.use((req, res, next) => {
    req.user = 'ada';
    res.setHeader('x-app', 'shop');
    next();
  });
  if (parser) app.use(parser);
  app.post('/orders', (_, res) => res.json({ data: { ordered: true } }));
  app.all('/graphql', graphql.handle);
  const { server, origin } = await startServer(app);
  graphql.attach(server);
  return { origin, url: `${origin}/graphql`, close: graphql.stop };
};

async function inFastify(graphql) {
  const app = Fastify();
  app.addHook('onRequest', async (request, reply) => {
    request.raw.user = 'ada';
    reply.header('x-app', 'shop');
  });
  app.register(graphql.fastify, { prefix: '/api' });
  app.post('/orders', async (request) => ({ data: { ordered: request.body.book === 1 } }));
  const origin = await app.listen({ port: 0, host: '127.0.0.1' });
  onTestFinished(() => app.close());
  return { origin, url: `${origin}/api/graphql`, close: () => app.close() };
}

async function mounted(mount, options) {
  const shop = createShop();
  const graphql = await createHandler(shop.subgraph, {
    context: ({ req }) => ({ user: req.user }),
    ...options,
  });
  onTestFinished(graphql.stop);
  return { ...shop, graphql, ...(await mount(graphql)) };
}

describe.each([
  ['Express', inExpress()],
  ['Express behind express.json()', inExpress(express.json({ limit: '5mb' }))],
  ['Express behind express.raw()', inExpress(express.raw({ type: '*/*', limit: '5mb' }))],
  ['Fastify', inFastify],
])('in %s', (_, mount) => {
  test('GraphQL answers beside REST routes, after the app’s own middleware', async () => {
    const { origin, url, contexts } = await mounted(mount);
    expect((await post(`${origin}/orders`, { book: 1 })).data.ordered).toBe(true);
    expect(await post(url, '{ caller }')).toMatchObject({
      data: { caller: null },
      headers: { 'x-app': 'shop' },
    });
    expect(contexts[0].user).toBe('ada');
    expect((await send(`${url}?query={hello}`)).data).toEqual({ hello: 'hello world' });
  });

  test('the body limit is the handler’s', async () => {
    const { url } = await mounted(mount, { limits: { bodySize: 2_000_000 } });
    expect((await post(url, `{ hello ${' '.repeat(1_500_000)} }`)).status).toBe(200);
    expect((await post(url, `{ hello ${' '.repeat(2_000_000)} }`, { connection: 'keep-alive' })).status).toBe(
      413,
    );
  });

  test('subscriptions work, and do not hold up the app’s close', async () => {
    const { url, publish, subscribers, close, graphql } = await mounted(mount);
    const streams = Object.values(streamingClients).map((client) =>
      client(url).iterate({ query: 'subscription { news }' }),
    );
    await vi.waitUntil(() => subscribers() === 2, 10_000);
    publish('open');
    for (const stream of streams) expect((await stream.next()).value).toEqual({ data: { news: 'open' } });
    expect(await graphql.ready()).toBe(true);
    await close();
    await expect.poll(subscribers).toBe(0);
    expect(await graphql.ready()).toBe(false);
  });
});

test('a WebSocket at a path that nothing serves is dropped', async () => {
  const { origin } = await mounted(inExpress());
  await expect(resultsOf(socketClient(`${origin}/chat`), '{ hello }')).rejects.toMatchObject({
    message: 'socket hang up',
  });
});

test('metrics are the app’s to serve', async () => {
  const { url, graphql } = await mounted(inExpress(), { metrics: true });
  await post(url, '{ hello }');
  expect(await graphql.metrics()).toContain('seqfed_field_usage_total{field="Query.hello",service="shop"} 1');
  await expect((await mounted(inExpress())).graphql.metrics()).rejects.toThrow('Metrics are off.');
});
