import { join, raw, type Sql, sql } from '../../fragment.js';
import type { ValueKind, ValueType } from '../../model/descriptions/description.js';
import { isTimeOfDay } from '../../model/descriptions/stored-values.js';
import { datetime, isInteger, isTemporal } from '../../model/descriptions/value-types.js';
import { quotedTable } from '../../model/sequelize/internals.js';
import { expectRecord } from '../../narrow.js';
import { isoText, SpeltDay, toInfinite, withEra, withoutEra } from '../../timestamps.js';
import { falseTexts, falseWords, isoFromUtc, timestampDecoder } from '../common/decode.js';
import type { Dialect, SelectExpression, ValueFunctions } from '../common/dialect.js';

/** Other parameters take the type of what they are compared with, be that citext or an enum. */
const casts: Partial<Record<ValueKind, string>> = {
  integer: 'bigint',
  bigint: 'bigint',
  decimal: 'numeric',
  datetime: 'timestamptz',
  date: 'date',
  boolean: 'boolean',
};

interface Bound {
  readonly value: unknown;
  readonly inclusive: boolean;
}

function rangeLiteral([lower, upper]: readonly Bound[]): string {
  if (!lower || !upper) return 'empty';
  const end = ({ value }: Bound) => (value === null ? '' : JSON.stringify(value));
  return `${lower.inclusive ? '[' : '('}${end(lower)},${end(upper)}${upper.inclusive ? ']' : ')'}`;
}

function parameter({ kind, element }: ValueType, value: unknown): unknown {
  if (kind === 'array' && element && Array.isArray(value))
    return value.map((each) => parameter(element, each));
  if (value instanceof Date) return withEra(isoText(value));
  return kind === 'date' && (typeof value === 'string' || value instanceof SpeltDay)
    ? withEra(String(value))
    : value;
}

/** The planner drops the second branch, which only sets the type: a decimal then equals a column of `real`. */
const typedLike = (bound: Sql, other: Sql) => sql`(CASE WHEN TRUE THEN ${bound} ELSE ${other} END)`;

function bind(type: ValueType, value: unknown, beside?: Sql): Sql {
  const { kind } = type;
  if (kind === 'range') return sql`${rangeLiteral(value as Bound[])}`;
  if (kind === 'hstore') {
    return sql`hstore(${Object.keys(expectRecord(value))}::text[], ${Object.values(expectRecord(value))}::text[])`;
  }
  const cast = casts[kind];
  const bound = cast ? sql`${parameter(type, value)}::${raw(cast)}` : sql`${parameter(type, value)}`;
  return kind === 'decimal' && beside ? typedLike(bound, beside) : bound;
}

const isInt4 = (value: unknown) => typeof value === 'number' && (value | 0) === value;

function arrayOf(type: ValueType, values: readonly unknown[]): Sql {
  const cast = casts[type.kind];
  if (cast === 'bigint') {
    // The column's own width lets PostgreSQL hash the list where there is no index.
    const width = type.kind === 'integer' && values.every(isInt4) ? 'int' : cast;
    return sql`${`{${values.join(',')}}`}::${raw(width)}[]`;
  }
  return cast ? sql`${values.map((value) => parameter(type, value))}::${raw(cast)}[]` : sql`${values}`;
}

function decodeTimestamp(cell: unknown): string | Date {
  const text = String(cell);
  if (text.endsWith('+00') && text[4] === '-') return isoFromUtc(text, text.length - 3);
  // An offset can move the first or last timestamp out of four-digit years, and old ones have seconds.
  const [, local, sign = '+', hours, minutes = '00', seconds = '0'] =
    /^(.* .*)([-+])(\d\d)(?::(\d\d))?(?::(\d\d))?$/.exec(withoutEra(text)) ?? [];
  if (!local) return text;
  const time = Date.parse(`${local.replace(' ', 'T')}${sign}${hours}:${minutes}`);
  return new Date(time - Number(sign + seconds) * 1000);
}

const decodeDay = (cell: unknown) => (String(cell).length === 10 ? cell : withoutEra(String(cell)));

/** Sequelize writes milliseconds, four-digit years, and offsets of whole minutes. */
const isUsual = (text: string) => /^\d{4}-\S* [\d:]+(\.\d{1,3})?[-+]\d\d(:\d\d)?$/.test(text);

/** A boolean attribute may stand for a number, text or bits. Only an untyped 0 or 1 compares with them all. */
function truthOf(value: Sql): Sql {
  // The planner works this out, so that for a real boolean only the column is left, and its index serves.
  const isBoolean = sql`${typedLike(raw("'1'"), value)}::text = 'true'`;
  const isTrueAsText = sql`btrim(${value}::text, '0. ') NOT IN ('', ${raw(falseWords)})`;
  return sql`(CASE WHEN ${isBoolean} THEN ${value} = '1' ELSE ${isTrueAsText} END)`;
}

function decodeTruth(cell: unknown): boolean {
  if (typeof cell === 'boolean') return cell;
  const text = String(cell).replace(/^[0. ]+|(?<![0. ])[0. ]+$/g, '');
  return text !== '' && !falseTexts.includes(text);
}

function read(type: ValueType, value: Sql): SelectExpression {
  if (type.kind === 'boolean') return { sql: value, decode: decodeTruth };
  if (type.kind === 'datetime')
    return {
      sql: sql`${value}::timestamptz::text`,
      decode: timestampDecoder(type, decodeTimestamp, isUsual),
    };
  if (type.kind === 'date') return { sql: sql`${value}::date::text`, decode: decodeDay };
  // The driver would read these as floats.
  return { sql: type.element?.kind === 'decimal' ? sql`${value}::text[]` : value };
}

/** An infinite bound is shown as none. */
function shownRange(element: ValueType, range: Sql): Sql {
  const [lower, upper] = ['lower', 'upper'].map((end) => {
    const bound = sql`${raw(end)}(${range})`;
    return sql`CASE WHEN isfinite(${bound}) THEN ${shown(element, bound)} END`;
  });
  const brackets = sql`CASE WHEN lower_inc(${range}) THEN '[' ELSE '(' END || CASE WHEN upper_inc(${range}) THEN ']' ELSE ')' END`;
  return sql`(CASE WHEN NOT isempty(${range}) THEN tstzrange(${lower}, ${upper}, ${brackets}) ELSE ${range} END)`;
}

const uuidPattern = raw("'^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$'");

/** As for a boolean, the planner leaves only the column if that is a real `uuid`, which prints with hyphens. */
function asUuid(value: Sql): Sql {
  const isUuid = sql`${typedLike(raw(`'${'0'.repeat(32)}'`), value)}::text LIKE '%-%'`;
  return sql`(CASE WHEN ${isUuid} OR ${value}::text ~* ${uuidPattern} THEN ${value}::uuid END)`;
}

function shown(type: ValueType, value: Sql): Sql {
  if (type.kind === 'uuid') return asUuid(value);
  if (type.kind === 'boolean') return truthOf(value);
  if (type.kind === 'date') return sql`${value}::date`;
  if (type.kind === 'datetime' && !type.precise)
    return sql`date_trunc('milliseconds', ${value}::timestamptz)`;
  if (type.element?.kind !== 'datetime') return value;
  if (type.kind === 'range') return shownRange(type.element, sql`${value}::text::tstzrange`);
  const each = sql`SELECT ${shown(type.element, raw('element'))} FROM unnest(${value}) AS element`;
  return sql`(CASE WHEN ${value} IS NOT NULL THEN ARRAY(${each}) END)`;
}

export function postgresValues(quote: Dialect['quote']): ValueFunctions {
  return {
    read,
    bind,
    holds({ kind }, value) {
      if (kind === 'time') return isTimeOfDay(value);
      const isDated = (kind === 'datetime' || kind === 'date') && !toInfinite(value);
      return !isDated || new Date(value instanceof Date ? value : String(value)).getUTCFullYear() > -4713;
    },
    timestamp: (value) => bind(datetime, value),
    endOfDay: (day) => sql`${withEra(`${day} 23:59:59.999999`)}::timestamp`,
    // The equality is what a hash join, and the later columns of an index, can use.
    isOnDay: (value, day) =>
      sql`(${value}::date = ${day} AND ${value} BETWEEN ${day} AND ${day} + time '23:59:59.999999')`,
    comparable: (type, value) => (type.element || type.kind === 'boolean' ? shown(type, value) : value),
    shown,
    isAnyOf(type, value, candidates) {
      const list = arrayOf(type, candidates);
      if (type.kind === 'boolean') return sql`${truthOf(value)} = ANY(${list})`;
      return sql`${value} = ANY(${type.kind === 'decimal' ? typedLike(list, sql`ARRAY[${value}]`) : list})`;
    },
    exact: (_type, value) => sql`${value}::text`,
    // Uncast, it is read as whatever the column really is.
    bindExact: (type, cell) =>
      isTemporal(type) || type.kind === 'decimal' ? sql`${cell}` : bind(type, cell),
    converted(value, from, { name, type }, { model }) {
      if (from.kind === type.kind && !type.values) return value;
      const text = sql`${value}::text`;
      if (isInteger(type)) {
        const fits = sql`${text}::numeric BETWEEN -9223372036854775808 AND 9223372036854775807`;
        return sql`(CASE WHEN ${text} !~ '^-?[0-9]{1,20}$' THEN NULL WHEN ${fits} THEN ${text}::bigint END)`;
      }
      if (type.kind === 'decimal')
        return sql`(CASE WHEN length(${text}) < 1000 AND ${text} ~ '^[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)$' THEN ${text}::numeric END)`;
      if (type.kind === 'text') return text;
      const valid = type.values
        ? sql`${text} = ANY(${[...type.values.values()]}::text[])`
        : sql`${text} ~* ${uuidPattern}`;
      // This casts to the column's real type, whose name is not known here, so that its index serves.
      const row = raw(`(SELECT seqfed_row FROM ${quotedTable(model)} AS seqfed_row LIMIT 0)`);
      const cast = sql`(jsonb_populate_record(${row}, jsonb_build_object((parse_ident(${quote(name)}))[1], ${text}))).${raw(quote(name))}`;
      return sql`(CASE WHEN ${valid} THEN ${cast} END)`;
    },
    compares: () => true,
    keyTableSize: 10_000,
    keyTable(table, columns, keys) {
      const lists = columns.map(({ type, name }, index) => {
        const list = arrayOf(
          type,
          keys.map(({ values }) => values[index]),
        );
        if (casts[type.kind] && type.kind !== 'decimal') return list;
        // The second operand is never evaluated. It only gives the parameter the column's real type.
        return sql`COALESCE(${list}, ARRAY(SELECT ${raw(`${quote(name)} FROM ${quotedTable(table.model)}`)} LIMIT 0))`;
      });
      const keyIndexes = sql`${`{${keys.map(({ keyIndex }) => keyIndex).join(',')}}`}::int[]`;
      const names = raw(columns.map((_, index) => `k${index}`).join(', '));
      return sql`unnest(${keyIndexes}, ${join(lists)}) AS k (slot, ${names})`;
    },
  };
}
