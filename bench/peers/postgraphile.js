import { parse } from 'graphql';
import { bookFields } from '../support/workloads.js';

// PostGraphile 5 needs this, and Node 20 lacks it.
Promise.withResolvers ??= () => {
  const resolvers = {};
  resolvers.promise = new Promise((resolve, reject) => Object.assign(resolvers, { resolve, reject }));
  return resolvers;
};

function operation(query) {
  const document = parse(query);
  return (variables) => ({ document, variables });
}

export const operations = {
  entities: operation(`query ($ids: [Int!]!) { booksByIds(ids: $ids) { ${bookFields} } }`),
  nested: operation(`query ($from: Int!) {
    authorsFrom(start: $from) {
      id name
      books: booksByAuthorIdList(orderBy: PUBLISHED_AT_DESC, first: 10) { id title reviews: reviewsByBookIdList(orderBy: ID_DESC, first: 5) { id rating } }
    }
  }`),
  one: operation(`query ($id: Int!) { bookById(id: $id) { ${bookFields} } }`),
  page: operation(`query ($category: String!) {
    allBooks(condition: { category: $category }, orderBy: PUBLISHED_AT_DESC, first: 100) {
      totalCount nodes { ${bookFields} author: authorByAuthorId { id name } }
    }
  }`),
};

export async function start({ url }) {
  const { makeSchema } = await import('postgraphile');
  const { makePgService } = await import('postgraphile/adaptors/pg');
  const { constant, each, execute, hookArgs } = await import('postgraphile/grafast');
  const { TYPES } = await import('postgraphile/@dataplan/pg');
  const { PostGraphileAmberPreset } = await import('postgraphile/presets/amber');
  const { makeV4Preset } = await import('postgraphile/presets/v4');
  const { extendSchema } = await import('postgraphile/utils');

  const roots = extendSchema(({ input, sql }) => ({
    typeDefs: 'extend type Query { booksByIds(ids: [Int!]!): [Book] authorsFrom(start: Int!): [Author!]! }',
    objects: {
      Query: {
        plans: {
          booksByIds: (_, { $ids }) =>
            each($ids, ($id) => input.pgRegistry.pgResources.books.get({ id: $id })),
          authorsFrom(_, { $start }) {
            const $authors = input.pgRegistry.pgResources.authors.find();
            $authors.where(sql`${$authors.alias}.id >= ${$authors.placeholder($start, TYPES.int)}`);
            $authors.orderBy({ attribute: 'id', direction: 'ASC' });
            $authors.setFirst(constant(50));
            return $authors;
          },
        },
      },
    },
  }));
  const { schema, resolvedPreset } = await makeSchema({
    extends: [
      PostGraphileAmberPreset,
      makeV4Preset({ simpleCollections: 'both', disableDefaultMutations: true }),
    ],
    plugins: [roots],
    pgServices: [makePgService({ connectionString: url, schemas: ['public'], pubsub: false })],
  });
  return {
    execute: async ({ document, variables }) =>
      execute(
        await hookArgs({ schema, document, variableValues: variables, resolvedPreset, requestContext: {} }),
      ),
  };
}
