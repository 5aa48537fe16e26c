import type { Sequelize } from 'sequelize';
import type { RawRow } from '../../dialects/common/dialect.js';
import type { Semaphore } from '../../dialects/common/write-dialect.js';
import { dialectOf } from '../../dialects/registry.js';
import { RequestError } from '../../errors.js';
import { render, type Sql } from '../../fragment.js';
import { limitExceeded } from '../../limits.js';
import { readPoolOf } from '../../model/sequelize/connections.js';
import { sequelizeOf } from '../../model/sequelize/internals.js';
import type { QueryOptions } from '../../model/sequelize/queries.js';
import { connectionSettings, searchPathOf } from '../../model/sequelize/settings.js';
import { propertyOf } from '../../narrow.js';
import type { Route } from '../../sql/route.js';
import { runStatement } from '../../sql/run-statement.js';
import { withSemaphore } from '../../sql/semaphore.js';
import type { Statement } from '../../sql/statement.js';
import type { Engine } from '../engine.js';
import { rowSizeOf } from './answer-size.js';
import type { ResponseState } from './response-state.js';

/** How one statement is sent. */
export interface Dispatch {
  readonly route: Route;
  /** What `findAll` would give `sequelize.query`. */
  readonly queryOptions: QueryOptions;
  /** Neither logged nor observed. */
  readonly quiet?: boolean;
}

/**
 * All that decides, besides its own text and values, which rows a statement gets. Undefined where the
 * application's code, or a transaction, may have a say that cannot be seen from here.
 */
export function tenantOf(engine: Engine, { table }: Statement, { route, queryOptions }: Dispatch) {
  const sequelize = sequelizeOf(table.model);
  if (route.hidesTenant || !engine.databases.includes(sequelize)) return undefined;
  return [connectionSettings(sequelize), searchPathOf(sequelize, queryOptions)];
}

/**
 * Large reads leave one connection of the pool to small ones. Not where the application's code, or a transaction,
 * may choose the connection, nor on SQLite, which has no pool.
 */
function largeReadSemaphore(sequelize: Sequelize, { hidesTenant }: Route): Semaphore | undefined {
  if (hidesTenant || !dialectOf(sequelize).writes.isPooled) return undefined;
  const pool = readPoolOf(sequelize);
  return pool.maxSize > 1 ? { on: pool, permits: pool.maxSize - 1 } : undefined;
}

/** Runs a statement, tells the observers, and turns timeouts and bad input into client errors. */
export async function sendStatement(
  {
    engine,
    context,
    responseState,
  }: { readonly engine: Engine; readonly context: unknown; readonly responseState: ResponseState },
  { table, tables, dialect: { driver }, forInstances, width, isLarge }: Statement,
  select: Sql,
  { route, queryOptions, quiet }: Dispatch,
): Promise<RawRow[]> {
  const { limits, observers } = engine;
  const sequelize = sequelizeOf(table.model);
  responseState.signal?.throwIfAborted();
  const isWatched = !quiet && observers.isWatching('statement');
  const startTime = isWatched ? performance.now() : 0;
  let error: unknown;
  try {
    const { signal, capacity, countReceived } = responseState.supervisionOf(rowSizeOf(width, forInstances));
    const run = () =>
      runStatement(sequelize, select, {
        route,
        queryOptions: quiet ? { ...queryOptions, logging: false } : queryOptions,
        prepare: engine.preparedStatements && !quiet,
        timeLimit: limits.statementTime,
        tables,
        forInstances,
        signal,
        capacity,
        countReceived,
        isRepeatable: true,
      });
    const turns = isLarge ? largeReadSemaphore(sequelize, route) : undefined;
    return await (turns ? withSemaphore(turns, limits, 'read', run) : run());
  } catch (thrown) {
    error = thrown;
    // Sequelize wraps what the driver throws.
    const kind = driver.classifyError(propertyOf(thrown, 'parent') ?? thrown);
    if (kind === 'time') throw limitExceeded(limits, 'statementTime', 'A statement took too long');
    if (kind !== 'input') throw thrown;
    const message = 'The database cannot use a value or pattern in the arguments.';
    throw new RequestError('BAD_USER_INPUT', message, [{ path: [], message }]);
  } finally {
    if (isWatched) {
      observers.tell('statement', {
        sql: render(select, driver.placeholder).text,
        dialect: sequelize.getDialect(),
        route: route.name,
        reason: route.reason,
        startTime,
        duration: performance.now() - startTime,
        error,
        context,
      });
    }
  }
}
