import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, onTestFinished, test } from 'vitest';
import { ask, onEveryDialect, run, statementsOf, subgraphOf } from '../support/harness.js';

const names = ['Ada', 'Bo', 'Cy'];
/** Book 4 has no author, and book 5 one that does not exist. */
const authorIds = [3, 1, 3, null, 9, 2];
const shelf = (hidden = []) =>
  authorIds.map((id, index) => {
    const name = names[id - 1];
    return { title: `Book ${index + 1}`, author: name && !hidden.includes(name) ? { name } : null };
  });

onEveryDialect(
  async ({ sequelize }) => {
    const Author = sequelize.define('Author', { name: DataTypes.STRING, born: DataTypes.DATE });
    const Book = sequelize.define('Book', { title: DataTypes.STRING, rank: DataTypes.INTEGER });
    Book.belongsTo(Author, { as: 'author', foreignKey: 'authorId', constraints: false });
    Author.belongsTo(Author, { as: 'mentor', foreignKey: 'mentorId', constraints: false });
    await sequelize.sync();
    await Author.bulkCreate(
      names.map((name, at) => ({ name, born: `199${at}-01-01T00:00Z`, mentorId: at || null })),
    );
    await Book.bulkCreate(
      authorIds.map((authorId, at) => ({ title: `Book ${at + 1}`, rank: at % 2, authorId })),
    );
    return { Author, Book };
  },
  (db) => {
    const graph = (author, book, options) =>
      subgraphOf([entity(db.Author, author), entity(db.Book, book)], options);
    const books = '{ books { title author { name } } }';
    /** An answer, and how many statements it took. Only PostgreSQL joins. */
    async function expectAnswer(subgraph, query, data, [joined, apart], options) {
      const statements = await statementsOf(db, async () =>
        expect(await ask(subgraph, query, options)).toEqual(data),
      );
      expect(statements).toHaveLength(db.dialect === 'postgres' ? joined : apart);
    }

    test("a root's statement reads its to-one relations, in the root's order", async () => {
      await expectAnswer(graph(), books, { books: shelf() }, [1, 2]);
      const page = '{ books(orderBy: [{ title: DESC }], limit: 4, offset: 1) { title author { name } } }';
      await expectAnswer(graph(), page, { books: shelf().reverse().slice(1, 5) }, [1, 2]);
      const one = '{ book(id: 1) { a: author { born } b: author { mentor { name } } } }';
      const book = { a: { born: '1992-01-01T00:00:00.000Z' }, b: { mentor: { name: 'Bo' } } };
      await expectAnswer(graph(), one, { book }, [2, 4]);
      const own = '{ authors { mentor { name } } }';
      const authors = [null, { name: 'Ada' }, { name: 'Bo' }].map((mentor) => ({ mentor }));
      await expectAnswer(graph(), own, { authors }, [1, 2]);
    });

    test('a cursor walk has the same rows', async () => {
      const query = `query ($after: String) { booksConnection(first: 2, after: $after, orderBy: [{ rank: DESC }]) {
        nodes { title author { name } } pageInfo { endCursor hasNextPage } } }`;
      const [subgraph, seen] = [graph(), []];
      for (let page = { hasNextPage: true }; page.hasNextPage; ) {
        const { booksConnection } = await ask(subgraph, query, { variables: { after: page.endCursor } });
        seen.push(...booksConnection.nodes);
        page = booksConnection.pageInfo;
      }
      expect(seen).toEqual([1, 3, 5, 0, 2, 4].map((index) => shelf()[index]));
    });

    test("each caller's row rules and field rules hold in the join", async () => {
      const subgraph = graph({ access: { read: ({ sees }) => ({ name: sees }) } });
      for (const [sees, hidden] of [
        [['Ada', 'Bo'], ['Cy']],
        ['Cy', ['Ada', 'Bo']],
      ])
        await expectAnswer(subgraph, books, { books: shelf(hidden) }, [1, 2], { context: { sees } });
      const guarded = graph({ access: { fields: { name: () => ({ id: 1 }) } } });
      const masked = shelf().map(({ title, author }) => ({
        title,
        author: author && { name: author.name === 'Ada' ? 'Ada' : null },
      }));
      await expectAnswer(guarded, books, { books: masked }, [1, 2]);
    });

    test('a large page, a transaction, a guarded relation and an afterFind hook each get a second statement', async () => {
      const expected = { books: shelf() };
      await expectAnswer(graph(), books.replace('books', 'books(limit: 300)'), expected, [2, 2]);
      await db.sequelize.transaction((transaction) =>
        expectAnswer(graph({}, {}, { transaction: () => transaction }), books, expected, [2, 2]),
      );
      await expectAnswer(graph({}, { access: { fields: { author: () => true } } }), books, expected, [2, 2]);
      db.Author.addHook(
        'afterFind',
        'hide',
        (rows) =>
          void rows.splice(
            rows.findIndex(({ id }) => id === 2),
            1,
          ),
      );
      onTestFinished(() => db.Author.removeHook('afterFind', 'hide'));
      await expectAnswer(graph(), books, { books: shelf(['Bo']) }, [2, 2]);
    });

    test("a fault of the related table, or of its rule, spoils only the relation's field", async () => {
      const throws = () => {
        throw new Error('No caller.');
      };
      for (const read of [() => db.sequelize.literal('no_such_column = 1'), throws]) {
        const { data, errors } = await run(
          graph({ access: { read } }),
          '{ book(id: 1) { title author { name } } }',
        );
        expect(data).toEqual({ book: { title: 'Book 1', author: null } });
        expect(errors.map(({ path }) => path)).toEqual([['book', 'author']]);
      }
    });
  },
);
