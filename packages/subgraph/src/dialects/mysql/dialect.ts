import { raw, type Sql, sql } from '../../fragment.js';
import type { ValueType } from '../../model/descriptions/description.js';
import { isTemporal, text } from '../../model/descriptions/value-types.js';
import type { DateBucket, DatePart, Dialect, Driver, JsonFunctions } from '../common/dialect.js';
import { mysqlCatalogue } from './catalogue.js';
import { mysqlKeyLookup, toTheLetter } from './key-lookup.js';
import { mysqlImages } from './row-images.js';
import { mysqlSession } from './session.js';
import { mysqlValues } from './values.js';
import { wallClockToUtc } from './wall-clock.js';
import { mysqlWrites } from './writes.js';

const caseSensitive = (value: Sql) => sql`CONVERT(${value} USING utf8mb4) COLLATE utf8mb4_bin`;

const dateParts: Partial<Record<DatePart, (value: Sql) => Sql>> = {
  week: (value) => sql`WEEK(${value}, 3)`,
  weekDay: (value) => sql`DAYOFWEEK(${value})`,
  isoYear: (value) => sql`(YEARWEEK(${value}, 3) DIV 100)`,
  isoWeekDay: (value) => sql`(WEEKDAY(${value}) + 1)`,
};

const dateBuckets: Record<DateBucket, (value: Sql) => Sql> = {
  YEAR: (value) => sql`DATE_FORMAT(${value}, '%Y-01-01T00:00')`,
  QUARTER: (value) => sql`DATE_FORMAT(${value} - INTERVAL (MONTH(${value}) - 1) % 3 MONTH, '%Y-%m-01T00:00')`,
  MONTH: (value) => sql`DATE_FORMAT(${value}, '%Y-%m-01T00:00')`,
  WEEK: (value) => sql`DATE_FORMAT(${value} - INTERVAL WEEKDAY(${value}) DAY, '%Y-%m-%dT00:00')`,
  DAY: (value) => sql`DATE_FORMAT(${value}, '%Y-%m-%dT00:00')`,
  HOUR: (value) => sql`DATE_FORMAT(${value}, '%Y-%m-%dT%H:00')`,
  MINUTE: (value) => sql`DATE_FORMAT(${value}, '%Y-%m-%dT%H:%i')`,
};

/** Whether a backslash escapes depends on the server's mode, so `!` does. */
const withBangEscapes = (pattern: string) =>
  pattern.replace(/\\(.)|!/gsu, (token, escaped = token) =>
    /[%_!]/.test(escaped) ? `!${escaped}` : escaped,
  );

const json: JsonFunctions = {
  document: (column) => column,
  at: (document, step) =>
    sql`JSON_EXTRACT(${document}, ${typeof step === 'number' ? `$[${step}]` : `$.${JSON.stringify(step)}`})`,
  isOfType: (document, type) =>
    type === 'number'
      ? sql`JSON_TYPE(${document}) IN ('INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL')`
      : sql`JSON_TYPE(${document}) = ${raw(`'${type.toUpperCase()}'`)}`,
  scalar(document, type) {
    const value = sql`JSON_UNQUOTE(${document})`;
    if (type === 'string') return toTheLetter(value);
    return type === 'number' ? sql`(${value} + 0e0)` : sql`(${value} = 'true')`;
  },
  whole: {
    size: (document) => sql`JSON_LENGTH(${document})`,
    someElement(array, alias, test) {
      // MySQL refuses a derived table's bare column here.
      const positions = sql`JSON_TABLE(JSON_EXTRACT(${array}, '$'), '$[*]' COLUMNS (n FOR ORDINALITY)) AS ${alias}`;
      const element = sql`JSON_EXTRACT(${array}, CONCAT('$[', ${alias}.n - 1, ']'))`;
      return sql`EXISTS (SELECT 1 FROM ${positions} WHERE ${test(element)})`;
    },
  },
};

/** MySQL and MariaDB. `timezone` is Sequelize's: the one in which it stores timestamps. */
export function mysql(name: string, quote: Dialect['quote'], timezone: string, driver: Driver): Dialect {
  const utc = timezone === '+00:00';
  let toUtc: ((value: Sql) => Sql) | undefined;
  function inUtc({ kind }: ValueType, value: Sql): Sql {
    if (utc || kind !== 'datetime') return value;
    toUtc ??= wallClockToUtc(timezone);
    return toUtc(value);
  }

  return {
    name,
    quote,
    sortsNulls: false,
    sortsWholeRows: true,
    // In a column that cannot be null, `IS NULL` finds the zero dates.
    isNull: (type, value) => (isTemporal(type) ? sql`${value} <=> NULL` : undefined),
    // Given `IS NULL` alone, MariaDB may read the nulls from their start.
    seekableTie: (value, bound, tie) => (bound ? undefined : sql`(${tie} OR ${value} < NULL)`),
    ...mysqlCatalogue,
    driver,
    images: mysqlImages(quote),
    session: mysqlSession,
    keyLookup: mysqlKeyLookup,
    writes: mysqlWrites,
    ...mysqlValues(quote, timezone),

    text: caseSensitive,
    double: (value) => sql`(${value} + 0e0)`,
    like(value, pattern, ignoreCase) {
      const [subject, wanted] = [caseSensitive(value), caseSensitive(sql`${withBangEscapes(pattern)}`)];
      return ignoreCase
        ? sql`LOWER(${subject}) LIKE LOWER(${wanted}) ESCAPE '!'`
        : sql`${subject} LIKE ${wanted} ESCAPE '!'`;
    },
    regexp: (value, pattern, ignoreCase) =>
      sql`${caseSensitive(value)} REGEXP ${(ignoreCase ? '(?i)' : '') + pattern}`,
    datePart: (type, value, part) =>
      dateParts[part]?.(inUtc(type, value)) ?? sql`${raw(part.toUpperCase())}(${inUtc(type, value)})`,
    dateBucket: (type, value, bucket) => ({ sql: dateBuckets[bucket](inUtc(type, value)), type: text }),
    sum: ({ kind }, value) => (kind === 'float' ? sql`SUM(${value} + 0e0)` : sql`SUM(${value})`),
    variance: (value) => sql`VAR_SAMP(${value} + 0e0)`,
    spatial: (_type, value, relation, geoJson) =>
      sql`${raw(`ST_${relation}`)}(${value}, ST_GeomFromGeoJSON(${geoJson}, 1, ST_SRID(${value}))) = 1`,
    json,
  };
}
