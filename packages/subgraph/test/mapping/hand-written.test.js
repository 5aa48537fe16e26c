import { parse } from 'graphql';
import { entity, loadMany, loadOne, RequestError } from 'sequelize-federation';
import { expect, test } from 'vitest';
import {
  ask,
  onEveryDialect,
  refusal,
  resolveEntities,
  run,
  statementsOf,
  subgraphOf,
} from '../support/harness.js';
import { defineLibrary } from '../support/library.js';

test('a subgraph can be wholly hand-written', async () => {
  const subgraph = subgraphOf([], {
    typeDefs: 'type Query { hello: String }',
    resolvers: { Query: { hello: (_parent, _args, context) => `Hello, ${context.name}` } },
  });
  expect(await ask(subgraph, '{ hello }', { context: { name: 'Ada' } })).toEqual({ hello: 'Hello, Ada' });
});

onEveryDialect(defineLibrary, (db) => {
  const extended = (typeDefs, resolvers, bookOptions) =>
    subgraphOf([entity(db.Author), entity(db.Book, bookOptions), entity(db.Tag)], { typeDefs, resolvers });
  const sea = {
    title: 'Sea',
    price: '12.50',
    genre: 'novel',
    publishedAt: '2020-01-15T10:00:00.000Z',
    author: { name: 'Ada' },
  };
  const selection = '{ title price genre publishedAt author { name } }';

  test.each([
    ['an instance', () => db.Book.findByPk(1)],
    ['an instance that lacks attributes', () => db.Book.findByPk(1, { attributes: ['id', 'title'] })],
    ['a raw row', () => db.Book.findByPk(1, { raw: true })],
    ['only a key', () => ({ id: '1' })],
  ])('a resolver may return %s', async (_, featured) => {
    const subgraph = extended('type Query { featured: Book }', { Query: { featured } });
    expect(await ask(subgraph, `{ featured ${selection} }`)).toEqual({ featured: sea });
  });

  test('relations below returned rows are batched', async () => {
    const subgraph = extended([parse('extend type Query { shelves: [[Book]] }')], {
      Query: { shelves: async () => [await db.Book.findAll(), [null]] },
    });
    const statements = await statementsOf(db, () =>
      ask(subgraph, '{ shelves { author { name } tags { name } } }'),
    );
    expect(statements).toHaveLength(3);
  });

  test("a resolver on a generated type gets the row's instance, whatever was selected", async () => {
    const subgraph = extended('extend type Book { shout: String! }', {
      Book: { shout: (book) => `${book.get('title')}!`, title: (book) => book.title.toLowerCase() },
    });
    expect(await ask(subgraph, '{ book(id: 1) { shout title } }')).toEqual({
      book: { shout: 'Sea!', title: 'sea' },
    });
  });

  test('loadOne and loadMany batch, and obey access rules', async () => {
    const subgraph = extended(
      'extend type Author { longest(limit: Int): [Book!]! debut: Book }',
      {
        Author: {
          longest: ({ id }, { limit }, _context, info) =>
            loadMany(db.Book, { authorId: id }, info, { orderBy: [{ pages: 'DESC' }], limit }),
          debut: ({ id }, _args, _context, info) =>
            loadOne(db.Book, { authorId: id }, info, { where: { genre: 'novel' } }),
        },
      },
      { access: { read: () => ({ title: ['Salt', 'Reef', 'Tide'] }) } },
    );
    let data;
    const statements = await statementsOf(db, async () => {
      data = await ask(subgraph, '{ authors { longest(limit: 1) { title } debut { title } } }');
    });
    expect(data.authors).toEqual([
      { longest: [{ title: 'Reef' }], debut: null },
      { longest: [{ title: 'Tide' }], debut: { title: 'Tide' } },
      { longest: [], debut: null },
    ]);
    expect(statements).toHaveLength(3);
  });

  test('loadOne with an undefined key finds nothing', async () => {
    const subgraph = extended('type Query { me: Author }', {
      Query: { me: (_parent, _args, { userId }, info) => loadOne(db.Author, { id: userId }, info) },
    });
    expect(await ask(subgraph, '{ me { name } }', { context: {} })).toEqual({ me: null });
    expect(await ask(subgraph, '{ me { name } }', { context: { userId: '2' } })).toEqual({
      me: { name: 'Ben' },
    });
  });

  test('a hand-written union holds instances and other objects', async () => {
    const subgraph = extended(
      'type Hint { text: String } union Hit = Book | Author | Hint type Query { search: [Hit!]! }',
      {
        Query: {
          search: async () => [
            await db.Book.findByPk(1),
            await db.Author.findByPk(2),
            { __typename: 'Hint', text: 'Try again' },
          ],
        },
      },
    );
    const query =
      '{ search { ... on Book { title } ... on Author { books { title } } ... on Hint { text } } }';
    expect((await ask(subgraph, query)).search).toEqual([
      { title: 'Sea' },
      { books: [{ title: 'Tide' }] },
      { text: 'Try again' },
    ]);
  });

  test('a hand-written root or __resolveReference takes the place of the generated one', async () => {
    const subgraph = extended('type Query { books(q: String!): [Book!]! }', {
      Query: { books: (_parent, { q }) => db.Book.findAll({ where: { title: q } }) },
      Book: { __resolveReference: ({ id }) => db.Book.findByPk(Number(id) + 1) },
    });
    expect(await ask(subgraph, '{ books(q: "Tide") { id } }')).toEqual({ books: [{ id: '3' }] });
    expect(await resolveEntities(subgraph, '... on Book { title }', [{ __typename: 'Book', id: 1 }])).toEqual(
      [{ title: 'Salt' }],
    );
  });

  test("a resolver's own errors reach the client, and the database's do not", async () => {
    const subgraph = extended('type Query { closed: Int broken: Int }', {
      Query: {
        closed: () => Promise.reject(new RequestError('FORBIDDEN', 'Closed.')),
        broken: () => db.sequelize.query('SELECT secret FROM nowhere'),
      },
    });
    expect(await refusal(subgraph, '{ closed }')).toMatchObject({ code: 'FORBIDDEN', message: 'Closed.' });
    expect(JSON.stringify(await run(subgraph, '{ broken }'))).not.toMatch(/secret|nowhere/);
  });
});
