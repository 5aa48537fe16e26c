import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { onEveryDialect, subgraphOf } from '../support/harness.js';
import { filtersOn } from './support.js';

const awkwardKeys = ['a.b', 'a"b', 'a\\b', "a'b", '*', '$', '[0]', '0', '', 'a b', 'é🌊', 'a\nb'];

const documents = [
  { size: { width: 10, unit: 'cm' }, tags: ['new', 'sale'], parts: [{ id: 1, spare: true }, { id: 2 }] },
  { size: { width: 2.5, unit: 'CM' }, tags: ['new'], parts: [{ id: 2, spare: true }], note: null },
  { size: { width: '10', unit: 'cm ' }, tags: 'new' },
  ['new', 1],
  'new',
  7,
  null,
  ...awkwardKeys.map((key) => ({ [key]: key })),
];

async function prepare({ sequelize, dialect }) {
  const Item = sequelize.define('Item', { data: dialect === 'postgres' ? DataTypes.JSONB : DataTypes.JSON });
  await sequelize.sync();
  await Item.bulkCreate(documents.map((data) => ({ data })));
  return { subgraph: subgraphOf([entity(Item)]) };
}

onEveryDialect(prepare, (db) => {
  const { matching, refused } = filtersOn(db, 'Item');

  test.each([
    ['{ contains: { size: { width: 10 } } }', [1]],
    ['{ contains: { size: { unit: "cm" } } }', [1]],
    ['{ contains: { tags: ["new"] } }', [1, 2]],
    ['{ contains: { tags: "new" } }', [3]],
    ['{ contains: { parts: [{ id: 2, spare: true }] } }', [2]],
    ['{ contains: { note: null } }', [2]],
    ['{ contains: "new" }', [4, 5]],
    ['{ contains: [] }', [4]],
    ['{ containedIn: ["new", 1, 7] }', [4, 5, 6]],
    ['{ eq: { tags: "new", size: { unit: "cm ", width: "10" } } }', [3]],
    ['{ eq: [1, "new"] }', []],
    ['{ eq: 7.0 }', [6]],
    ['{ in: ["new", 7] }', [5, 6]],
    ['{ hasKey: "note" }', [2]],
    ['{ hasKey: "new" }', []],
    ['{ at: { path: ["size", "width"], number: { gt: 3 } } }', [1]],
    ['{ at: { path: ["size", "width"], string: { eq: "10" } } }', [3]],
    ['{ at: { path: ["size", "unit"], string: { eq: "cm" } } }', [1]],
    ['{ at: { path: ["size", "unit"], string: { in: ["CM", "cm "] } } }', [2, 3]],
    ['{ at: { path: ["size", "unit"], string: { icontains: "cm" } } }', [1, 2, 3]],
    ['{ at: { path: ["parts", 1, "id"], number: { eq: 2 } } }', [1]],
    ['{ at: { path: ["parts", 0, "spare"], boolean: { eq: true } } }', [1, 2]],
    ['{ at: { path: ["tags", 0], string: { eq: "new" } } }', [1, 2]],
    ['{ at: { path: ["tags", "0"], string: { eq: "new" } } }', []],
    ['{ at: { path: ["tags"], json: { contains: ["sale"] } } }', [1]],
    ['{ at: { path: ["note"], json: { isNull: false } } }', [2]],
    ['{ at: { path: [], number: { eq: 7 } } }', [6]],
  ])('%s', async (filter, ids) => {
    expect(await matching(`{ data: ${filter} }`)).toEqual(ids);
  });

  test.each(awkwardKeys)('the key %j is only itself', async (key) => {
    const only = [8 + awkwardKeys.indexOf(key)];
    expect(await matching({ data: { hasKey: key } })).toEqual(only);
    expect(await matching({ data: { contains: { [key]: key } } })).toEqual(only);
    expect(await matching({ data: { at: { path: [key], string: { eq: key } } } })).toEqual(only);
  });

  test.each([-1, 1.5, true, ['a']])('%j is no step of a path', async (step) => {
    expect(await refused({ data: { at: { path: ['tags', step], number: { eq: 1 } } } })).toMatchObject({
      code: 'BAD_USER_INPUT',
      message: 'filter.data.at.path.1: a step is a key, or an index from 0.',
    });
  });

  test('an operand counts towards the limits of a filter', async () => {
    const deep = JSON.parse(`${'['.repeat(20)}${']'.repeat(20)}`);
    for (const contains of [deep, new Array(10_001).fill(1)])
      expect(await refused({ data: { contains } })).toMatchObject({ code: 'LIMIT_EXCEEDED' });
  });
});
