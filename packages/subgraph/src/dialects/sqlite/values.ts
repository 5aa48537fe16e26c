import { join, raw, type Sql, sql } from '../../fragment.js';
import type { ValueType } from '../../model/descriptions/description.js';
import { bytesOfCell, isTimeOfDay } from '../../model/descriptions/stored-values.js';
import { isInteger, isNumeric, isTemporal } from '../../model/descriptions/value-types.js';
import { hasFourDigitYear, microsecondsOf } from '../../timestamps.js';
import { decodeBoolean, decodeJson, falseWords, isoFromUtc, timestampDecoder } from '../common/decode.js';
import type { Dialect, SelectExpression, ValueFunctions } from '../common/dialect.js';
import { keyRows, keyTableHead } from '../common/key-table.js';

/** The drivers round an integer past 2^53, so that comes as text. */
const unrounded = (value: Sql) =>
  sql`CASE WHEN ${value} BETWEEN -9007199254740991 AND 9007199254740991 THEN ${value} ELSE CAST(${value} AS TEXT) END`;

const unroundedDecimal = (value: Sql, otherwise = value) =>
  sql`IIF(typeof(${value}) = 'integer', ${unrounded(value)}, ${otherwise})`;

const isSequelizeForm = (text: string) => text.length === 30 && text.endsWith(' +00:00');

function decodeTimestamp(cell: unknown): string | Date {
  if (typeof cell !== 'string') return new Date(Number(cell));
  if (isSequelizeForm(cell)) return isoFromUtc(cell, 23);
  const iso = cell.replace(' ', 'T').replace(' ', '');
  return new Date(/T[\d:.]+$/.test(iso) ? `${iso}Z` : iso);
}

/** Text in `format` with six decimals. `strftime` would round them to three, so it is only given whole seconds. */
function withMicroseconds(value: Sql, format: string, point: number): Sql {
  const [pattern, at] = [raw(`'${format}'`), (offset: number) => raw(String(point + offset))];
  const rest = sql`substr(${value}, ${at(1)})`;
  const zone = sql`ltrim(${rest}, '0123456789')`;
  const seconds = sql`strftime(${pattern}, substr(${value}, 1, ${at(-1)}) || ${zone})`;
  const fraction = sql`substr(replace(${rest}, ${zone}, '') || '00000', 1, 6)`;
  return sql`IIF(substr(${value}, ${at(0)}, 1) = '.', ${seconds} || ${fraction}, strftime(${pattern}, ${value}) || '000000')`;
}

/** A timestamp is text in whichever form its writer chose, or a number of milliseconds. This is one form for all. */
function timestampText(value: Sql): Sql {
  const usual = sql`substr(${value}, 24) = ' +00:00' AND substr(${value}, 11, 1) = ' ' THEN substr(${value}, 1, 23) || '000'`;
  const text = sql`typeof(${value}) = 'text' THEN ${withMicroseconds(value, '%Y-%m-%d %H:%M:%S.', 20)}`;
  return sql`(CASE WHEN ${usual} WHEN ${text} ELSE strftime('%Y-%m-%d %H:%M:%f000', ${value} / 1000.0, 'unixepoch') END)`;
}

const falseValues = raw(`(0, '0', '', ${falseWords})`);

function comparable({ kind }: ValueType, value: Sql): Sql {
  if (kind === 'datetime') return timestampText(value);
  if (kind === 'boolean') return sql`(${value} NOT IN ${falseValues})`;
  return kind === 'time' ? withMicroseconds(value, '%H:%M:%S.', 9) : value;
}

/** A decimal is a float here, and is shown at its scale. A double has too few digits for a larger one to matter. */
const roundsTo = ({ kind, scale }: ValueType) =>
  kind === 'decimal' && scale !== undefined && scale < 15 ? Number(scale) : undefined;

function shown(type: ValueType, value: Sql): Sql {
  const scale = roundsTo(type);
  if (scale !== undefined)
    return sql`IIF(typeof(${value}) = 'real', ROUND(${value}, ${raw(String(scale))}), ${value} + 0)`;
  if (type.kind === 'uuid') return sql`lower(${value})`;
  if (type.kind === 'date') return sql`substr(${value}, 1, 10)`;
  if (type.kind === 'datetime' && !type.precise) return sql`substr(${timestampText(value)}, 1, 23)`;
  return comparable(type, value);
}

function bind(type: ValueType, value: unknown): Sql {
  if (isInteger(type)) return sql`CAST(${value} AS INTEGER)`;
  // SQLite's own reading of a fraction can be one bit off.
  if (type.kind === 'decimal')
    return sql`CAST(${/^-?\d+$/.test(String(value)) ? value : Number(value)} AS NUMERIC)`;
  if (type.kind === 'date') return sql`${String(value)}`;
  if (value instanceof Date)
    return sql`${value.toISOString().replace('T', ' ').replace('Z', microsecondsOf(value))}`;
  return type.kind === 'time' ? comparable(type, sql`${value}`) : sql`${value}`;
}

function read(type: ValueType, value: Sql): SelectExpression {
  switch (type.kind) {
    case 'integer':
    case 'bigint':
      return { sql: unrounded(value) };
    case 'decimal':
      return { sql: unroundedDecimal(value, shown(type, value)) };
    case 'boolean':
      return { sql: shown(type, value), decode: decodeBoolean };
    case 'date':
      return { sql: shown(type, value) };
    case 'datetime':
      return { sql: value, decode: timestampDecoder(type, decodeTimestamp, isSequelizeForm) };
    case 'json':
      return { sql: value, decode: decodeJson };
    default:
      return { sql: value };
  }
}

/** One parameter, however long the list. */
const isInJson = (value: Sql, list: string, type: 'INTEGER' | 'TEXT') =>
  sql`${value} IN (SELECT CAST(value AS ${raw(type)}) FROM json_each(${list}))`;

/** How values get in and out of SQLite, where any column may hold anything. */
export function sqliteValues(quote: Dialect['quote']): ValueFunctions {
  return {
    read,
    bind,
    holds(type, value) {
      if (isTemporal(type)) return hasFourDigitYear(value);
      if (type.kind === 'time') return isTimeOfDay(value);
      return type.kind !== 'decimal' || Number.isFinite(Number(value));
    },
    timestamp: (value) => sql`${value.toISOString().replace('T', ' ').replace('Z', ' +00:00')}`,
    endOfDay: (day) => sql`${`${day}~`}`,
    // Even a column that is declared as DATE may hold times. Told that they are rare, the planner seeks the bare day by
    // all the columns of an index. Without an index, the first equality lets it make one of the keys.
    isOnDay: (value, day) =>
      sql`(substr(${value}, 1, 10) = ${day} AND (${value} = ${day} OR likelihood(${value} > ${day}, 0.001) AND likelihood(${value} < ${day} || '~', 0.001)))`,
    comparable,
    shown,
    isTruthValue: (value, wanted) => sql`${value} ${raw(wanted ? 'NOT IN' : 'IN')} ${falseValues}`,
    rounded(type, value, operand) {
      const scale = roundsTo(type);
      return scale === undefined
        ? undefined
        : { sql: shown(type, value), margin: 10 ** -scale + Math.abs(Number(operand)) * 1e-15 };
    },
    isAnyOf(type, value, candidates) {
      if (isInteger(type)) return isInJson(value, `[${candidates.join(',')}]`, 'INTEGER');
      if (candidates.length > 100 && ['text', 'uuid'].includes(type.kind))
        return isInJson(value, JSON.stringify(candidates), 'TEXT');
      return sql`${comparable(type, value)} IN (${join(candidates.map((each) => bind(type, each)))})`;
    },
    exact(type, value) {
      if (type.kind === 'binary')
        return sql`IIF(typeof(${value}) = 'blob', '\\x' || hex(${value}), ${value})`;
      if (isInteger(type)) return unrounded(value);
      // JSON has no infinity.
      const infinite = sql`CASE ${value} WHEN 9e999 THEN '9e999' WHEN -9e999 THEN '-9e999' ELSE ${value} END`;
      return isNumeric(type) ? unroundedDecimal(value, infinite) : value;
    },
    bindExact(type, cell) {
      if (type.kind === 'binary') return sql`${bytesOfCell(cell)}`;
      // The plus leaves it to the column whether the two compare as numbers, as they are sorted.
      const isLarge = isNumeric(type) && /^-?(\d{16,19}|9e999)$/.test(String(cell));
      return isLarge ? sql`(+CAST(${cell} AS NUMERIC))` : sql`${cell}`;
    },
    converted(value, from, { type: to }) {
      if (!isInteger(to)) return isNumeric(from) ? sql`CAST(${value} AS TEXT)` : value;
      const digits = sql`IIF(${value} GLOB '-*', substr(${value}, 2), ${value})`;
      return sql`IIF(${digits} <> '' AND ${digits} NOT GLOB '*[^0-9]*', CAST(${value} AS NUMERIC), NULL)`;
    },
    compares: ({ kind }) => !['interval', 'array', 'range', 'hstore', 'geometry'].includes(kind),
    keyTableSize: 10_000,
    keyTable(table, columns, keys) {
      const rows = keyRows(bind, columns, keys).map((row) => sql`(${row})`);
      return sql`(${keyTableHead(quote, table, columns)} UNION VALUES ${join(rows)}) AS k`;
    },
  };
}
