import { createSubgraph } from 'sequelize-federation';
import { expect, test } from 'vitest';

test('a subgraph can be wholly hand-written', async () => {
  const subgraph = createSubgraph({
    name: 'greetings',
    entities: [],
    typeDefs: 'type Query { hello: String }',
    resolvers: { Query: { hello: (_parent, _args, context) => `Hello, ${context.name}` } },
  });
  expect(await subgraph.execute({ query: '{ hello }', context: { name: 'Ada' } })).toEqual({
    data: { hello: 'Hello, Ada' },
  });
});
