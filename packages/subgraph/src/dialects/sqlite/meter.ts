import { statSync } from 'node:fs';
import { propertyOf } from '../../narrow.js';
import type { RawRow, ReceiveListener } from '../common/dialect.js';

type Callback<Value> = (error: Error | null, value: Value) => void;

/** The part of a `sqlite3` database that is used here. */
export interface SqliteConnection {
  readonly filename?: string;
  all(text: string, values: unknown, callback: Callback<RawRow[]>): void;
  each?(text: string, values: unknown, onRow: Callback<RawRow>, onEnd: () => void): void;
  interrupt?(): void;
}

function bytesOf(row: RawRow): number {
  let bytes = 0;
  for (const key in row) {
    const cell = row[key];
    bytes += typeof cell === 'string' || cell instanceof Uint8Array ? cell.length : 8;
  }
  return bytes;
}

function sizeOfFile(path: string): number {
  try {
    return statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  } catch {
    return 0;
  }
}

const fileSizes = new WeakMap<object, { readonly size: number; readonly at: number }>();

/** Looked up at most once a second. That of a database in memory is not known. */
function sizeOfDatabase(client: SqliteConnection): number {
  const known = fileSizes.get(client);
  const at = performance.now();
  if (known && at - known.at < 1000) return known.size;
  const main = client.filename ? sizeOfFile(client.filename) : 0;
  const size = main > 0 ? main + sizeOfFile(`${client.filename}-wal`) : Number.POSITIVE_INFINITY;
  fileSizes.set(client, { size, at });
  return size;
}

const lastTurns = new WeakMap<object, Promise<void>>();

/**
 * Starts a read once the connection's last one has ended. The driver blocks the event loop to clean up after one
 * statement for as long as the next is running, so that no timer could stop that one.
 */
function inTurn(
  client: object,
  read: (done: Callback<RawRow[]>) => void,
  callback: Callback<RawRow[]>,
): void {
  const start = () =>
    new Promise<void>((resolve) =>
      read(function (this: unknown, error, rows) {
        resolve();
        callback.call(this, error, rows);
      }),
    ).catch((error: Error) => callback(error, []));
  lastTurns.set(client, lastTurns.get(client)?.then(start) ?? start());
}

/** Whether a statement names one table, once. Its rows then cannot take more bytes than the database does. */
const readsOneTable = (text: string) =>
  !/\bJOIN\b/i.test(text) && (text.match(/\bFROM\s(?!\(SELECT)/gi)?.length ?? 0) <= 1;

/** The most bytes of a row that a guarded statement lets through. */
const GUARDED_ROW = 8192;

/**
 * The same statement, which stops after `rows` rows, and fails on one of more than `GUARDED_ROW` bytes. Undefined
 * if its cells are not numbered, as they are in every statement but those of `findAll`.
 */
function guarded(text: string, rows: number): string | undefined {
  const cells = new Set(text.match(/(?<= AS )`\d+`/g));
  if (cells.size === 0) return undefined;
  const size = [...cells].map((cell) => `ifnull(length(CAST(${cell} AS BLOB)), 0)`).join(' + ');
  // The inner limit also keeps SQLite from working out each cell twice. That number has no absolute value.
  const check = `CASE WHEN ${size} <= ${GUARDED_ROW} THEN 1 ELSE abs(-9223372036854775808) END`;
  return `SELECT * FROM (SELECT * FROM (${text}\n) LIMIT ${rows}) WHERE ${check}`;
}

/**
 * The same connection, on which `all` tells `listener` of its rows. `all` puts them on the heap in one step, so a
 * statement that could give more than `capacity` bytes is guarded. If the guard stops it, its rows are first counted
 * with `each`. That cannot take the place of `all`: it may end before its last rows, or its error, have been passed on.
 */
export function metered(client: SqliteConnection, listener: ReceiveListener, capacity: number): object {
  const countFirst = (text: string, values: unknown, callback: Callback<RawRow[]>) => {
    let fits = true;
    const count: Callback<RawRow> = (error, row) => {
      if (error || !fits) return;
      fits = listener(bytesOf(row), 1);
      if (!fits) client.interrupt?.();
    };
    const finish = () =>
      fits
        ? client.all(text, values, callback)
        : callback(new Error('The rows would take too much memory.'), []);
    client.each?.(text, values, count, finish);
  };
  const read = (text: string, values: unknown, callback: Callback<RawRow[]>) => {
    const isSafe =
      !client.each ||
      !Number.isFinite(capacity) ||
      (sizeOfDatabase(client) <= capacity && readsOneTable(text));
    const most = Math.ceil(capacity / GUARDED_ROW);
    const sent = isSafe ? text : guarded(text, most);
    if (sent === undefined) return countFirst(text, values, callback);
    client.all(sent, values, function (this: unknown, error, rows) {
      const wasStopped = error ? propertyOf(error, 'code') === 'SQLITE_ERROR' : rows.length >= most;
      if (!isSafe && wasStopped) return countFirst(text, values, callback);
      if (!error)
        listener(
          rows.reduce((sum, row) => sum + bytesOf(row), 0),
          rows.length,
        );
      callback.call(this, error, rows);
    });
  };
  const all = (text: string, values: unknown, callback?: Callback<RawRow[]>) => {
    // Sequelize's own look-up of a table's columns.
    if (!callback) return Reflect.apply(client.all, client, [text, values]);
    inTurn(client, (done) => read(text, values, done), callback);
  };
  return new Proxy(client, {
    get(target, key) {
      const value: unknown = key === 'all' ? all : Reflect.get(target, key);
      // A native method refuses to run on a proxy.
      return typeof value === 'function' ? value.bind(target) : value;
    },
  });
}
