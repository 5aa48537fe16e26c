import { defined } from '../defined.js';
import { join, raw, type Sql, sql } from '../fragment.js';
import type { Column, JoinStep, Table, ValueType } from '../model/descriptions/description.js';
import { isInteger } from '../model/descriptions/value-types.js';
import type { Statement } from './statement.js';

const isTextual = ({ kind }: ValueType) => kind === 'text' || kind === 'uuid' || kind === 'enum';

/** Numbers compare with each other. Two columns of text may still differ, as two enums or collations do. */
const needsConverting = (from: ValueType, to: ValueType) =>
  isTextual(from) ? isTextual(to) || isInteger(to) : isInteger(from) && isTextual(to);

const isConstrained = ({ model }: Table, { attribute }: Column) =>
  Boolean(model.getAttributes()[attribute]?.references);

/** A foreign key constraint has already seen to it that the two are equal as they stand. */
const isExact = (source: Table, from: Column, target: Table, to: Column) =>
  from.type.kind === to.type.kind && (isConstrained(source, from) || isConstrained(target, to));

const threeRows = raw('(SELECT 0 AS n UNION ALL SELECT 1 UNION ALL SELECT 2)');

/**
 * What a join step's `to` columns must equal, given the values of its `from` columns in a row of `source`: the
 * same keys that a batch would look for. `tables` are to be selected from, and give a row for each spelling.
 */
export function joinKeys(statement: Statement, source: Table, joinStep: JoinStep, values: readonly Sql[]) {
  const { dialect } = statement;
  const tables: Sql[] = [];
  const keys = joinStep.to.map((to, index) => {
    const [from, value] = [defined(joinStep.from[index]), defined(values[index])];
    if (isExact(source, from, joinStep.table, to)) return value;
    const key = needsConverting(from.type, to.type)
      ? dialect.converted(value, from.type, to, joinStep.table)
      : value;
    if (to.type.kind !== 'uuid' || dialect.knowsUuids) return key;
    const spelling = raw(statement.alias());
    tables.push(sql`${threeRows} AS ${spelling}`);
    return sql`CASE ${spelling}.n WHEN 0 THEN ${key} WHEN 1 THEN LOWER(${key}) ELSE UPPER(${key}) END`;
  });
  return { keys, tables };
}

/** The conditions under which the row called `alias` has a key from a table of keys. */
export async function keyConditions(
  statement: Statement,
  { table, to }: JoinStep,
  alias: string,
  keys: readonly Sql[],
): Promise<Sql[]> {
  const { dialect } = statement;
  const conditions: Sql[] = [];
  for (const [index, column] of to.entries()) {
    const [value, key] = [statement.column(table, alias, column), defined(keys[index])];
    const hasTime = column.type.kind === 'date' && !(await statement.reader.isDayOnly(table, column));
    conditions.push(
      hasTime ? dialect.isOnDay(value, key) : sql`${dialect.comparable(column.type, value)} = ${key}`,
    );
  }
  return conditions;
}

/** The conditions under which the row called `alias` is one that a join step leads to from some values. */
export async function joinConditions(
  statement: Statement,
  source: Table,
  joinStep: JoinStep,
  alias: string,
  values: readonly Sql[],
): Promise<Sql[]> {
  const { dialect, reader } = statement;
  const own = joinStep.to.map((column) => statement.column(joinStep.table, alias, column));
  const { keys, tables } = joinKeys(statement, source, joinStep, values);
  // With a plain list in place of the subquery, MariaDB would not use the index.
  if (tables.length > 0) return [sql`(${join(own)}) IN (SELECT ${join(keys)} FROM ${join(tables)})`];
  const conditions: Sql[] = [];
  for (const [index, to] of joinStep.to.entries()) {
    const [from, value, key] = [defined(joinStep.from[index]), defined(own[index]), defined(keys[index])];
    const hasTime =
      to.type.kind === 'date' &&
      !isExact(source, from, joinStep.table, to) &&
      !((await reader.isDayOnly(source, from)) && (await reader.isDayOnly(joinStep.table, to)));
    conditions.push(hasTime ? dialect.isOnDay(value, dialect.shown(to.type, key)) : sql`${value} = ${key}`);
  }
  return conditions;
}
