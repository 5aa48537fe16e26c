import { QueryTypes, type Sequelize } from 'sequelize';
import type { Driver, RawRow, RunOptions } from '../dialects/common/dialect.js';
import { dialectOf } from '../dialects/registry.js';
import { type BoundStatement, type Rendered, render, type Sql } from '../fragment.js';
import {
  type Interceptor,
  intercepted,
  logStatement,
  type QueryOptions,
  query,
} from '../model/sequelize/queries.js';
import type { Route } from './route.js';
import { type Supervision, supervise } from './supervise.js';

export interface StatementOptions extends RunOptions, Supervision {
  readonly route: Route;
  /** What `findAll` would give `sequelize.query`. */
  readonly queryOptions: QueryOptions;
}

function bound({ placeholder }: Driver, fragment: Sql): BoundStatement {
  const { text, values } = render(fragment, placeholder);
  return { text, values, fragment };
}

/** If the statement fails only for having gone direct, Sequelize gets to answer it. */
async function runDirect(sequelize: Sequelize, driver: Driver, select: Sql, options: StatementOptions) {
  const { queryOptions } = options;
  const pool = sequelize.connectionManager;
  const wanted = { type: String(QueryTypes.SELECT), useMaster: Boolean(queryOptions.useMaster) };
  const statement = bound(driver, select);
  const connection = await pool.getConnection(wanted as Parameters<typeof pool.getConnection>[0]);
  try {
    const logEnd = logStatement(sequelize, connection, statement, queryOptions);
    const rows = await supervise(sequelize, connection, options, (metered) =>
      driver.run(metered, statement, options),
    );
    logEnd?.();
    return rows;
  } catch (error) {
    if (!driver.isWorthResending(error)) throw error;
  } finally {
    pool.releaseConnection(connection);
  }
  return runThroughSequelize(sequelize, driver, select, options);
}

/** Sequelize takes `$name` for a parameter even inside a string, and `$$` for a dollar sign. */
const escapeDollars = (text: string) => text.replace(/\B\$/g, '$$$$');

/** A statement in the form that `sequelize.query` takes with `bind`. */
export function renderForSequelize(select: Sql): Rendered {
  const { text, values } = render(select, (position) => `\0${position}`);
  return { text: values.length > 0 ? escapeDollars(text).replaceAll('\0', '$') : text, values };
}

/** The connection on which Sequelize is to send a statement. */
export const connectionFor = (driver: Driver, connection: object, select: Sql) =>
  driver.forSequelize?.(connection, bound(driver, select)) ?? connection;

function runThroughSequelize(sequelize: Sequelize, driver: Driver, given: Sql, options: StatementOptions) {
  const { timeLimit, queryOptions } = options;
  const select = driver.withTimeLimit?.(given, timeLimit) ?? given;
  const text = driver.withoutParameters?.(select);
  const around: Interceptor = ({ connection }, run) =>
    supervise(sequelize, connection, options, (metered) =>
      run(text ? metered : connectionFor(driver, metered, select)),
    );
  return intercepted(sequelize, around, (marked) =>
    query(
      sequelize,
      text ? { text, values: [] } : renderForSequelize(select),
      Object.assign({}, queryOptions, marked),
    ),
  );
}

/** Runs a read by its route. */
export function runStatement(
  sequelize: Sequelize,
  select: Sql,
  options: StatementOptions,
): Promise<RawRow[]> {
  const run = options.route.name === 'direct' ? runDirect : runThroughSequelize;
  return run(sequelize, dialectOf(sequelize).driver, select, options);
}
