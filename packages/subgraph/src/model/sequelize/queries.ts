/** Sends statements through `sequelize.query`, and stands inside it where a statement's connection is needed. */
import { QueryTypes, type Sequelize, type Transaction, type TransactionOptions } from 'sequelize';
import type { Rendered } from '../../fragment.js';
import { getOrCreate } from '../../get-or-create.js';
import { explicitly, internalsOf, type PrivateQuery } from './internals.js';
import { ownHookPrefix } from './settings.js';

/** Options for Sequelize, among them any that the application's scopes and hooks have made up. */
export type QueryOptions = Readonly<Record<string | symbol, unknown>>;

/** Runs in place of a statement, once every hook has seen it. `run` sends it, on a stand-in for its connection if given one. */
export type Interceptor = (
  query: PrivateQuery,
  run: (standIn?: object) => Promise<unknown>,
) => Promise<unknown>;

const interceptor = Symbol('interceptor');
const ownHook = { name: `${ownHookPrefix}queries`, fn: intercept };

/** Whether a statement with these options is one of this library's own. */
export const isIntercepted = (options: object) => interceptor in options;

const users = new WeakMap<Sequelize, { count: number }>();

function intercept(options: QueryOptions, query: PrivateQuery): void {
  const around = options[interceptor] as Interceptor | undefined;
  const { run } = query;
  if (!around) return;
  // V8 puts a function that is assigned straight to a property in its old generation, and the rows with it.
  const intercepting: PrivateQuery['run'] = (text, parameters) =>
    around(query, (standIn) => {
      const { connection } = query;
      // Sequelize takes a stack trace for each statement, which costs far less from an empty stack.
      const send = () => Promise.resolve().then(run.bind(query, text, parameters));
      if (!standIn || standIn === connection) return send();
      Object.assign(query, { connection: standIn });
      return send().finally(() => Object.assign(query, { connection }));
    });
  query.run = intercepting;
}

/**
 * Has `around` run the statements that `call` sends with the options that it is given. The hook that this
 * takes is on the instance only meanwhile. It is the first, so whatever other hooks wrap is outside it.
 */
export async function intercepted<Result>(
  sequelize: Sequelize,
  around: Interceptor,
  call: (options: QueryOptions) => Promise<Result>,
): Promise<Result> {
  const { hooks } = internalsOf(sequelize).options;
  const using = getOrCreate(users, sequelize, () => ({ count: 0 }));
  // A new list, since Sequelize may be going through the old one.
  if (using.count++ === 0) hooks.beforeQuery = [ownHook, ...(hooks.beforeQuery ?? [])];
  try {
    return await call({ [interceptor]: around });
  } finally {
    if (--using.count === 0) hooks.beforeQuery = hooks.beforeQuery?.filter((hook) => hook !== ownHook);
  }
}

/** These hold whatever a scope, a hook or the instance's `query` option says: a read gives plain rows. */
const plainRows = {
  type: QueryTypes.SELECT,
  raw: true,
  plain: false,
  nest: false,
  mapToModel: false,
  fieldMap: undefined,
  instance: undefined,
  replacements: undefined,
} as const;

/** Among a read's options: they are `findAll`'s own, and Sequelize is to make instances of the rows. */
export const buildsInstances = Symbol('buildsInstances');

/** Sends a read through Sequelize: its pool, retries, hooks, search path, logging and parsers. */
export function query(sequelize: Sequelize, { text, values }: Rendered, options: QueryOptions) {
  const transaction = explicitly(sequelize, options.transaction as Transaction | undefined);
  const bind = values.length > 0 ? values : undefined;
  const forced = options[buildsInstances] ? { type: plainRows.type, replacements: undefined } : plainRows;
  return sequelize.query<Record<string, unknown>>(
    text,
    Object.assign({}, options, forced, { transaction, bind }),
  );
}

/** Sends a read on a connection that a statement of Sequelize's is using, past the hooks and the log. */
export function queryOnConnection(
  beside: PrivateQuery,
  connection: object,
  { text, values }: Rendered,
): Promise<Record<string, unknown>[]> {
  const { sequelize, options } = beside;
  const { Query } = internalsOf(sequelize).dialect;
  const own = { ...plainRows, logging: false, tableNames: [], searchPath: options.searchPath };
  const [bound, parameters] = values.length > 0 ? Query.formatBindParameters(text, values) : [text];
  return new Query(connection, sequelize, own).run(bound, parameters) as Promise<Record<string, unknown>[]>;
}

/** Logs a statement that Sequelize does not send, as Sequelize would. The function it gives logs the end. */
export function logStatement(
  sequelize: Sequelize,
  connection: object,
  { text, values }: Rendered,
  options: QueryOptions,
): (() => void) | undefined {
  const { options: shared, dialect } = internalsOf(sequelize);
  const { logging = shared.query?.logging ?? shared.logging ?? console.log } = options;
  if (!logging) return undefined;
  const shown = { ...shared.query, ...options, ...plainRows, logging, bind: values };
  return new dialect.Query(connection, sequelize, shown)._logQuery(text, () => {}, values);
}

/** Has a `DELETE` of one instance give the number of rows that it deleted. */
export function countDeletedRows({ options }: PrivateQuery): void {
  if (options.type === QueryTypes.DELETE) options.type = QueryTypes.BULKDELETE;
}

export type Work<Result> = (transaction: Transaction) => Promise<Result>;

/** Runs a transaction on a connection that belongs to someone else, and leaves it with them. */
async function transactionOn<Result>(
  sequelize: Sequelize,
  connection: { uuid?: string | undefined },
  options: TransactionOptions,
  work: Work<Result>,
): Promise<Result> {
  const { uuid } = connection;
  const connectionManager = Object.create(sequelize.connectionManager, {
    getConnection: { value: async () => connection },
    releaseConnection: { value: () => {} },
  });
  const lender: Sequelize = Object.create(sequelize, { connectionManager: { value: connectionManager } });
  try {
    return await lender.transaction(options, (transaction) => {
      const { _clearCls } = transaction as unknown as { _clearCls(): void };
      return work(Object.assign(transaction, { sequelize, cleanup: _clearCls }));
    });
  } finally {
    connection.uuid = uuid;
  }
}

/**
 * Runs a transaction in the session that a statement with `statementOptions` gets. `sequelize.transaction`
 * shows hooks no such options, so those that choose a database or a role for a request would be passed over.
 */
export async function transactionInSession<Result>(
  sequelize: Sequelize,
  statementOptions: QueryOptions,
  options: TransactionOptions,
  work: Work<Result>,
): Promise<Result> {
  let outcome: Promise<Result> | undefined;
  const privateModel: Interceptor = async (statement, run) => {
    const rows = await run();
    // A hook may send statements of its own with the same options.
    if (!statement.sql?.includes(opening)) return rows;
    outcome ??= transactionOn(sequelize, statement.connection, options, work);
    await outcome.catch(() => {});
    return rows;
  };
  const opening = 'SELECT 1 AS seqfed_session';
  const own = { useMaster: true, logging: false, retry: { timeout: undefined } };
  await intercepted(sequelize, privateModel, (marked) =>
    query(sequelize, { text: opening, values: [] }, { ...statementOptions, ...own, ...marked }),
  );
  // An application may have replaced `sequelize.query` with something that drops options or runs no hooks.
  return outcome ?? sequelize.transaction(options, work);
}
