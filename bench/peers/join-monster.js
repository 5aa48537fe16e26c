import * as graphql from 'graphql';
import joinMonster from 'join-monster';
import pg from 'pg';
import { executorOf } from '../support/executor.js';
import { bookFields } from '../support/workloads.js';

const operation = (query) => (variables) => ({ query, variables });

export const operations = {
  entities: operation(`query ($ids: [Int!]!) { books(ids: $ids) { ${bookFields} } }`),
  nested: operation(
    'query ($from: Int!) { authors(from: $from) { id name books { id title reviews { id rating } } } }',
  ),
  one: operation(`query ($id: Int!) { book(id: $id) { ${bookFields} } }`),
  page: operation(
    `query ($category: String!) { totalCount(category: $category) nodes(category: $category) { ${bookFields} author { id name } } }`,
  ),
};

const schema = graphql.buildSchema(`
  type Author { id: ID! name: String! books: [Book!]! }
  type Book { id: ID! title: String! price: String! publishedAt: String! author: Author! reviews: [Review!]! }
  type Review { id: ID! rating: Int! }
  type Query {
    book(id: Int!): Book books(ids: [Int!]!): [Book]! authors(from: Int!): [Author!]!
    nodes(category: String!): [Book!]! totalCount(category: String!): Int!
  }
`);

function annotate(coordinate, options, resolve) {
  const [type, field] = coordinate.split('.');
  const target = field ? schema.getType(type).getFields()[field] : schema.getType(type);
  Object.assign(target, { extensions: { joinMonster: options } }, resolve && { resolve });
}

export function start({ url }) {
  const pool = new pg.Pool({ connectionString: url });
  const fetch = (_parent, _args, context, info) =>
    (joinMonster.default ?? joinMonster)(info, context, (text) => pool.query(text), {
      dialect: 'pg',
      minify: true,
    });
  const latest = { published_at: 'desc' };

  for (const type of ['Author', 'Book', 'Review'])
    annotate(type, { sqlTable: `${type.toLowerCase()}s`, uniqueKey: 'id' });
  annotate('Author.books', {
    sqlBatch: { thisKey: 'author_id', parentKey: 'id' },
    orderBy: latest,
    limit: 10,
  });
  annotate('Book.reviews', {
    sqlBatch: { thisKey: 'book_id', parentKey: 'id' },
    orderBy: { id: 'desc' },
    limit: 5,
  });
  annotate('Book.author', { sqlJoin: (books, authors) => `${books}.author_id = ${authors}.id` });
  annotate('Book.publishedAt', { sqlColumn: 'published_at' }, (book) => book.publishedAt.toISOString());
  annotate('Query.book', { where: (books, { id }) => `${books}.id = ${id}` }, fetch);
  annotate(
    'Query.books',
    { where: (books, { ids }) => `${books}.id = ANY('{${ids}}')` },
    async (parent, args, context, info) => {
      const byId = new Map((await fetch(parent, args, context, info)).map((book) => [book.id, book]));
      return args.ids.map((id) => byId.get(id));
    },
  );
  annotate(
    'Query.authors',
    { where: (authors, { from }) => `${authors}.id >= ${from}`, orderBy: 'id', limit: 50 },
    fetch,
  );
  annotate(
    'Query.nodes',
    {
      where: (books, { category }) => `${books}.category = ${pg.escapeLiteral(category)}`,
      orderBy: latest,
      limit: 100,
    },
    fetch,
  );
  annotate(
    'Query.totalCount',
    undefined,
    async (_, { category }) =>
      (await pool.query('SELECT count(*)::int FROM books WHERE category = $1', [category])).rows[0].count,
  );
  return { execute: executorOf(graphql, schema) };
}
