import { defined } from '../../defined.js';
import type { IndexedKey, RawRow } from '../../dialects/common/dialect.js';
import { dialectOf } from '../../dialects/registry.js';
import { sql } from '../../fragment.js';
import type { MaybePromise } from '../../maybe-promise.js';
import type { Table } from '../../model/descriptions/description.js';
import { toInteger } from '../../model/descriptions/stored-values.js';
import { sequelizeOf } from '../../model/sequelize/internals.js';
import { type JoinPath, matchesByValue } from '../../sql/joins.js';
import type { BatchKeys, Select } from '../../sql/select-rows.js';
import { Statement } from '../../sql/statement.js';
import type { Request } from '../request/request.js';
import { isUnusableValue, unfitKeys, unfitKeysInTransaction } from './unfit-keys.js';

/** Stored values, one for each column of a key. */
export type KeyValues = readonly unknown[];

/** A class for the reason that `LoadedRow` is one. */
class BatchKey implements IndexedKey {
  readonly keyIndex: number;
  readonly values: KeyValues;

  constructor(keyIndex: number, values: KeyValues) {
    this.keyIndex = keyIndex;
    this.values = values;
  }
}

/** The distinct keys that one read is for. Each has an index: its position in what the read gives back. */
export class Batch {
  readonly joinPath: JoinPath | undefined;
  /** Undefined for a parent that can have no rows, and for a root. */
  readonly keys: (KeyValues | undefined)[] = [];
  /** How many times each key's result will appear in the response. */
  readonly weights: number[] = [];
  /** The indexes of the keys that no row can have, since their columns cannot hold them. */
  readonly unfit = new Set<number>();
  /** It is a root field's, whose statement may read to-one relations too. */
  isRoot = false;
  /** Its rows, if they came in their parents' statement. */
  joined: Fetched | undefined;
  readonly #keyIndexes = new Map<unknown, number>();

  /** Without a join path it has a single key that all rows belong to. */
  constructor(joinPath?: JoinPath) {
    this.joinPath = joinPath;
    if (!joinPath) this.add(undefined, 1);
  }

  add(key: KeyValues | undefined, weight = 1): number {
    const id = key && (key.length === 1 && typeof key[0] !== 'object' ? key[0] : JSON.stringify(key));
    let keyIndex = this.#keyIndexes.get(id);
    if (keyIndex === undefined) {
      keyIndex = this.keys.push(key) - 1;
      this.weights.push(0);
      this.#keyIndexes.set(id, keyIndex);
    }
    this.weights[keyIndex] = defined(this.weights[keyIndex]) + weight;
    return keyIndex;
  }

  indexOfInteger(cell: unknown): number {
    return this.#keyIndexes.get(
      typeof cell === 'number' ? cell : (toInteger(cell) ?? toInteger(cell, true)),
    ) as number;
  }
}

/** What a batch's statements returned, and the index of each row's key. */
export interface Fetched {
  readonly rows: RawRow[];
  readonly keyIndexes: number[];
}

/** The batch's keys, in as few parts as the driver's limit on parameters allows. */
function chunksOf(joinPath: JoinPath, { keys, unfit }: Batch): BatchKeys[] {
  const { table, to } = joinPath[0];
  const dialect = dialectOf(sequelizeOf(table.model));
  const byValue = matchesByValue(joinPath);
  const present: IndexedKey[] = [];
  for (let keyIndex = 0; keyIndex < keys.length; keyIndex++) {
    const values = keys[keyIndex];
    if (!values) continue;
    if (byValue || to.every(({ type }, at) => dialect.holds(type, values[at])))
      present.push(new BatchKey(keyIndex, values));
    else unfit.add(keyIndex);
  }
  const size = byValue ? 10_000 : Math.floor(dialect.keyTableSize / Math.max(1, to.length));
  const chunks: BatchKeys[] = [];
  for (let start = 0; start < present.length; start += size)
    chunks.push({ joinPath, keys: present.slice(start, start + size) });
  return chunks;
}

/** What is left to read of a chunk whose statement has failed. Throws its error unless some keys were the cause. */
async function withoutUnfitKeys(
  request: Request,
  batch: Batch,
  batchKeys: BatchKeys | undefined,
  error: unknown,
): Promise<BatchKeys[]> {
  const unfit =
    batchKeys && isUnusableValue(error) ? await unfitKeys(request, batchKeys).catch(() => []) : [];
  if (!batchKeys || unfit.length === 0) throw error;
  return without(unfit, batch, batchKeys);
}

function without(unfit: readonly IndexedKey[], batch: Batch, batchKeys: BatchKeys): BatchKeys[] {
  for (const { keyIndex } of unfit) batch.unfit.add(keyIndex);
  const keys = batchKeys.keys.filter(({ keyIndex }) => !batch.unfit.has(keyIndex));
  return keys.length > 0 ? [{ joinPath: batchKeys.joinPath, keys }] : [];
}

/** A statement is large if it may give more rows than this for one key, or than the next for all. */
const LARGE_PAGE = 500;
const LARGE_BATCH = 5000;

/** Runs a batch's statement, once for each chunk of its keys. `most` bounds the rows of one key. */
export async function fetchBatch(
  request: Request,
  table: Table,
  batch: Batch,
  most: number,
  build: (statement: Statement, batchKeys: BatchKeys | undefined) => MaybePromise<Select>,
): Promise<Fetched> {
  const fetched: Fetched = { rows: [], keyIndexes: [] };
  const chunks: (BatchKeys | undefined)[] = batch.joinPath ? chunksOf(batch.joinPath, batch) : [undefined];
  for (let batchKeys of chunks) {
    if (batchKeys?.joinPath[0].to.some(({ type }) => type.kind === 'text')) {
      const unfit = await unfitKeysInTransaction(request, batchKeys);
      if (unfit.length > 0) [batchKeys] = without(unfit, batch, batchKeys);
      if (!batchKeys) continue;
    }
    const statement = new Statement(request, table);
    const built = build(statement, batchKeys);
    const { sql: select, keyIndex } = built instanceof Promise ? await built : built;
    const size = batchKeys?.keys.length ?? 1;
    statement.isLarge = most > LARGE_PAGE || size * most > LARGE_BATCH;
    if (batchKeys)
      request.engine.observers.tell('batch', { type: table.name, size, context: request.context });
    // One row past the limit shows that the answer is too large, without holding the rest.
    const room = request.responseState.rowsLeft - fetched.rows.length;
    let rows: RawRow[] = [];
    try {
      rows = await request.run(
        statement,
        keyIndex && size * most > room ? sql`${select} LIMIT ${BigInt(room + 1)}` : select,
      );
    } catch (error) {
      chunks.push(...(await withoutUnfitKeys(request, batch, batchKeys, error)));
    }
    if (rows.length > room) request.responseState.countRows(fetched.rows.length + rows.length);
    for (const row of rows) {
      fetched.rows.push(row);
      if (!keyIndex) fetched.keyIndexes.push(batchKeys?.keys[0]?.keyIndex ?? 0);
      else
        fetched.keyIndexes.push(
          keyIndex.byValue ? batch.indexOfInteger(row[keyIndex.cell]) : Number(row[keyIndex.cell]),
        );
    }
  }
  return fetched;
}
