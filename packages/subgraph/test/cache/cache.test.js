import { DataTypes, literal, Op } from 'sequelize';
import { entity } from 'sequelize-federation';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { connect, setting } from '../../../../test/support/databases.js';
import { dialectOf } from '../../src/dialects/registry.ts';
import { ask, onEveryDialect, resolveEntities, statementsOf } from '../support/harness.js';
import { defineLibrary } from '../support/library.js';
import { liveSubgraph } from '../support/subscribers.js';

const redis = setting('TEST_REDIS_URL');
const stores = [['in memory', undefined], ...(redis ? [['in Redis', redis]] : [])];
const cache = { ttlSeconds: 60 };
let subgraphs = 0;

async function prepare(db) {
  const Memo = db.sequelize.define('Memo', { data: DataTypes.JSON });
  return { Memo, ...(await defineLibrary(db)) };
}

onEveryDialect(prepare, (db) => {
  describe.each(stores)('%s', (_, redis) => {
    const cached = (entities, options) =>
      liveSubgraph(entities, { name: `cache${++subgraphs}`, redis, ...options });
    const library = (book, options) =>
      cached([entity(db.Book, { cache, ...book }), entity(db.Author), entity(db.Tag)], options);
    const cost = async (...asked) => (await statementsOf(db, () => ask(...asked))).length;
    const title = async (subgraph, options) =>
      (await ask(subgraph, '{ book(id: 1) { title } }', options)).book?.title;
    const rename = (name, options) => db.Book.update({ title: name }, { where: { id: 1 }, ...options });

    test('every way of reading a cached entity is answered without SQL, and other entities are not', async () => {
      const subgraph = library();
      const query = `{ books(limit: 2) { title } booksConnection(first: 1) { totalCount edges { cursor } }
        booksAggregate { sum { pages } } author(id: 1) { books { publishedAt } } }`;
      const first = await ask(subgraph, query);
      const again = await statementsOf(db, async () => expect(await ask(subgraph, query)).toEqual(first));
      expect(again).toEqual([expect.stringContaining('Authors')]);
      const lookUp = () => resolveEntities(subgraph, '... on Book { isbn }', [{ __typename: 'Book', id: 2 }]);
      await lookUp();
      expect(
        await statementsOf(db, async () => expect(await lookUp()).toEqual([{ isbn: 'isbn-2' }])),
      ).toEqual([]);
    });

    test('copies of an entry count towards the answer, though little of each is selected', async () => {
      const { id } = await db.Memo.create({ data: { text: 'x'.repeat(50_000) } });
      const computed = { one: { type: 'Int', needs: ['data'], resolve: () => 1 } };
      const subgraph = cached([entity(db.Memo, { cache, computed })], { limits: { answerSize: 500_000 } });
      const copies = (length) =>
        `{ ${Array.from({ length }, (_, at) => `a${at}: memo(id: ${id}) { one }`).join(' ')} }`;
      await ask(subgraph, copies(1));
      expect(await cost(subgraph, copies(5))).toBe(0);
      await expect(ask(subgraph, copies(20))).rejects.toMatchObject({ extensions: { limit: 'answerSize' } });
    });

    test('a write clears it, through a model or as SQL, and a write to another table does not', async () => {
      const subgraph = library();
      await title(subgraph);
      await rename('By model', { hooks: false });
      expect(await title(subgraph)).toBe('By model');
      await db.sequelize.query(
        `UPDATE ${db.sequelize.getQueryInterface().quoteIdentifier('Books')} SET title = 'By SQL' WHERE id = 1`,
      );
      expect(await title(subgraph)).toBe('By SQL');
      await db.Tag.create({ name: 'unrelated' });
      await db.Author.update({ name: 'Cyril' }, { where: { id: 3 } });
      expect(await cost(subgraph, '{ book(id: 1) { title } }')).toBe(0);
    });

    test('tables behind filters, links, hand-written subqueries and cascades count', async () => {
      const count = async (subgraph, filter) =>
        (await ask(subgraph, `{ booksAggregate(filter: ${filter}) { count } }`)).booksAggregate.count;
      const quoted = db.sequelize.getQueryInterface().quoteIdentifier('Authors');
      const read = () => ({
        authorId: { [Op.in]: literal(`(SELECT id FROM ${quoted} WHERE name = 'Dot')`) },
      });
      const [plain, ruled] = [library(), library({ access: { read } })];
      const author = await db.Author.create({ name: 'Dee' });
      const book = await db.Book.create({ title: 'Own', isbn: `own-${subgraphs}`, authorId: author.id });
      const counts = async () => [
        await count(plain, '{ author: { name: { eq: "Dot" } } }'),
        await count(ruled, '{}'),
        await count(plain, `{ id: { eq: ${book.id} }, tags: { some: {} } }`),
        await count(plain, `{ authorId: { eq: ${author.id} } }`),
      ];
      expect(await counts()).toEqual([0, 0, 0, 1]);
      await author.update({ name: 'Dot' });
      expect(await counts()).toEqual([1, 1, 0, 1]);
      await book.addTag(1);
      expect(await counts()).toEqual([1, 1, 1, 1]);
      await author.destroy();
      expect(await counts()).toEqual([0, 0, 1, 0]);
    });

    test('it is cleared by the commit, and is neither read nor filled inside a transaction', async () => {
      const subgraph = library({}, { transaction: (context) => context.transaction });
      const before = await title(subgraph);
      await db.sequelize.transaction(async (transaction) => {
        await rename(`${before} again`, { transaction });
        expect(await title(subgraph, { context: { transaction } })).toBe(`${before} again`);
        expect(await title(subgraph)).toBe(before);
      });
      expect(await title(subgraph)).toBe(`${before} again`);
    });

    test('a read that a write overtakes leaves nothing stale, and is not joined', async () => {
      const subgraph = library();
      await rename('Old');
      let during;
      // A query hook would have the cache skipped, so this holds the rows up in the driver.
      const { driver } = dialectOf(db.sequelize);
      const { run } = driver;
      const held = vi.spyOn(driver, 'run').mockImplementation(async (...args) => {
        held.mockRestore();
        const rows = await run(...args);
        await rename('New');
        during = await title(subgraph);
        return rows;
      });
      expect(await title(subgraph)).toBe('Old');
      expect([during, await title(subgraph)]).toEqual(['New', 'New']);
    });

    test('callers share rows only if their row and field rules agree', async () => {
      const read = ({ authorId }) => (authorId ? { authorId } : true);
      const subgraph = library({ access: { read, fields: { price: ({ staff = false }) => staff } } });
      const query = '{ book(id: 2) { price } }';
      const callers = [{ staff: true }, {}, { authorId: 1, staff: true }, { authorId: 2, staff: true }];
      const expected = [{ price: '8.00' }, { price: null }, { price: '8.00' }, null];
      for (const statements of [1, 0]) {
        for (const [at, caller] of callers.entries()) {
          const check = async () =>
            expect((await ask(subgraph, query, { context: { ...caller } })).book).toEqual(expected[at]);
          expect(await statementsOf(db, check)).toHaveLength(statements);
        }
      }
    });

    test("what one caller's hooks do to a row never reaches another", async () => {
      const { id } = await db.Memo.create({ data: { seenBy: [] } });
      db.Memo.addHook('afterFind', 'mark', ([memo], { context }) => void memo.data.seenBy.push(context.name));
      onTestFinished(() => db.Memo.removeHook('afterFind', 'mark'));
      const subgraph = cached([entity(db.Memo, { cache })]);
      for (const name of ['first', 'second', 'third']) {
        const { memo } = await ask(subgraph, `{ memo(id: ${id}) { data } }`, { context: { name } });
        expect(memo.data).toEqual({ seenBy: [name] });
      }
    });

    test('callers who miss together run one statement', async () => {
      const subgraph = library();
      await ask(subgraph, '{ book(id: 2) { id } }');
      const many = () => Promise.all(Array.from({ length: 20 }, () => title(subgraph)));
      expect(await statementsOf(db, many)).toHaveLength(1);
    });

    test('a write that it cannot see shows once the time is up', async () => {
      const subgraph = library({ cache: { ttlSeconds: 0.05 } });
      await title(subgraph);
      const elsewhere = connect(db.url);
      onTestFinished(() => elsewhere.close());
      await elsewhere.getQueryInterface().bulkUpdate('Books', { title: `Unseen ${subgraphs}` }, { id: 1 });
      await vi.waitFor(async () => expect(await title(subgraph)).toBe(`Unseen ${subgraphs}`), 30_000);
    });
  });

  test('the memory cache forgets the oldest rows when it is full', async () => {
    const subgraph = liveSubgraph([entity(db.Book, { cache })], { cacheSize: 1000 });
    const cost = async (id) =>
      (await statementsOf(db, () => ask(subgraph, `{ book(id: ${id}) { isbn } }`))).length;
    for (const id of [1, 2, 3, 4, 5]) await cost(id);
    expect([await cost(5), await cost(1)]).toEqual([0, 1]);
  });
});

test('on an in-memory SQLite database, which shows uncommitted rows, a rollback clears it', async () => {
  const sequelize = connect('sqlite::memory:');
  onTestFinished(() => sequelize.close());
  const { Book } = await defineLibrary({ sequelize });
  const subgraph = liveSubgraph([entity(Book, { cache })]);
  const transaction = await sequelize.transaction();
  await Book.update({ title: 'Undone' }, { where: { id: 1 }, transaction });
  expect(await ask(subgraph, '{ book(id: 1) { title } }')).toEqual({ book: { title: 'Undone' } });
  await transaction.rollback();
  expect(await ask(subgraph, '{ book(id: 1) { title } }')).toEqual({ book: { title: 'Sea' } });
});
