import { defined } from '../defined.js';
import type { IndexedKey } from '../dialects/common/dialect.js';
import { and, join, nothing, raw, type Sql, sql, where } from '../fragment.js';
import { andThen, type MaybePromise } from '../maybe-promise.js';
import type { Column } from '../model/descriptions/description.js';
import { bigint } from '../model/descriptions/value-types.js';
import {
  allRows,
  type FromClause,
  type JoinPath,
  matchesByValue,
  rowsOfEachKey,
  rowsOfKeys,
  rowsOfOneKey,
} from './joins.js';
import { anyOf, type Range } from './seek.js';
import { orderClause, type SortKey } from './sort-keys.js';
import { isEqual, main, numbered, type Statement } from './statement.js';

export interface Page {
  readonly limit: number;
  readonly offset: number;
}

/** The keys of a batch, and the way from a key to its rows. */
export interface BatchKeys {
  readonly joinPath: JoinPath;
  readonly keys: readonly IndexedKey[];
}

export interface RowQuery {
  /** The select list, numbered from 0, and its length. */
  readonly cells: Sql;
  readonly width: number;
  /** The cell that already holds a column, if one does. */
  cellOf(column: Column): number | undefined;
  /** Some cell may hold a large value. */
  readonly wide: boolean;
  readonly conditions: readonly Sql[];
  readonly sortKeys: readonly SortKey[];
  /** The ranges of the ordering to read from. Default: all of it. */
  readonly ranges?: readonly Range[] | undefined;
  /** Of each key's rows. */
  readonly page?: Page | undefined;
}

/** A statement, and how to tell which key each of its rows belongs to. */
export interface Select {
  readonly sql: Sql;
  /** The cell that holds the key's index or, with `byValue`, the key itself. Without it, there is one key. */
  readonly keyIndex?: { readonly cell: number; readonly byValue: boolean };
}

/** The sizes are BigInts, which every driver sends as whole numbers. mysql2 sends a number as a double. */
export function pageClause(page: Page | undefined): Sql {
  if (!page) return nothing;
  const limit = sql` LIMIT ${BigInt(page.limit)}`;
  return page.offset > 0 ? sql`${limit} OFFSET ${BigInt(page.offset)}` : limit;
}

function plain({ dialect }: Statement, fromClause: FromClause, query: RowQuery, cells = query.cells): Sql {
  const conditions = [
    ...fromClause.conditions,
    ...query.conditions,
    ...(query.ranges ? [anyOf(query.ranges)] : []),
  ];
  return sql`SELECT ${cells} FROM ${fromClause.from}${where(conditions)}${orderClause(dialect, query.sortKeys)}${pageClause(query.page)}`;
}

/** Reads a page from each range and merges them: with `OR`, no planner would seek in the index. */
function merged(
  statement: Statement,
  fromClause: FromClause,
  query: RowQuery,
  ranges: readonly Range[],
  page: Page,
): Sql {
  const cells = join([
    query.cells,
    ...query.sortKeys.map((sortKey, index) => sql`${sortKey.sql} AS ${raw(`o${index}`)}`),
  ]);
  const enough = { limit: page.offset + page.limit, offset: 0 };
  const branches = ranges.map((range) => {
    const branch = plain(
      statement,
      fromClause,
      { ...query, ranges: [range], sortKeys: range.sortKeys, page: enough },
      cells,
    );
    return sql`SELECT * FROM (${branch}) AS ${raw(statement.alias())}`;
  });
  const order = orderClause(
    statement.dialect,
    query.sortKeys.map((sortKey, index) => ({ ...sortKey, sql: raw(`o${index}`) })),
  );
  return sql`SELECT * FROM (${join(branches, ' UNION ALL ')}) AS ranges${order}${pageClause(page)}`;
}

function single(statement: Statement, fromClause: FromClause, query: RowQuery): Sql {
  const { ranges, page, sortKeys } = query;
  const seekable = ranges?.length && page && sortKeys.every(({ column }) => column && !column.type.values);
  if (!seekable) return plain(statement, fromClause, query);
  if (ranges.length > 1) return merged(statement, fromClause, query, ranges, page);
  return plain(statement, fromClause, { ...query, sortKeys: defined(ranges[0]).sortKeys });
}

const rankOf = (keyIndex: Sql, order: Sql) => sql`ROW_NUMBER() OVER (PARTITION BY ${keyIndex}${order}) AS n`;

const ranksOf = ({ limit, offset }: Page) =>
  sql` WHERE ranked.n > ${offset} AND ranked.n <= ${offset + limit} ORDER BY ranked.n`;

/** Keeps each key's page of a select that has `rank` after its cells. */
export function pagePerKey(select: (rank: Sql) => Sql, keyIndex: Sql, order: Sql, page: Page): Sql {
  return sql`SELECT * FROM (${select(rankOf(keyIndex, order))}) AS ranked${ranksOf(page)}`;
}

export function keyIndexCell(statement: Statement, joinPath: JoinPath, keyIndex: Sql, cell: number): Sql {
  return join(
    numbered(
      statement,
      [matchesByValue(joinPath) ? statement.dialect.read(bigint, keyIndex).sql : keyIndex],
      cell,
    ),
  );
}

async function lateral(
  statement: Statement,
  { joinPath, keys }: BatchKeys,
  query: RowQuery,
): Promise<Select> {
  const table = statement.dialect.keyTable(joinPath[0].table, joinPath[0].to, keys);
  const page = plain(statement, await rowsOfEachKey(statement, joinPath), query);
  // A lateral join is a nested loop, so each key's rows come out in their order.
  const keyIndex = join(numbered(statement, [raw('k.slot')], query.width));
  const select = sql`SELECT page.*, ${keyIndex} FROM ${table} CROSS JOIN LATERAL (${page}) AS page`;
  return { sql: select, keyIndex: { cell: query.width, byValue: false } };
}

/**
 * Ranking by key reads only the index for the rows that are not on a page, and keeps large values out of the sort
 * buffer. It repeats rows whose key is not unique, so for speed alone the database must vouch for the key.
 */
function ranksByKey({ dialect, table, reader }: Statement, { wide }: RowQuery): MaybePromise<boolean> {
  if (!dialect.sortsWholeRows || table.model.primaryKeyAttributes.length === 0) return false;
  return wide || reader.hasPrimaryKey(table);
}

/** Ranks the rows by their primary keys alone, and then reads the cells of those on a page. */
async function rankedByKey(
  statement: Statement,
  joinPath: JoinPath,
  fromClause: FromClause,
  query: RowQuery,
  page: Page,
) {
  const { dialect, table } = statement;
  const key = table.identity.map((column) => statement.column(table, main, column));
  const ranked = plain(
    statement,
    fromClause,
    { ...query, sortKeys: [], page: undefined },
    join([
      ...key.map((column, index) => sql`${column} AS ${raw(`k${index}`)}`),
      sql`${fromClause.keyIndex} AS slot`,
      rankOf(defined(fromClause.keyIndex), orderClause(dialect, query.sortKeys)),
    ]),
  );
  const same = and(key.map((column, index) => sql`${column} = ${raw(`ranked.k${index}`)}`));
  const cells = join([query.cells, keyIndexCell(statement, joinPath, raw('ranked.slot'), query.width)]);
  const rows = await statement.from(table, main);
  return sql`SELECT ${cells} FROM (${ranked}) AS ranked JOIN ${rows} ON ${same}${ranksOf(page)}`;
}

async function batched(
  statement: Statement,
  { joinPath, keys }: BatchKeys,
  query: RowQuery,
): Promise<Select> {
  const fromClause = await rowsOfKeys(statement, joinPath, keys);
  const byValue = matchesByValue(joinPath);
  if (query.page && (await ranksByKey(statement, query)))
    return {
      sql: await rankedByKey(statement, joinPath, fromClause, query, query.page),
      keyIndex: { cell: query.width, byValue },
    };
  const selected = byValue && joinPath.length === 1 ? query.cellOf(defined(joinPath[0].to[0])) : undefined;
  const keyIndex = { cell: selected ?? query.width, byValue };
  const cells =
    selected === undefined
      ? [query.cells, keyIndexCell(statement, joinPath, defined(fromClause.keyIndex), query.width)]
      : [query.cells];
  if (!query.page) return { sql: plain(statement, fromClause, query, join(cells)), keyIndex };
  const unordered = { ...query, sortKeys: [], page: undefined };
  const select = (rank: Sql) => plain(statement, fromClause, unordered, join([...cells, rank]));
  return {
    sql: pagePerKey(
      select,
      defined(fromClause.keyIndex),
      orderClause(statement.dialect, query.sortKeys),
      query.page,
    ),
    keyIndex,
  };
}

async function ofManyKeys(statement: Statement, batchKeys: BatchKeys, query: RowQuery): Promise<Select> {
  const { joinPath } = batchKeys;
  // Without an index, a lateral join would scan the table once for every key.
  const seeks =
    query.page &&
    statement.dialect.findIndex &&
    (await statement.reader.isIndexed(joinPath[0].table, defined(joinPath[0].to[0])));
  return seeks ? lateral(statement, batchKeys, query) : batched(statement, batchKeys, query);
}

/** The statement for a root's rows, or for the rows of each key in a batch. */
export function selectRows(
  statement: Statement,
  batchKeys: BatchKeys | undefined,
  query: RowQuery,
): MaybePromise<Select> {
  if (batchKeys && batchKeys.keys.length !== 1) return ofManyKeys(statement, batchKeys, query);
  const rows = batchKeys
    ? rowsOfOneKey(statement, batchKeys.joinPath, defined(batchKeys.keys[0]))
    : allRows(statement);
  return andThen(rows, (fromClause) => ({ sql: single(statement, fromClause, query) }));
}

/** The column, where rows are found by one integer and no scope or field rule bears on that. */
export function plainIntegerKey(joinPath: JoinPath): Column | undefined {
  const [{ table, to, scopes }] = joinPath;
  const isPlain = joinPath.length === 1 && scopes.length === 0 && !table.options.access?.fields;
  return isPlain && matchesByValue(joinPath) ? to[0] : undefined;
}

/** What `selectRows` gives for one such key. It is the most usual statement, so it skips the steps that others need. */
export function selectByKey(
  statement: Statement,
  cells: Sql,
  column: Column,
  key: unknown,
): MaybePromise<Select> {
  const { table } = statement;
  const isRow = isEqual(statement, column.type, statement.column(table, main, column), key);
  return andThen(statement.from(table, main), (from) => ({
    sql: sql`SELECT ${cells} FROM ${from} WHERE ${isRow}`,
  }));
}
