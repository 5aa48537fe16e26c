import { chinookName } from '../support/chinook.js';

/** Drivers differ in how they give numbers and dates. Four places is what MariaDB keeps of an average. */
function cell(value) {
  if (value === null) return null;
  const text = value instanceof Date ? value.toISOString() : String(value);
  if (/^\d+\.\d+$/.test(text)) return String(Number(Number(text).toFixed(4)));
  return text.replace(/^(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)$/, '$1T$2.000Z');
}

/** An outer join ends a row with a null for each column, where GraphQL has one empty list. */
const tidy = (row) => row.slice(0, row.findLastIndex((value) => value !== null) + 1).map(cell);

function flatten(value) {
  if (Array.isArray(value)) return value.length > 0 ? value.flatMap(flatten) : [[null]];
  if (typeof value !== 'object' || value === null) return [[value]];
  return Object.values(value)
    .map(flatten)
    .reduce((rows, tails) => rows.flatMap((row) => tails.map((tail) => [...row, ...tail])));
}

/** A GraphQL answer as the rows of a join: one for each path through its lists. */
export const rowsOfAnswer = (data) => flatten(data).map(tidy);

/** Runs SQL that is written with PostgreSQL's names on any dialect's copy of Chinook. */
export async function rowsOfSql({ dialect, sequelize }, sql) {
  const spelt = sql.replace(/'[^']*'|\b[a-z_]+\b/g, (word) =>
    word.startsWith("'") ? word : chinookName(dialect, word),
  );
  return (await sequelize.query(spelt, { type: 'SELECT' })).map((row) => tidy(Object.values(row)));
}
