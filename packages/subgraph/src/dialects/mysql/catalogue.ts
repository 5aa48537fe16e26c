/** Asks the information schema what a table really is. */
import { join, raw, type Sql, sql } from '../../fragment.js';
import type { Column, Table } from '../../model/descriptions/description.js';
import { quotedTable } from '../../model/sequelize/internals.js';

/** A table's database and name. The `mariadb` dialect takes a schema for a database, and `mysql` for a prefix. */
export function placeOf({ model }: Table) {
  const [name = '', database] = quotedTable(model).slice(1, -1).split('`.`').reverse();
  return { name, database: database === undefined ? raw('DATABASE()') : sql`${database}` };
}

/** A view of the information schema, and the start of a `WHERE` that keeps one table's rows. */
function entriesOf(view: string, table: Table): Sql {
  const { database, name } = placeOf(table);
  return sql`information_schema.${raw(view)} WHERE TABLE_SCHEMA = ${database} AND TABLE_NAME = ${name}`;
}

const findOfType = (types: string) => (table: Table, column: Column) =>
  sql`SELECT 1 FROM ${entriesOf('COLUMNS', table)} AND COLUMN_NAME = ${column.name} AND DATA_TYPE IN (${raw(types)})`;

export const mysqlCatalogue = {
  findOrdinal: findOfType("'enum', 'set'"),
  findDayOnly: findOfType("'date'"),
  findPrimaryKey(table: Table): Sql {
    const names = table.identity.map(({ name }) => name);
    return sql`SELECT COUNT(*) FROM ${entriesOf('STATISTICS', table)} AND INDEX_NAME = 'PRIMARY'
        HAVING COUNT(*) = ${names.length} AND SUM(COLUMN_NAME IN (${join(names)})) = COUNT(*)`;
  },
};
