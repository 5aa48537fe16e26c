import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import {
  ask,
  onEveryDialect,
  refusal,
  resolveEntities,
  statementsOf,
  subgraphOf,
} from '../support/harness.js';
import { defineLibrary } from '../support/library.js';

async function prepare(db) {
  const { Author, Book, Tag } = await defineLibrary(db);
  return { subgraph: subgraphOf([entity(Author), entity(Book, { keys: ['id', 'isbn'] }), entity(Tag)]) };
}

const titles = (...names) => names.map((title) => ({ title }));

onEveryDialect(prepare, (db) => {
  test('finds one row by each of its keys', async () => {
    const query =
      '{ book(id: 1) { id title price genre publishedAt } bookByIsbn(isbn: "isbn-2") { title } none: book(id: 9) { id } }';
    expect(await ask(db.subgraph, query)).toEqual({
      book: {
        id: '1',
        title: 'Sea',
        price: '12.50',
        genre: 'novel',
        publishedAt: '2020-01-15T10:00:00.000Z',
      },
      bookByIsbn: { title: 'Salt' },
      none: null,
    });
  });

  test('refuses a key that no row could have', async () => {
    expect(await refusal(db.subgraph, '{ book(id: "one") { id } }')).toMatchObject({
      code: 'BAD_USER_INPUT',
      message: 'id: "one" is not a valid id of Book.',
    });
  });

  test('pages a list in the order of the primary key', async () => {
    expect(
      await ask(db.subgraph, '{ books(limit: 2, offset: 1) { title } none: books(limit: 0) { id } }'),
    ).toEqual({
      books: titles('Salt', 'Tide'),
      none: [],
    });
  });

  test('runs one statement a level, with a page for each parent', async () => {
    const query = '{ authors { name books(limit: 2, offset: 1) { title tags { name } author { name } } } }';
    let data;
    const statements = await statementsOf(db, async () => {
      data = await ask(db.subgraph, query);
    });
    const author = { name: 'Ada' };
    expect(data.authors).toEqual([
      {
        name: 'Ada',
        books: [
          { title: 'Salt', tags: [{ name: 'blue' }], author },
          { title: 'Reef', tags: [], author },
        ],
      },
      { name: 'Ben', books: [] },
      { name: 'Cy', books: [] },
    ]);
    expect(statements).toHaveLength(4);
  });

  test('reads only the columns that the selection needs', async () => {
    const [statement] = await statementsOf(db, () => ask(db.subgraph, '{ books { title author { name } } }'));
    expect(statement).toMatch(/title.*authorId/);
    expect(statement).not.toMatch(/isbn|pages|price|\*/);
  });

  test('gives the same row by _entities', async () => {
    const representations = [
      { __typename: 'Book', id: '3' },
      { __typename: 'Book', isbn: 'isbn-1' },
    ];
    expect(await resolveEntities(db.subgraph, '... on Book { title }', representations)).toEqual(
      titles('Tide', 'Sea'),
    );
  });

  test('has a connection, an aggregate and groups beside each list', async () => {
    const data = await ask(
      db.subgraph,
      `{
        booksConnection(first: 1, filter: { tags: { some: { name: { eq: "deep" } } } }, orderBy: [{ price: DESC }]) {
          totalCount nodes { title } pageInfo { hasNextPage }
        }
        authors { booksAggregate { count sum { price } } }
        booksGroups(by: [genre]) { key { genre } count }
      }`,
    );
    expect(data).toEqual({
      booksConnection: { totalCount: 2, nodes: titles('Tide'), pageInfo: { hasNextPage: true } },
      authors: [
        [3, '20.50'],
        [1, '20.00'],
        [0, null],
      ].map(([count, price]) => ({ booksAggregate: { count, sum: { price } } })),
      booksGroups: [
        ['novel', 2],
        ['poetry', 2],
        [null, 1],
      ].map(([genre, count]) => ({ key: { genre }, count })),
    });
  });
});
