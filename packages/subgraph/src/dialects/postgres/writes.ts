import { raw } from '../../fragment.js';
import { offsetOf, toWallClock } from '../../model/sequelize/dates.js';
import { isCommonEra, isoText, withEra } from '../../timestamps.js';
import type { WriteDialect } from '../common/write-dialect.js';
import { poolSemaphore } from '../common/write-dialect.js';
import { postgresBatches } from './write-batches.js';
import { postgresWriteError } from './write-errors.js';

const offsetText = (seconds: number) =>
  (seconds < 0 ? '-' : '+') + new Date(Math.abs(seconds) * 1000).toISOString().slice(11, 19);

export const postgresWrites: WriteDialect = {
  // Unlike FOR UPDATE, this does not hold up the foreign keys that point at the row.
  lock: raw(' FOR NO KEY UPDATE'),
  keepsMicroseconds: true,
  dateText(value, timezone) {
    if (!(value instanceof Date)) return withEra(value);
    // A column without a zone drops the offset, and holds the time in Sequelize's own zone.
    const wallClock = isCommonEra(value) ? toWallClock(value, timezone) : undefined;
    return wallClock && isCommonEra(wallClock)
      ? wallClock + offsetText(offsetOf(value, timezone))
      : withEra(isoText(value));
  },
  countsMatches: true,
  countsInViews: true,
  isPooled: true,
  transactionOptions: () => ({}),
  semaphore: poolSemaphore,
  writeErrorOf: postgresWriteError,
  batches: postgresBatches,
};
