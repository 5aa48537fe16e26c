/** Reads the rows of a to-one relation in the statement of a root field, which saves a round trip. */
import { defined } from '../../defined.js';
import type { RawRow } from '../../dialects/common/dialect.js';
import { join, raw, type Sql, sql, where } from '../../fragment.js';
import type { Relation } from '../../model/descriptions/description.js';
import { isInteger } from '../../model/descriptions/value-types.js';
import { sequelizeOf } from '../../model/sequelize/internals.js';
import { matchesByValue, rowsOfEachKey } from '../../sql/joins.js';
import type { Statement } from '../../sql/statement.js';
import type { Request } from '../request/request.js';
import type { Fetched } from './batch.js';
import { hydrationOf, type LoadedRow } from './loaded-rows.js';
import type { JoinableRelation, Projection } from './projection.js';

/** For each relation that a statement has joined, its first cell. */
export type JoinedCells = Map<JoinableRelation, number>;

/** A joined row comes once for each parent, so past this many parents a statement of its own is faster. */
export const MOST_PARENTS = 250;

/** Only an integer is sure to find the same row in a join as it does when it is sent back as a key. */
export function isJoinable({ source, target, unique, joinPath }: Relation): boolean {
  const [{ from, when, scopes }] = joinPath;
  return (
    unique &&
    // Only some of the subtypes may select it.
    !source.subtypes &&
    joinPath.length === 1 &&
    !when &&
    scopes.length === 0 &&
    matchesByValue(joinPath) &&
    isInteger(defined(from[0]).type) &&
    source.table !== undefined &&
    sequelizeOf(source.table.model) === sequelizeOf(target.table.model) &&
    !source.table.options.cache &&
    !target.table.options.cache
  );
}

/** Whether the related table is read as its parent is, with nothing between its rows and their results. */
async function canJoin(request: Request, { relation, projection }: JoinableRelation): Promise<boolean> {
  const [{ table, to }] = relation.joinPath;
  try {
    const { find, isHooked, queryOptions } = await request.visibility(table);
    if (isHooked || Object.keys(queryOptions).length > 0) return false;
    if (projection().wide || hydrationOf(projection(), table, find) !== 'rows') return false;
    return await request.isIndexed(table, defined(to[0]));
  } catch {
    // The relation's own read raises this again, in the right place.
    return false;
  }
}

/**
 * A root's select with those of its to-one relations that can be joined, which it notes in `joins`. The joins are
 * lateral, so they run only for the rows of the page, and keep their order.
 */
export async function withJoins(
  request: Request,
  statement: Statement,
  parent: { readonly select: Sql; readonly projection: Projection; readonly width: number },
  joins: JoinedCells,
): Promise<Sql> {
  const { dialect, forInstances } = statement;
  // A join that fails is tried again as two statements, which a transaction would not allow.
  if (!dialect.findIndex || (await request.dispatchOf(statement)).route.name !== 'direct')
    return parent.select;
  const cellNames = (first: number, count: number, prefix = '') =>
    raw(Array.from({ length: count }, (_, cell) => prefix + dialect.quote(`${first + cell}`)).join(', '));
  const laterals: Sql[] = [];
  let { width } = parent;
  for (const joinable of parent.projection.joinable) {
    if (!(await canJoin(request, joinable))) continue;
    joins.set(joinable, width);
    const projection = joinable.projection();
    const rows = await rowsOfEachKey(statement, joinable.relation.joinPath, [
      cellNames(joinable.cell, 1, 'p.'),
    ]);
    const own = await projection.selectList(statement, request.access);
    const select = sql`SELECT ${own} FROM ${rows.from}${where(rows.conditions)} LIMIT 1`;
    const alias = raw(statement.alias());
    laterals.push(
      sql` LEFT JOIN LATERAL (${select}) AS ${alias} (${cellNames(width, projection.width)}) ON TRUE`,
    );
    width += projection.width;
  }
  if (joins.size === 0) return parent.select;
  Object.assign(statement, { width, forInstances });
  return sql`SELECT ${cellNames(0, width)} FROM (${parent.select}) AS p${join(laterals, '')}`;
}

/** The rows of a relation that came with its parents, once for each key. Undefined if it was not joined. */
export function joinedRows(
  joinable: JoinableRelation,
  parents: readonly LoadedRow[],
  parentKeyIndexes: readonly number[],
): Fetched | undefined {
  const first = parents[0]?.joins?.get(joinable);
  if (first === undefined) return undefined;
  const projection = joinable.projection();
  const { width } = projection;
  const keyCell = first + defined(projection.cellOf(defined(joinable.relation.joinPath[0].to[0])));
  const fetched: Fetched = { rows: [], keyIndexes: [] };
  let distinct = 0;
  for (const [index, { cells }] of parents.entries()) {
    // A batch numbers its keys in the order in which they first appear.
    if (parentKeyIndexes[index] !== distinct) continue;
    distinct++;
    if (cells[keyCell] === null) continue;
    const row: RawRow = new Array<unknown>(width);
    for (let cell = 0; cell < width; cell++) row[cell] = cells[first + cell];
    fetched.rows.push(row);
    fetched.keyIndexes.push(distinct - 1);
  }
  return fetched;
}
