import type { Model } from 'sequelize';
import { raw, type Sql } from '../../fragment.js';
import type { Column, Table } from '../../model/descriptions/description.js';
import { toStored } from '../../model/descriptions/stored-values.js';
import { isInteger } from '../../model/descriptions/value-types.js';
import type { QueryOptions } from '../../model/sequelize/queries.js';
import type { TableFacts } from './table-facts.js';

export type StatementVerb = 'insert' | 'update' | 'delete';

/** A table as one mutation batches its writes. */
export interface BatchedTable {
  readonly table: Table;
  readonly facts: TableFacts;
  readonly options: QueryOptions;
  /** Sequelize would write its values as literals. */
  readonly inline: boolean;
}

/** A row that has passed its rules and validators, and whose statement is yet to be sent. */
export interface QueuedWrite {
  readonly into: BatchedTable;
  readonly verb: StatementVerb;
  readonly row: Model;
  /** The attributes that count as saved afterwards. */
  readonly fields: readonly string[];
  /** What it stores, but for the version of a stored row. */
  readonly cells: ReadonlyMap<Column, Sql | PendingKey>;
  /** Only writes that agree in this can share a statement. */
  readonly signature: string;
  /** It changes a column of a unique index, or deletes a row that others may refer to. */
  readonly isEntangled: boolean;
  /** Writes it as if there were no batch, but without validating it again. */
  alone(): Promise<void>;
  /** What the database has told of a new row. The instance is left as it was until the whole batch has succeeded. */
  returned: Record<string, unknown> | undefined;
}

/** The cell of a null. */
export const noValue = raw('NULL');

let pendingKeys = 0;

/** Stands for a column of a new row that is still queued, in the rows that refer to it. */
export class PendingKey {
  readonly source: QueuedWrite;
  readonly column: Column;
  readonly #id = ++pendingKeys;

  constructor(source: QueuedWrite, column: Column) {
    this.source = source;
    this.column = column;
  }

  get isKnown(): boolean {
    return !this.source.row.isNewRecord;
  }

  /** In its stored form, once the row's statement has run. */
  get value(): unknown {
    return toStored(this.column.type, attributeOf(this.source, this.column));
  }

  toJSON(): object {
    return { pending: this.#id };
  }
}

/** A value with what it stands for in its place, if that is known by now. */
export const known = (value: unknown) => (value instanceof PendingKey && value.isKnown ? value.value : value);

export function attributeOf({ row, returned }: QueuedWrite, { attribute }: Column): unknown {
  const value = returned?.[attribute] ?? row.dataValues[attribute];
  return value instanceof PendingKey ? value.value : value;
}

/** Whether two of a column's values are equal to every database just if they are to `sameForm`. */
export const isExact = ({ type }: Column) => isInteger(type) || type.kind === 'uuid';

/** The kinds of column by which a batch can name its rows. */
export const isKeyKind = (column: Column) => isExact(column) || column.type.kind === 'text';

/** A key's value in the one form that its equal spellings share. */
export function sameForm({ type }: Column, value: unknown): unknown {
  const given = known(value);
  if (given instanceof PendingKey) return given;
  const stored = toStored(type, given ?? undefined);
  return type.kind === 'uuid' && typeof stored === 'string' ? stored.toLowerCase() : stored;
}

/** Equal for two keys just if they are. */
export type KeyText = string | number;

const asText = (form: unknown): KeyText => (typeof form === 'number' ? form : JSON.stringify(form ?? null));

export function keyText(columns: readonly Column[], key: readonly unknown[]): KeyText {
  const only = columns.length === 1 && columns[0];
  return asText(only ? sameForm(only, key[0]) : columns.map((column, at) => sameForm(column, key[at])));
}

export const keyTextOf = ({ dataValues }: Model, columns: readonly Column[]) =>
  keyText(
    columns,
    columns.map(({ attribute }) => dataValues[attribute]),
  );

export const nameOf = ({ name }: Column) => name.toLowerCase();

/** Text that is the same for two fragments, or lists of them, only if they are equal. */
export const textOf = (fragments: unknown) =>
  JSON.stringify(fragments, (_, value) =>
    typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))
      ? { number: String(value) }
      : value,
  );
