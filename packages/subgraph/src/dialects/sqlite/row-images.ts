import { raw, sql } from '../../fragment.js';
import { quotedTable } from '../../model/sequelize/internals.js';
import type { Quote } from '../common/column-images.js';
import { columnByColumn } from '../common/column-images.js';
import type { RowImages } from '../common/row-images.js';

/** Any column may hold any kind of value here, so each says which it is. A float is a bare number. */
export function sqliteImages(quote: Quote): RowImages {
  return {
    ...columnByColumn(quote, {
      cell: (_type, value) =>
        sql`CASE typeof(${value}) WHEN 'integer' THEN 'i' || ${value} WHEN 'text' THEN 't' || ${value} WHEN 'blob' THEN 'b' || hex(${value}) ELSE ${value} END`,
      restore(_type, cell) {
        if (typeof cell !== 'string') return sql`CAST(${cell} AS REAL)`;
        const text = cell.slice(1);
        if (cell.startsWith('b')) return sql`${Buffer.from(text, 'hex')}`;
        return sql`CAST(${text} AS ${raw(cell.startsWith('i') ? 'INTEGER' : 'TEXT')})`;
      },
    }),
    textOf: (cell) => String(cell).slice(1),
    rowLock: '',
    writeLock: (model) => `DELETE FROM ${quotedTable(model)} WHERE 1 = 0`,
    sharesConnection: true,
  };
}
