/** Only PostgreSQL's own type knows that a UUID is one value in either case. Elsewhere, writes see to it here. */

import type { Model } from 'sequelize';
import { join, not, or, raw, sql } from '../fragment.js';
import type { Column } from '../model/descriptions/description.js';
import { uniqueColumns } from '../model/descriptions/join-paths.js';
import { liveUniqueColumns } from '../model/descriptions/live-keys.js';
import { storedFormsOf, toStored } from '../model/descriptions/stored-values.js';
import { hasChanged, referencedColumn } from '../model/sequelize/internals.js';
import type { Request } from '../read/request/request.js';
import { isSpeltUuid, numbered } from '../sql/statement.js';
import type { RowWrite } from './explain-errors.js';
import { TableStatement, valuesOf } from './find-rows.js';

/** The spellings that the table behind a column's foreign key constraint has of a UUID. */
async function referredSpellings(request: Request, statement: TableStatement, column: Column, uuid: string) {
  const { table, dialect } = statement;
  const target = referencedColumn(table.model, column.attribute);
  if (!target) return [];
  const key = raw(dialect.quote(target.column));
  const matches = dialect.isAnyOf(column.type, key, storedFormsOf(column.type, uuid));
  const select = sql`SELECT ${join(numbered(statement, [key]))} FROM ${raw(target.table)} WHERE ${matches}`;
  return (await request.run(statement, select)).map((cells) => cells[0]);
}

/** As the row already has it, or as the row that it refers to does, or else in lower case. */
async function spellingFor(
  request: Request,
  statement: TableStatement,
  { writable, row }: RowWrite,
  column: Column,
) {
  const value = row.getDataValue(column.attribute);
  if (toStored(column.type, value ?? undefined) === undefined) return value;
  const previous = row.isNewRecord ? undefined : row.previous(column.attribute as keyof Model);
  if (String(previous).toLowerCase() === value.toLowerCase()) return previous;
  // One that leads to a wrapped model has been taken from the row that it leads to.
  if (writable.foreignKeys.some(({ from }) => from.includes(column))) return value;
  const referred = await referredSpellings(request, statement, column, value);
  return referred.includes(value) ? value : (referred[0] ?? value.toLowerCase());
}

/** Settles how a row's UUIDs are spelt. Gives a unique key that another row has in another case, if there is one. */
export async function prepareUuids(request: Request, rowWrite: RowWrite): Promise<Column[] | undefined> {
  const { writable, row, given } = rowWrite;
  const { table } = writable.entity;
  const statement = new TableStatement(request, table);
  // A default is newly made, so it is in no other row.
  const isSet = ({ attribute }: Column) => given.has(attribute) && hasChanged(row, attribute);
  const uuids: Column[] = [];
  for (const column of table.columns.values())
    if (column.type.kind === 'uuid' && (await isSpeltUuid(statement, table, column))) uuids.push(column);
  if (uuids.length === 0) return undefined;

  const isUuid = (column: Column) => uuids.includes(column);
  const { live } = await request.visibility(table);
  const keys = [
    ...uniqueColumns(table).map((key) => ({ key, among: [] })),
    ...liveUniqueColumns(table).map((key) => ({ key, among: live })),
  ]
    .filter(({ key }) => key.some(isUuid) && key.some(isSet))
    .map((each) => ({ ...each, values: valuesOf(row, each.key) }));
  for (const column of uuids.filter(isSet))
    row.setDataValue(column.attribute, await spellingFor(request, statement, rowWrite, column));

  const own = row.isNewRecord ? undefined : valuesOf(row, table.identity);
  const others = own ? [not(statement.matches(table.identity, own))] : [];
  for (const { key, among, values } of keys) {
    if (!values) continue;
    // The database itself refuses a row that has the very same spelling.
    const respelt = key
      .filter(isUuid)
      .map((column) => sql`${statement.own(column)} <> ${row.getDataValue(column.attribute)}`);
    const select = statement.select(raw('1'), [
      statement.matches(key, values),
      or(respelt),
      ...others,
      ...among,
    ]);
    if ((await request.run(statement, sql`${select} LIMIT 1`)).length > 0) return key;
  }
  return undefined;
}
