import { join, raw, type Sql } from '../../fragment.js';
import type { Column, Table } from '../../model/descriptions/description.js';
import { storedFormsOf } from '../../model/descriptions/stored-values.js';
import { quotedTable } from '../../model/sequelize/internals.js';
import type { Dialect, IndexedKey } from './dialect.js';

/**
 * The first branch of a union of keys. It has no rows and gives the keys their columns' collations,
 * so that two spellings which the column takes for equal become one.
 */
export function keyTableHead(quote: Dialect['quote'], table: Table, columns: readonly Column[]): Sql {
  const names = columns.map((column, index) => `${quote(column.name)} AS k${index}`);
  return raw(`SELECT 0 AS slot, ${names.join(', ')} FROM ${quotedTable(table.model)} WHERE 1 = 0`);
}

/** One row for each form in which a key may be stored: the key's index, then its values. */
export function keyRows(
  bind: Dialect['bind'],
  columns: readonly Column[],
  keys: readonly IndexedKey[],
  formsOf = storedFormsOf,
): Sql[] {
  return keys.flatMap(({ keyIndex, values }) => {
    let rows = [[raw(String(keyIndex))]];
    for (const [index, { type }] of columns.entries()) {
      rows = rows.flatMap((row) => formsOf(type, values[index]).map((value) => [...row, bind(type, value)]));
    }
    return rows.map((row) => join(row));
  });
}
