import type { Model } from 'sequelize';
import type { Sql } from '../../fragment.js';
import type { Column } from '../../model/descriptions/description.js';
import { isNumeric } from '../../model/descriptions/value-types.js';
import { sequelizeOf, versionAttribute } from '../../model/sequelize/internals.js';
import { isExpression, isWritten, valueToSql } from '../../model/sequelize/saves.js';
import { returnsRows } from '../../model/sequelize/statements.js';
import type { Catalogue } from './may-batch.js';
import {
  type BatchedTable,
  nameOf,
  noValue,
  PendingKey,
  type QueuedWrite,
  sameForm,
  textOf,
} from './queued-write.js';
import { isSelfContained } from './self-contained.js';

type Described = Pick<QueuedWrite, 'cells' | 'signature' | 'isEntangled'>;

/** Turns the rows of one table into what their statements need. Undefined for a row that must be written alone. */
export class WriteDescriber {
  readonly #into: BatchedTable;
  readonly #catalogue: Catalogue;
  /** Rows often share a value with the one before, and a timestamp is slow to format. */
  readonly #latest = new Map<Column, { readonly value: unknown; readonly cell: Sql }>();

  constructor(into: BatchedTable, catalogue: Catalogue) {
    this.#into = into;
    this.#catalogue = catalogue;
  }

  #cell(column: Column, value: unknown): Sql | PendingKey | undefined {
    if (value instanceof PendingKey) return value;
    if (value === null) return noValue;
    const latest = this.#latest.get(column);
    const isSameTime =
      value instanceof Date &&
      value.constructor === Date &&
      latest?.value?.constructor === Date &&
      +value === Number(latest.value);
    if (latest && (isSameTime || (latest.value === value && typeof value !== 'object'))) return latest.cell;
    try {
      const cell = valueToSql(this.#into.table.model, column.attribute, value, this.#into.inline);
      if (isExpression(value) && !isSelfContained(cell)) return undefined;
      this.#latest.set(column, { value, cell });
      return cell;
    } catch {
      // `save` will throw the same, and the error is then known to be this row's.
      return undefined;
    }
  }

  #cells(row: Model, fields: readonly string[]): Map<Column, Sql | PendingKey> | undefined {
    const { model, columns } = this.#into.table;
    const version = row.isNewRecord ? undefined : versionAttribute(model);
    const cells = new Map<Column, Sql | PendingKey>();
    for (const attribute of fields) {
      if (attribute === version || !isWritten(row, attribute)) continue;
      const column = columns.get(attribute);
      const cell = column && this.#cell(column, row.dataValues[attribute]);
      if (!column || !cell || model.getAttributes()[attribute]?.autoIncrement) return undefined;
      cells.set(column, cell);
    }
    return cells;
  }

  #canBeNamed(row: Model): boolean {
    const { model, identity } = this.#into.table;
    const version = versionAttribute(model);
    return (
      identity.every((column) => sameForm(column, row.dataValues[column.attribute]) !== undefined) &&
      (!version || Number.isSafeInteger(row.dataValues[version]))
    );
  }

  insert(row: Model, fields: readonly string[]): Described | undefined {
    const { model, identity } = this.#into.table;
    const cells = this.#cells(row, fields);
    const hasKey = (column: Column) =>
      model.getAttributes()[column.attribute]?.autoIncrement ||
      sameForm(column, row.dataValues[column.attribute]) !== undefined;
    if (!cells || !(returnsRows(sequelizeOf(model)) || identity.every(hasKey))) return undefined;
    return { cells, signature: '', isEntangled: false };
  }

  /** Whether a value keeps its form as one branch of a `CASE`, whose other branches have a say in its type. */
  #mayVary({ attribute, type }: Column, value: unknown): boolean {
    if (value === null || value instanceof PendingKey || typeof value === 'string') return true;
    if (typeof this.#into.table.model.getAttributes()[attribute]?.type === 'string')
      return typeof value === 'number' && isNumeric(type);
    if (typeof value === 'object') return type.kind !== 'text' && type.kind !== 'custom';
    return isNumeric(type) || type.kind === 'boolean' || type.kind === 'json';
  }

  async update(row: Model, fields: readonly string[]): Promise<Described | undefined> {
    const { table, facts } = this.#into;
    const cells = this.#cells(row, fields);
    if (!cells || !this.#canBeNamed(row) || (cells.size === 0 && !versionAttribute(table.model)))
      return undefined;
    const parts: string[] = [];
    let isEntangled = false;
    for (const [column, cell] of cells) {
      const [name, value] = [nameOf(column), row.dataValues[column.attribute]];
      if (isExpression(value) || table.identity.includes(column)) return undefined;
      const indexes = facts.uniques.filter((index) => index.involves(name));
      if (indexes.some(({ kind }) => kind === 'other')) return undefined;
      if (indexes.length > 0 && (await this.#catalogue.referrers(table)).columns.has(name)) return undefined;
      isEntangled ||= indexes.length > 0;
      // Were one row to take a unique value that another gives up, their order would decide whether it can.
      const isShared = indexes.length > 0 || !this.#mayVary(column, value);
      parts.push(isShared ? `${name}=${textOf(cell)}` : name);
    }
    return { cells, signature: parts.sort().join(), isEntangled };
  }

  async delete(row: Model): Promise<Described | undefined> {
    if (!this.#canBeNamed(row)) return undefined;
    const { columns } = await this.#catalogue.referrers(this.#into.table);
    return { cells: new Map(), signature: '', isEntangled: columns.size > 0 };
  }
}
