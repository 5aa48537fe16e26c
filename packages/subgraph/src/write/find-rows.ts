import type { Model } from 'sequelize';
import { and, join, nothing, raw, type Sql, sql, where } from '../fragment.js';
import { type Column, guardsOn, type Hop, type Table } from '../model/description.js';
import { quotedTable, sequelizeOf } from '../model/sequelize-internals.js';
import { toStored } from '../model/stored-values.js';
import type { Key } from '../read/batch.js';
import { Layout } from '../read/layout.js';
import type { Request } from '../read/request.js';
import { attributeValue, routeOf, sourceOf, withInstances } from '../read/sources.js';
import { narrowed } from '../read/visible-rows.js';
import { writeDialectOf } from '../sql/dialects/write-dialects.js';
import { isEqual, numbered, Statement } from '../sql/statement.js';

/** A statement on the table itself, under its model's name: that is what rules and locks both need. */
export class TableStatement extends Statement {
  readonly name = this.dialect.quote(this.table.model.name);

  own(column: Column): Sql {
    return this.column(this.table, this.name, column);
  }

  matches(columns: readonly Column[], key: Key): Sql {
    return and(columns.map((column, index) => isEqual(this, column.type, this.own(column), key[index])));
  }

  select(cells: readonly Sql[], conditions: readonly Sql[]): Sql {
    const from = raw(`${quotedTable(this.table.model)} AS ${this.name}`);
    return sql`SELECT ${join(numbered(this, cells))} FROM ${from}${where(conditions)}`;
  }

  get lock(): Sql {
    return writeDialectOf(sequelizeOf(this.table.model)).lock;
  }
}

export interface Search {
  /** The rows whose columns `to` hold a key, within the scopes. */
  readonly by?: Pick<Hop, 'to'> & Partial<Pick<Hop, 'scopes'>> & { readonly key: Key };
  readonly where?: (statement: TableStatement) => Promise<readonly Sql[]>;
  /** For rows that are about to be written. */
  readonly lock?: boolean;
  readonly withDeleted?: boolean;
  readonly limit: number;
}

/** Stored values of a row, or undefined if it lacks one. */
export function valuesOf(row: Model, columns: readonly Column[]): Key | undefined {
  const key = columns.map(({ type, attribute }) => toStored(type, row.getDataValue(attribute) ?? undefined));
  return key.includes(undefined) ? undefined : key;
}

export const idOf = ({ identity }: Table, row: Model) => JSON.stringify(valuesOf(row, identity));

async function conditionsOf(request: Request, statement: TableStatement, search: Search): Promise<Sql[]> {
  const { table } = statement;
  const { conditions, live } = await request.visibility(table);
  const all = [...conditions, ...(search.withDeleted ? [] : live)];
  if (search.by) {
    const { to, key, scopes = [] } = search.by;
    all.push(statement.matches(to, key));
    all.push(...(await narrowed(request, table, { scopes, guards: guardsOn(table, to) })));
  }
  return [...all, ...((await search.where?.(statement)) ?? [])];
}

/**
 * Visible rows as instances, with every column. Where they are locked, the database judges each by its
 * latest version, so a row that another transaction has just hidden is not found.
 */
export async function findRows(request: Request, table: Table, search: Search): Promise<Model[]> {
  const statement = new TableStatement(request, table);
  const layout = new Layout(table);
  const columns = [...table.columns.values()];
  layout.need({ columns, instance: true });
  const readings = columns.map((column) => statement.dialect.read(column.type, statement.own(column)));
  const select = statement.select(
    readings.map((reading) => reading.sql),
    await conditionsOf(request, statement, search),
  );
  // Transactions that lock in one order do not deadlock.
  const order = join(table.identity.map((column) => statement.own(column)));
  const ordered = table.identity.length > 0 ? sql`${select} ORDER BY ${order}` : select;
  const limit = Number.isFinite(search.limit) ? raw(` LIMIT ${search.limit}`) : nothing;
  const rows = await request.run(statement, sql`${ordered}${limit}${search.lock ? statement.lock : nothing}`);
  for (const [cell, { decode }] of readings.entries()) {
    for (const row of rows) if (decode && row[cell] !== null) row[cell] = decode(row[cell]);
  }
  if (rows.length === 0) return [];

  const { find } = await request.visibility(table);
  const sources = rows.map((cells) => sourceOf(cells, 0, 1));
  const found = await withInstances(request, layout, routeOf(layout, table, find), sources);
  return found.map(({ instance, cells }) => {
    const row = instance as Model;
    for (const [cell, column] of columns.entries()) {
      const { attribute } = column;
      if (row.getDataValue(attribute) === undefined || table.identity.includes(column))
        row.set(attribute, attributeValue(column, cells[cell]), { raw: true });
    }
    // What `afterFind` made of a value is for reading, and must not be saved.
    for (const attribute of row.changed() || []) row.changed(attribute as keyof Model, false);
    return row;
  });
}

export async function findRow(request: Request, table: Table, search: Omit<Search, 'limit'>) {
  return (await findRows(request, table, { ...search, limit: 1 }))[0];
}
