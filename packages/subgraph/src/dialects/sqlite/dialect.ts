import { join, raw, type Sql, sql } from '../../fragment.js';
import type { Column, Table } from '../../model/descriptions/description.js';
import { text } from '../../model/descriptions/value-types.js';
import type { DateBucket, DatePart, Dialect, JsonFunctions } from '../common/dialect.js';
import { nameInDatabase } from '../common/table-name.js';
import { sqliteDriver } from './driver.js';
import { sqliteKeyLookup } from './key-lookup.js';
import { sqliteImages } from './row-images.js';
import { sqliteSession } from './session.js';
import { sqliteValues } from './values.js';
import { sqliteWrites } from './writes.js';

const part = (format: string, value: Sql) => sql`CAST(strftime(${raw(`'${format}'`)}, ${value}) AS INTEGER)`;
/** An ISO week belongs to the year of its Thursday. */
const thursday = (value: Sql) => sql`date(${value}, '-3 days', 'weekday 4')`;

const dateParts: Record<DatePart, (value: Sql) => Sql> = {
  year: (value) => part('%Y', value),
  quarter: (value) => sql`((${part('%m', value)} + 2) / 3)`,
  month: (value) => part('%m', value),
  week: (value) => sql`((${part('%j', thursday(value))} + 6) / 7)`,
  day: (value) => part('%d', value),
  weekDay: (value) => sql`(${part('%w', value)} + 1)`,
  isoYear: (value) => part('%Y', thursday(value)),
  isoWeekDay: (value) => sql`((${part('%w', value)} + 6) % 7 + 1)`,
  hour: (value) => part('%H', value),
  minute: (value) => part('%M', value),
  second: (value) => part('%S', value),
};

const dateBuckets: Record<DateBucket, (value: Sql) => Sql> = {
  YEAR: (value) => sql`strftime('%Y-01-01T00:00', ${value})`,
  QUARTER: (value) =>
    sql`strftime('%Y-%m-01T00:00', ${value}, 'start of month', -((${part('%m', value)} - 1) % 3) || ' months')`,
  MONTH: (value) => sql`strftime('%Y-%m-01T00:00', ${value})`,
  WEEK: (value) => sql`strftime('%Y-%m-%dT00:00', ${value}, '-6 days', 'weekday 1')`,
  DAY: (value) => sql`strftime('%Y-%m-%dT00:00', ${value})`,
  HOUR: (value) => sql`strftime('%Y-%m-%dT%H:00', ${value})`,
  MINUTE: (value) => sql`strftime('%Y-%m-%dT%H:%M', ${value})`,
};

/** `LIKE` ignores case here and `GLOB` does not. */
function toGlob(pattern: string): string {
  return pattern.replace(/\\(.)|./gsu, (token, escaped: string | undefined) => {
    if (token === '%') return '*';
    return token === '_' ? '?' : (escaped ?? token).replace(/[*?[]/, '[$&]');
  });
}

const jsonTypes = { string: "'text'", number: "'integer', 'real'", boolean: "'true', 'false'" };

/** Before 3.45, a path misses a key that is written with an escape, as one with a quote must be. */
function member(document: Sql, key: string): Sql {
  if (/^[\w -]+$/.test(key)) return sql`(${document} -> ${`$."${key}"`})`;
  const asJson = raw("IIF(type IN ('true', 'false'), type, '' || json_quote(value))");
  return sql`(SELECT ${asJson} FROM json_each(${document}) WHERE key = ${key})`;
}

/** Without the limit, SQLite 3.52 makes a join of it, and `OFFSET` then skips joined rows. */
const exists = (select: Sql) => sql`EXISTS (${select} LIMIT 1)`;

const json: JsonFunctions = {
  document: (column) => column,
  at: (document, step) =>
    typeof step === 'number' ? sql`(${document} -> ${`$[${step}]`})` : member(document, step),
  isOfType: (document, type) =>
    sql`json_type(${document}) IN (${raw(jsonTypes[type as keyof typeof jsonTypes] ?? `'${type}'`)})`,
  scalar: (document, type) =>
    type === 'number' ? sql`CAST(${document} ->> '$' AS REAL)` : sql`(${document} ->> '$')`,
  whole: {
    size: (document) => sql`(SELECT COUNT(*) FROM json_each(${document}))`,
    someElement: (array, alias, test) =>
      exists(
        sql`SELECT 1 FROM json_each(${array}) AS ${alias} WHERE ${test(sql`(${alias}.json -> ${alias}.fullkey)`)}`,
      ),
  },
};

/** An index starts with all the columns, or some of them are a unique key. */
function findKeyIndex(table: Table, columns: readonly Column[]): Sql {
  const name = nameInDatabase(table);
  const isKey = sql`part.name COLLATE NOCASE IN (${join(columns.map((column) => column.name))})`;
  return sql`
    SELECT 1 FROM pragma_index_list(${name}) AS list, pragma_index_info(list.name) AS part WHERE NOT list.partial
    GROUP BY list.name
    HAVING SUM(${isKey} AND part.seqno < ${columns.length}) = IIF(list."unique", MIN(COUNT(*), ${columns.length}), ${columns.length})
    UNION ALL SELECT 1 FROM pragma_table_info(${name}) AS part WHERE pk > 0 GROUP BY pk > 0 HAVING MIN(${isKey})`;
}

export function sqlite(quote: Dialect['quote']): Dialect {
  return {
    name: 'SQLite',
    quote,
    sortsNulls: true,
    findKeyIndex,
    exists,
    driver: sqliteDriver,
    images: sqliteImages(quote),
    session: sqliteSession,
    keyLookup: sqliteKeyLookup,
    writes: sqliteWrites,
    ...sqliteValues(quote),

    text: (value) => value,
    double: (value) => sql`CAST(${value} AS REAL)`,
    like: (value, pattern, ignoreCase) =>
      ignoreCase
        ? sql`lower(${value}) GLOB lower(${toGlob(pattern)})`
        : sql`${value} GLOB ${toGlob(pattern)}`,
    datePart: (_type, value, name) => dateParts[name](value),
    dateBucket: (_type, value, bucket) => ({ sql: dateBuckets[bucket](value), type: text }),
    // Decimals are floats here, so their sum is rounded back to the column's scale.
    sum: ({ scale }, value) =>
      scale ? sql`ROUND(SUM(${value}), ${raw(String(Number(scale)))})` : sql`SUM(${value})`,
    variance(value, anyValue) {
      const offset = sql`(CAST(${value} AS REAL) - ${anyValue()})`;
      const squares = sql`SUM(${offset} * ${offset}) - SUM(${offset}) * SUM(${offset}) / COUNT(${value})`;
      return sql`(MAX(${squares}, 0) / NULLIF(COUNT(${value}) - 1, 0))`;
    },
    json,
  };
}
