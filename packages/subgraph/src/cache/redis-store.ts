import { randomBytes } from 'node:crypto';
import type { RedisConnection } from '../redis.js';
import type { Lookup, Store } from './store.js';

const largestEntry = 8 * 2 ** 20;
const versionLife = 24 * 60 * 60 * 1000;
const retryDelay = 200;

/**
 * A write deletes a table's version, and the next read makes up a new one. A counter would come round
 * to an old value once Redis had evicted it.
 */
const lookUp = `
local versions = {}
for at = 2, #KEYS do
  versions[at - 1] = redis.call('GET', KEYS[at])
  if not versions[at - 1] then
    redis.call('SET', KEYS[at], ARGV[1], 'PX', ${versionLife})
    versions[at - 1] = ARGV[1]
  end
end
local version = table.concat(versions, ',') .. ';'
local entry = redis.call('GET', KEYS[1])
if entry and string.sub(entry, 1, #version) == version then return { version, string.sub(entry, #version + 1) } end
return { version }`;

export class RedisStore implements Store {
  readonly #redis: RedisConnection;
  readonly #entries: string;
  readonly #versions: string;
  /** Tables whose invalidation Redis has yet to hear of. */
  readonly #owed = new Set<string>();
  #retry: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(redis: RedisConnection, prefix: string) {
    this.#redis = redis;
    // An older Node cannot read what a newer one has serialised.
    this.#entries = `${prefix}:rows:${Number.parseInt(process.versions.v8, 10)}:`;
    this.#versions = `${prefix}:version:`;
  }

  async lookUp(key: string, tables: readonly string[]): Promise<Lookup | undefined> {
    if (this.#owed.size > 0) return undefined;
    const keys = [this.#entries + key, ...tables.map((table) => this.#versions + table)];
    try {
      const client = await this.#redis.client();
      const fresh = randomBytes(9).toString('base64url');
      const [version, rows] = (await client.callBuffer(
        'EVAL',
        lookUp,
        keys.length,
        ...keys,
        fresh,
      )) as Buffer[];
      return { version: String(version), rows };
    } catch {
      return undefined;
    }
  }

  async keep(key: string, version: string, rows: Buffer, milliseconds: number): Promise<void> {
    if (rows.length > largestEntry) return;
    const entry = Buffer.concat([Buffer.from(version), rows]);
    await this.#redis
      .client()
      .then((client) => client.set(this.#entries + key, entry, 'PX', milliseconds))
      .catch(() => {});
  }

  async invalidate(tables: Iterable<string>): Promise<void> {
    const all = [...new Set([...tables, ...this.#owed])];
    if (all.length === 0) return;
    try {
      await (await this.#redis.client()).del(all.map((table) => this.#versions + table));
      for (const table of all) this.#owed.delete(table);
    } catch {
      for (const table of all) this.#owed.add(table);
      clearTimeout(this.#retry);
      if (!this.#closed) this.#retry = setTimeout(() => this.invalidate([]), retryDelay).unref();
    }
  }

  close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#retry);
    return this.invalidate([]);
  }
}
