/** What the steps of a write ask of its batch. Each gives the same answer whether or not there is one. */

import type { Model } from 'sequelize';
import type { Sql } from '../fragment.js';
import { andThen, type MaybePromise } from '../maybe-promise.js';
import type { Column, Table } from '../model/descriptions/description.js';
import type { Values } from '../model/descriptions/writable.js';
import type { KeyValues } from '../read/fetching/batch.js';
import type { KeySearch } from './batch/lookahead.js';
import { known, PendingKey } from './batch/queued-write.js';
import { fillInKeys } from './batch/write-queue.js';
import { findRow, findRows, rowsMatch, valuesOf } from './find-rows.js';
import { checkSize, type Write } from './write.js';

/** Whether a row is stored, or queued to be. One that a problem has kept from being saved is neither. */
export const isSaved = ({ batch }: Write, row: Model) =>
  !row.isNewRecord || batch?.queue.writeOf(row) !== undefined;

const isPending = (value: unknown) => value instanceof PendingKey;

/** The values by which other rows refer to a row. Those of a queued row are stand-ins, which only `fixed` may hold. */
export async function keyOf(
  { batch }: Write,
  row: Model,
  columns: readonly Column[],
): Promise<KeyValues | undefined> {
  const queued = batch?.queue.writeOf(row);
  if (!batch || !queued) return valuesOf(row, columns);
  const key = queued.verb === 'insert' ? batch.pendingKey(queued, columns) : valuesOf(row, columns);
  if (key) return key;
  await batch.queue.flush();
  return valuesOf(row, columns);
}

/** A key without stand-ins. Their rows are written now if need be. */
export async function storedKey({ batch }: Write, key: KeyValues): Promise<KeyValues> {
  if (key.map(known).some(isPending)) await batch?.queue.flush();
  return key.map(known);
}

export async function storedValues(write: Write, values: Values): Promise<Values> {
  const stored = await storedKey(write, Object.values(values));
  return Object.fromEntries(Object.keys(values).map((name, at) => [name, stored[at]]));
}

/** The attributes of a row that wait for the key of a queued one. */
export function pendingAttributes({ dataValues }: Model): string[] {
  const names: string[] = [];
  for (const name in dataValues) if (isPending(dataValues[name])) names.push(name);
  return names;
}

/** Gives a row the keys that it waits for, so that its values can be compared or shown to the application. */
export async function settle(write: Write, table: Table, row: Model): Promise<void> {
  await storedKey(write, Object.values(row.dataValues));
  fillInKeys(table, row);
}

/** The visible row that has a key. */
export function findByKey(
  { request, batch }: Write,
  table: Table,
  search: KeySearch,
): MaybePromise<Model | undefined> {
  const find = async () => {
    const row = await findRow(request, table, search);
    if (row) batch?.found.add(table, [row], Boolean(search.lock));
    return row;
  };
  return andThen(batch?.lookahead(table)?.one(table, search), (ahead) => ahead ?? find());
}

/** Locks the visible rows that refer to others. */
export async function findReferring(
  write: Write,
  table: Table,
  search: Omit<KeySearch, 'lock'>,
): Promise<Model[]> {
  const { request, batch } = write;
  const locking = { ...search, lock: true };
  const ahead = await batch?.lookahead(table)?.all(table, locking);
  if (ahead) return ahead;
  const by = { ...search.by, key: await storedKey(write, search.by.key) };
  const limit = request.limits.writeRows + 1;
  const rows = await findRows(request, table, { ...locking, by, where: search.leadingTo?.where, limit });
  checkSize(request.limits, rows.length);
  batch?.found.add(table, rows, true);
  return rows;
}

/** Whether a locked row meets some conditions. */
export async function rowMeets(
  { request, batch }: Write,
  table: Table,
  row: Model,
  conditions: readonly Sql[],
) {
  if (conditions.length === 0 || (await batch?.lookahead(table)?.meets(table, row, conditions))) return true;
  return rowsMatch(request, table, [row], conditions);
}
