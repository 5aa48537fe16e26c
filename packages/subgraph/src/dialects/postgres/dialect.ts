import { raw, type Sql, sql } from '../../fragment.js';
import type { ValueType } from '../../model/descriptions/description.js';
import { quotedTable } from '../../model/sequelize/internals.js';
import type { DatePart, Dialect, JsonFunctions } from '../common/dialect.js';
import { postgresDriver } from './driver.js';
import { postgresKeyLookup } from './key-lookup.js';
import { postgresImages } from './row-images.js';
import { postgresSession } from './session.js';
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
  whole: {
    compare: (document, operator, operand) =>
      sql`${document} ${raw(operator)} ${JSON.stringify(operand)}::jsonb`,
  },
};

/** Under the collation "C", only ASCII letters would have another case. */
const foldable = (value: Sql) => sql`(${value}::text COLLATE "default")`;

const onTheGlobe = { Contains: 'ST_Covers', Within: 'ST_CoveredBy', Intersects: 'ST_Intersects' };

export function postgres(quote: Dialect['quote']): Dialect {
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
    findDayOnly: (table, column) => sql`
      SELECT 1 FROM pg_attribute
      WHERE attrelid = to_regclass(${quotedTable(table.model)}) AND attname = (parse_ident(${quote(column.name)}))[1]
        AND atttypid = 'date'::regtype`,
    ...postgresTextTrial(quote),
    ...postgresValues(quote),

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
