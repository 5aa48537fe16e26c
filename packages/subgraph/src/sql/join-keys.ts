import { defined } from '../defined.js';
import { join, nothing, raw, type Sql, sql } from '../fragment.js';
import type { Column, JoinStep, Table, ValueType } from '../model/descriptions/description.js';
import { isInteger, text } from '../model/descriptions/value-types.js';
import { isSpeltUuid, type Statement } from './statement.js';

const isTextual = ({ kind }: ValueType) => kind === 'text' || kind === 'uuid' || kind === 'enum';

const isExactNumber = (type: ValueType) => isInteger(type) || type.kind === 'decimal';

/** Numbers compare with each other. Two columns of text may still differ, as two enums or collations do. */
const needsConverting = (from: ValueType, to: ValueType) =>
  isTextual(from) ? isTextual(to) || isExactNumber(to) : isExactNumber(from) && isTextual(to);

const isConstrained = ({ model }: Table, { attribute }: Column) =>
  Boolean(model.getAttributes()[attribute]?.references);

/** A foreign key constraint has already seen to it that the two are equal as they stand. */
const isExact = (source: Table, from: Column, target: Table, to: Column) =>
  from.type.kind === to.type.kind && (isConstrained(source, from) || isConstrained(target, to));

/** A UUID in lower case and in capitals, as values of a column that holds it as text. */
function inEitherCase({ dialect }: Statement, table: Table, column: Column, key: Sql): Sql[] {
  if (!dialect.knowsUuids) return [sql`LOWER(${key})`, sql`UPPER(${key})`];
  const spelt = dialect.text(key);
  return [sql`LOWER(${spelt})`, sql`UPPER(${spelt})`].map((each) =>
    dialect.converted(each, text, column, table),
  );
}

const threeRows = raw('(SELECT 0 AS n UNION ALL SELECT 1 UNION ALL SELECT 2)');

/** A value of one column as a key of another. A UUID that is stored as text gives a key for each spelling. */
async function convertedKeys(
  statement: Statement,
  source: Table,
  from: Column,
  table: Table,
  to: Column,
  value: Sql,
): Promise<Sql[]> {
  if (!needsConverting(from.type, to.type)) return [value];
  const isSpelt = await isSpeltUuid(statement, table, to);
  // Of two columns that the model calls UUIDs, one may be text and the other not.
  const isText = from.type.kind === 'uuid' && (isSpelt || (await isSpeltUuid(statement, source, from)));
  const key = statement.dialect.converted(
    value,
    isText && to.type.kind === 'uuid' ? text : from.type,
    to,
    table,
  );
  return isSpelt ? [key, ...inEitherCase(statement, table, to, key)] : [key];
}

/** Whether a column matches a key, where that takes more than equality. */
type KeyTest = (value: Sql, key: Sql) => Sql;

/** Between a `CHAR` and other text trailing spaces do not count, since either may have been copied from the other. */
export async function paddingTest(
  { dialect, reader }: Statement,
  { sources, from, table, to }: Pick<JoinStep, 'table' | 'to'> & Partial<JoinStep>,
  index: number,
): Promise<KeyTest | undefined> {
  const [source, near, far] = [sources?.[index], from?.[index], defined(to[index])];
  if (!dialect.findPadded || !source || near?.type.kind !== 'text' || far.type.kind !== 'text')
    return undefined;
  const differ = (await reader.isOfType('findPadded', source, near))
    ? await reader.isOfType('findUnpadded', table, far)
    : (await reader.isOfType('findPadded', table, far)) &&
      (await reader.isOfType('findUnpadded', source, near));
  return differ ? dialect.isEqualUnpadded : undefined;
}

/** The test for a column of a join step whose keys are given as fields show them. */
async function keyTest(
  statement: Statement,
  joinStep: JoinStep,
  index: number,
): Promise<KeyTest | undefined> {
  const { dialect, reader } = statement;
  const [{ table }, column] = [joinStep, defined(joinStep.to[index])];
  if (column.type.kind === 'date')
    return (await reader.isDayOnly(table, column)) ? undefined : dialect.isOnDay;
  if (column.type.kind === 'datetime')
    return (await reader.isOfType('findZoneless', table, column)) ? dialect.isAtInstant : undefined;
  return paddingTest(statement, joinStep, index);
}

/**
 * What a join step's `to` columns must equal, given the values of its `from` columns in a row of `source`: the
 * same keys that a batch would look for. `own` are those columns in the row called `alias`, in the form that equals
 * the keys. `tables` are to be selected from, and give a row for each spelling. A column that takes more than
 * equality has a condition in `others` instead.
 */
export async function joinKeys(
  statement: Statement,
  source: Table,
  joinStep: JoinStep,
  alias: string,
  values: readonly Sql[],
) {
  const { dialect, reader } = statement;
  const { table } = joinStep;
  const [own, keys, tables, others]: [Sql[], Sql[], Sql[], Sql[]] = [[], [], [], []];
  const add = (column: Sql, key: Sql) => [own.push(column), keys.push(key)];
  for (const [index, to] of joinStep.to.entries()) {
    const [from, value] = [defined(joinStep.from[index]), defined(values[index])];
    const column = statement.column(table, alias, to);
    const test = to.type.kind === 'date' ? undefined : await keyTest(statement, joinStep, index);
    if (test) others.push(test(column, value));
    else if (to.type.kind === 'datetime' && (await reader.isOfType('findZoneless', source, from)))
      add(column, dialect.shown({ ...to.type, precise: true }, value));
    else if (isExact(source, from, table, to)) add(column, value);
    else if (from.type.kind === 'date' && to.type.kind === 'datetime')
      add(dialect.comparable(to.type, column), dialect.comparable(to.type, value));
    else if (
      to.type.kind === 'date' &&
      !((await reader.isDayOnly(source, from)) && (await reader.isDayOnly(table, to)))
    )
      others.push(dialect.isOnDay(column, dialect.shown(to.type, value)));
    else {
      const [key, lower, upper] = await convertedKeys(statement, source, from, table, to, value);
      const spelling = lower && raw(statement.alias());
      if (spelling) tables.push(sql`${threeRows} AS ${spelling}`);
      add(
        column,
        spelling
          ? sql`CASE ${spelling}.n WHEN 0 THEN ${key} WHEN 1 THEN ${lower} ELSE ${upper} END`
          : defined(key),
      );
    }
  }
  return { own, keys, tables, others };
}

/** Whether the planner is to be made to seek each key of a batch in an index of the step's table. */
export async function seeksKeys({ dialect, reader }: Statement, { table, to }: JoinStep): Promise<boolean> {
  if (!dialect.findKeyIndex) return false;
  return (
    to.every(({ type }) => dialect.comparable(type, nothing) === nothing) && reader.hasKeyIndex(table, to)
  );
}

/** The conditions under which the row called `alias` has a key from a table of keys. */
export async function keyConditions(
  statement: Statement,
  joinStep: JoinStep,
  alias: string,
  keys: readonly Sql[],
): Promise<Sql[]> {
  const { dialect } = statement;
  const { table, to } = joinStep;
  // Beside the test of a day, `=` would have the planner build an index of its own for the other columns.
  const isListed = to.some(({ type }) => type.kind === 'date') && (await seeksKeys(statement, joinStep));
  const conditions: Sql[] = [];
  for (const [index, column] of to.entries()) {
    const [value, key] = [statement.column(table, alias, column), defined(keys[index])];
    // Where there is no type for UUIDs, the table of keys has a row for each spelling.
    if (column.type.kind === 'uuid' && dialect.knowsUuids && (await isSpeltUuid(statement, table, column))) {
      const spellings = join([key, ...inEitherCase(statement, table, column, key)]);
      // The list is for an index, and the equality for a hash join.
      const [own, wanted] = [value, key].map((each) => dialect.shown(column.type, each));
      conditions.push(sql`${value} IN (${spellings})`, sql`${own} = ${wanted}`);
      continue;
    }
    const test = await keyTest(statement, joinStep, index);
    const own = dialect.comparable(column.type, value);
    conditions.push(test?.(value, key) ?? (isListed ? sql`${own} IN (${key})` : sql`${own} = ${key}`));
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
  const { keys, tables, own, others } = await joinKeys(statement, source, joinStep, alias, values);
  // With a plain list in place of the subquery, MariaDB would not use the index.
  if (tables.length > 0)
    return [sql`(${join(own)}) IN (SELECT ${join(keys)} FROM ${join(tables)})`, ...others];
  return [...own.map((column, index) => sql`${column} = ${keys[index]}`), ...others];
}
