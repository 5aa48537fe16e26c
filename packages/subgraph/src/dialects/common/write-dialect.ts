import type { Sequelize, Transaction, TransactionOptions } from 'sequelize';
import type { Sql } from '../../fragment.js';
import type { BatchDialect } from './write-batches.js';
import type { DriverError, WriteError } from './write-errors.js';

/** Something that only so many transactions can use at once. */
export interface Semaphore {
  readonly on: unknown;
  readonly permits: number;
}

/** What differs between databases in writes. */
export interface WriteDialect {
  /** Ends a select, so that its rows stay as they are until the transaction is over. */
  readonly lock: Sql;
  /** Whether an update counts the rows that it matched. MySQL counts those whose values changed. */
  readonly countsMatches: boolean;
  /** Whether a write to a view counts the rows that the view's triggers took. */
  readonly countsInViews: boolean;
  /** Whether a transaction takes a connection from the pool, like any statement. */
  readonly isPooled: boolean;
  /** Whether the driver keeps a timestamp's microseconds in a column whose type is written as a string. */
  readonly keepsMicroseconds: boolean;
  /** A timestamp, or a day as text, in the form that its column is given. `timezone` is Sequelize's. */
  dateText(value: Date | string, timezone: string): string;
  transactionOptions(sequelize: Sequelize): TransactionOptions;
  semaphore(sequelize: Sequelize): Semaphore;
  /** Cleans up what Sequelize leaves behind when a transaction fails. */
  abandon?(sequelize: Sequelize, transaction: Transaction): Promise<void>;
  writeErrorOf(error: DriverError): WriteError | undefined;
  readonly batches: BatchDialect;
}

/** Leaves a connection free, or rules and hooks that query outside the transaction would wait for good. */
export const poolSemaphore = (sequelize: Sequelize): Semaphore => ({
  on: sequelize,
  permits: Math.max(1, (sequelize.config.pool?.max ?? 5) - 1),
});
