import { defined } from '../../defined.js';
import { badInput, RequestError } from '../../errors.js';
import { join, type Sql } from '../../fragment.js';
import { defaultPageSize, type Limits } from '../../limits.js';
import { andThen } from '../../maybe-promise.js';
import type { Column, StoredEntity } from '../../model/descriptions/description.js';
import { withAttributesOf } from '../../model/descriptions/withheld-columns.js';
import { compileFilter } from '../../sql/filter.js';
import { compileOrdering } from '../../sql/ordering.js';
import type { Range } from '../../sql/seek.js';
import { type Page, plainIntegerKey, selectByKey, selectRows } from '../../sql/select-rows.js';
import { defaultSortKeys, type SortKey, withTieBreaker } from '../../sql/sort-keys.js';
import { main, numbered, type Statement } from '../../sql/statement.js';
import type { Arguments } from '../engine.js';
import type { Request } from '../request/request.js';
import { type Batch, type Fetched, fetchBatch } from './batch.js';
import { type JoinedCells, MOST_PARENTS, withJoins } from './joined-rows.js';
import { hydrationOf, type LoadedRow, loadedRowOf, withInstances } from './loaded-rows.js';
import type { Projection } from './projection.js';

/** How a read sorts its rows, where in that order it reads, and what else it selects. */
export interface Order {
  readonly sortKeys: readonly SortKey[];
  readonly ranges?: readonly Range[] | undefined;
  readonly extraCells?: readonly Sql[];
}

export interface RowRead {
  readonly entity: StoredEntity;
  readonly projection: Projection;
  readonly batch: Batch;
  readonly filter?: unknown;
  /** The page of each key's rows. Without it, the keys must be unique. */
  readonly page?: Page | undefined;
  readonly order?: ((statement: Statement) => Promise<Order>) | undefined;
}

export function sizeArgument(args: Arguments, name: string, limits: Limits): number | undefined {
  const size = (args[name] ?? undefined) as number | undefined;
  const most = name === 'offset' ? Number.POSITIVE_INFINITY : limits.pageSize;
  if (size === undefined || (Number.isInteger(size) && size >= 0 && size <= most)) return size;
  throw badInput(
    [name],
    size > most ? `${size} is more than the largest page, ${most}.` : 'it must be 0 or more.',
  );
}

export function pageOf(args: Arguments, limits: Limits): Page {
  return {
    limit: sizeArgument(args, 'limit', limits) ?? defaultPageSize(limits),
    offset: sizeArgument(args, 'offset', limits) ?? 0,
  };
}

/** The sort keys that `orderBy` asks for, or else the scopes' own. */
export function requestedSortKeys(
  statement: Statement,
  entity: StoredEntity,
  batch: Batch,
  orderBy: unknown,
): Promise<SortKey[]> {
  return Array.isArray(orderBy) && orderBy.length > 0
    ? compileOrdering({ statement, entity, alias: main }, orderBy)
    : defaultSortKeys(statement, entity, main, batch.joinPath?.at(-1));
}

export const listOrder =
  (entity: StoredEntity, batch: Batch, orderBy?: unknown) => async (statement: Statement) => ({
    sortKeys: withTieBreaker(
      statement,
      entity,
      main,
      await requestedSortKeys(statement, entity, batch, orderBy),
    ),
  });

const unordered: Order = { sortKeys: [] };

/** The conditions and the order that a read's arguments ask for. */
async function compileArguments(statement: Statement, { entity, filter, order }: RowRead) {
  const conditions = filter
    ? [await compileFilter({ statement, entity, alias: main }, filter, ['filter'])]
    : [];
  return { conditions, order: order ? await order(statement) : unordered };
}

const noArguments = { conditions: [], order: unordered };

/** Runs a batch's statements. With `joins`, it may read to-one relations too, and notes there which. */
function fetchCells(
  request: Request,
  read: RowRead,
  projection: Projection,
  joins?: JoinedCells,
): Promise<Fetched> {
  const { entity, batch, page } = read;
  const key = !read.filter && !read.order && !page && !joins && batch.keys.length === 1 && batch.keys[0];
  const column = key && batch.joinPath && plainIntegerKey(batch.joinPath);
  if (key && column) {
    return fetchBatch(request, entity.table, batch, 1, (statement) =>
      andThen(projection.selectList(statement, request.access), (cells) =>
        selectByKey(statement, cells, column, key[0]),
      ),
    );
  }
  return fetchBatch(request, entity.table, batch, page?.limit ?? 1, (statement, batchKeys) =>
    andThen(
      read.filter || read.order ? compileArguments(statement, read) : noArguments,
      ({ conditions, order }) =>
        andThen(projection.selectList(statement, request.access), (own) => {
          const { sortKeys, ranges, extraCells = [] } = order;
          const cells =
            extraCells.length > 0 ? join([own, ...numbered(statement, extraCells, projection.width)]) : own;
          const width = projection.width + extraCells.length;
          const cellOf = (column: Column) => projection.cellOf(column);
          const query = { cells, width, cellOf, wide: projection.wide, conditions, sortKeys, ranges, page };
          const select = selectRows(statement, batchKeys, query);
          if (!joins) return select;
          return andThen(select, async (parent) => ({
            sql: await withJoins(request, statement, { select: parent.sql, projection, width }, joins),
          }));
        }),
    ),
  );
}

/** A fault of a related table must spoil only the relation's field, so a join that fails is read apart. */
async function fetchWithJoins(request: Request, read: RowRead, projection: Projection, joins: JoinedCells) {
  try {
    return await fetchCells(request, read, projection, joins);
  } catch (error) {
    const isLimit = error instanceof RequestError && error.extensions.code === 'LIMIT_EXCEEDED';
    if (joins.size === 0 || isLimit || request.responseState.isFatal(error)) throw error;
    joins.clear();
    return fetchCells(request, read, projection);
  }
}

/** A batch's rows as they are stored, each key's in order. Any extra cells start at `width`. */
export async function fetchRows(request: Request, read: RowRead) {
  const { entity, batch, page } = read;
  const { table } = entity;
  const asked = request.visibility(table);
  const visibility = asked instanceof Promise ? await asked : asked;
  const find = withAttributesOf(table, visibility.find, batch.joinPath?.at(-1)?.scopes);
  const hydration = hydrationOf(read.projection, table, find);
  const projection =
    hydration === 'rows' || hydration === 'instances' ? read.projection : read.projection.whole();
  const mayJoin = batch.isRoot && projection.joinable.length > 0 && (page?.limit ?? 1) <= MOST_PARENTS;
  const joins: JoinedCells | undefined = mayJoin ? new Map() : undefined;
  const { rows, keyIndexes } =
    batch.joined ??
    (await (joins
      ? fetchWithJoins(request, read, projection, joins)
      : fetchCells(request, read, projection)));
  projection.decode(rows);
  return {
    width: projection.width,
    loadedRows: rows.map((cells, index) => {
      const keyIndex = defined(keyIndexes[index]);
      const loadedRow = loadedRowOf(cells, keyIndex, defined(batch.weights[keyIndex]));
      loadedRow.joins = joins;
      return loadedRow;
    }),
    /** Takes some of them the rest of the way that `findAll` would. */
    finish: (loadedRows: LoadedRow[]) =>
      hydration === 'rows' ? loadedRows : withInstances(request, projection, find, loadedRows),
  };
}

export function readRows(request: Request, read: RowRead): Promise<LoadedRow[]> {
  return fetchRows(request, read).then(({ loadedRows, finish }) => finish(loadedRows));
}

/** Groups one value for each row into one list for each key. */
export function byKeyIndex<Value>(
  batch: Batch,
  loadedRows: readonly LoadedRow[],
  values: readonly Value[],
): Value[][] {
  const lists = batch.keys.map((): Value[] => []);
  for (let index = 0; index < loadedRows.length; index++)
    lists[defined(loadedRows[index]).keyIndex]?.push(values[index] as Value);
  return lists;
}

/** The first row for each key. */
export function readFirstRows(
  request: Request,
  entity: StoredEntity,
  projection: Projection,
  batch: Batch,
  unique: boolean,
) {
  const page = unique ? undefined : { limit: 1, offset: 0 };
  return readRows(request, { entity, projection, batch, page, order: page && listOrder(entity, batch) });
}
