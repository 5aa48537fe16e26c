import { getHeapStatistics } from 'node:v8';
import { RequestError } from './errors.js';

/** How much one operation may ask of the database. `Infinity` lifts a limit. */
export interface Limits {
  /** The largest `limit`, `first` or `last`. */
  readonly pageSize: number;
  /** How deep a filter or an ordering may nest. */
  readonly filterDepth: number;
  /** Conditions and list items in one filter or ordering. */
  readonly filterSize: number;
  /** Representations in one `_entities` field. */
  readonly representations: number;
  /** Rows that one mutation field may write. */
  readonly writeRows: number;
  /** Rows in one answer, counted level by level as they are read. */
  readonly rows: number;
  /** Bytes that one answer may take in memory. The default is a quarter of the heap's limit less 128 MiB. */
  readonly answerSize: number;
  /** Milliseconds that one read may take in the database. */
  readonly statementTime: number;
  /** Writes that may wait for one subscriber. A large write counts once for each 100 rows or so. */
  readonly subscriberQueue: number;
  /** Bytes that all subscribers together may have waiting, and that may wait for Redis. The default is a sixth of the usable heap. */
  readonly eventMemory: number;
}

const MEBIBYTE = 2 ** 20;
const usableHeap = Math.max(32 * MEBIBYTE, getHeapStatistics().heap_size_limit - 128 * MEBIBYTE);

export const defaultLimits: Limits = {
  pageSize: 1000,
  filterDepth: 12,
  filterSize: 10_000,
  representations: 100_000,
  writeRows: 1000,
  rows: 1_000_000,
  answerSize: Math.floor(usableHeap / 4),
  statementTime: 30_000,
  subscriberQueue: 1000,
  eventMemory: Math.floor(usableHeap / 6),
};

export function defaultPageSize(limits: Limits): number {
  return Math.min(100, limits.pageSize);
}

export function limitExceeded(limits: Limits, name: keyof Limits, what: string): RequestError {
  const error = new RequestError('LIMIT_EXCEEDED', `${what}: the limit "${name}" is ${limits[name]}.`);
  error.extensions.limit = name;
  return error;
}
