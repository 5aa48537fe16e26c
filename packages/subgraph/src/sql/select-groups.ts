import { defined } from '../defined.js';
import type { DateBucket, SelectExpression } from '../dialects/common/dialect.js';
import { badInput, type InputPath } from '../errors.js';
import { join, nothing, raw, type Sql, sql, where } from '../fragment.js';
import { getOrCreate } from '../get-or-create.js';
import type { ColumnField, StoredEntity } from '../model/descriptions/description.js';
import {
  type AggregatedRows,
  aggregateOf,
  aggregatesIn,
  comparableField,
  countOfRows,
} from './aggregates.js';
import { compileAggregates, compileFilter, mapSequentially } from './filter.js';
import { allRows, matchesByValue, rowsOfKeys } from './joins.js';
import { aggregateSortKey, singleEntry } from './ordering.js';
import {
  type BatchKeys,
  keyIndexCell,
  type Page,
  pageClause,
  pagePerKey,
  type Select,
} from './select-rows.js';
import { orderClause, type Sortable, type SortKey, sortKeyOf } from './sort-keys.js';
import { isSpeltUuid, main, numbered, type Statement } from './statement.js';

/** An aggregate function and its field; `['count']` for the rows; `['key', field]` for what a group shares. */
export type RequestedAggregate = readonly [name: string, field?: string];

/** An aggregate is the groups of no keys. */
export interface GroupQuery {
  readonly entity: StoredEntity;
  readonly wanted: readonly RequestedAggregate[];
  readonly filter?: unknown;
  readonly by?: readonly string[] | undefined;
  readonly buckets?: unknown;
  readonly having?: unknown;
  readonly orderBy?: readonly unknown[] | null | undefined;
  readonly page?: Page | undefined;
}

type GroupKey = Sortable & { readonly selectExpression: SelectExpression };

/** Builds a select over an inner one that names each value once, as `GROUP BY` with parameters needs. */
export class Grouping implements AggregatedRows {
  readonly inner: Sql[] = [];
  readonly keys = new Map<string, GroupKey>();
  readonly #statement: Statement;
  readonly #entity: StoredEntity;
  readonly #values = new Map<ColumnField, Sql>();
  /** What the rows of a group share, as the inner select has it. */
  readonly #shared: Sql[] = [];

  constructor(statement: Statement, entity: StoredEntity) {
    this.#statement = statement;
    this.#entity = entity;
  }

  #carry(value: Sql): Sql {
    const name = `v${this.inner.length}`;
    this.inner.push(sql`${value} AS ${raw(name)}`);
    return raw(`g.${name}`);
  }

  #column({ column }: ColumnField): Sql {
    return this.#statement.column(this.#entity.table, main, column);
  }

  groupBy(value: Sql): Sql {
    this.#shared.push(value);
    return this.#carry(value);
  }

  values(field: ColumnField): Sql {
    return getOrCreate(this.#values, field, () => this.#carry(this.#column(field)));
  }

  anyValue(field: ColumnField): Sql {
    const partition = this.#shared.length > 0 ? sql`PARTITION BY ${join(this.#shared)}` : nothing;
    return this.#carry(sql`MIN(${this.#column(field)}) OVER (${partition})`);
  }

  async addKey(name: string, bucket: DateBucket | undefined, path: InputPath): Promise<void> {
    const { dialect } = this.#statement;
    const field = await comparableField(this.#statement, this.#entity, name, path);
    const { type } = field.column;
    const nullable = field.column.nullable || dialect.isShown?.(type, nothing) !== undefined;
    const column = this.#column(field);
    if (!bucket) {
      const value = this.groupBy(dialect.shown(type, column));
      // The key is spelt as one of the group's rows has it.
      const isSpelt = await isSpeltUuid(this.#statement, this.#entity.table, field.column);
      const key = isSpelt ? sql`MIN(${dialect.text(this.values(field))})` : value;
      this.keys.set(name, {
        id: name,
        sql: value,
        type,
        nullable,
        selectExpression: dialect.read(type, key),
      });
      return;
    }
    const start = dialect.dateBucket(type, dialect.shown({ ...type, precise: true }, column), bucket);
    const value = this.groupBy(start.sql);
    const decode = (cell: unknown) => (type.kind === 'date' ? String(cell).slice(0, 10) : `${cell}:00.000Z`);
    const selectExpression = start.type.kind === 'text' ? { sql: value, decode } : dialect.read(type, value);
    this.keys.set(name, { id: name, sql: value, type: start.type, nullable, selectExpression });
  }

  async read([name, field]: RequestedAggregate): Promise<SelectExpression> {
    if (name === 'key') return this.keys.get(defined(field))?.selectExpression ?? { sql: raw('NULL') };
    const measure = field
      ? await aggregateOf(this.#statement, this.#entity, [name, field], this, [name, field])
      : countOfRows;
    // A count comes back as text or a BigInt from some drivers.
    if (!measure.nullable) return { sql: measure.sql, decode: Number };
    return this.#statement.dialect.read(measure.type, measure.sql);
  }

  async sortKey(input: unknown, outer: InputPath): Promise<SortKey> {
    const statement = this.#statement;
    const [name, value, path] = singleEntry(statement.entries(input, outer), outer);
    if (name !== 'key') {
      return aggregateSortKey(
        statement,
        singleEntry(await aggregatesIn(statement, this.#entity, input, this, outer), path),
      );
    }
    const [field, direction, inner] = singleEntry(statement.entries(value, path), path);
    const key = this.keys.get(field);
    if (!key) throw badInput(inner, 'groups can only be ordered by a field that is in "by".');
    return sortKeyOf(statement.dialect, key, String(direction));
  }
}

async function groupingOf(statement: Statement, { entity, by, buckets }: GroupQuery): Promise<Grouping> {
  if (by?.length === 0) throw badInput(['by'], 'name at least one field.');
  const grouping = new Grouping(statement, entity);
  const bucketed = new Map<string, DateBucket>();
  for (const [name, bucket, path] of statement.entries(buckets ?? {}, ['buckets'])) {
    if (!by?.includes(name)) throw badInput(path, 'a bucket is for a field that is in "by".');
    bucketed.set(name, bucket as DateBucket);
  }
  await mapSequentially([...new Set(by)], (name, index) =>
    grouping.addKey(name, bucketed.get(name), ['by', index]),
  );
  return grouping;
}

/** Groups are ranked a level further out: MariaDB can ignore `HAVING` beside a window function. */
function pageOfEachKey(
  { dialect }: Statement,
  select: (...cells: Sql[]) => Sql,
  keyIndex: Sql,
  sortKeys: readonly SortKey[],
  page: Page,
): Sql {
  const groups = select(
    sql`${keyIndex} AS s`,
    ...sortKeys.map((sortKey, index) => sql`${sortKey.sql} AS ${raw(`o${index}`)}`),
  );
  const order = orderClause(
    dialect,
    sortKeys.map((sortKey, index) => ({ ...sortKey, sql: raw(`o${index}`) })),
  );
  return pagePerKey((rank) => sql`SELECT h.*, ${rank} FROM (${groups}) AS h`, raw('s'), order, page);
}

/** The statement for aggregates or groups, and how to decode the cell of each thing wanted. */
export async function selectGroups(
  statement: Statement,
  batchKeys: BatchKeys | undefined,
  query: GroupQuery,
): Promise<Select & { readonly selectExpressions: readonly SelectExpression[] }> {
  const { entity, wanted, filter, having, page } = query;
  const grouping = await groupingOf(statement, query);
  const fromClause = batchKeys
    ? await rowsOfKeys(statement, batchKeys.joinPath, batchKeys.keys)
    : await allRows(statement);
  const keyIndex = fromClause.keyIndex && grouping.groupBy(fromClause.keyIndex);
  const selectExpressions = await mapSequentially(wanted, (each) => grouping.read(each));
  const keys = [...grouping.keys.values()];
  const asked = await mapSequentially(query.orderBy ?? [], (input, index) =>
    grouping.sortKey(input, ['orderBy', index]),
  );
  const sortKeys = [...asked, ...keys.map((key) => sortKeyOf(statement.dialect, key, 'ASC'))];
  const kept = having
    ? sql` HAVING ${compileAggregates(statement, await aggregatesIn(statement, entity, having, grouping, ['having']))}`
    : nothing;

  const conditions = filter
    ? [await compileFilter({ statement, entity, alias: main }, filter, ['filter'])]
    : [];
  const values = join(grouping.inner.length > 0 ? grouping.inner : [raw('1 AS v')]);
  const rows = sql`SELECT ${values} FROM ${fromClause.from}${where([...fromClause.conditions, ...conditions])}`;
  const shared = [...(keyIndex ? [keyIndex] : []), ...keys.map((key) => key.sql)];
  const groupBy = shared.length > 0 ? sql` GROUP BY ${join(shared)}` : nothing;
  const select = (...cells: Sql[]) => {
    const all = [
      ...numbered(
        statement,
        selectExpressions.map((selectExpression) => selectExpression.sql),
      ),
      ...cells,
    ];
    return sql`SELECT ${join(all)} FROM (${rows}) AS g${groupBy}${kept}`;
  };

  if (!batchKeys || !keyIndex)
    return {
      sql: sql`${select()}${orderClause(statement.dialect, sortKeys)}${pageClause(page)}`,
      selectExpressions,
    };
  const cell = keyIndexCell(statement, batchKeys.joinPath, keyIndex, selectExpressions.length);
  return {
    sql: page
      ? pageOfEachKey(statement, (...cells) => select(cell, ...cells), keyIndex, sortKeys, page)
      : select(cell),
    keyIndex: { cell: selectExpressions.length, byValue: matchesByValue(batchKeys.joinPath) },
    selectExpressions,
  };
}
