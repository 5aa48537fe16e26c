import type { Model } from 'sequelize';
import { RequestError } from '../errors.js';
import { join, type Sql, sql } from '../fragment.js';
import type { Column, Table } from '../model/descriptions/description.js';
import { toInteger, toStored } from '../model/descriptions/stored-values.js';
import { timezoneOf, toWallClock } from '../model/sequelize/dates.js';
import { attributeValue } from '../read/fetching/loaded-rows.js';
import type { Request } from '../read/request/request.js';
import { numbered } from '../sql/statement.js';
import { isDay, PreciseDate } from '../timestamps.js';
import { TableStatement, valuesOf } from './find-rows.js';

/** Sets a column of the row to the greatest value among the rows that meet some conditions, if any does. */
async function takeGreatest(
  request: Request,
  statement: TableStatement,
  row: Model,
  column: Column,
  conditions: Sql[],
) {
  const { sql: cell, decode = (value) => value } = statement.dialect.read(column.type, statement.own(column));
  const greatest = sql`${statement.select(join(numbered(statement, [cell])), conditions)} ORDER BY ${statement.own(column)} DESC LIMIT 1`;
  const [cells] = await request.run(statement, greatest);
  if (cells) row.set(column.attribute, attributeValue(column, decode(cells[0])), { raw: true });
}

const asLocal = (date: Date, timezone: string) => Date.parse(toWallClock(date, timezone).replace(' ', 'T'));

/**
 * A column may have kept fewer digits of a timestamp than it was given, and Sequelize drops the microseconds
 * of one that comes back. So the stored value is the last in its second that is no later than the known one.
 */
async function learnTimestamp(request: Request, table: Table, row: Model, column: Column, before: unknown) {
  const given = toStored(column.type, before);
  const returned = row.getDataValue(column.attribute);
  // For a column without a zone, `pg` reads the time that it gets back as one in the zone of this process.
  const isMisread =
    given instanceof Date &&
    (returned instanceof Date
      ? returned.getTime() === asLocal(given, timezoneOf(table.model))
      : isDay(String(returned)));
  const known = isMisread ? given : toStored(column.type, returned);
  const others = table.identity.filter((other) => other !== column);
  const rest = valuesOf(row, others);
  if (!(known instanceof Date) || !rest) return;
  const time = known.getTime();
  const last = given instanceof Date && given.getTime() === time ? given : new PreciseDate(time, '999');
  const statement = new TableStatement(request, table);
  const { dialect } = statement;
  const [from, to] = [new Date(Math.floor(time / 1000) * 1000), last].map((end) =>
    dialect.bind(column.type, end),
  );
  const near = sql`${dialect.comparable(column.type, statement.own(column))} BETWEEN ${from} AND ${to}`;
  await takeGreatest(request, statement, row, column, [statement.matches(others, rest), near]);
}

/** Makes sure that a new row knows its own key, to the last digit. `given` are its values before it was saved. */
export async function learnKey(
  request: Request,
  table: Table,
  row: Model,
  given: Readonly<Record<string, unknown>>,
) {
  for (const column of table.identity) {
    const { attribute, type } = column;
    const value = row.getDataValue(attribute);
    if (typeof value === 'bigint') row.set(attribute, toInteger(value, type.unsigned), { raw: true });
    // A column that is really a timestamp gives back an instant, whose day depends on the zone.
    if (type.kind === 'date' && value instanceof Date && toStored(type, given[attribute]))
      row.set(attribute, given[attribute], { raw: true });
    const generated = table.model.getAttributes()[attribute]?.autoIncrement;
    // SQLite's drivers round it. That database has one writer, so the newest row is this one.
    if (generated && typeof value === 'number' && !Number.isSafeInteger(value))
      await takeGreatest(request, new TableStatement(request, table), row, column, []);
  }
  for (const column of table.identity.filter(({ type }) => type.kind === 'datetime'))
    await learnTimestamp(request, table, row, column, given[column.attribute]);
  if (valuesOf(row, table.identity)) return;
  const reason = 'this database does not give back a key that it makes. Give it a default in the model.';
  throw new RequestError('UNSUPPORTED', `A ${table.name} cannot be created without its key: ${reason}`);
}
