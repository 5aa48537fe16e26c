import pg from 'pg';
import { workloads } from '../support/workloads.js';

/** No GraphQL at all: the statements and the shaping that each answer needs, written for it alone. */
export const operations = Object.fromEntries(
  Object.keys(workloads).map((name) => [name, (input) => ({ name, input })]),
);

const book = 'id, title, price, published_at AS "publishedAt"';

function grouped(rows, key, shape) {
  const lists = new Map();
  for (const row of rows) {
    if (!lists.has(row[key])) lists.set(row[key], []);
    lists.get(row[key]).push(shape(row));
  }
  return lists;
}

export function start({ url }) {
  // Making a Date of each moment, and text of it again, would cost more than the rest of the row.
  pg.types.setTypeParser(pg.types.builtins.TIMESTAMPTZ, (text) => `${text.replace(' ', 'T')}:00`);
  const pool = new pg.Pool({ connectionString: url });
  const rows = async (name, text, ...values) => (await pool.query({ name, text, values })).rows;
  const top = (name, select, parents) =>
    rows(
      name,
      `SELECT top.* FROM unnest($1::int[]) AS parent, LATERAL (${select}) AS top`,
      parents.map(({ id }) => id),
    );

  const answers = {
    async entities({ ids }) {
      const found = await rows('entities', `SELECT ${book} FROM books WHERE id = ANY($1)`, ids);
      const byId = new Map(found.map((row) => [row.id, row]));
      return ids.map((id) => byId.get(id));
    },
    async nested({ from }) {
      const authors = await rows(
        'authors',
        'SELECT id, name FROM authors WHERE id >= $1 ORDER BY id LIMIT 50',
        from,
      );
      const books = await top(
        'books',
        'SELECT id, title, author_id FROM books WHERE author_id = parent ORDER BY published_at DESC LIMIT 10',
        authors,
      );
      const reviews = await top(
        'reviews',
        'SELECT id, rating, book_id FROM reviews WHERE book_id = parent ORDER BY id DESC LIMIT 5',
        books,
      );
      const reviewsOf = grouped(reviews, 'book_id', ({ id, rating }) => ({ id, rating }));
      const booksOf = grouped(books, 'author_id', ({ id, title }) => ({
        id,
        title,
        reviews: reviewsOf.get(id),
      }));
      return authors.map(({ id, name }) => ({ id, name, books: booksOf.get(id) }));
    },
    one: async ({ id }) => (await rows('one', `SELECT ${book} FROM books WHERE id = $1`, id))[0],
    async page({ category }) {
      const select = `SELECT books.${book}, author_id, name FROM books JOIN authors ON authors.id = author_id`;
      const [found, [{ count }]] = await Promise.all([
        rows('page', `${select} WHERE category = $1 ORDER BY published_at DESC LIMIT 100`, category),
        rows('count', 'SELECT count(*)::int FROM books WHERE category = $1', category),
      ]);
      const nodes = found.map(({ id, title, price, publishedAt, author_id, name }) => ({
        id,
        title,
        price,
        publishedAt,
        author: { id: author_id, name },
      }));
      return { totalCount: count, nodes };
    },
  };
  return { execute: async ({ name, input }) => ({ data: { [name]: await answers[name](input) } }) };
}
