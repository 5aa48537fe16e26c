// Sequelize's describeTable and showIndex miss materialized views, partitioned tables and generated columns,
// and on SQLite fail at an index on an expression. So each database's own catalog is asked.
import { type Model, type ModelStatic, QueryTypes } from 'sequelize';
import { quotedTable } from '#subgraph/tooling';

/** A column as the database has it. */
export interface StoredColumn {
  readonly name: string;
  /** As SQL spells it. An enum is `enum('a','b')`. */
  readonly type: string;
  readonly nullable: boolean;
  /** The database gives it a value if an insert does not. */
  readonly filled: boolean;
  /** It is the first column of an index. */
  readonly indexed: boolean;
}

export interface StoredTable {
  readonly isView: boolean;
  readonly columns: readonly StoredColumn[];
  /** Finds a column as the database would, which may be without regard to case. */
  column(name: string): StoredColumn | undefined;
}

type CatalogRow = Readonly<Record<string, unknown>>;
type CatalogQuery = (sql: string, replacements?: CatalogRow) => Promise<CatalogRow[]>;
/** Gives a row for each column, with the members of `StoredColumn` and `isView`. */
type CatalogReader = (select: CatalogQuery, quoted: string) => Promise<CatalogRow[]>;

const postgres: CatalogReader = (select, table) =>
  select(
    `SELECT attname AS name, NOT attnotnull AS nullable, atthasdef OR attidentity <> '' AS filled,
      relkind NOT IN ('r', 'p') AS "isView",
      CASE typtype
        WHEN 'd' THEN format_type(typbasetype, typtypmod)
        WHEN 'e' THEN (SELECT 'enum(' || string_agg(quote_literal(enumlabel), ',') || ')' FROM pg_enum WHERE enumtypid = atttypid)
        ELSE format_type(atttypid, atttypmod) END AS type,
      EXISTS (SELECT 1 FROM pg_index WHERE indrelid = attrelid AND indkey[0] = attnum AND indisvalid) AS indexed
    FROM pg_attribute JOIN pg_class ON pg_class.oid = attrelid JOIN pg_type ON pg_type.oid = atttypid
    WHERE attrelid = to_regclass(:table) AND attnum > 0 AND NOT attisdropped ORDER BY attnum`,
    { table },
  );

const sqlite: CatalogReader = (select, quoted) =>
  select(
    `SELECT c.name, c.type, NOT (c."notnull" OR c.pk) AS nullable, c.dflt_value IS NOT NULL OR c.hidden OR c.pk AS filled,
      EXISTS (SELECT 1 FROM sqlite_schema WHERE type = 'view' AND name = :table COLLATE NOCASE) AS isView,
      c.pk = 1 OR EXISTS (SELECT 1 FROM pragma_index_list(:table) l, pragma_index_info(l.name) i
        WHERE i.seqno = 0 AND i.name = c.name) AS "indexed"
    FROM pragma_table_xinfo(:table) c`,
    { table: quoted.replaceAll('`', '') },
  );

const mysql: CatalogReader = async (select, quoted) => {
  const [table, schema = null] = quoted.slice(1, -1).split('`.`').reverse();
  const ofTable = 'TABLE_SCHEMA = COALESCE(:schema, DATABASE()) AND TABLE_NAME = :table';
  return select(
    `SELECT COLUMN_NAME AS name, COLUMN_TYPE AS type, IS_NULLABLE = 'YES' AS nullable,
      COLUMN_DEFAULT IS NOT NULL OR EXTRA <> '' AS filled,
      EXISTS (SELECT 1 FROM information_schema.TABLES WHERE ${ofTable} AND TABLE_TYPE = 'VIEW') AS isView,
      COLUMN_NAME IN (SELECT COLUMN_NAME FROM information_schema.STATISTICS WHERE ${ofTable} AND SEQ_IN_INDEX = 1) AS indexed
    FROM information_schema.COLUMNS WHERE ${ofTable} ORDER BY ORDINAL_POSITION`,
    { table, schema },
  );
};

const readers: Readonly<Record<string, CatalogReader>> = { postgres, sqlite, mysql, mariadb: mysql };

/** Drivers give a truth value as a boolean, a number or text. */
const isTrue = (value: unknown) => Number(value) > 0;

/** The table or view behind a model. Undefined if the database has none. */
export async function storedTableOf(model: ModelStatic<Model>): Promise<StoredTable | undefined> {
  const { sequelize } = model;
  const read = sequelize && readers[sequelize.getDialect()];
  if (!read) return undefined;
  const select: CatalogQuery = (sql, replacements) =>
    sequelize.query<CatalogRow>(sql, { replacements, type: QueryTypes.SELECT, raw: true, logging: false });
  const quoted = quotedTable(model);
  const rows = await read(select, quoted);
  if (rows.length === 0) return undefined;
  const columns = rows.map(({ name, type, nullable, filled, indexed }) => ({
    name: String(name),
    type: String(type),
    nullable: isTrue(nullable),
    filled: isTrue(filled),
    indexed: isTrue(indexed),
  }));
  // Only PostgreSQL minds case, and only in names that it is given in double quotes.
  const fold = (name: string) => (quoted.endsWith('"') ? name : name.toLowerCase());
  return {
    isView: isTrue(rows[0]?.isView),
    columns,
    column: (name) => columns.find((column) => fold(column.name) === fold(name)),
  };
}

/** A model's attributes that have a column, each with that column's name. */
export const storedAttributes = (model: ModelStatic<Model>) =>
  Object.entries(model.getAttributes())
    .filter(([, { type }]) => Object(type).key !== 'VIRTUAL')
    .map(([attribute, definition]) => ({ attribute, definition, column: definition.field ?? attribute }));
