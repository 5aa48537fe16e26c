import { createContext, EXPECTED_OPTIONS_KEY } from 'dataloader-sequelize';
import * as graphql from 'graphql';
import graphqlSequelize from 'graphql-sequelize';
import * as library from 'sequelize';
import { executorOf } from '../support/executor.js';
import { defineModels } from '../support/models.js';
import { bookFields } from '../support/workloads.js';

const operation = (query) => (variables) => ({ query, variables });

export const operations = {
  entities: operation(`query ($ids: [Int!]!) { books(ids: $ids) { ${bookFields} } }`),
  nested: operation(
    'query ($from: Int!) { authors(from: $from, limit: 50) { id name books(limit: 10, order: "reverse:publishedAt") { id title reviews(limit: 5, order: "reverse:id") { id rating } } } }',
  ),
  one: operation(`query ($id: Int!) { book(id: $id) { ${bookFields} } }`),
  page: operation(
    `query ($category: String!) { totalCount(category: $category) nodes(category: $category, limit: 100, order: "reverse:publishedAt") { ${bookFields} author { id name } } }`,
  ),
};

const schema = graphql.buildSchema(`
  type Author { id: ID! name: String! books(limit: Int, order: String): [Book!]! }
  type Book { id: ID! title: String! price: String! publishedAt: String! author: Author! reviews(limit: Int, order: String): [Review!]! }
  type Review { id: ID! rating: Int! }
  type Query {
    book(id: Int!): Book books(ids: [Int!]!): [Book]! authors(from: Int!, limit: Int): [Author!]!
    nodes(category: String!, limit: Int, order: String): [Book!]! totalCount(category: String!): Int!
  }
`);

export function start({ url }) {
  const sequelize = new library.Sequelize(url, { logging: false });
  const { Author, Book } = defineModels(library, sequelize);
  const { resolver } = graphqlSequelize;
  resolver.contextToOptions = { [EXPECTED_OPTIONS_KEY]: EXPECTED_OPTIONS_KEY };
  const resolvers = {
    Query: {
      book: resolver(Book),
      books: resolver(Book, {
        before: (options, { ids }) => ({ ...options, where: { id: ids } }),
        after(books, { ids }) {
          const byId = new Map(books.map((book) => [book.id, book]));
          return ids.map((id) => byId.get(id));
        },
      }),
      authors: resolver(Author, {
        before: (options, { from }) => ({ ...options, where: { id: { [library.Op.gte]: from } } }),
      }),
      nodes: resolver(Book),
      totalCount: (_, { category }) => Book.count({ where: { category } }),
    },
    Author: { books: resolver(Author.associations.books) },
    Book: {
      publishedAt: (book) => book.publishedAt.toISOString(),
      author: resolver(Book.associations.author),
      reviews: resolver(Book.associations.reviews),
    },
  };
  for (const [type, fields] of Object.entries(resolvers)) {
    for (const [field, resolve] of Object.entries(fields))
      schema.getType(type).getFields()[field].resolve = resolve;
  }
  return {
    execute: executorOf(graphql, schema, () => ({ [EXPECTED_OPTIONS_KEY]: createContext(sequelize) })),
  };
}
