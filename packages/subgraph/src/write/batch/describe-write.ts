import type { Model } from 'sequelize';
import type { Sql } from '../../fragment.js';
import type { MaybePromise } from '../../maybe-promise.js';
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
import type { Referrers } from './table-facts.js';

type Described = Pick<QueuedWrite, 'cells' | 'signature' | 'isEntangled'>;

const isPlainDate = (value: unknown): value is Date => value instanceof Date && value.constructor === Date;

/** Any other object may have been changed in place. */
const isSameValue = (left: unknown, right: unknown) =>
  isPlainDate(left) && isPlainDate(right)
    ? +left === +right
    : Object(left) !== left && Object.is(left, right);

const noCells = new Map<Column, Sql>();

/** Turns the rows of one table into what their statements need. Undefined for a row that must be written alone. */
export class WriteDescriber {
  readonly #into: BatchedTable;
  readonly #catalogue: Catalogue;
  #referrers: Referrers | undefined;
  /** An update by filter gives each row the same values. */
  #latestUpdate:
    | {
        readonly fields: readonly string[];
        readonly values: readonly unknown[];
        readonly described: Described;
      }
    | undefined;
  /** Rows often share a value with the one before, and a timestamp is slow to format. */
  readonly #latest = new Map<Column, { value: unknown; cell: Sql }>();

  constructor(into: BatchedTable, catalogue: Catalogue) {
    this.#into = into;
    this.#catalogue = catalogue;
  }

  #cell(column: Column, value: unknown): Sql | PendingKey | undefined {
    if (value instanceof PendingKey) return value;
    if (value === null) return noValue;
    const latest = this.#latest.get(column);
    if (latest && isSameValue(latest.value, value)) return latest.cell;
    try {
      const cell = valueToSql(this.#into.table.model, column.attribute, value, this.#into.inline);
      if (isExpression(value) && !isSelfContained(cell)) return undefined;
      if (latest) {
        latest.value = value;
        latest.cell = cell;
      } else this.#latest.set(column, { value, cell });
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

  async #loadReferrers(): Promise<void> {
    this.#referrers = await this.#catalogue.referrers(this.#into.table);
  }

  update(row: Model, fields: readonly string[]): MaybePromise<Described | undefined> {
    if (!this.#canBeNamed(row)) return undefined;
    const { table, facts } = this.#into;
    const version = versionAttribute(table.model);
    const latest = this.#latestUpdate;
    const isRepeated = (name: string, at: number) =>
      name === latest?.fields[at] &&
      (name === version || isSameValue(latest.values[at], row.dataValues[name]));
    if (latest?.fields.length === fields.length && fields.every(isRepeated)) return latest.described;

    const cells = this.#cells(row, fields);
    if (!cells || (cells.size === 0 && !version)) return undefined;
    const parts: string[] = [];
    let isEntangled = false;
    for (const [column, cell] of cells) {
      const [name, value] = [nameOf(column), row.dataValues[column.attribute]];
      if (isExpression(value) || table.identity.includes(column)) return undefined;
      const indexes = facts.uniques.filter((index) => index.involves(name));
      if (indexes.some(({ kind }) => kind === 'other')) return undefined;
      if (indexes.length > 0) {
        if (!this.#referrers) return this.#loadReferrers().then(() => this.update(row, fields));
        if (this.#referrers.columns.has(name)) return undefined;
        isEntangled = true;
      }
      // Were one row to take a unique value that another gives up, their order would decide whether it can.
      const isShared = indexes.length > 0 || !this.#mayVary(column, value);
      parts.push(isShared ? `${name}=${textOf(cell)}` : name);
    }
    const described = { cells, signature: parts.sort().join(), isEntangled };
    this.#latestUpdate = { fields, values: fields.map((name) => row.dataValues[name]), described };
    return described;
  }

  delete(row: Model): MaybePromise<Described | undefined> {
    if (!this.#referrers) return this.#loadReferrers().then(() => this.delete(row));
    const isEntangled = this.#referrers.columns.size > 0;
    return this.#canBeNamed(row) ? { cells: noCells, signature: '', isEntangled } : undefined;
  }
}
