import { ApolloServer } from '@apollo/server';
import { startStandaloneServer } from '@apollo/server/standalone';
import { buildSubgraphSchema } from '@apollo/subgraph';
import DataLoader from 'dataloader';
import * as graphql from 'graphql';
import * as library from 'sequelize';
import { connect } from '../../test/support/databases.js';
import { executorOf } from '../support/executor.js';
import { defineModels } from '../support/models.js';
import { bookFields, subgraphOperations } from '../support/workloads.js';

export const operations = subgraphOperations(
  'query ($from: ID!) { authors(from: $from, limit: 50) { id name books(limit: 10) { id title reviews(limit: 5) { id rating } } } }',
  `query ($category: String!) { books(category: $category, first: 100) { totalCount nodes { ${bookFields} author { id name } } } }`,
);

export const typeDefs = graphql.parse(`
  extend schema @link(url: "https://specs.apollo.dev/federation/v2.0", import: ["@key"])
  type Author @key(fields: "id") { id: ID! name: String! books(limit: Int!): [Book!]! }
  type Book @key(fields: "id") {
    id: ID! title: String! price: String! publishedAt: String! author: Author! reviews(limit: Int!): [Review!]!
  }
  type Review { id: ID! rating: Int! }
  type BookPage { totalCount: Int! nodes: [Book!]! }
  type Query { book(id: ID!): Book authors(from: ID!, limit: Int!): [Author!]! books(category: String!, first: Int!): BookPage! }
`);

const byId = (model) =>
  new DataLoader(async (ids) => {
    const rows = new Map((await model.findAll({ where: { id: ids } })).map((row) => [row.id, row]));
    return ids.map((id) => rows.get(id) ?? null);
  });

const byParent = (model, foreignKey, order) =>
  new DataLoader(async (ids) => {
    const lists = new Map(ids.map((id) => [id, []]));
    for (const row of await model.findAll({ where: { [foreignKey]: ids }, order }))
      lists.get(row[foreignKey]).push(row);
    return ids.map((id) => lists.get(id));
  });

export function start({ url }) {
  const { Author, Book, Review } = defineModels(library, connect(url));
  const latest = [['publishedAt', 'DESC']];
  const context = () => ({
    author: byId(Author),
    book: byId(Book),
    books: byParent(Book, 'authorId', latest),
    reviews: byParent(Review, 'bookId', [['id', 'DESC']]),
  });
  const resolvers = {
    Query: {
      book: (_, { id }) => Book.findByPk(id),
      authors: (_, { from, limit }) =>
        Author.findAll({ where: { id: { [library.Op.gte]: from } }, order: ['id'], limit }),
      books: (_, args) => args,
    },
    BookPage: {
      totalCount: ({ category }) => Book.count({ where: { category } }),
      nodes: ({ category, first }) => Book.findAll({ where: { category }, order: latest, limit: first }),
    },
    Author: { books: async ({ id }, { limit }, loaders) => (await loaders.books.load(id)).slice(0, limit) },
    Book: {
      __resolveReference: ({ id }, loaders) => loaders.book.load(Number(id)),
      publishedAt: (book) => book.publishedAt.toISOString(),
      author: ({ authorId }, _, loaders) => loaders.author.load(authorId),
      reviews: async ({ id }, { limit }, loaders) => (await loaders.reviews.load(id)).slice(0, limit),
    },
  };
  const schema = buildSubgraphSchema({ typeDefs, resolvers });
  return {
    execute: executorOf(graphql, schema, context),
    listen: async () =>
      (
        await startStandaloneServer(new ApolloServer({ schema }), {
          context,
          listen: { host: '127.0.0.1', port: 0 },
        })
      ).url,
  };
}
