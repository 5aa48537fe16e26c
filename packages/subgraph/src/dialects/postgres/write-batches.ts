import { join, raw, sql } from '../../fragment.js';
import type { Table } from '../../model/descriptions/description.js';
import { quotedTable } from '../../model/sequelize/internals.js';
import type { BatchDialect } from '../common/write-batches.js';

/** It is looked up by the session's search path, as the name in a statement is. */
const relation = ({ model }: Table) => sql`to_regclass(${quotedTable(model)})`;

/** Of the table `c`. Partitions and heirs have triggers of their own. */
const isPlain = raw(`c.relkind = 'r' AND NOT c.relhassubclass AND NOT row_security_active(c.oid)`);
const hasNoTriggers = raw(
  'NOT c.relhasrules AND NOT EXISTS (SELECT 1 FROM pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal)',
);

/**
 * A default or a check that calls a function of the application's may read any table, and a sequence that is
 * not the table's own may number the rows of another. Built-in functions have no entry in `pg_depend`.
 */
const callsNothing = raw(`NOT EXISTS (
  SELECT 1 FROM pg_depend d WHERE d.objid = ANY(
    ARRAY(SELECT oid FROM pg_attrdef WHERE adrelid = c.oid) || ARRAY(SELECT oid FROM pg_constraint WHERE conrelid = c.oid AND contype = 'c')
  ) AND d.classid = ANY(ARRAY['pg_attrdef', 'pg_constraint']::regclass[]) AND CASE d.refclassid
    WHEN 'pg_proc'::regclass THEN (SELECT probin IS NULL FROM pg_proc WHERE oid = d.refobjid)
    WHEN 'pg_class'::regclass THEN d.refobjid <> c.oid AND c.oid <> ALL(ARRAY(
      SELECT refobjid FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = d.refobjid))
  END)`);

/** A domain has a default and checks of its own, which can change without the table's changing. */
const hasNoDomains = raw(`NOT EXISTS (
  SELECT 1 FROM pg_attribute JOIN pg_type own ON own.oid = atttypid JOIN pg_type t ON t.oid IN (own.oid, own.typelem)
  WHERE attrelid = c.oid AND attnum > 0 AND t.typtype IN ('d', 'c'))`);

const columnName = (table: string, number: string) =>
  raw(`(SELECT attname::text FROM pg_attribute WHERE attrelid = ${table} AND attnum = ${number})`);

export const postgresBatches: BatchDialect = {
  facts: (table) => sql`SELECT 'table' AS "0", c.oid::text AS "1", (${isPlain})::int::text AS "2",
      (${hasNoTriggers} AND ${callsNothing} AND ${hasNoDomains})::int::text AS "3"
    FROM pg_class c WHERE c.oid = ${relation(table)}
    UNION ALL SELECT 'unique', indexrelid::text, ${columnName('indrelid', 'n')}, CASE
      WHEN indisexclusion OR (SELECT attgenerated <> '' FROM pg_attribute WHERE attrelid = indrelid AND attnum = n) THEN '*'
      ELSE concat(pg_get_expr(indexprs, indrelid), pg_get_expr(indpred, indrelid)) END
    FROM pg_index, unnest(indkey[0:indnkeyatts - 1]) AS n
    WHERE indrelid = ${relation(table)} AND (indisunique OR indisexclusion)
    UNION ALL SELECT 'refers', confrelid::text, ${columnName('conrelid', 'n')},
      CASE WHEN convalidated AND cardinality(conkey) = 1 THEN ${columnName('confrelid', 'confkey[1]')} END
    FROM pg_constraint, unnest(conkey) AS n WHERE conrelid = ${relation(table)} AND contype = 'f'
    UNION ALL SELECT 'default', attname::text, NULL, NULL FROM pg_attribute WHERE attrelid = ${relation(table)} AND atthasdef
    UNION ALL SELECT 'type', attname::text, typnamespace::regnamespace || '.' || quote_ident(typname), NULL
    FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
    WHERE attrelid = ${relation(table)} AND attnum > 0 AND typtype IN ('b', 'e') AND typelem = 0`,
  // Each trigger, rule, index, constraint, default and heir of a table has an entry that depends on it.
  factsVersion: (table) => sql`SELECT concat_ws(' ', current_database(), oid, xmin, row_security_active(oid),
      ARRAY(SELECT concat(objid, ':', xmin) FROM pg_depend WHERE refclassid = c.tableoid AND refobjid = c.oid),
      ARRAY(SELECT xmin FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0)) AS "0"
    FROM pg_class c WHERE oid = ${relation(table)}`,
  rowsFromLists(columns) {
    const cells = columns.map(({ type }, at) => raw(`c${at}::${type}`));
    const lists = columns.map(({ values }) => sql`${values}::text[]`);
    const names = raw(columns.map((_, at) => `c${at}`).join());
    return sql`SELECT ${join(cells)} FROM unnest(${join(lists)}) AS given (${names})`;
  },
  foreignKeys: (table) => sql`SELECT conrelid::text AS "0", confrelid::text AS "1",
      ${columnName('confrelid', 'n')} AS "2",
      CASE confdeltype WHEN 'c' THEN 'delete' WHEN 'n' THEN 'clear' ELSE 'refuse' END AS "3",
      (SELECT confdeltype <> 'd' AND NOT c.relhassubclass AND ${hasNoTriggers} FROM pg_class c WHERE c.oid = conrelid)::int::text AS "4"
    FROM pg_constraint, unnest(confkey) AS n WHERE contype = 'f' AND confrelid = ANY(ARRAY(
      WITH RECURSIVE reached (id) AS (
        SELECT ${relation(table)}::oid
        UNION SELECT conrelid FROM pg_constraint, reached WHERE confrelid = id AND confdeltype = 'c'
      ) SELECT id FROM reached))`,
  outlivesErrors: false,
  hasDefaultKeyword: true,
  infersTypes: true,
  // The protocol counts them in 16 bits, which some poolers take as signed.
  mostParameters: 30_000,
};
