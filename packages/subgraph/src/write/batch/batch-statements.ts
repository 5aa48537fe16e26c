import { defined } from '../../defined.js';
import { dialectOf } from '../../dialects/registry.js';
import { and, join, nothing, or, raw, type Sql, sql } from '../../fragment.js';
import { getOrCreate } from '../../get-or-create.js';
import type { Column, Table } from '../../model/descriptions/description.js';
import { toStored } from '../../model/descriptions/stored-values.js';
import { isInteger } from '../../model/descriptions/value-types.js';
import { quotedTable, sequelizeOf, versionAttribute } from '../../model/sequelize/internals.js';
import { valueToSql } from '../../model/sequelize/saves.js';
import { toAttribute } from '../stored-dates.js';
import { attributeOf, nameOf, noValue, PendingKey, type QueuedWrite, textOf } from './queued-write.js';

/** Writes of one kind to one table. */
export type Writes = readonly QueuedWrite[];

const tableOf = (writes: Writes) => defined(writes[0]).into.table;
const dialectFor = ({ model }: Table) => dialectOf(sequelizeOf(model));
const quoted = (table: Table, { name }: Column) => raw(dialectFor(table).quote(name));

function cellOf({ into: { table, inline }, cells }: QueuedWrite, column: Column): Sql | undefined {
  const cell = cells.get(column);
  if (!(cell instanceof PendingKey)) return cell;
  return valueToSql(
    table.model,
    column.attribute,
    toAttribute(table.model, column, defined(cell.value)),
    inline,
  );
}

/** As in `save`, a key is compared as it is spelt. An integer needs its type, or it might be compared as a float. */
function keyOf(write: QueuedWrite, column: Column): Sql {
  const value = toStored(column.type, attributeOf(write, column));
  return isInteger(column.type) ? dialectFor(write.into.table).bind(column.type, value) : sql`${value}`;
}

function isRow(write: QueuedWrite): Sql {
  const { table } = write.into;
  return and(table.identity.map((column) => sql`${quoted(table, column)} = ${keyOf(write, column)}`));
}

export function isAnyRow(writes: Writes): Sql {
  const table = tableOf(writes);
  const [only, ...others] = table.identity;
  if (!only || others.length > 0) return or(writes.map(isRow));
  if (!isInteger(only.type))
    return sql`${quoted(table, only)} IN (${join(writes.map((each) => keyOf(each, only)))})`;
  const keys = writes.map((each) => toStored(only.type, attributeOf(each, only)));
  return dialectFor(table).isAnyOf(only.type, quoted(table, only), keys);
}

const versionOf = ({ model, columns }: Table) => columns.get(versionAttribute(model) ?? '');

/** The rows, as long as each has the version that it was read with. */
function isAnyCurrentRow(writes: Writes): Sql {
  const table = tableOf(writes);
  const version = versionOf(table);
  if (!version) return isAnyRow(writes);
  const byVersion = new Map<number, QueuedWrite[]>();
  for (const write of writes)
    getOrCreate(byVersion, Number(attributeOf(write, version)), () => []).push(write);
  return or(
    [...byVersion].map(([number, some]) =>
      and([sql`${quoted(table, version)} = ${raw(String(number))}`, isAnyRow(some)]),
    ),
  );
}

/** The one plain value that a cell binds, or null. Undefined for any other cell. */
function plainValueOf(cell: Sql | undefined): unknown {
  if (cell === noValue) return null;
  const [value] = cell?.strings.length === 2 && !cell.strings[0] && !cell.strings[1] ? cell.values : [];
  const isPlain =
    typeof value === 'string'
      ? !value.includes('\0')
      : typeof value === 'number' || typeof value === 'boolean';
  return isPlain ? value : undefined;
}

function asLists(writes: Writes, columns: readonly Column[]): Sql | undefined {
  const { table, facts } = defined(writes[0]).into;
  const { rowsFromLists } = dialectFor(table).writes.batches;
  if (!rowsFromLists) return undefined;
  const lists = columns.map((column) => ({
    type: facts.types.get(column.name) ?? '',
    values: writes.map((write) => plainValueOf(cellOf(write, column))),
  }));
  return lists.every(({ type, values }) => type && !values.includes(undefined))
    ? rowsFromLists(lists)
    : undefined;
}

function asValues(writes: Writes, columns: readonly Column[]): Sql {
  const { table, facts } = defined(writes[0]).into;
  const { hasDefaultKeyword } = dialectFor(table).writes.batches;
  const defaults = columns.map((column) =>
    raw(hasDefaultKeyword ? 'DEFAULT' : `(${facts.defaults.get(nameOf(column)) ?? 'NULL'})`),
  );
  const rows = writes.map((write) =>
    join(
      columns.map((column, at) => cellOf(write, column) ?? defaults[at]),
      ',',
    ),
  );
  return sql`VALUES (${join(rows, '),(')})`;
}

export function insertOf(writes: Writes, returning: readonly Column[]): Sql {
  const table = tableOf(writes);
  const given = [...table.columns.values()].filter((column) => writes.some(({ cells }) => cells.has(column)));
  const columns = given.length > 0 ? given : table.identity;
  const names = (some: readonly Column[]) =>
    join(
      some.map((column) => quoted(table, column)),
      ',',
    );
  const rows = asLists(writes, columns) ?? asValues(writes, columns);
  const ending = returning.length > 0 ? sql` RETURNING ${names(returning)}` : nothing;
  return sql`INSERT INTO ${raw(quotedTable(table.model))} (${names(columns)}) ${rows}${ending}`;
}

function newValueOf(writes: Writes, column: Column): Sql {
  const table = tableOf(writes);
  const first = defined(writes[0]);
  const shared = first.cells.get(column);
  const isShared = ({ cells }: QueuedWrite) =>
    cells.get(column) === shared || textOf(cells.get(column)) === textOf(shared);
  if (writes.every(isShared)) return defined(cellOf(first, column));
  const branches = writes.map((write) => sql` WHEN ${isRow(write)} THEN ${cellOf(write, column)}`);
  const otherwise = dialectFor(table).writes.batches.infersTypes
    ? sql` ELSE ${quoted(table, column)}`
    : nothing;
  return sql`CASE${join(branches, '')}${otherwise} END`;
}

export function updateOf(writes: Writes): Sql {
  const table = tableOf(writes);
  const columns = [...defined(writes[0]).cells.keys()];
  const assignments = columns.map((column) => sql`${quoted(table, column)}=${newValueOf(writes, column)}`);
  const version = versionOf(table);
  if (version) assignments.push(sql`${quoted(table, version)}=${quoted(table, version)} + 1`);
  return sql`UPDATE ${raw(quotedTable(table.model))} SET ${join(assignments, ',')} WHERE ${isAnyCurrentRow(writes)}`;
}

export const deleteOf = (writes: Writes) =>
  sql`DELETE FROM ${raw(quotedTable(tableOf(writes).model))} WHERE ${isAnyCurrentRow(writes)}`;
