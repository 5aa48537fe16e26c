import { DataTypes } from 'sequelize';
import { createSubgraph, entity, sql } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { onEveryDialect, statementsOf } from '../../subgraph/test/support/harness.js';
import { post } from './support/clients.js';
import { start } from './support/start.js';

const count = (length, make) => Array.from({ length }, (_, index) => make(index));

/** Each takes many seconds, and ends by itself should the limit fail. */
const slow = {
  sqlite: sql`(SELECT count(*) FROM folders a, folders b, folders c WHERE c.id < 40 AND a.id + b.id > c.id)`,
  postgres: sql`(SELECT 1 FROM pg_sleep(20))`,
  mariadb: sql`SLEEP(20)`,
  mysql: sql`SLEEP(20)`,
};

/** A tree of 3,000 folders, five to a parent. */
async function prepare({ sequelize }) {
  const Folder = sequelize.define(
    'Folder',
    { name: DataTypes.STRING },
    { tableName: 'folders', indexes: [{ fields: ['parentId'] }] },
  );
  Folder.hasMany(Folder, { as: 'children', foreignKey: 'parentId', constraints: false });
  await sequelize.sync();
  await Folder.bulkCreate(
    count(3000, (index) => ({ id: index + 1, parentId: Math.ceil(index / 5) || null })),
  );
  const entities = [
    entity(Folder, {
      mutations: true,
      computed: { slow: { type: 'Float', sql: ({ dialect }) => slow[dialect] } },
    }),
  ];
  return { serve: (limits) => start(createSubgraph({ name: 'files', entities, limits })) };
}

const filtered = (filter) => ({
  query: 'query ($f: FolderFilter) { folders(filter: $f) { id } }',
  variables: { f: filter },
});
const negated = (depth) => count(depth, () => 0).reduce((filter) => ({ not: filter }), { id: { eq: 1 } });

onEveryDialect(prepare, (db) => {
  test.each([
    [
      'writeRows',
      {
        query: 'mutation ($i: [FolderCreateInput!]!) { createFolders(inputs: $i) { id } }',
        variables: { i: count(1001, () => ({ name: 'new' })) },
      },
    ],
    ['filterDepth', filtered(negated(13))],
    ['filterSize', filtered({ id: { in: count(10_001, (id) => id) } })],
    [
      'representations',
      {
        query: 'query ($r: [_Any!]!) { _entities(representations: $r) { __typename } }',
        variables: { r: count(100_001, (id) => ({ __typename: 'Folder', id })) },
      },
    ],
  ])('past the default %s, no statement runs', async (limit, operation) => {
    const { url } = await db.serve();
    const statements = await statementsOf(db, async () => {
      expect((await post(url, operation)).errors).toMatchObject([
        { message: expect.stringContaining(limit), extensions: { code: 'LIMIT_EXCEEDED' } },
      ]);
    });
    expect(statements).toEqual([]);
  });

  const fourLists = '{ folders { children { children { children { id } } } } }';

  test('four nested lists at the default page size are answered', async () => {
    const { data } = await post((await db.serve()).url, fourLists);
    expect(data.folders).toHaveLength(100);
    expect(data.folders[0].children[0].children[0].children).toHaveLength(5);
  });

  const sized = (size, levels) =>
    `{ folders(limit: ${size}) ${`{ children(limit: ${size}) `.repeat(levels - 1)} { id } ${'}'.repeat(levels)}`;

  test.each([
    ['five lists of 100', sized(100, 5)],
    ['three lists of 1,000', sized(1000, 3)],
    ['twelve lists of no given size', `{ folders ${'{ children '.repeat(11)} { id } ${'}'.repeat(12)}`],
    ['a variable below its default', `query ($n: Int! = 1000) ${sized('$n', 4)}`, { n: 2 }],
  ])('the estimate of rows lets %s through', async (_, query, variables) => {
    const { data, errors } = await post((await db.serve()).url, { query, variables });
    expect(errors).toBeUndefined();
    expect(data.folders[0].children).not.toHaveLength(0);
  });

  test.each([
    ['four lists of 1,000', sized(1000, 4)],
    ['sizes in a variable', `query ($n: Int!) ${sized('$n', 4)}`, { n: 1000 }],
    ["sizes in a variable's default", `query ($n: Int! = 1000) ${sized('$n', 4)}`],
    [
      'sizes in fragments and connections',
      `{ foldersConnection(first: 1000) { nodes { ... { childrenConnection(last: 1000) { nodes { ...F } } } } } }
      fragment F on Folder { children(limit: 1000) { children(limit: 1000) { id } } }`,
    ],
  ])('the estimate of rows refuses %s before any SQL', async (_, query, variables) => {
    const { url } = await db.serve();
    const statements = await statementsOf(db, async () => {
      expect((await post(url, { query, variables })).errors).toMatchObject([
        { extensions: { code: 'LIMIT_EXCEEDED', limit: 'estimatedRows' } },
      ]);
    });
    expect(statements).toEqual([]);
  });

  test('an answer with too many rows ends at the level that passes the limit', async () => {
    const { url } = await db.serve({ rows: 300 });
    const statements = await statementsOf(db, async () => {
      expect((await post(url, fourLists)).errors).toMatchObject([
        { message: expect.stringContaining('"rows"'), extensions: { code: 'LIMIT_EXCEEDED' } },
      ]);
    });
    expect(statements).toHaveLength(2);
  });

  test('a statement that takes too long is stopped, and its connection serves on', async () => {
    const { url } = await db.serve({ statementTime: 300 });
    expect((await post(url, '{ folder(id: 1) { slow } }')).errors).toMatchObject([
      { message: expect.stringContaining('statementTime'), extensions: { code: 'LIMIT_EXCEEDED' } },
    ]);
    expect((await post((await db.serve()).url, '{ folder(id: 1) { id } }')).data).toEqual({
      folder: { id: '1' },
    });
  });
});
