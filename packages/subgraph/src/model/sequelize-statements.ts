/** The part of the adapter to Sequelize's private API that watches statements. `test/events` pins it. */
import type { Model, Sequelize } from 'sequelize';
import type { AnyModel } from './description.js';
import { internalsOf, type PrivateQuery } from './sequelize-internals.js';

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
  readonly transaction?: Nested | null;
  [bulkRecords]?: readonly Model[];
}

type Nested = { readonly parent?: Nested };

/** A statement that Sequelize is about to send. */
export interface SentStatement {
  readonly text: string;
  readonly options: SentOptions;
  readonly connection: object;
  /** The outermost one, for a statement in a savepoint. */
  readonly transaction: object | undefined;
  /** The records of a `bulkCreate` that runs hooks. */
  readonly bulk: readonly Model[] | undefined;
  /** It has a search path of its own. */
  readonly elsewhere: boolean;
  /** Runs other SQL on the same connection, past hooks and the log. */
  send(text: string): Promise<unknown>;
  formatError(error: unknown): Error;
}

const ownHooks = 'sequelize-federation ';
let interceptions = 0;
const bulkRecords = Symbol('records');
const outermost = (transaction: Nested): Nested =>
  transaction.parent ? outermost(transaction.parent) : transaction;

/** Whether anything but `interceptStatements`, which has no use for reads, wants to see statements. */
export function hasQueryHooks(sequelize: Sequelize): boolean {
  const { beforeQuery, afterQuery } = internalsOf(sequelize).options.hooks;
  return Boolean(
    afterQuery?.length || beforeQuery?.some((hook) => !(hook as { name: string }).name.startsWith(ownHooks)),
  );
}

/**
 * Has `around` run each statement, until the returned function is called. `afterQuery` is not told how
 * a statement ended, so the `beforeQuery` hook wraps the one-off object that it is shown.
 */
export function interceptStatements(
  sequelize: Sequelize,
  around: (statement: SentStatement, run: () => Promise<unknown>) => Promise<unknown>,
): () => void {
  const { dialect, options: shared } = internalsOf(sequelize);
  const ownHook = ownHooks + ++interceptions;
  sequelize.addHook('beforeBulkCreate', ownHook, (records, options) => {
    (options as SentOptions)[bulkRecords] = records;
  });
  sequelize.addHook('beforeQuery', ownHook, (given, shown) => {
    const [options, query] = [given as SentOptions, shown as unknown as PrivateQuery];
    const { connection, run } = query;
    query.run = (text, parameters) => {
      const statement: SentStatement = {
        text,
        options,
        connection,
        transaction: options.transaction ? outermost(options.transaction) : undefined,
        bulk: options[bulkRecords],
        elsewhere:
          options.searchPath !== undefined && options.searchPath !== (shared.searchPath ?? 'DEFAULT'),
        send: (other) => new dialect.Query(connection, sequelize, { type: 'RAW', logging: false }).run(other),
        formatError: (error) => query.formatError(Object.assign(error as Error, { sql: text })),
      };
      return around(statement, () => run.call(query, text, parameters));
    };
  });
  return () => void sequelize.removeHook('beforeBulkCreate', ownHook).removeHook('beforeQuery', ownHook);
}

/** Whether an insert gives back the rows that it stored. */
export const returnsRows = (sequelize: Sequelize) =>
  Boolean(internalsOf(sequelize).dialect.supports.returnValues);

function storageOf(sequelize: Sequelize): string | undefined {
  const { storage, host } = internalsOf(sequelize).options;
  return sequelize.getDialect() === 'sqlite' ? (storage ?? host ?? ':memory:') : undefined;
}

export const isInMemory = (sequelize: Sequelize) => storageOf(sequelize) === ':memory:';

/** A database's name or file. With replicas, it is the primary's. */
export function databaseName(sequelize: Sequelize): string {
  const { replication, database } = sequelize.config as {
    replication?: { write?: { database?: string } };
    database: string;
  };
  return storageOf(sequelize) ?? replication?.write?.database ?? database;
}
