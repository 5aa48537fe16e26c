import fc from 'fast-check';
import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { describe, expect, test } from 'vitest';
import { idsOf, walk } from '../query/support.js';
import { ask, fieldsOf, onEveryDialect, resolveEntities, subgraphOf } from '../support/harness.js';
import { listen, liveSubgraph } from '../support/subscribers.js';
import { atClockChanges, columnsOn } from './columns.js';
import { modelOver, plainSql } from './support.js';

const seed = Number(process.env.VALUES_SEED ?? 1);
const numRuns = Number(process.env.VALUES_CASES ?? 4);

const valuesOf = ({ edges, random }) => [
  ...new Set([...edges, ...(random ? fc.sample(random, { seed, numRuns }) : [])]),
];
const attributeOf = ({ attribute }) =>
  Object.getPrototypeOf(attribute) === Object.prototype ? attribute : { type: attribute };
const insert = (table, values) =>
  `INSERT INTO ${table} (id, value) VALUES ${values.map((value, at) => `(${at + 1}, ${value})`)}`;
const ascending = (ids) => ids.toSorted((a, b) => a - b);

/** What tells shown values apart. A UUID is one value in either case. */
const identityOf = (type, value) => (type === 'UUID' && value ? value.toLowerCase() : JSON.stringify(value));

/** Where a shown value stands, for the types whose order does not depend on the database. */
function rankOf(type, value) {
  if (type === 'DateTime' || type === 'Date')
    return /infinity/.test(value) ? Number(value.replace('i', 'I')) : Date.parse(value);
  return type === 'Int' || type === 'Float' ? value : undefined;
}

async function checkFilters(subgraph, rows, type) {
  const operators = Object.keys(fieldsOf(subgraph, fieldsOf(subgraph, 'RowFilter').value));
  const matching = async (value) => {
    const query = 'query ($filter: RowFilter) { rows(filter: $filter, limit: 1000) { id } }';
    return idsOf((await ask(subgraph, query, { variables: { filter: { value } } })).rows);
  };
  const present = rows.filter(({ value }) => value !== null);
  expect(await matching({ isNull: false })).toEqual(idsOf(present));
  expect(await matching({ isNull: true })).toEqual(idsOf(rows.filter(({ value }) => value === null)));
  expect(await matching({ in: present.map(({ value }) => value) })).toEqual(idsOf(present));

  for (const { value } of present) {
    const about = JSON.stringify(value);
    const same = idsOf(present.filter((row) => identityOf(type, row.value) === identityOf(type, value)));
    const others = idsOf(present).filter((id) => !same.includes(id));
    expect([await matching({ eq: value }), await matching({ in: [value] })], about).toEqual([same, same]);
    expect([await matching({ neq: value }), await matching({ notIn: [value] })], about).toEqual([
      others,
      others,
    ]);
    if (!operators.includes('gt')) continue;
    const [greater, less] = [await matching({ gt: value }), await matching({ lt: value })];
    expect(ascending([...greater, ...less]), about).toEqual(others);
    expect(await matching({ gte: value }), about).toEqual(ascending([...same, ...greater]));
    expect(await matching({ lte: value }), about).toEqual(ascending([...same, ...less]));
    if (rankOf(type, value) !== undefined)
      expect(greater, about).toEqual(
        idsOf(present.filter((row) => rankOf(type, row.value) > rankOf(type, value))),
      );
  }
}

async function checkGroups(subgraph, rows, type) {
  const counts = {};
  for (const { value } of rows) counts[identityOf(type, value)] = (counts[identityOf(type, value)] ?? 0) + 1;
  const { rowsGroups, rowsAggregate } = await ask(
    subgraph,
    '{ rowsGroups(by: value, limit: 1000) { key { value } count } rowsAggregate { countDistinct { value } } }',
  );
  expect(rowsGroups.map(({ key, count }) => [identityOf(type, key.value), count]).sort()).toEqual(
    Object.entries(counts).sort(),
  );
  expect(rowsAggregate.countDistinct.value).toBe(Object.keys(counts).filter((key) => key !== 'null').length);
}

async function checkWalks(subgraph, orderings, ids) {
  for (const orderBy of orderings) {
    const size = Math.ceil(ids.length / 40);
    const forwards = await walk(subgraph, 'rows', orderBy, { size });
    expect(ascending(forwards), orderBy).toEqual(ids);
    expect(await walk(subgraph, 'rows', orderBy, { size: size + 1, backwards: true }), orderBy).toEqual(
      forwards,
    );
  }
}

/** An event carries a copy of its row, which must be shown and filtered as the row itself is. */
async function checkEvents(Row, rows) {
  const subgraph = liveSubgraph([entity(Row, { subscriptions: true })]);
  const deleted = await listen(subgraph, 'rowDeleted(filter: { value: { isNull: false } }) { id value }');
  await Row.destroy({ where: {} });
  const events = await deleted.all();
  expect(events.toSorted((a, b) => a.id - b.id)).toEqual(rows.filter(({ value }) => value !== null));
}

async function checkField(db, column, tableName) {
  const attributes = { id: { type: DataTypes.INTEGER, primaryKey: true }, value: attributeOf(column) };
  const Row = await modelOver(db, 'Row', `id INTEGER PRIMARY KEY, value ${column.real}`, attributes, {
    tableName,
  });
  const values = valuesOf(column);
  await plainSql(
    db,
    insert(tableName, [...values, values[0], ...(/NOT NULL/.test(column.real) ? [] : ['NULL'])]),
  );
  const subgraph = subgraphOf([entity(Row, { mutations: true })]);
  const type = fieldsOf(subgraph, 'Row').value;
  const { rows } = await ask(subgraph, '{ rows(limit: 1000) { id value } }');

  await checkFilters(subgraph, rows, type);
  if ('value' in fieldsOf(subgraph, 'RowOrderBy')) {
    await checkGroups(subgraph, rows, type);
    await checkWalks(subgraph, ['{ value: ASC }', '{ value: DESC_NULLS_LAST }'], idsOf(rows));
  }
  for (const { value } of column.readOnly ? [] : rows.filter((row) => row.value !== null)) {
    const mutation = 'mutation ($input: RowUpdateInput!) { updateRow(id: 1, input: $input) { value } }';
    const { updateRow } = await ask(subgraph, mutation, { variables: { input: { value } } });
    expect(identityOf(type, updateRow.value)).toEqual(identityOf(type, value));
  }
  await checkEvents(Row, (await ask(subgraph, '{ rows(limit: 1000) { id value } }')).rows);
}

async function checkKey(db, column, tableName) {
  const key = {
    value: { ...attributeOf(column), primaryKey: true },
    id: DataTypes.INTEGER,
    mark: DataTypes.INTEGER,
  };
  const Row = await modelOver(db, 'Row', `value ${column.real} PRIMARY KEY, id INTEGER, mark INTEGER`, key, {
    tableName,
  });
  const own = { id: { type: DataTypes.INTEGER, primaryKey: true }, value: { ...attributeOf(column) } };
  const Child = await modelOver(db, 'Child', `id INTEGER PRIMARY KEY, value ${column.real}`, own, {
    tableName: `${tableName}_children`,
  });
  Child.belongsTo(Row, { foreignKey: 'value', constraints: false });
  await plainSql(db, insert(tableName, valuesOf(column)), insert(Child.tableName, valuesOf(column)));
  const subgraph = subgraphOf([entity(Row, { mutations: true }), entity(Child, { mutations: true })]);
  const { rows } = await ask(subgraph, '{ rows(orderBy: { id: ASC }, limit: 1000) { id value } }');
  const ids = rows.map(({ id }) => ({ id }));

  const representations = rows.map(({ value }) => ({ __typename: 'Row', value }));
  expect(await resolveEntities(subgraph, '... on Row { id }', representations)).toEqual(ids);
  const { children } = await ask(subgraph, '{ children(filter: { row: {} }, limit: 1000) { row { id } } }');
  expect(children.map(({ row }) => row)).toEqual(ids);
  await checkWalks(subgraph, ['[]'], idsOf(rows));

  const declaration = `($value: ${fieldsOf(subgraph, 'Row').value})`;
  for (const { id, value } of rows) {
    const send = (kind, fields) =>
      ask(subgraph, `${kind} ${declaration} { ${fields} }`, { variables: { value } });
    const about = JSON.stringify(value);
    expect(
      await send('query', 'row(value: $value) { id } rows(filter: { value: { eq: $value } }) { id }'),
      about,
    ).toEqual({ row: { id }, rows: [{ id }] });
    if (!column.readOnly) {
      const fields = `upsertRow(input: { value: $value, mark: 3 }) { id mark }
        createChild(input: { id: ${-id}, row: { set: { value: $value } } }) { row { id } }`;
      expect(await send('mutation', fields), about).toEqual({
        upsertRow: { id, mark: 3 },
        createChild: { row: { id } },
      });
    }
    const written = await send(
      'mutation',
      `updateRow(value: $value, input: { mark: 1 }) { id mark }
       updateRowsWhere(filter: { id: { eq: ${id} } }, input: { mark: 2 }) { id mark }
       deleteRow(value: $value) { id }`,
    );
    expect(written, about).toEqual({
      updateRow: { id, mark: 1 },
      updateRowsWhere: [{ id, mark: 2 }],
      deleteRow: { id },
    });
    expect(await Row.count({ where: { id } }), about).toBe(0);
    if (column.readOnly) continue;
    const again = await send('mutation', `createRow(input: { value: $value, id: ${id} }) { id }`);
    expect([again, await send('query', 'row(value: $value) { id }')], about).toEqual([
      { createRow: { id } },
      { row: { id } },
    ]);
  }
  expect(await Row.count()).toBe(column.readOnly ? 0 : rows.length);
}

async function prepare({ sequelize, dialect }) {
  if (dialect === 'sqlite') await sequelize.query('PRAGMA journal_mode = WAL');
  if (dialect === 'postgres') await sequelize.query("CREATE TYPE mood AS ENUM ('z', 'a b')");
}

const roundTrips = (columnsOf) => (db) => {
  for (const [index, column] of columnsOf(db.dialect).entries()) {
    if (!column.keyOnly)
      test(`${column.name}: filters, groups, walks and writes agree with what is shown`, () =>
        checkField(db, column, `field_${index}`));
    if (column.key)
      test(`${column.name}: a key finds its row again`, () => checkKey(db, column, `key_${index}`));
  }
};

onEveryDialect(prepare, roundTrips(columnsOn));

// Sequelize refuses a time zone on SQLite.
describe.each([
  ['+05:30', 'mysql'],
  ['America/New_York', 'mariadb'],
  ['Asia/Kolkata', 'postgres'],
])('in the zone %s', (timezone, dialect) => {
  onEveryDialect(
    prepare,
    roundTrips(() => columnsOn(dialect).filter(({ name }) => /^(timestamp|date)/.test(name))),
    { only: [dialect], timezone },
  );
});

describe('where the clocks change', () => {
  onEveryDialect(prepare, roundTrips(atClockChanges), {
    only: ['mariadb', 'postgres'],
    timezone: 'America/New_York',
  });
});
