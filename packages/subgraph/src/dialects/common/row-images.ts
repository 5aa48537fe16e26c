import type { Sql } from '../../fragment.js';
import type { Table, ValueType } from '../../model/descriptions/description.js';
import type { AnyModel } from '../../model/sequelize/internals.js';

/** The column that numbers the rows of `RowImages.table`. */
export const position = 'seqfed_position';

/**
 * How a row is copied out as text and later put before the database again, so that rules and filters
 * can judge it as it was, with the columns' own types and collations.
 */
export interface RowImages {
  /** Selects a value as something that JSON holds to the last digit. */
  cell(type: ValueType, value: Sql): Sql;
  /** The text of a key's value, where its cell is not simply that. */
  textOf?(cell: unknown): string;
  restore(type: ValueType, cell: unknown): Sql;
  /** What to select of the row called `alias`, and the image that those cells make. */
  select(table: Table, alias: string): Sql[];
  image(table: Table, cells: Readonly<Record<number, unknown>>): string;
  /** Something to select from that has the table's columns and these rows. */
  table(table: Table, images: readonly string[]): Sql;
  /** The key that the connection's last insert was given, where an upsert does not say. */
  readonly lastKey?: string;
  /** Ends a select whose rows are about to be changed. */
  readonly rowLock: string;
  /** Takes the write lock, for a database that locks no rows and fails a reader that turns writer. */
  writeLock?(model: AnyModel): string;
  /** Statements outside transactions share one connection, so no transaction can be begun on it. */
  readonly sharesConnection: boolean;
}
