import { createSubgraph, serve } from 'sequelize-federation';
import { expect, test } from 'vitest';

test('answers on loopback, and explains a taken port', async () => {
  const resolvers = { Query: { hello: () => 'world' } };
  const subgraph = createSubgraph({
    name: 'a',
    entities: [],
    typeDefs: 'type Query { hello: String }',
    resolvers,
  });
  const { url, stop } = await serve(subgraph, { port: 0 });
  const headers = { 'content-type': 'application/json' };
  const response = await fetch(url, { method: 'POST', headers, body: '{"query":"{ hello }"}' });
  expect(await response.json()).toEqual({ data: { hello: 'world' } });
  await expect(serve(subgraph, { port: Number(new URL(url).port) })).rejects.toThrow('the port is taken');
  await stop();
});
