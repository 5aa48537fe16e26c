/** The part of the adapter to Sequelize's private API that watches statements. `test/events` pins it. */
import type { Model, Sequelize } from 'sequelize';
import type { Rendered, Sql } from '../../fragment.js';
import { getOrCreate } from '../../get-or-create.js';
import type { AnyModel } from './internals.js';
import { internalsOf, type PrivateQuery } from './internals.js';
import { isIntercepted, queryOnConnection } from './queries.js';
import { ownHookPrefix, searchPathOf } from './settings.js';

/** The options with which a model's method has reached `sequelize.query`. */
interface SentOptions {
  readonly type?: string;
  readonly model?: AnyModel;
  readonly instance?: Model;
  /** By column name. */
  readonly where?: unknown;
  readonly fields?: readonly string[];
  readonly increment?: boolean;
  readonly truncate?: boolean;
  readonly ignoreDuplicates?: boolean;
  readonly updateOnDuplicate?: readonly string[];
  readonly upsertKeys?: readonly string[];
  readonly searchPath?: string;
  readonly transaction?: NestedTransaction | null;
  readonly completesTransaction?: boolean;
  [bulkRecords]?: readonly Model[];
  readonly [batchedRows]?: BatchedRows;
}

/** The option that describes a statement which stands for the writes of several instances. */
export const batchedRows = Symbol('batch');

/** Such statements are sent inside a savepoint, and not always in the order of their rows. */
export interface BatchedRows {
  readonly model: AnyModel;
  readonly size: number;
  /** Holds for just these rows. For new ones, it can be asked for once the statement has run. */
  condition(): Sql;
  /** For each row, the values of its primary key and its place among all the writes in the savepoint. */
  positions(): Iterable<readonly [key: readonly unknown[], position: number]>;
}

type NestedTransaction = { readonly parent?: NestedTransaction };

/** A statement that Sequelize is about to send. */
export interface SentStatement {
  readonly text: string;
  readonly options: SentOptions;
  readonly connection: object;
  /** The outermost one, for a statement in a savepoint. */
  readonly transaction: object | undefined;
  /** The records of a `bulkCreate` that runs hooks. */
  readonly bulk: readonly Model[] | undefined;
  readonly batch: BatchedRows | undefined;
  /** It has another search path than the instance's. */
  readonly elsewhere: boolean;
  /** Runs other SQL on the same connection, past hooks and the log. */
  send(text: string): Promise<unknown>;
  /** The same for a read, which has the statement's search path. */
  read(connection: object, select: Rendered): Promise<Record<string, unknown>[]>;
}

let interceptions = 0;
const bulkRecords = Symbol('records');
const outermost = (transaction: NestedTransaction): NestedTransaction =>
  transaction.parent ? outermost(transaction.parent) : transaction;

/**
 * Has `around` run each statement, until the returned function is called. `afterQuery` is not told how
 * a statement ended, so the `beforeQuery` hook wraps the one-off object that it is shown.
 */
export function interceptStatements(
  sequelize: Sequelize,
  around: (statement: SentStatement, run: () => Promise<unknown>) => Promise<unknown>,
): () => void {
  const { dialect } = internalsOf(sequelize);
  const ownHook = ownHookPrefix + ++interceptions;
  sequelize.addHook('beforeBulkCreate', ownHook, (records, options) => {
    (options as SentOptions)[bulkRecords] = records;
  });
  sequelize.addHook('beforeQuery', ownHook, (given, shown) => {
    const [options, query] = [given as SentOptions, shown as unknown as PrivateQuery];
    const { run } = query;
    // V8 puts a function that is assigned straight to a property in its old generation, and the rows with it.
    const watched: PrivateQuery['run'] = (text, parameters) => {
      // A later hook may have moved the statement to another connection.
      const { connection } = query;
      const statement: SentStatement = {
        text,
        options,
        connection,
        transaction: options.transaction ? outermost(options.transaction) : undefined,
        bulk: options[bulkRecords],
        batch: options[batchedRows],
        elsewhere: searchPathOf(sequelize, query.options) !== searchPathOf(sequelize, {}),
        send: (other) => new dialect.Query(connection, sequelize, { type: 'RAW', logging: false }).run(other),
        read: (on, select) => queryOnConnection(query, on, select),
      };
      return around(statement, () => run.call(query, text, parameters));
    };
    query.run = watched;
  });
  return () => void sequelize.removeHook('beforeBulkCreate', ownHook).removeHook('beforeQuery', ownHook);
}

/** Is awaited before a statement is sent. `isOwn` says that this library sends it, and not the application. */
type StatementGuard = (statement: {
  readonly isOwn: boolean;
  readonly isSelect: boolean;
}) => Promise<void> | undefined;

const guards = new WeakMap<Sequelize, Map<StatementGuard, object>>();
const guardHook = `${ownHookPrefix}guards`;

/** Has `guard` see each statement on a connection, but for one that ends a transaction, until the returned function is called. */
export function guardConnection(sequelize: Sequelize, connection: object, guard: StatementGuard): () => void {
  const active = getOrCreate(guards, sequelize, () => new Map<StatementGuard, object>());
  if (active.size === 0)
    sequelize.addHook('beforeQuery', guardHook, async (given, shown) => {
      const [options, query] = [given as SentOptions, shown as unknown as PrivateQuery];
      for (const [each, guarded] of options.completesTransaction ? [] : active)
        if (guarded === query.connection)
          await each({ isOwn: isIntercepted(options), isSelect: options.type === 'SELECT' });
    });
  active.set(guard, connection);
  return () => {
    if (active.delete(guard) && active.size === 0) sequelize.removeHook('beforeQuery', guardHook);
  };
}

/** For an instance whose writes are watched: whether deleting a model's rows may send events for other rows. */
export const watchedCascades = new WeakMap<Sequelize, (model: AnyModel) => boolean>();

/** Whether an insert gives back the rows that it stored. */
export const returnsRows = (sequelize: Sequelize) =>
  Boolean(internalsOf(sequelize).dialect.supports.returnValues);
