import { composeServices } from '@apollo/composition';
import { buildSubgraphSchema } from '@apollo/subgraph';
import { execute, parse } from 'graphql';
import { startRouter } from 'sequelize-federation/router';
import { expect, onTestFinished, test, vi } from 'vitest';
import { codes, compose, route, serveSchema, serveSubgraphs, startGraph } from './support/graph.js';
import { library, monolith } from './support/library.js';
import { shop } from './support/shop.js';

const NATIVE = '@graphql-hive/router-query-planner';

test('where the native planner has no build, the portable one answers, unless the native one is demanded', async () => {
  vi.doMock(NATIVE, () => Promise.reject(new Error('Cannot find native binding.')));
  onTestFinished(() => vi.doUnmock(NATIVE));
  const { ask, supergraph } = await startGraph(shop());
  expect(await ask('{ book(id: 1) { blurb } }')).toEqual({ data: { book: { blurb: 'note is signed' } } });
  await expect(startRouter({ supergraph, port: 0, planner: 'native' })).rejects.toThrow('has no build');
});

test('an operation that the native planner gives up on is still answered', async () => {
  const { ask, supergraph } = await startGraph(library(), { planner: 'native' });
  const query = '{ books { quote } }';
  const { QueryPlanner } = await import(NATIVE);
  expect(() => new QueryPlanner(supergraph).plan(query, undefined, new Set(), 0)).toThrow('Failed to plan');
  const { data } = await ask(query);
  expect(data.books[0].quote).toMatch(/^from from (null|\d)$/);
});

test.each([
  [
    'members of an @interfaceObject',
    '{ media { similar { rival { rival { ... on Film { b: id } ... on Item { ... on Book { id } } } } } } }',
  ],
  [
    'a field that only one member makes non-null',
    '{ review(n: 2) { by { posts { ... on Review { text } ... on Reply { ... on Post { text } } } } } }',
  ],
  [
    'an interface field beside its narrower form',
    'mutation { post(n: 2) { by { born } ... on Reply { ... on Post { by { name } } } } }',
  ],
])('%s: both planners answer as one schema does', async (_, query) => {
  const { ask, supergraph } = await startGraph(library());
  const portable = await route(supergraph, { planner: 'portable' });
  const { data } = execute({ ...monolith(supergraph), document: parse(query) });
  expect([(await ask(query)).data, (await portable.ask(query)).data]).toEqual([data, data]);
});

test('the portable planner refuses an operation whose branches multiply', async () => {
  const { ask, subgraphs } = await startGraph(library(), { planner: 'portable' });
  const result = await ask(`{ media { ${'rival { title '.repeat(16)} id ${'}'.repeat(16)} } }`);
  expect(codes(result)).toEqual([': LIMIT_EXCEEDED']);
  expect(subgraphs.catalog.requests).toEqual([]);
});

test.each(['native', 'portable'])(
  'a Federation 1 subgraph joins in both directions (%s)',
  async (planner) => {
    const typeDefs = parse(`
    type User @key(fields: "id") { id: ID! name: String favourite: Book @provides(fields: "title") }
    extend type Book @key(fields: "id") {
      id: ID! @external title: String @external pages: Int @external hours: Int @requires(fields: "pages")
    }
    extend type Query { me: User }`);
    const resolvers = {
      Query: { me: () => ({ id: '7' }) },
      User: { name: ({ id }) => `User ${id}`, favourite: () => ({ id: '1', title: 'Provided' }) },
      Book: { hours: ({ pages }) => pages / 50 },
    };
    const old = Object.assign(await serveSchema(buildSubgraphSchema({ typeDefs, resolvers })), { typeDefs });
    const { catalog } = await serveSubgraphs({
      catalog: [
        `type Book @key(fields: "id") { id: ID! title: String @shareable pages: Int owner: User }
       type User @key(fields: "id", resolvable: false) { id: ID! }
       type Query { book: Book }`,
        {
          Query: { book: () => ({ id: '2' }) },
          Book: { title: () => 'Own', pages: ({ id }) => id * 100, owner: () => ({ id: '8' }) },
        },
      ],
    });
    const { ask } = await route(compose({ old, catalog }), { planner });
    expect(await ask('{ me { favourite { title } } }')).toEqual({
      data: { me: { favourite: { title: 'Provided' } } },
    });
    expect(catalog.requests).toEqual([]);
    expect(await ask('{ me { favourite { hours } } book { hours owner { name } } }')).toEqual({
      data: { me: { favourite: { hours: 2 } }, book: { hours: 4, owner: { name: 'User 8' } } },
    });
  },
);

test.each(['native', 'portable'])(
  'a field of type Query reaches the roots of others (%s)',
  async (planner) => {
    const subgraphs = await serveSubgraphs({
      till: [
        'type Receipt { query: Query! } type Query { total: Int } type Mutation { pay: Receipt }',
        { Query: { total: () => 3 }, Mutation: { pay: () => ({ query: {} }) } },
      ],
      stock: [
        'type Query { left: Int lost: Int }',
        { Query: { left: () => 9, lost: () => new Error('bug') } },
      ],
    });
    // Only Apollo's composer accepts this.
    const { supergraphSdl } = composeServices(
      Object.entries(subgraphs).map(([name, { url, typeDefs }]) => ({ name, url, typeDefs })),
    );
    const { ask } = await route(supergraphSdl, { planner });
    const result = await ask('mutation { pay { query { total left lost } } }');
    expect(result.data).toEqual({ pay: { query: { total: 3, left: 9, lost: null } } });
    expect(codes(result)).toEqual(['pay.query.lost: INTERNAL_SERVER_ERROR']);
  },
);
