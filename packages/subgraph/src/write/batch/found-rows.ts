import type { Model } from 'sequelize';
import { getOrCreate } from '../../get-or-create.js';
import type { Column, Table } from '../../model/descriptions/description.js';
import { nameOf, sameForm } from './queued-write.js';

interface Found {
  readonly row: Model;
  readonly isLocked: boolean;
}

/** The stored rows that a mutation has come across. What is asked of one is likely to be asked of the others. */
export class FoundRows {
  readonly #byTable = new Map<Table, Found[]>();
  /** The instances that are being written or have been, and so no longer show what is stored. */
  readonly #taken = new Set<Model>();

  add(table: Table, rows: readonly Model[], isLocked: boolean): void {
    const found = getOrCreate(this.#byTable, table, () => []);
    for (const row of rows) found.push({ row, isLocked });
  }

  take(row: Model): void {
    this.#taken.add(row);
  }

  isTaken(row: Model): boolean {
    return this.#taken.has(row);
  }

  /** The locked rows of a table that are yet to be written. */
  waiting(table: Table): Model[] {
    return (this.#byTable.get(table) ?? [])
      .filter(({ row, isLocked }) => isLocked && !this.isTaken(row))
      .map(({ row }) => row);
  }

  valuesOf(column: Column, onlyLocked: boolean): unknown[] {
    const [, found = []] =
      [...this.#byTable].find(([{ columns }]) => columns.get(column.attribute) === column) ?? [];
    return found
      .filter(({ isLocked }) => isLocked || !onlyLocked)
      .map(({ row }) => row.dataValues[column.attribute]);
  }

  /** The values that the rows of a table have in a part of their primary key, which no write changes. */
  keysOf(table: Table, name: string): Set<unknown> {
    const column = table.identity.find((each) => nameOf(each) === name);
    return new Set(column && this.valuesOf(column, false).map((value) => sameForm(column, value)));
  }
}
