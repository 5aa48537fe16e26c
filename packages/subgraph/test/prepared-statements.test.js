import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { ask, onEveryDialect, subgraphOf } from './support/harness.js';

async function prepare({ sequelize }) {
  const Book = sequelize.define('Book', { pages: DataTypes.INTEGER });
  await sequelize.sync();
  await Book.create({ pages: 5 });
  return { Book };
}

/** Each number gives another statement, and every one finds the book. */
const filterOf = (number) => ({
  and: [...number.toString(2)].map((bit) => ({ pages: bit === '1' ? { gt: 0 } : { lt: 9 } })),
});

function tests(db) {
  const prepared = async () => (await db.sequelize.query('SELECT name FROM pg_prepared_statements'))[0];
  async function askTwice(subgraph, number) {
    const query = 'query ($filter: BookFilter) { books(filter: $filter) { pages } }';
    for (const variables of Array(2).fill({ filter: filterOf(number) }))
      expect(await ask(subgraph, query, { variables })).toEqual({ books: [{ pages: 5 }] });
  }

  test('preparedStatements: false leaves none on the connection', async () => {
    await askTwice(subgraphOf([entity(db.Book)], { preparedStatements: false }), 0);
    expect(await prepared()).toEqual([]);
  });

  test('by default a statement that comes twice is prepared, up to 500 of them', async () => {
    const subgraph = subgraphOf([entity(db.Book)]);
    await askTwice(subgraph, 0);
    expect(await prepared()).toHaveLength(1);
    for (let number = 1; number < 520; number++) await askTwice(subgraph, number);
    expect(await prepared()).toHaveLength(500);
  });
}

// One connection, since each has prepared statements of its own.
onEveryDialect(prepare, tests, { only: ['postgres'], pool: { max: 1 } });
