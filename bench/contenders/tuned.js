// Hand-written resolvers after a round of tuning: only the needed columns, raw rows, and each parent's page in SQL.
import { buildSubgraphSchema } from '@apollo/subgraph';
import DataLoader from 'dataloader';
import * as graphql from 'graphql';
import * as library from 'sequelize';
import { connect } from '../../test/support/databases.js';
import { executorOf } from '../support/executor.js';
import { defineModels } from '../support/models.js';
import { typeDefs } from './hand-written.js';

export { operations } from './hand-written.js';

const bookAttributes = ['id', 'title', 'price', 'publishedAt'];

const byId = (model, attributes) =>
  new DataLoader(async (ids) => {
    const found = await model.findAll({ attributes, where: { id: ids }, raw: true });
    const rows = new Map(found.map((row) => [row.id, row]));
    return ids.map((id) => rows.get(id) ?? null);
  });

/** Loads a page for each `[parent, limit]`. Every parent of a batch has the same limit here. */
const pages = (sequelize, select) =>
  new DataLoader(
    async (keys) => {
      const lists = new Map(keys.map(([id]) => [id, []]));
      const rows = await sequelize.query(
        `SELECT page.*, parent FROM unnest($1::int[]) AS parent, LATERAL (${select} LIMIT $2) AS page`,
        { bind: [[...lists.keys()], keys[0][1]], type: 'SELECT' },
      );
      for (const row of rows) lists.get(row.parent).push(row);
      return keys.map(([id]) => lists.get(id));
    },
    { cache: false },
  );

export function start({ url }) {
  const sequelize = connect(url);
  const { Author, Book } = defineModels(library, sequelize);
  const context = () => ({
    author: byId(Author, ['id', 'name']),
    book: byId(Book, bookAttributes),
    books: pages(
      sequelize,
      'SELECT id, title FROM books WHERE author_id = parent ORDER BY published_at DESC',
    ),
    reviews: pages(sequelize, 'SELECT id, rating FROM reviews WHERE book_id = parent ORDER BY id DESC'),
  });
  const resolvers = {
    Query: {
      book: (_, { id }) => Book.findByPk(id, { attributes: bookAttributes, raw: true }),
      authors: (_, { from, limit }) =>
        Author.findAll({ where: { id: { [library.Op.gte]: from } }, order: ['id'], limit, raw: true }),
      books: (_, args) => args,
    },
    BookPage: {
      totalCount: ({ category }) => Book.count({ where: { category } }),
      nodes: ({ category, first }) =>
        Book.findAll({
          attributes: [...bookAttributes, 'authorId'],
          where: { category },
          order: [['publishedAt', 'DESC']],
          limit: first,
          raw: true,
        }),
    },
    Author: { books: ({ id }, { limit }, loaders) => loaders.books.load([id, limit]) },
    Book: {
      __resolveReference: ({ id }, loaders) => loaders.book.load(Number(id)),
      publishedAt: (book) => book.publishedAt.toISOString(),
      author: ({ authorId }, _, loaders) => loaders.author.load(authorId),
      reviews: ({ id }, { limit }, loaders) => loaders.reviews.load([id, limit]),
    },
  };
  return { execute: executorOf(graphql, buildSubgraphSchema({ typeDefs, resolvers }), context) };
}
