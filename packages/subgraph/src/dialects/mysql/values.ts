import { defined } from '../../defined.js';
import { join, raw, type Sql, sql } from '../../fragment.js';
import type { ValueKind, ValueType } from '../../model/descriptions/description.js';
import { bytesOfCell, storedFormsOf } from '../../model/descriptions/stored-values.js';
import { datetime, isInteger, isTemporal } from '../../model/descriptions/value-types.js';
import { fromWallClock, toWallClock } from '../../model/sequelize/dates.js';
import { digitsOf, hasFourDigitYear } from '../../timestamps.js';
import { atOffset, clockChanges } from '../common/clock-changes.js';
import {
  decodeBoolean,
  decodeInteger,
  decodeJson,
  falseWords,
  isoFromUtc,
  timestampDecoder,
} from '../common/decode.js';
import type { ColumnComparison, Dialect, SelectExpression, ValueFunctions } from '../common/dialect.js';
import { keyRows, keyTableHead } from '../common/key-table.js';
import { wallClockAsShown } from './wall-clock.js';
import { amongYears, compareYears, isShort } from './years.js';

const asText = (value: Sql) => sql`CAST(${value} AS CHAR)`;

/** Without a length, MariaDB cuts a float's text short when it sorts or groups. */
const floatAsText = (value: Sql) => sql`CAST(${value} AS CHAR(64))`;

/** MySQL takes a bare parameter for a date if it can, and 09:00:00 for the day 2009-00-00. */
export const asTime = (text: string, decimals: number) =>
  sql`CAST(CAST(${text} AS CHAR) AS TIME(${raw(String(decimals))}))`;

const isZeroDate = (text: string) => text.startsWith('00', 5) || text.startsWith('00', 8);

/** Under MySQL's default mode a cast gives null for a zero date, which its digits as a number still equal. */
function asDateTime(text: string): Sql {
  if (/^\d{4}(-|$)/.test(text) && (text.length === 4 || isZeroDate(text)))
    return sql`CAST(${text.replace(/[-: ]/g, '')} AS DECIMAL(20, 6))`;
  // An offset can move the first or last timestamp out of the years that the database knows.
  if (!/^\d{4}-/.test(text)) return raw(text.startsWith('-') ? '0' : "TIMESTAMP'9999-12-31 23:59:59.999999'");
  return sql`CAST(${text} AS DATETIME(6))`;
}

/** The widest decimal type that has room for a value's whole digits, with no more decimals than `scale`. */
function decimalFor(value: unknown, scale = 30): Sql {
  const whole = Math.floor(Math.log10(Math.abs(Number(value)) + 1)) + 2;
  return raw(`DECIMAL(65, ${Math.max(0, Math.min(30, scale, 65 - whole))})`);
}

/** Left to the drivers, a number could lose digits, and bytes could be taken for text. */
function bindStored({ kind, scale }: ValueType, value: unknown): Sql {
  switch (kind) {
    case 'integer':
    case 'bigint':
      return sql`CAST(${String(value)} AS DECIMAL(20))`;
    case 'decimal':
      // A table of keys takes the most decimals that any key has, at the cost of whole digits.
      return sql`CAST(${String(value)} AS ${decimalFor(value, scale === 0 && /^-?\d+$/.test(String(value)) ? 0 : 30)})`;
    case 'float':
      return sql`CAST(${String(value)} AS DOUBLE)`;
    case 'datetime':
    case 'date':
      return asDateTime(String(value));
    case 'time':
      return asTime(String(value), 6);
    case 'binary':
      return Buffer.isBuffer(value) ? sql`UNHEX(${value.toString('hex')})` : sql`${value}`;
    default:
      return sql`${value}`;
  }
}

/** Repeats the last item up to the next of a few sizes, so that few statements have to be prepared. */
function padded<Item>(items: readonly Item[]): Item[] {
  const step = 2 ** Math.max(0, Math.ceil(Math.log2(items.length)) - 2);
  const extra = (step - (items.length % step)) % step;
  return [...items, ...new Array<Item>(extra).fill(defined(items.at(-1)))];
}

/** The planner knows this before it reads a row, so a test that depends on it can still use an index. */
const isNumberColumn = (value: Sql) => sql`COERCIBILITY(${value}) >= 5`;

/** For BIT, BINARY, ENUM and text. As a number, an ENUM would be its position. */
const isTrueAsBytes = (value: Sql) =>
  sql`TRIM(BOTH x'00' FROM CAST(${value} AS BINARY)) NOT IN ('', '0', ${raw(falseWords)})`;

export const truthOf = (value: Sql) =>
  sql`IF(${isNumberColumn(value)}, ${value} <> 0, ${isTrueAsBytes(value)})`;

/** A four-byte float is printed with six digits. */
const asPrinted = (value: Sql) => sql`CAST(${floatAsText(value)} AS DOUBLE)`;

/** Null for a zero date. sequelize-auto declares a YEAR as a DATE, which is then the start of that year. */
function calendarValue(value: Sql, cast: string): Sql {
  const year = sql`CAST(MAKEDATE(NULLIF(${value} + 0, 0), 1) AS ${raw(cast)})`;
  const isWhole = sql`MONTH(${value}) * DAYOFMONTH(${value}) > 0`;
  return sql`(CASE WHEN CHAR_LENGTH(${value}) = 4 THEN ${year} WHEN ${isWhole} THEN CAST(${value} AS ${raw(cast)}) END)`;
}

/** The same text for a cell, with at least a day, an hour, a minute and a second. */
function calendarText(cell: unknown): string | null {
  const text = String(cell);
  if (text.length === 4) return text === '0000' ? null : `${text}-01-01 00:00:00`;
  if (isZeroDate(text)) return null;
  return text.length === 10 ? `${text} 00:00:00` : text;
}

function shown({ kind, precise }: ValueType, value: Sql): Sql {
  switch (kind) {
    case 'boolean':
      return truthOf(value);
    case 'float':
      return asPrinted(value);
    case 'uuid':
      return sql`LOWER(${value})`;
    case 'date':
      return calendarValue(value, 'DATE');
    case 'datetime': {
      const whole = calendarValue(value, 'DATETIME(6)');
      return precise ? whole : sql`(${whole} - INTERVAL MICROSECOND(${whole}) % 1000 MICROSECOND)`;
    }
    default:
      return value;
  }
}

function comparable(type: ValueType, value: Sql): Sql {
  // Beside a YEAR, the number 24 would mean 2024.
  if (type.year) return sql`(${value} + 0)`;
  return type.single || type.kind === 'boolean' ? shown(type, value) : value;
}

/** This compares faster than a decimal, by more than the test for years costs. */
const asSigned = (_type: ValueType, value: unknown) => sql`CAST(${String(value)} AS SIGNED)`;

const mayBeYear = ({ kind, year }: ValueType) => kind === 'integer' && !year;

function holds(type: ValueType, value: unknown): boolean {
  if (isTemporal(type)) return hasFourDigitYear(value);
  if (type.kind === 'time') return Math.abs(Number.parseInt(String(value), 10)) <= 838;
  return type.kind !== 'decimal' || Math.abs(Number(value)) <= 1e65;
}

/** How values get in and out of MySQL and MariaDB. `timezone` is Sequelize's, in which it stores timestamps. */
export function mysqlValues(quote: Dialect['quote'], timezone: string): ValueFunctions {
  const utc = timezone === '+00:00';
  const changes = clockChanges(timezone);
  let asShown: ((value: Sql) => Sql) | undefined;
  const decodeTimestamp = (cell: unknown) => {
    const text = calendarText(cell);
    return text && (utc ? isoFromUtc(text, text.length) : fromWallClock(text, timezone, 'mysql'));
  };
  // As text, these read the same through either driver, whatever its options.
  const selectExpressions: Partial<Record<ValueKind, (value: Sql, type: ValueType) => SelectExpression>> = {
    bigint: (value) => ({ sql: asText(value), decode: decodeInteger }),
    decimal: (value) => ({ sql: asText(value) }),
    float: (value) => ({ sql: floatAsText(value), decode: Number }),
    boolean: (value) => ({ sql: truthOf(value), decode: decodeBoolean }),
    datetime: (value, type) => ({
      sql: asText(value),
      decode: timestampDecoder(
        type,
        decodeTimestamp,
        (text, decoded) =>
          /:\d\d:\d\d(\.0+)?$/.test(text) && !(decoded instanceof Date && changes.near(decoded)),
      ),
    }),
    date: (value) => ({ sql: asText(value), decode: (cell) => calendarText(cell)?.slice(0, 10) ?? null }),
    time: (value) => ({ sql: asText(value) }),
    json: (value) => ({ sql: asText(value), decode: decodeJson }),
    geometry: (value) => ({ sql: asText(sql`ST_AsGeoJSON(${value})`), decode: decodeJson }),
  };
  const bind = (type: ValueType, value: unknown) =>
    bindStored(type, value instanceof Date ? toWallClock(value, timezone) : value);
  const formsOf = (type: ValueType, value: unknown) =>
    value instanceof Date ? changes.spellings(value) : storedFormsOf(type, value);

  function isAnyOf(type: ValueType, value: Sql, candidates: readonly unknown[]): Sql {
    const small = isInteger(type) && candidates.every((each) => typeof each === 'number');
    const list = padded<unknown>(
      small
        ? candidates
        : candidates
            .flatMap((each) => (each instanceof Date ? changes.spellings(each) : [each]))
            .map((each) => bind(type, each)),
    );
    const plain = sql`${comparable(type, value)} IN (${join(list)})`;
    return mayBeYear(type) ? amongYears(plain, value, candidates) : plain;
  }

  function compare({ type, value, symbol, operand, usual }: ColumnComparison): Sql | undefined {
    if (mayBeYear(type))
      return compareYears(usual(isShort(operand) ? asSigned : bind), value, symbol, operand);
    const change = operand instanceof Date && changes.near(operand);
    if (!change) return undefined;
    // A key that was written in the second of two equal hours must still find its row.
    if (type.precise && symbol === '=' && digitsOf(operand).length <= 3)
      return isAnyOf(type, value, [operand]);
    const [early, late] = [change.before, change.after].map((offset) =>
      usual((_, date) => bind(type, date instanceof Date ? atOffset(date, offset) : date)),
    );
    const boundary = bind(type, change.boundary);
    return sql`(${value} < ${boundary} AND ${early} OR ${value} >= ${boundary} AND ${late})`;
  }

  return {
    read: (type, value) => selectExpressions[type.kind]?.(value, type) ?? { sql: value },
    bind,
    holds,
    timestamp: (value) => bind(datetime, value),
    endOfDay: (day) => asDateTime(`${day} 23:59:59.999999`),
    isOnDay: (value, day) =>
      sql`(${value} = ${day} OR ${value} > ${day} AND ${value} <= ADDTIME(CAST(${day} AS DATETIME(6)), '23:59:59.999999'))`,
    compare,
    comparable,
    shown(type, value) {
      if (utc || type.kind !== 'datetime') return shown(type, value);
      asShown ??= wallClockAsShown(timezone);
      return asShown(shown(type, value));
    },
    isShown: (type, value) =>
      isTemporal(type) ? sql`${calendarValue(value, 'DATE')} IS NOT NULL` : undefined,
    isTruthValue(value, wanted) {
      const [number, bytes] = [sql`${value} ${raw(wanted ? '<>' : '=')} 0`, isTrueAsBytes(value)];
      const isNumber = isNumberColumn(value);
      return sql`(${isNumber} AND ${number} OR NOT ${isNumber} AND (${bytes}) = ${raw(wanted ? '1' : '0')})`;
    },
    rounded({ kind }, value, operand) {
      const margin = Math.abs(Number(operand)) * 1e-5;
      if (kind === 'float') return { sql: asPrinted(value), margin };
      return kind === 'decimal'
        ? { sql: sql`CAST(${asText(value)} AS ${decimalFor(operand)})`, margin }
        : undefined;
    },
    isAnyOf,
    exact({ kind }, value) {
      if (kind === 'binary') return sql`CONCAT(CHAR(92 USING ascii), 'x', HEX(${value}))`;
      if (kind === 'float') return floatAsText(sql`${value} + 0e0`);
      // The sum has all the digits of a column that is really a float.
      return kind === 'decimal' ? sql`CAST(${value} + 0 AS CHAR(70))` : asText(value);
    },
    bindExact(type, cell) {
      if (type.kind === 'boolean') return sql`${Number(cell)}`;
      return bindStored(type, type.kind === 'binary' ? bytesOfCell(cell) : cell);
    },
    converted(value, from, { type: to }) {
      if (isInteger(from) || from.kind === 'decimal') return sql`CONCAT(${value})`;
      if (to.kind === 'decimal')
        return sql`(CASE WHEN ${value} REGEXP '^[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)$' THEN CAST(${value} AS DECIMAL(65, 20)) END)`;
      // Like a parameter, and unlike a column, this gives way to the collation of what it is compared with.
      if (!isInteger(to)) return sql`JSON_UNQUOTE(JSON_QUOTE(CONVERT(${value} USING utf8mb4)))`;
      return sql`(CASE WHEN ${value} REGEXP '^-?[0-9]{1,20}$' THEN CAST(${value} AS DECIMAL(20)) END)`;
    },
    compares: ({ kind }) => !['interval', 'array', 'range', 'hstore'].includes(kind),
    keyTableSize: 2000,
    keyTable(table, columns, keys) {
      const rows = keyRows(bind, columns, keys, formsOf).map((row) => sql`SELECT ${row}`);
      return sql`(${join([keyTableHead(quote, table, columns), ...rows], ' UNION ')}) AS k`;
    },
  };
}
