import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import {
  ask,
  fieldsOf,
  onEveryDialect,
  problemsOf,
  resolveEntities,
  statementsOf,
  subgraphOf,
} from '../support/harness.js';

const { STRING, INTEGER } = DataTypes;

async function prepare({ sequelize }) {
  const Review = sequelize.define('Review', {
    rating: INTEGER,
    bookId: INTEGER,
    login: STRING,
    orgId: STRING,
  });
  const Stock = sequelize.define('Stock', {
    id: { type: INTEGER, primaryKey: true, field: 'book_id' },
    count: { type: INTEGER, allowNull: false },
  });
  await sequelize.sync();
  const reviews = [
    [5, 1, 'ada'],
    [3, 1, 'ben'],
    [4, 2, 'ada'],
    [1, null, null],
  ];
  await Review.bulkCreate(reviews.map(([rating, bookId, login]) => ({ rating, bookId, login, orgId: 'o1' })));
  await Stock.create({ id: 1, count: 4 });
  const book = { type: 'Book', key: { id: 'bookId' }, inverse: 'reviews' };
  return { Review, Stock, book, subgraph: subgraphOf([entity(Review, { references: { book } })]) };
}

const books = (...ids) => ids.map((id) => ({ __typename: 'Book', id }));

onEveryDialect(prepare, (db) => {
  test('a reference is a nullable stub that costs no statement, and a null key yields none', async () => {
    expect(fieldsOf(db.subgraph, 'Review')).toMatchObject({ book: 'Book', bookId: 'ID' });
    let data;
    const statements = await statementsOf(db, async () => {
      data = await ask(db.subgraph, '{ reviews { book { __typename id } } }');
    });
    expect(data.reviews.map(({ book }) => book)).toEqual([...books('1', '1', '2'), null]);
    expect(statements).toHaveLength(1);
  });

  test('an inverse has all that a local to-many has, at one statement a field', async () => {
    const selection =
      '... on Book { reviews(limit: 1, orderBy: [{ rating: ASC }]) { rating } reviewsAggregate { avg { rating } } reviewsConnection { totalCount } }';
    let found;
    const statements = await statementsOf(db, async () => {
      found = await resolveEntities(db.subgraph, selection, books('2', '1', '9', 'not a number'));
    });
    const answer = (ratings, rating, totalCount) => ({
      reviews: ratings.map((each) => ({ rating: each })),
      reviewsAggregate: { avg: { rating } },
      reviewsConnection: { totalCount },
    });
    expect(found).toEqual([answer([4], 4, 1), answer([3], 4, 2), answer([], null, 0), answer([], null, 0)]);
    expect(statements).toHaveLength(3);
  });

  test('goes there and back without leaving the subgraph', async () => {
    const data = await ask(db.subgraph, '{ review(id: 1) { book { reviews { id } } } }');
    expect(data.review.book.reviews).toEqual([{ id: '1' }, { id: '2' }]);
  });

  test('a stub that adds nothing is not resolvable', () => {
    const { sdl } = subgraphOf([
      entity(db.Review, { references: { book: { ...db.book, inverse: undefined } } }),
    ]);
    expect(sdl).toContain('@key(fields: "id", resolvable: false)');
    expect(db.subgraph.sdl).not.toContain('resolvable: false');
  });

  test('a reference may use a composite, nested key with its own types', async () => {
    const key = {
      login: { attribute: 'login', type: 'String!' },
      org: { type: 'Org', key: { id: 'orgId' } },
    };
    const subgraph = subgraphOf([
      entity(db.Review, {
        references: { author: { type: 'User', key, inverse: { name: 'latest', one: true } } },
      }),
    ]);
    expect(subgraph.sdl).toContain('@key(fields: "login org { id }")');
    const ben = { login: 'ben', org: { id: 'o1' } };
    expect(await ask(subgraph, '{ review(id: 2) { author { login org { id } } } }')).toEqual({
      review: { author: ben },
    });
    const users = [ben, { ...ben, org: { id: 'o2' } }].map((each) => ({ __typename: 'User', ...each }));
    expect(await resolveEntities(subgraph, '... on User { latest { rating } }', users)).toEqual([
      { latest: { rating: 3 } },
      { latest: null },
    ]);
  });

  test('a reference to a type of the same subgraph is a local relation', async () => {
    const subgraph = subgraphOf([
      entity(db.Review, { references: { book: db.book } }),
      entity(db.Stock, { name: 'Book' }),
    ]);
    const data = await ask(
      subgraph,
      '{ reviews(filter: { book: { count: { gt: 0 } } }) { book { count reviewsAggregate { count } } } }',
    );
    expect(data.reviews).toEqual(Array(2).fill({ book: { count: 4, reviewsAggregate: { count: 2 } } }));
  });

  test('a model contributes fields to an entity that it may have no row for', async () => {
    const subgraph = subgraphOf([entity(db.Stock, { name: 'Book', contributes: true })]);
    expect(Object.keys(fieldsOf(subgraph, 'Query')).sort()).toEqual(['_entities', '_service']);
    expect(await resolveEntities(subgraph, '... on Book { id count }', books('1', '2'))).toEqual([
      { id: '1', count: 4 },
      { id: '2', count: null },
    ]);
  });

  test('hand-written SDL adds to a stub', async () => {
    const subgraph = subgraphOf([entity(db.Review, { references: { book: db.book } })], {
      typeDefs:
        'type Book @key(fields: "id") { id: ID! title: String @external label: String @requires(fields: "title") }',
      resolvers: { Book: { label: ({ id, title }) => `${id}: ${title}` } },
    });
    expect(
      await resolveEntities(subgraph, '... on Book { label }', [
        { __typename: 'Book', id: '1', title: 'Sea' },
      ]),
    ).toEqual([{ label: '1: Sea' }]);
  });

  test('one subgraph refers to a type by one key', () => {
    const references = { book: db.book, edition: { type: 'Book', key: { isbn: 'login' } } };
    expect(problemsOf([entity(db.Review, { references })])).toEqual([
      expect.stringContaining('refers to a type by one key'),
    ]);
  });
});
