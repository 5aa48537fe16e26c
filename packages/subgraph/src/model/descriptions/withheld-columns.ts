import type { FindOptions } from 'sequelize';
import { getOrCreate } from '../../get-or-create.js';
import { attributesOf } from '../sequelize/internals.js';
import { columnsIn } from './derived-values.js';
import type { Column, Table } from './description.js';

/** What a find selects: columns as they are stored, and anything else, such as `[literal, 'name']`. */
interface SelectedColumns {
  readonly stored: ReadonlySet<Column>;
  readonly others: readonly unknown[];
}

function select({ model, columns }: Table, find: FindOptions): SelectedColumns {
  const stored = new Set<Column>();
  const others: unknown[] = [];
  for (const item of attributesOf(model, find) ?? columns.keys()) {
    // `findAll` turns an attribute with a `field` into a pair of the two.
    const [value, alias = value] = [item].flat();
    const column = columns.get(String(alias));
    if (column && (value === column.attribute || value === column.name)) stored.add(column);
    else if (typeof item !== 'string') others.push(item);
  }
  // An expression under an attribute's name hides the stored value.
  const masked = others.map((item) => [item].flat()[1]);
  for (const column of stored) if (masked.includes(column.attribute)) stored.delete(column);
  return { stored, others };
}

const selections = new WeakMap<Table, WeakMap<FindOptions, SelectedColumns>>();

const selectedBy = (table: Table, find: FindOptions) =>
  getOrCreate(
    getOrCreate(selections, table, () => new WeakMap<FindOptions, SelectedColumns>()),
    find,
    () => select(table, find),
  );

/** Whether a find loads anything other than the columns that the table was described with. */
export function changesAttributes(table: Table, find: FindOptions): boolean {
  if (!find.attributes) return false;
  const { stored, others } = selectedBy(table, find);
  const usual = table.selected;
  return others.length > 0 || stored.size !== usual.length || usual.some((column) => !stored.has(column));
}

/** Whether a column is kept from the caller. */
export type IsWithheld = (column: Column) => boolean;

const never: IsWithheld = () => false;

/** The columns that a scope or a hook leaves out, and the fields in SQL that read one. A row keeps its key. */
export function withheldBy(table: Table, find: FindOptions): IsWithheld {
  if (!changesAttributes(table, find)) return never;
  const { stored } = selectedBy(table, find);
  const isMissing = (column: Column | undefined) =>
    column !== undefined && !stored.has(column) && !table.identity.includes(column);
  return (column) =>
    column.expression
      ? columnsIn(table, column.expression).some((name) => isMissing(table.columns.get(name)))
      : isMissing(column);
}

/** A find that also leaves out what the scopes of an association withhold. */
export function withAttributesOf(
  table: Table,
  find: FindOptions,
  scopes: readonly FindOptions[] = [],
): FindOptions {
  const narrower = scopes.filter((scope) => changesAttributes(table, scope));
  if (narrower.length === 0) return find;
  const all = [find, ...narrower].map((each) => selectedBy(table, each));
  const kept = [...table.columns.values()].filter((column) => all.every(({ stored }) => stored.has(column)));
  const attributes = [...kept.map(({ attribute }) => attribute), ...all.flatMap(({ others }) => others)];
  return { ...find, attributes } as FindOptions;
}
