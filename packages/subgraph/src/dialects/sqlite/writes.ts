import { resolve } from 'node:path';
import { Transaction } from 'sequelize';
import { nothing } from '../../fragment.js';
import { toWallClock } from '../../model/sequelize/dates.js';
import { leftOpen } from '../../model/sequelize/internals.js';
import { storageOf } from '../../model/sequelize/settings.js';
import type { WriteDialect } from '../common/write-dialect.js';
import { sqliteBatches } from './write-batches.js';
import { sqliteWriteError } from './write-errors.js';

export const sqliteWrites: WriteDialect = {
  // The transaction holds the whole database from its start.
  lock: nothing,
  keepsMicroseconds: false,
  dateText: (value, timezone) => (value instanceof Date ? `${toWallClock(value, timezone)} +00:00` : value),
  countsMatches: true,
  countsInViews: false,
  isPooled: false,
  transactionOptions: () => ({ type: Transaction.TYPES.IMMEDIATE }),
  semaphore(sequelize) {
    const storage = storageOf(sequelize);
    return { on: storage && storage !== ':memory:' ? resolve(storage) : sequelize, permits: 1 };
  },
  // After a failed COMMIT, Sequelize leaves the connection open, and with it the database locked.
  async abandon(sequelize, transaction) {
    const connection = leftOpen<{ run(text: string, done: () => void): void }>(sequelize, transaction);
    if (!connection) return;
    await new Promise<void>((done) => connection.run('ROLLBACK', () => done()));
    sequelize.connectionManager.releaseConnection(connection);
  },
  writeErrorOf: sqliteWriteError,
  batches: sqliteBatches,
};
