import { raw, type Sql, sql } from '../../fragment.js';
import type { Column, Table, ValueType } from '../../model/descriptions/description.js';
import { quotedTable } from '../../model/sequelize/internals.js';
import type { DatePart, Dialect, JsonFunctions } from '../common/dialect.js';
import { postgresDriver } from './driver.js';
import { postgresKeyLookup } from './key-lookup.js';
import { postgresImages } from './row-images.js';
import { postgresSession } from './session.js';
import { isAtInstant, withSkippedTimes } from './skipped-times.js';
import { postgresTextTrial } from './try-texts.js';
import { postgresValues } from './values.js';
import { postgresWrites } from './writes.js';

const fields: Partial<Record<DatePart, string>> = { isoWeekDay: 'isodow', weekDay: 'dow' };

function inUtc({ kind }: ValueType, value: Sql): Sql {
  if (kind === 'datetime') return sql`(${value}::timestamptz AT TIME ZONE 'UTC')`;
  return kind === 'date' ? sql`${value}::timestamp` : value;
}

const json: JsonFunctions = {
  document: (column) => sql`${column}::jsonb`,
  at: (document, step) => sql`(${document} -> ${step}::${raw(typeof step === 'number' ? 'int' : 'text')})`,
  isOfType: (document, type) => sql`jsonb_typeof(${document}) = ${raw(`'${type}'`)}`,
  scalar: (document, type) =>
    type === 'string'
      ? sql`(${document} #>> '{}') COLLATE "C"`
      : sql`${document}::${raw(type === 'number' ? 'float8' : 'boolean')}`,
  compare: (document, operator, operand) =>
    sql`${document} ${raw(operator)} ${JSON.stringify(operand)}::jsonb`,
  whole: {
    size: (document) =>
      sql`(CASE jsonb_typeof(${document}) WHEN 'array' THEN jsonb_array_length(${document}) WHEN 'object' THEN (SELECT COUNT(*) FROM jsonb_object_keys(${document})) END)`,
    someElement: (array, alias, test) =>
      sql`EXISTS (SELECT 1 FROM jsonb_array_elements(CASE WHEN jsonb_typeof(${array}) = 'array' THEN ${array} END) AS ${alias} WHERE ${test(sql`${alias}.value`)})`,
  },
};

/** Under the collation "C", only ASCII letters would have another case. */
const foldable = (value: Sql) => sql`(${value}::text COLLATE "default")`;

const onTheGlobe = { Contains: 'ST_Covers', Within: 'ST_CoveredBy', Intersects: 'ST_Intersects' };

export function postgres(quote: Dialect['quote'], timezone: string): Dialect {
  /** A type is known by its output function, which a domain shares with the type that it is based on. */
  const findOfType = (outputs: string) => (table: Table, column: Column) =>
    sql`
    SELECT 1 FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
    WHERE attrelid = to_regclass(${quotedTable(table.model)}) AND attname = (parse_ident(${quote(column.name)}))[1]
      AND typoutput::text IN (${raw(outputs)})`;
  const clocksChange = !/^([-+]|(Etc\/)?(UTC|GMT))/.test(timezone);
  const values = postgresValues(quote);
  return {
    name: 'PostgreSQL',
    quote,
    knowsUuids: true,
    sortsNulls: true,
    seeksByWholeOrder: true,
    // Given `=`, the planner drops the sort key from the order, and may then search the rest of the primary key.
    seekableTie: (value, bound) => bound && sql`${value} BETWEEN ${bound} AND ${bound}`,
    driver: postgresDriver(quote),
    images: postgresImages,
    session: postgresSession,
    keyLookup: postgresKeyLookup,
    writes: postgresWrites,
    findIndex: (table, column) => sql`
      SELECT 1 FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
      WHERE indrelid = to_regclass(${quotedTable(table.model)}) AND attname = (parse_ident(${quote(column.name)}))[1]`,
    findDayOnly: findOfType("'date_out'"),
    findPadded: findOfType("'bpcharout'"),
    findUnpadded: findOfType("'varcharout', 'textout'"),
    // The equality is for a hash join, and the range for an index of text. In any collation a space sorts before a digit.
    isEqualUnpadded: (value, key) =>
      sql`(${value}::bpchar = ${key}::bpchar AND ${value} BETWEEN rtrim(${key}) AND rtrim(${key}) || ' 0')`,
    ...(clocksChange && { findZoneless: findOfType("'timestamp_out'"), isAtInstant }),
    ...postgresTextTrial(quote),
    ...(clocksChange ? withSkippedTimes(values, timezone) : values),

    text: (value) => sql`${value}::text`,
    double: (value) => sql`${value}::float8`,
    like: (value, pattern, ignoreCase) =>
      ignoreCase ? sql`${foldable(value)} ILIKE ${pattern}` : sql`${value}::text LIKE ${pattern}`,
    regexp: (value, pattern, ignoreCase) =>
      ignoreCase ? sql`${foldable(value)} ~* ${pattern}` : sql`${value}::text ~ ${pattern}`,
    datePart(type, value, part) {
      const field = sql`floor(EXTRACT(${raw(fields[part] ?? part)} FROM ${inUtc(type, value)}))`;
      return part === 'weekDay' ? sql`(${field} + 1)` : field;
    },
    dateBucket(type, value, bucket) {
      const start = sql`date_trunc(${raw(`'${bucket}'`)}, ${inUtc(type, value)})`;
      return { sql: type.kind === 'date' ? sql`${start}::date` : sql`(${start} AT TIME ZONE 'UTC')`, type };
    },
    sum: ({ kind }, value) => (kind === 'float' ? sql`SUM(${value}::float8)` : sql`SUM(${value})`),
    variance: (value) => sql`var_samp(${value})::float8`,
    spatial({ geography, srid }, value, relation, geoJson) {
      const shape = sql`ST_GeomFromGeoJSON(${geoJson}::text)`;
      if (geography && relation !== 'Equals')
        return sql`${raw(onTheGlobe[relation])}(${value}, ${shape}::geography)`;
      const system = srid === undefined ? sql`ST_SRID(${value})` : raw(String(Number(srid)));
      return sql`${raw(`ST_${relation}`)}(${value}::geometry, ST_SetSRID(${shape}, ${system}))`;
    },
    json,
  };
}
