import { readFileSync } from 'node:fs';
import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { ask, onEveryDialect, refusal, subgraphOf } from '../support/harness.js';
import { defineLibrary } from '../support/library.js';
import { idsOf, walk } from './support.js';

/** Cursors that clients may still hold. Add to this file, and never rewrite it. */
const issued = JSON.parse(readFileSync(new URL('cursors-v1.json', import.meta.url), 'utf8'));

async function prepare(db) {
  const { Author, Book, Tag } = await defineLibrary(db);
  const id = {
    type: DataTypes.INTEGER,
    primaryKey: true,
    get() {
      return String(this.getDataValue('id') - 7000);
    },
  };
  const Ticket = db.sequelize.define(
    'Ticket',
    { id, rank: DataTypes.INTEGER },
    { defaultScope: { order: [['rank', 'DESC']], limit: 1 } },
  );
  Ticket.belongsTo(Ticket, { as: 'parent', foreignKey: 'parentId', constraints: false });
  await Ticket.sync();
  await Ticket.bulkCreate(
    [
      [7001, 2, 7003],
      [7002, 3, 7001],
      [7003, 1, 7002],
    ].map(([id, rank, parentId]) => ({ id, rank, parentId })),
  );
  const tickets = entity(Ticket, { fields: { id: { parse: (shown) => Number(shown) + 7000 } } });
  return { Book, subgraph: subgraphOf([entity(Author), entity(Book), entity(Tag), tickets]) };
}

onEveryDialect(prepare, (db) => {
  const cursorOf = async (field) =>
    (await ask(db.subgraph, `{ it: ${field} { pageInfo { endCursor } } }`)).it.pageInfo.endCursor;
  const books = async (args) =>
    idsOf((await ask(db.subgraph, `{ it: booksConnection(${args}) { nodes { id } } }`)).it.nodes);
  const refused = (args, selection = 'nodes { id }') =>
    refusal(db.subgraph, `{ booksConnection(${args}) { ${selection} } }`);

  test.each(issued)(
    'a version 1 cursor of $orderBy still opens',
    async ({ orderBy, cursors, before, after }) => {
      const cursor = cursors[db.dialect];
      expect(await books(`orderBy: ${orderBy}, after: "${cursor}"`)).toEqual(after);
      expect(await books(`orderBy: ${orderBy}, before: "${cursor}"`)).toEqual(before);
    },
  );

  test('a cursor with any character changed, dropped or added is refused', async () => {
    const cursor = await cursorOf('booksConnection(first: 1)');
    const damaged = [...cursor].flatMap((character, at) =>
      [character === 'A' ? 'B' : 'A', '', `${character}A`].map(
        (text) => cursor.slice(0, at) + text + cursor.slice(at + 1),
      ),
    );
    const query = 'query ($after: String) { booksConnection(after: $after) { nodes { id } } }';
    for (const after of [...damaged, '', '1', 'YXJyYXljb25uZWN0aW9uOjA=', ` ${cursor}`]) {
      expect(await refusal(db.subgraph, query, { variables: { after } })).toMatchObject({
        code: 'BAD_USER_INPUT',
        issues: [{ path: ['after'], message: 'this is not a cursor, or it is damaged.' }],
      });
    }
    expect(await refused('before: "x"', 'totalCount')).toMatchObject({ code: 'BAD_USER_INPUT' });
  });

  test.each([
    'booksConnection(first: 1)',
    'booksConnection(first: 1, orderBy: { pages: DESC })',
    'booksConnection(first: 1, orderBy: { pages: ASC_NULLS_FIRST })',
    'booksConnection(first: 1, orderBy: { price: ASC })',
    'booksConnection(first: 1, orderBy: [{ pages: ASC }, { title: ASC }])',
  ])('the cursor of %s is foreign to another ordering', async (field) => {
    expect(await refused(`orderBy: { pages: ASC }, before: "${await cursorOf(field)}"`)).toMatchObject({
      code: 'BAD_USER_INPUT',
      message: 'before: this cursor belongs to another list or ordering.',
    });
  });

  test("another type's cursor is refused", async () => {
    expect(await refused(`after: "${await cursorOf('authorsConnection(first: 1)')}"`)).toMatchObject({
      code: 'BAD_USER_INPUT',
    });
  });

  test('a cursor outlives its row and its filter', async () => {
    const book = await db.Book.create({ title: 'Gone', isbn: 'gone', pages: 150 });
    const cursor = await cursorOf(
      'booksConnection(orderBy: { pages: ASC }, filter: { title: { eq: "Gone" } })',
    );
    await book.destroy();
    expect(await books(`orderBy: { pages: ASC }, after: "${cursor}"`)).toEqual([4, 1, 3]);
  });

  test("without orderBy a scope's order holds, and its limit gives way to the page size", async () => {
    expect(await walk(db.subgraph, 'tickets', '[]', { size: 2 })).toEqual([2, 1, 3]);
    expect(idsOf((await ask(db.subgraph, '{ tickets { id } }')).tickets)).toEqual([2, 1, 3]);
  });

  test('a cursor does not show the stored form of a rewritten key', async () => {
    const orderBy = '{ parent: { id: ASC } }';
    const cursor = await cursorOf(`ticketsConnection(first: 1, orderBy: ${orderBy})`);
    expect(Buffer.from(cursor, 'base64url').toString()).toContain('["1","2"]');
    expect(await walk(db.subgraph, 'tickets', orderBy)).toEqual([2, 3, 1]);
  });
});
