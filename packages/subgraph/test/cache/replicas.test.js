import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { afterAll, expect, test } from 'vitest';
import { connect, createDatabase } from '../../../../test/support/databases.js';
import { ask, onEveryDialect, resolveEntities } from '../support/harness.js';
import { listen, liveSubgraph } from '../support/subscribers.js';

const options = { define: { timestamps: false } };

function defineModels(sequelize) {
  const Author = sequelize.define('Author', { name: DataTypes.STRING });
  const Book = sequelize.define('Book', { title: DataTypes.STRING });
  Book.belongsTo(Author, { as: 'author', foreignKey: 'authorId' });
  return { Author, Book };
}

/** Two databases with nothing between them: a replica that never catches up, and says which it is. */
async function prepare(primary) {
  const replica = await createDatabase(primary.dialect, options);
  for (const [name, { sequelize }] of Object.entries({ primary, replica })) {
    const { Book } = defineModels(sequelize);
    await sequelize.sync();
    await Book.create({ title: name, author: { name } }, { include: 'author' });
  }
  const [write, read] = [primary, replica].map(({ sequelize }) => ({ database: sequelize.config.database }));
  const both = connect(primary.url, { ...options, replication: { write, read: [read] } });
  return { replica, both, ...defineModels(both) };
}

onEveryDialect(
  prepare,
  (db) => {
    afterAll(() => db.both?.close().then(db.replica.drop));
    const books = (own) => liveSubgraph([entity(db.Book, own), entity(db.Author)]);
    const selection = 'title author { name }';
    const from = (name, title = name) => ({ title, author: { name } });

    test('queries and entities read the replica', async () => {
      const subgraph = books();
      expect(await ask(subgraph, `{ books { ${selection} } }`)).toEqual({ books: [from('replica')] });
      const found = await resolveEntities(subgraph, `... on Book { ${selection} }`, [
        { __typename: 'Book', id: 1 },
      ]);
      expect(found).toEqual([from('replica')]);
    });

    test('the cache is filled from the primary, and an entity below it still reads the replica', async () => {
      expect(await ask(books({ cache: { ttlSeconds: 60 } }), `{ book(id: 1) { ${selection} } }`)).toEqual({
        book: from('replica', 'primary'),
      });
    });

    test("a mutation's payload and its event read the primary", async () => {
      const subgraph = books({ mutations: true, subscriptions: true });
      const created = await listen(
        subgraph,
        `bookCreated(filter: { author: { name: { eq: "primary" } } }) { ${selection} }`,
      );
      const mutation = `mutation { createBook(input: { title: "new", authorId: 1 }) { ${selection} } }`;
      expect(await ask(subgraph, mutation)).toEqual({ createBook: from('primary', 'new') });
      expect(await created.all()).toEqual([from('primary', 'new')]);
      expect(await ask(subgraph, '{ booksAggregate { count } }')).toEqual({ booksAggregate: { count: 1 } });
    });

    test("a hand-written mutation's payload reads the primary", async () => {
      const subgraph = liveSubgraph([entity(db.Book), entity(db.Author)], {
        typeDefs: 'type Mutation { touch: Book }',
        resolvers: { Mutation: { touch: () => ({ id: 1 }) } },
      });
      expect(await ask(subgraph, `mutation { touch { ${selection} } }`)).toEqual({ touch: from('primary') });
    });
  },
  { only: ['postgres', 'mariadb', 'mysql'] },
);
