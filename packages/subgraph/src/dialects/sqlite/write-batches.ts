import { raw, sql } from '../../fragment.js';
import { nameInDatabase } from '../common/table-name.js';
import type { BatchDialect } from '../common/write-batches.js';

/** Of the table `m`. */
const hasNoTriggers = raw(`NOT EXISTS (
  SELECT 1 FROM (SELECT type, tbl_name FROM sqlite_master UNION ALL SELECT type, tbl_name FROM sqlite_temp_master)
  WHERE type = 'trigger' AND tbl_name = m.name COLLATE NOCASE)`);

/** A foreign key that names no column refers to the primary key. */
const referredColumn = raw(
  'coalesce(f."to", (SELECT name FROM pragma_table_info(f."table") WHERE pk = f.seq + 1))',
);

export const sqliteBatches: BatchDialect = {
  facts(table) {
    const name = nameInDatabase(table);
    const own = sql`sqlite_master AS m WHERE m.type = 'table' AND m.name = ${name} COLLATE NOCASE`;
    // ON CONFLICT has a row replace another, or be dropped, without an error.
    return sql`SELECT 'table' AS "0", lower(m.name) AS "1", m.sql LIKE 'CREATE TABLE%' AS "2",
        ${hasNoTriggers} AND m.sql NOT LIKE '%ON%CONFLICT%' AS "3" FROM ${own}
      UNION ALL SELECT 'reuses', NULL, NULL, NULL FROM ${own} AND m.sql NOT LIKE '%AUTOINCREMENT%'
      UNION ALL SELECT 'step', 1, NULL, NULL FROM pragma_table_info(${name}) WHERE pk > 0
        GROUP BY pk > 0 HAVING count(*) = 1 AND upper(min(type)) = 'INTEGER'
      UNION ALL SELECT 'unique', '', name, '' FROM pragma_table_info(${name}) WHERE pk > 0
      UNION ALL SELECT 'unique', i.name, c.name, CASE
          WHEN c.name IN (SELECT name FROM pragma_table_xinfo(${name}) WHERE hidden > 0) THEN '*'
          WHEN c.name IS NULL THEN s.sql
          WHEN i.partial THEN substr(s.sql, instr(upper(s.sql), 'WHERE') + 5) END
        FROM pragma_index_list(${name}) AS i JOIN pragma_index_info(i.name) AS c
        LEFT JOIN sqlite_master AS s ON s.name = i.name WHERE i."unique"
      UNION ALL SELECT 'refers', lower(f."table"), f."from", CASE
          WHEN (SELECT foreign_keys FROM pragma_foreign_keys)
            AND f.id NOT IN (SELECT id FROM pragma_foreign_key_list(${name}) WHERE seq > 0) THEN ${referredColumn} END
        FROM pragma_foreign_key_list(${name}) AS f
      UNION ALL SELECT 'default', name, dflt_value, NULL FROM pragma_table_info(${name}) WHERE dflt_value IS NOT NULL`;
  },
  foreignKeys: () => sql`SELECT lower(m.name) AS "0", lower(f."table") AS "1", ${referredColumn} AS "2",
      CASE f.on_delete WHEN 'CASCADE' THEN 'delete' WHEN 'SET NULL' THEN 'clear' ELSE 'refuse' END AS "3",
      f.on_delete <> 'SET DEFAULT' AND ${hasNoTriggers} AS "4"
    FROM sqlite_master AS m JOIN pragma_foreign_key_list(m.name) AS f WHERE m.type = 'table'`,
  outlivesErrors: true,
  hasDefaultKeyword: false,
  reportedKey: 'last',
  infersTypes: false,
  // Sequelize names them, and SQLite searches all the names for each one.
  mostParameters: 4000,
};
