import type { StoredEntity } from '../model/description.js';
import type { Cells, Reading } from '../sql/dialect.js';
import { type GroupQuery, selectGroups, type Wanted } from '../sql/select-groups.js';
import type { Answer } from './answer.js';
import { type Batch, type Fetched, fetchBatch } from './batch.js';
import { leafOf } from './leaves.js';
import { type Planner, type Selected, typeNameOf } from './planner.js';
import { pageOf } from './read-rows.js';
import type { Request } from './request.js';
import type { BatchRead } from './shape.js';

type Builder<Input> = (input: Input, answer: Answer) => unknown;

/** Plans one of the generated objects around rows: a connection, an edge, an aggregate. */
export function planObject<Input>(
  planner: Planner,
  parent: Selected,
  plan: (field: Selected) => Builder<Input>,
): Builder<Input> {
  const type = typeNameOf(parent);
  const fields = planner
    .select(type, parent.nodes)
    .map((field) => [field.key, field.definition ? plan(field) : () => type] as const);
  return (input, answer) => Object.fromEntries(fields.map(([key, build]) => [key, build(input, answer)]));
}

/** Runs a batch's aggregates or groups, and decodes their cells. */
export async function fetchGroups(request: Request, batch: Batch, query: GroupQuery): Promise<Fetched> {
  let readings: readonly Reading[] = [];
  const fetched = await fetchBatch(
    request,
    query.entity.table,
    batch,
    query.page?.limit ?? 1,
    async (statement, keyed) => {
      const select = await selectGroups(statement, keyed, query);
      readings = select.readings;
      return select;
    },
  );
  for (const [cell, { decode }] of readings.entries()) {
    for (const row of decode ? fetched.rows : []) if (row[cell] !== null) row[cell] = decode?.(row[cell]);
  }
  return fetched;
}

/** The builder takes no row for a parent with nothing to aggregate. */
function planMeasures(planner: Planner, entity: StoredEntity, selected: Selected) {
  const wanted: Wanted[] = [['count']];
  const build = planObject<Cells | undefined>(planner, selected, (part) => {
    if (part.name === 'count') return (row) => row?.[0] ?? 0;
    return planObject(planner, part, ({ name, definition }) => {
      const cell = wanted.push([part.name, name]) - 1;
      const field = entity.fields.get(name);
      const type = (definition as NonNullable<typeof definition>).type;
      const leaf = leafOf(planner.engine, type, field?.kind === 'value' ? field.valueType : undefined);
      const ofNoRows = part.name === 'countDistinct' ? 0 : null;
      return (row, answer) => leaf(row ? row[cell] : ofNoRows, answer);
    });
  });
  return { wanted, build };
}

export function planAggregate(planner: Planner, entity: StoredEntity, selected: Selected): BatchRead {
  const { wanted, build } = planMeasures(planner, entity, selected);
  return async (request, batch, { filter }) => {
    const { rows, slots } = await fetchGroups(request, batch, { entity, wanted, filter });
    const rowOf = new Map(slots.map((slot, index) => [slot, rows[index]]));
    return batch.keys.map((_, slot) => build(rowOf.get(slot), request.answer));
  };
}

export function planGroups(planner: Planner, entity: StoredEntity, selected: Selected): BatchRead {
  const { wanted, build } = planMeasures(planner, entity, selected);
  return async (request, batch, args) => {
    const query = { ...(args as Partial<GroupQuery>), entity, wanted, page: pageOf(args, request.limits) };
    const { rows, slots } = await fetchGroups(request, batch, query);
    request.answer.countRows(slots.reduce((sum, slot) => sum + (batch.weights[slot] as number), 0));
    const groups = batch.keys.map((): unknown[] => []);
    for (const [index, slot] of slots.entries()) groups[slot]?.push(build(rows[index], request.answer));
    return groups;
  };
}
