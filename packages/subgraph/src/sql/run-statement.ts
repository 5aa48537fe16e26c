import { QueryTypes, type Sequelize, type Transaction } from 'sequelize';
import type { Rendered } from '../fragment.js';
import { connectionOf, internalsOf } from '../model/sequelize-internals.js';
import { hasQueryHooks } from '../model/sequelize-statements.js';
import type { Cells, RunOptions } from './dialect.js';
import { dialectOf } from './dialects/dialect-of.js';

export interface StatementOptions extends RunOptions {
  readonly transaction: Transaction | undefined;
  /** Read from the primary even if there are replicas. */
  readonly useMaster: boolean;
  /** Shown to hooks and to the logger. */
  readonly context: unknown;
  /** For a look at the catalogue: neither logged nor shown to hooks. */
  readonly quiet?: boolean;
}

const ignore = () => {};

/** Runs a read on a connection that the caller holds. */
export async function runOn(
  sequelize: Sequelize,
  connection: object,
  statement: Rendered,
  options: StatementOptions,
) {
  const { driver } = dialectOf(sequelize);
  const internals = internalsOf(sequelize);
  const { logging = console.log, searchPath, dialectOptions } = internals.options;
  if (dialectOptions?.prependSearchPath && searchPath) {
    const text = internals.dialect.queryGenerator.setSearchPath(searchPath);
    await driver.run(connection, { text, values: [] }, options);
  }
  if (options.quiet || !(logging || hasQueryHooks(sequelize)))
    return driver.run(connection, statement, options);

  const { transaction, context } = options;
  const shown = { type: QueryTypes.SELECT, raw: true, logging, transaction, context, bind: statement.values };
  const query = new internals.dialect.Query(connection, sequelize, shown);
  query.sql = statement.text;
  try {
    await internals.runHooks('beforeQuery', shown, query);
    const logEnd = query._logQuery(statement.text, ignore, statement.values);
    const rows = await driver.run(connection, statement, options);
    logEnd();
    return rows;
  } finally {
    await internals.runHooks('afterQuery', shown, query);
  }
}

async function attempt(
  sequelize: Sequelize,
  statement: Rendered,
  options: StatementOptions,
): Promise<Cells[]> {
  if (options.transaction) {
    const { connection, finished } = connectionOf(options.transaction);
    if (finished) throw new Error(`The request's transaction has ended with ${finished}.`);
    return runOn(sequelize, connection, statement, options);
  }
  const pool = sequelize.connectionManager;
  const wanted = {
    type: QueryTypes.SELECT as string,
    useMaster: options.useMaster,
    context: options.context,
  };
  const connection = await pool.getConnection(wanted as Parameters<typeof pool.getConnection>[0]);
  try {
    return await runOn(sequelize, connection, statement, options);
  } finally {
    pool.releaseConnection(connection);
  }
}

function isRetried(sequelize: Sequelize, error: unknown): boolean {
  const { message } = error as Error;
  return (internalsOf(sequelize).options.retry?.match ?? []).some((match) => {
    if (typeof match === 'function') return error instanceof match;
    return typeof match === 'string' ? match === message : match.test(String(error));
  });
}

/**
 * Runs a read on the driver itself, with Sequelize's pool, logging, query hooks and retries.
 * `sequelize.query` is slower, cannot prepare, and rewrites a `$` inside a string literal.
 */
export async function runStatement(sequelize: Sequelize, statement: Rendered, options: StatementOptions) {
  for (let tries = 1; ; tries++) {
    try {
      return await attempt(sequelize, statement, options);
    } catch (error) {
      if (tries >= (internalsOf(sequelize).options.retry?.max ?? 1) || !isRetried(sequelize, error))
        throw error;
    }
  }
}
