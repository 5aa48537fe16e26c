import { LRUCache } from 'lru-cache';
import type { Sequelize } from 'sequelize';
import { defined } from '../defined.js';
import type { RawRow } from '../dialects/common/dialect.js';
import type { Sql } from '../fragment.js';
import { getOrCreate } from '../get-or-create.js';
import { bareName, tablesNamedIn } from '../model/descriptions/foreign-keys.js';
import { sequelizeOf } from '../model/sequelize/internals.js';
import type { Statement } from '../sql/statement.js';
import { type CopyCounter, identify, pack, unpack } from './packed-rows.js';
import type { Store } from './store.js';

type Load = (primary: boolean) => Promise<RawRow[]>;

/**
 * Keeps the rows of statements. An entry carries the version that its tables had before it was read,
 * so one that a write overtook is never served.
 */
export class RowCache {
  readonly #store: Store;
  readonly #databases: readonly Sequelize[];
  readonly #named = new LRUCache<string, string[]>({
    maxSize: 1_000_000,
    sizeCalculation: (_, text) => text.length,
  });
  /** Reads under way, which callers who miss the same entry wait for. */
  readonly #loading = new Map<string, Promise<Buffer | undefined>>();

  constructor(store: Store, databases: readonly Sequelize[]) {
    this.#store = store;
    this.#databases = databases;
  }

  async read(
    { table, tables }: Statement,
    select: Sql,
    tenant: unknown,
    load: Load,
    countCopy: CopyCounter,
  ): Promise<RawRow[]> {
    const sequelize = sequelizeOf(table.model);
    const database = this.#databases.indexOf(sequelize);
    const { text, digest } = identify(select, tenant);
    const named = getOrCreate<string, string[]>(this.#named, `${database}${text}`, () =>
      tablesNamedIn(sequelize, text),
    );
    const read = new Set([...named, ...[table, ...tables].map(({ model }) => bareName(model))]);
    const key = `${table.name}:${digest}`;
    const found = await this.#store.lookUp(key, [...read].sort());
    if (!found) return load(false);
    const flight = key + found.version;
    const underWay = this.#loading.get(flight);
    const kept = found.rows ?? (underWay && (await underWay));
    if (kept) return unpack(kept, countCopy);

    // A replica that lags would put old rows under the new version.
    const loading = load(true);
    const packing = loading.then(pack).catch(() => undefined);
    this.#loading.set(flight, packing);
    const packed = await packing;
    const life = Math.ceil(defined(table.options.cache || undefined).ttlSeconds * 1000);
    const keeping = packed && this.#store.keep(key, found.version, packed, life);
    void Promise.resolve(keeping).then(() => this.#loading.delete(flight));
    return loading;
  }
}
