import { Model } from 'sequelize';
import { type Column, type Entity, isStored, type StoredEntity } from '../model/description.js';
import { isUnique, lookup } from '../model/hops.js';
import { buildInstance } from '../model/sequelize-internals.js';
import { toStored } from '../model/stored-values.js';
import { Batch } from './batch.js';
import { valueAt } from './keys.js';
import type { Layout } from './layout.js';
import { keyOnlySource } from './plan-relations.js';
import { readFirstRows } from './read-rows.js';
import type { Request } from './request.js';
import { resultsOf, type Shape } from './shape.js';
import { attributesIn, type Source, sourceOf } from './sources.js';

/** A column's value in what a resolver returned, by attribute or by column name. */
function givenValue(row: object, column: Column): unknown {
  if (row instanceof Model) return row.getDataValue(column.attribute);
  const values = row as Record<string, unknown>;
  const value = column.attribute in values ? values[column.attribute] : values[column.name];
  // A driver may or may not have parsed it, and only the database can say which.
  return column.type.kind === 'json' && typeof value === 'string' ? undefined : value;
}

function givenSource(layout: Layout, row: object): Source {
  const cells = layout.cells.map((cell) =>
    typeof cell === 'function' || cell.expression ? undefined : givenValue(row, cell),
  );
  const source = sourceOf(cells, 0, 1, row instanceof Model ? row.dataValues : row);
  if (row instanceof Model) source.instance = row;
  return source;
}

const isComplete = ({ cells }: Source) => !(cells as unknown[]).includes(undefined);

/** Reads what the rows lack, by key. A row that needs a column and is not visible becomes null. */
async function completed(
  request: Request,
  entity: StoredEntity,
  layout: Layout,
  rows: readonly object[],
  sources: Source[],
) {
  const candidates = [
    entity.table.identity,
    ...entity.keys.map(({ parts }) => parts.map(({ column }) => column)),
  ];
  const batches = candidates.map((columns) => new Batch([lookup(entity.table, columns)]));
  const places = rows.map((row, index) => {
    if (isComplete(sources[index] as Source)) return undefined;
    for (const [at, columns] of candidates.entries()) {
      const key = columns.map((column) => toStored(column.type, givenValue(row, column) ?? undefined));
      if (key.length > 0 && !key.includes(undefined)) return { at, slot: (batches[at] as Batch).add(key) };
    }
    return undefined;
  });
  const found = await Promise.all(
    batches.map(async (batch) => {
      if (batch.keys.length === 0 || !batch.hops) return undefined;
      const read = await readFirstRows(request, entity, layout, batch, isUnique(batch.hops[0]));
      return new Map(read.map((source) => [source.slot, source]));
    }),
  );
  const columns = layout.columns();
  return sources.map((given, index): Source | undefined => {
    const place = places[index];
    const stored = place && found[place.at]?.get(place.slot);
    const lacksColumns = columns.some(([, cell]) => given.cells[cell] === undefined);
    if (place && !stored && lacksColumns) return undefined;
    const merged = (from: Source['cells'] | undefined) =>
      layout.cells.map((_, cell) =>
        given.cells[cell] === undefined ? (from?.[cell] ?? null) : given.cells[cell],
      );
    const values = merged(stored?.values);
    const own = lacksColumns && stored ? undefined : given.instance;
    const instance =
      own ?? (layout.instance ? rebuilt(entity, stored, attributesIn(columns, values)) : undefined);
    return { ...given, cells: merged(stored?.cells), values, instance };
  });
}

function rebuilt(
  { table }: StoredEntity,
  stored: Source | undefined,
  attributes: Record<string, unknown>,
): Model {
  return buildInstance(table.model, { ...stored?.instance?.dataValues, ...attributes });
}

function stubSource(entity: Entity, layout: Layout, row: object): Source {
  const parts = entity.keys.flatMap((key) => key.parts);
  return keyOnlySource(
    layout,
    parts.map(({ column }) => column),
    parts.map(({ path }) => valueAt(row, path)),
    1,
    row,
  );
}

/**
 * Turns what hand-written resolvers returned, instances or plain rows, into results. The rows are
 * taken on trust; field rules hold on them, and everything below them is read as usual.
 */
export async function adopt(request: Request, shape: Shape, rows: readonly object[]): Promise<unknown[]> {
  const { entity, layout } = shape;
  const sources = isStored(entity)
    ? await completed(
        request,
        entity,
        layout,
        rows,
        rows.map((row) => givenSource(layout, row)),
      )
    : rows.map((row) => stubSource(entity, layout, row));
  const results = await resultsOf(
    request,
    shape,
    sources.filter((source) => source !== undefined),
  );
  let next = 0;
  return sources.map((source) => (source ? results[next++] : null));
}
