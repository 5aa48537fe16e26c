import { Transaction } from 'sequelize';
import { raw } from '../../fragment.js';
import { toWallClock } from '../../model/sequelize/dates.js';
import { isolationLevelOf } from '../../model/sequelize/internals.js';
import type { WriteDialect } from '../common/write-dialect.js';
import { poolSemaphore } from '../common/write-dialect.js';
import { mysqlBatches } from './write-batches.js';
import { mysqlWriteError } from './write-errors.js';

export const mysqlWrites: WriteDialect = {
  lock: raw(' FOR UPDATE'),
  keepsMicroseconds: false,
  dateText: (value, timezone) => (value instanceof Date ? toWallClock(value, timezone) : value),
  countsMatches: false,
  countsInViews: true,
  isPooled: true,
  semaphore: poolSemaphore,
  // The server's default reads from a snapshot, and locks gaps, on which concurrent inserts deadlock.
  transactionOptions: (sequelize) => ({
    isolationLevel: isolationLevelOf(sequelize) ?? Transaction.ISOLATION_LEVELS.READ_COMMITTED,
  }),
  writeErrorOf: mysqlWriteError,
  batches: mysqlBatches,
};
