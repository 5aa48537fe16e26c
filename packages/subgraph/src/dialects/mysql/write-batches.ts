import { raw, type Sql, sql } from '../../fragment.js';
import { withMethod } from '../common/stand-in.js';
import type { BatchDialect } from '../common/write-batches.js';
import { placeOf } from './catalogue.js';

/** The catalogue's columns have several collations, which a union cannot mix. */
const cells = (...values: (Sql | string)[]) =>
  values
    .map((value) => (typeof value === 'string' ? raw(value) : value))
    .map((value, at) => sql`CONVERT(${value} USING utf8mb4) COLLATE utf8mb4_bin AS ${raw(`\`${at}\``)}`)
    .reduce((list, cell) => sql`${list}, ${cell}`);

const idOf = (database: string, name: string) => `LOWER(CONCAT(${database}, '.', ${name}))`;

/** The catalogue hides a table's triggers from an account that may not make one. */
function seesTriggers(database: Sql, name: string): Sql {
  const isGranted = raw(
    `PRIVILEGE_TYPE = 'TRIGGER' AND GRANTEE = CONCAT('''', REPLACE(CURRENT_USER(), '@', '''@'''), '''')`,
  );
  return sql`(EXISTS (SELECT 1 FROM information_schema.USER_PRIVILEGES WHERE ${isGranted})
    OR EXISTS (SELECT 1 FROM information_schema.SCHEMA_PRIVILEGES WHERE ${isGranted} AND ${database} LIKE TABLE_SCHEMA)
    OR EXISTS (SELECT 1 FROM information_schema.TABLE_PRIVILEGES
      WHERE ${isGranted} AND TABLE_SCHEMA = ${database} AND TABLE_NAME = ${name}))`;
}

interface Preparing {
  execute(text: string, values: unknown[], callback: (...outcome: unknown[]) => void): unknown;
  unprepare(text: string): void;
}

const prepares = (connection: object): connection is Preparing => 'unprepare' in connection;

export const mysqlBatches: BatchDialect = {
  facts(table) {
    const { database, name } = placeOf(table);
    const own = sql`TABLE_SCHEMA = ${database} AND TABLE_NAME = ${name}`;
    // Outside strict mode, a null that fails an insert of one row only warns in an insert of several.
    const isQuiet = sql`@@sql_mode LIKE '%STRICT%' AND ${seesTriggers(database, name)}
      AND NOT EXISTS (SELECT 1 FROM information_schema.TRIGGERS
        WHERE EVENT_OBJECT_SCHEMA = ${database} AND EVENT_OBJECT_TABLE = ${name})
      AND NOT EXISTS (SELECT 1 FROM information_schema.COLUMNS WHERE ${own} AND COLUMN_DEFAULT LIKE '%nextval(%')`;
    const isComputed = sql`CASE WHEN COLUMN_NAME IS NULL OR COLUMN_NAME IN (SELECT COLUMN_NAME FROM information_schema.COLUMNS
      WHERE ${own} AND (GENERATION_EXPRESSION <> '' OR EXTRA LIKE '%on update%')) THEN '*' END`;
    const referred = `CASE WHEN @@foreign_key_checks AND COUNT(*) OVER (PARTITION BY CONSTRAINT_NAME) = 1
      THEN REFERENCED_COLUMN_NAME END`;
    // In the interleaved mode, the keys of one insert may have another's between them.
    const step = 'CASE WHEN @@innodb_autoinc_lock_mode < 2 THEN @@auto_increment_increment END';
    return sql`SELECT ${cells("'table'", idOf('TABLE_SCHEMA', 'TABLE_NAME'), "TABLE_TYPE = 'BASE TABLE' AND ENGINE = 'InnoDB'", isQuiet)}
      FROM information_schema.TABLES WHERE ${own}
      UNION ALL SELECT ${cells("'step'", step, 'NULL', 'NULL')}
      UNION ALL SELECT ${cells("'bytes'", '@@max_allowed_packet', 'NULL', 'NULL')}
      UNION ALL SELECT ${cells("'unique'", 'INDEX_NAME', 'COLUMN_NAME', isComputed)}
      FROM information_schema.STATISTICS WHERE ${own} AND NON_UNIQUE = 0
      UNION ALL SELECT ${cells("'refers'", idOf('REFERENCED_TABLE_SCHEMA', 'REFERENCED_TABLE_NAME'), 'COLUMN_NAME', referred)}
      FROM information_schema.KEY_COLUMN_USAGE WHERE ${own} AND REFERENCED_TABLE_NAME IS NOT NULL
      UNION ALL SELECT ${cells("'default'", 'COLUMN_NAME', 'NULL', 'NULL')}
      FROM information_schema.COLUMNS WHERE ${own} AND COLUMN_DEFAULT <> 'NULL'`;
  },
  // A cascade sets off no trigger here.
  foreignKeys(table) {
    const { database } = placeOf(table);
    const action =
      "CASE r.DELETE_RULE WHEN 'CASCADE' THEN 'delete' WHEN 'SET NULL' THEN 'clear' ELSE 'refuse' END";
    const [from, to] = [
      idOf('k.TABLE_SCHEMA', 'k.TABLE_NAME'),
      idOf('k.REFERENCED_TABLE_SCHEMA', 'k.REFERENCED_TABLE_NAME'),
    ];
    return sql`SELECT ${cells(from, to, 'k.REFERENCED_COLUMN_NAME', action, '1')}
      FROM information_schema.KEY_COLUMN_USAGE AS k JOIN information_schema.REFERENTIAL_CONSTRAINTS AS r
        ON r.CONSTRAINT_NAME = k.CONSTRAINT_NAME AND r.TABLE_NAME = k.TABLE_NAME
      WHERE k.TABLE_SCHEMA = ${database} AND r.CONSTRAINT_SCHEMA = ${database} AND k.REFERENCED_TABLE_NAME IS NOT NULL`;
  },
  outlivesErrors: true,
  hasDefaultKeyword: true,
  reportedKey: 'first',
  infersTypes: false,
  mostParameters: 30_000,
  // mysql2 would keep each one prepared, until the server refuses more.
  forOneUse: (connection) =>
    prepares(connection)
      ? withMethod(connection, 'execute', (...[text, values, callback]: Parameters<Preparing['execute']>) =>
          connection.execute(text, values, (error, ...outcome) => {
            if (!Object(error).fatal) connection.unprepare(text);
            callback(error, ...outcome);
          }),
        )
      : connection,
};
