import { col, DataTypes, literal } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { ask, onEveryDialect, subgraphOf } from '../support/harness.js';

async function prepare({ sequelize }) {
  const [Country, Author, Book] = ['Country', 'Author', 'Book'].map((name) =>
    sequelize.define(name, { name: { type: DataTypes.STRING, field: 'label' } }),
  );
  Author.belongsTo(Country);
  Book.belongsTo(Author);
  const editor = Book.belongsTo(Author, { as: 'editor' });
  await sequelize.sync();
  await Country.bulkCreate([{ name: 'y' }, { name: 'x' }, { name: 'z' }]);
  await Author.bulkCreate(['b', 'c', 'a'].map((name, index) => ({ name, CountryId: index + 1 })));
  await Book.bulkCreate([1, 2, 3].map((id) => ({ AuthorId: id, editorId: (id % 3) + 1 })));
  return { Country, Author, Book, editor };
}

onEveryDialect(prepare, (db) => {
  const idsOf = async (books, authorOptions) => {
    const subgraph = subgraphOf([entity(books), entity(db.Author, authorOptions), entity(db.Country)]);
    return (await ask(subgraph, '{ books(limit: 2) { id } }')).books.map(({ id }) => Number(id));
  };

  test.each([
    ['a model', ({ Author }) => [Author, [Author, 'name', 'DESC']]],
    ['a model and an alias', ({ Author, editor }) => [editor, [{ model: Author, as: 'editor' }, 'name']]],
    ['an association', ({ editor }) => [editor, [editor, 'name', 'DESC']]],
    ['an alias', ({ editor }) => [editor, ['editor', 'name', 'ASC']]],
    ['a column', ({ Author }) => [Author, [col('Author.label'), 'DESC']]],
    ['a literal', ({ editor }) => [editor, literal('editor.label DESC')]],
    ['two steps', ({ Author, Country }) => [{ model: Author, include: Country }, [Author, Country, 'name']]],
  ])("a scope's order by an included to-one holds, given as %s", async (_, scopeFor) => {
    const [include, item] = scopeFor(db);
    const books = db.Book.scope({ include: [include], order: [item] });
    const expected = (await books.findAll()).slice(0, 2).map(({ id }) => id);
    expect(expected).not.toEqual([1, 2]);
    expect(await idsOf(books)).toEqual(expected);
  });

  test('a row that the caller cannot read sorts as a missing one', async () => {
    const books = db.Book.scope({ include: [db.Author], order: [[db.Author, 'name']] });
    expect(await idsOf(books)).toEqual([3, 1]);
    expect(await idsOf(books, { access: { read: () => ({ name: ['b', 'c'] }) } })).toEqual([1, 2]);
  });
});
