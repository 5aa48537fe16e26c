import { buildSchema, GraphQLError, print } from 'graphql';
import { compose, startRouter } from 'sequelize-federation/router';
import { describe, expect, test } from 'vitest';
import { codes, route, serveSchema, serveSubgraphs } from './support/graph.js';

const SDL = `
  type User { id: ID! name(upper: Boolean): String! secret: String }
  type Team { org: String! slug: String! size: Int }
  type Query { user(userId: ID!): User users(ids: [ID!]!): [User]! team(org: String!, slug: String!): Team }`;

function plainSchema() {
  const schema = buildSchema(SDL);
  const user = (id) =>
    id === '404'
      ? null
      : {
          id,
          name: ({ upper }) => (upper ? `USER ${id}` : `user ${id}`),
          secret: () => (id === '2' ? new GraphQLError('No.', { extensions: { code: 'FORBIDDEN' } }) : 's'),
        };
  const fields = schema.getQueryType().getFields();
  fields.user.resolve = (_, { userId }) => user(userId);
  // In its own order, and without the ones that it lacks.
  fields.users.resolve = (_, { ids }) => ids.toReversed().map(user).filter(Boolean);
  fields.team.resolve = (_, key) => ({ ...key, size: key.org.length + key.slug.length });
  return schema;
}

async function join(User, options) {
  const plain = await serveSchema(plainSchema());
  const { posts } = await serveSubgraphs({
    posts: [
      `type User @key(fields: "id") { id: ID! karma: Int }
       type Team @key(fields: "org slug", resolvable: false) { org: String! slug: String! }
       type Post { author: User team: Team }
       type Query { posts(by: [ID!]!): [Post!]! }`,
      {
        Query: { posts: (_, { by }) => by.map((id) => ({ author: { id }, team: { org: 'ab', slug: 'c' } })) },
        User: { karma: ({ id }) => id * 10 },
      },
    ],
  });
  const { supergraph, errors } = compose([
    { name: 'posts', url: posts.url, sdl: print(posts.typeDefs) },
    { name: 'plain', url: plain.url, sdl: SDL, lookups: { User, Team: 'team' } },
  ]);
  expect(errors).toEqual([]);
  return { plain, supergraph, ...(await route(supergraph, options)) };
}

describe.each([
  ['one at a time', 'native', { field: 'user', arguments: { userId: 'id' } }],
  ['one at a time', 'portable', { field: 'user', arguments: { userId: 'id' } }],
  ['in a list', 'native', { field: 'users', arguments: { ids: 'id' } }],
])('a server that looks users up %s (%s)', (_, planner, lookup) => {
  test('joins in both directions, in one request, with null for what it lacks', async () => {
    const { ask, plain } = await join(lookup, { planner });
    const { data } = await ask(
      'query($up: Boolean) { posts(by: [1, 404, 2, 1]) { author { ...Who } } } fragment Who on User { name(upper: $up) }',
      { variables: { up: true } },
    );
    expect(data.posts.map(({ author }) => author?.name)).toEqual(['USER 1', undefined, 'USER 2', 'USER 1']);
    expect(plain.requests).toHaveLength(1);
    expect(await ask('{ user(userId: 3) { name karma } }')).toEqual({
      data: { user: { name: 'user 3', karma: 30 } },
    });
  });

  test('serves several types, composite keys and errors in their places', async () => {
    const { ask } = await join(lookup, { planner });
    const result = await ask('{ posts(by: [2, 1]) { author { secret } team { size } } }');
    expect(result.data.posts).toEqual([
      { author: { secret: null }, team: { size: 3 } },
      { author: { secret: 's' }, team: { size: 3 } },
    ]);
    expect(codes(result)).toEqual(['posts.0.author.secret: FORBIDDEN']);
  });

  test('is asked for a hundred keys at a time, and gives a clear error once stopped', async () => {
    const { ask, plain } = await join(lookup, { planner });
    const by = Array.from({ length: 250 }, (_, i) => i);
    const read = () =>
      ask('query($by: [ID!]!) { posts(by: $by) { author { name } } }', { variables: { by } });
    expect((await read()).data.posts.map(({ author }) => author.name)).toEqual(by.map((id) => `user ${id}`));
    expect(plain.requests).toHaveLength(3);
    await plain.stop();
    expect((await read()).errors[0].extensions).toMatchObject({
      code: 'SUBGRAPH_UNAVAILABLE',
      subgraph: 'plain',
    });
  });
});

test('lookups in a later format are refused', async () => {
  const { supergraph } = await join({ field: 'user', arguments: { userId: 'id' } });
  const later = supergraph.replace('seqfed-lookups v1', 'seqfed-lookups v2');
  await expect(startRouter({ supergraph: later, port: 0 })).rejects.toThrow('format 2. Upgrade the router');
});
