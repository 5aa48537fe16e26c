import { defined } from '../../defined.js';
import type {
  Column,
  Family,
  ReferenceField,
  Relation,
  StoredEntity,
  UnionField,
} from '../../model/descriptions/description.js';
import { fromClient, toKey } from '../../model/descriptions/stored-values.js';
import { getterNames } from '../../model/sequelize/internals.js';
import { checkSearchPaths } from '../access/find-settings.js';
import { Batch, type KeyValues } from '../fetching/batch.js';
import { isJoinable, joinedRows } from '../fetching/joined-rows.js';
import { type LoadedRow, loadedRowOf } from '../fetching/loaded-rows.js';
import type { Projection } from '../fetching/projection.js';
import { argumentsOf } from './arguments.js';
import { planAggregate, planGroups } from './plan-aggregates.js';
import { planConnection } from './plan-connection.js';
import { planList, planOneRow } from './plan-lists.js';
import { lazily, type Planner, type SelectedField } from './planner.js';
import { type BatchRead, type FieldRead, resultsOf, type SelectionPlanner } from './selection-plan.js';

/** Where a field is being planned. */
export interface FieldContext {
  readonly planSelection: SelectionPlanner;
  readonly planner: Planner;
  readonly selected: SelectedField;
  /** The field has rules or directives, so it is read only once they allow it. */
  readonly isGated?: boolean;
}

/** Plans one way of reading an entity, for a root or for a relation. */
export function planFamily(
  fieldContext: FieldContext,
  family: Family,
  entity: StoredEntity,
  relation?: Relation,
): BatchRead {
  const { planSelection, planner, selected } = fieldContext;
  switch (family) {
    case 'one':
      return planOneRow(planSelection(planner, entity, selected.nodes), relation?.unique ?? false);
    case 'list':
      return planList(planSelection(planner, entity, selected.nodes));
    case 'connection':
      return planConnection(planSelection, planner, entity, selected, relation);
    case 'aggregate':
      return planAggregate(planner, entity, selected);
    case 'groups':
      return planGroups(planner, entity, selected);
  }
}

/** Plans how a parent's key is read. A parent that can have no related rows has none. */
function planKey(
  { source, joinPath: [{ from, to, when }] }: Relation,
  projection: Projection,
): (row: LoadedRow) => KeyValues | undefined {
  const cells = from.map((column) => projection.add(column));
  const discriminator = when && projection.add(when.column);
  // A stub holds what clients see of a key, and a table holds what is stored.
  const convert = (column: Column, index: number, value: unknown) =>
    source.table ? toKey(defined(from[index]).type, column.type, value) : fromClient(column, value);
  return (row) => {
    if (when && String(row.cells[defined(discriminator)]) !== when.value) return undefined;
    const key = to.map((column, index) => convert(column, index, row.cells[defined(cells[index])]));
    return key.includes(undefined) ? undefined : key;
  };
}

/** Each join makes a statement slower to plan, and a client chooses how many aliases there are. */
const MOST_JOINS = 4;

/** Plans a to-one that its parents' statement may read too, if that is a root's. */
function planJoinable(
  { planSelection, planner, selected }: FieldContext,
  relation: Relation,
  parent: Projection,
) {
  const [{ from, to }] = relation.joinPath;
  const selectionPlan = lazily(() => {
    const plan = planSelection(planner, relation.target, selected.nodes);
    plan.projection.add(defined(to[0]));
    return plan;
  });
  const joinable = {
    relation,
    cell: parent.add(defined(from[0])),
    projection: () => selectionPlan().projection,
  };
  parent.joinable.push(joinable);
  return { joinable, read: lazily(() => planOneRow(selectionPlan(), true)) };
}

export function planRelation(
  fieldContext: FieldContext,
  family: Family,
  relation: Relation,
  projection: Projection,
): FieldRead {
  const keyOf = planKey(relation, projection);
  const mayJoin = family === 'one' && !fieldContext.isGated && projection.joinable.length < MOST_JOINS;
  const { joinable, read } =
    mayJoin && isJoinable(relation)
      ? planJoinable(fieldContext, relation, projection)
      : {
          joinable: undefined,
          read: lazily(() => planFamily(fieldContext, family, relation.target, relation)),
        };
  return async (request, loadedRows) => {
    if (relation.source.table) await checkSearchPaths(request, relation.source.table, relation.target.table);
    const batch = new Batch(relation.joinPath);
    const keyIndexes = loadedRows.map((loadedRow) => batch.add(keyOf(loadedRow), loadedRow.weight));
    batch.joined = joinable && joinedRows(joinable, loadedRows, keyIndexes);
    const values = await read()(request, batch, argumentsOf(fieldContext.selected, request));
    return keyIndexes.map((keyIndex) => values[keyIndex]);
  };
}

export function planUnion(
  fieldContext: FieldContext,
  { members }: UnionField,
  projection: Projection,
): FieldRead {
  const reads = members.map((member) => planRelation(fieldContext, 'one', member, projection));
  return async (request, loadedRows) => {
    const found = await Promise.all(reads.map((read) => read(request, loadedRows)));
    return loadedRows.map((_, index) => found.find((values) => values[index])?.[index]);
  };
}

/** A row that has nothing but some key values: one of a stub, or one that a contributing model lacks. */
export function keyOnlyRow(
  projection: Projection,
  columns: readonly Column[],
  key: KeyValues,
  weight: number,
  extras?: object,
): LoadedRow {
  const cells = projection.cells.map(
    (cell) => (typeof cell === 'function' ? undefined : key[columns.indexOf(cell)]) ?? null,
  );
  return loadedRowOf(cells, 0, weight, extras);
}

/** The representation of a key: `{ id, organization: { id } }`. */
function represent({ key }: ReferenceField, values: KeyValues): object {
  const representation: Record<string, unknown> = {};
  for (const [index, { path }] of key.parts.entries()) {
    let holder = representation;
    for (const step of path.slice(0, -1)) {
      holder[step] ??= {};
      holder = holder[step] as typeof holder;
    }
    holder[defined(path.at(-1))] = values[index];
  }
  return representation;
}

/** Plans a reference: a stub made from the row's own columns, as clients see them. */
export function planReference(
  fieldContext: FieldContext,
  field: ReferenceField,
  projection: Projection,
): FieldRead {
  const getters = projection.table ? getterNames(projection.table.model) : [];
  const readers = field.columns.map((column) => {
    const cell = projection.add(column);
    if (!getters.includes(column.attribute)) return ({ values }: LoadedRow) => values[cell];
    projection.need({ columns: 'all', instance: true });
    return ({ cells, instance }: LoadedRow) =>
      cells[cell] === null ? null : instance?.get(column.attribute);
  });
  const columns = field.key.parts.map(({ column }) => column);
  const stubPlan = lazily(() =>
    fieldContext.planSelection(fieldContext.planner, field.target, fieldContext.selected.nodes),
  );
  return async (request, loadedRows) => {
    const selectionPlan = stubPlan();
    const stubs: LoadedRow[] = [];
    const positions = loadedRows.map((loadedRow) => {
      const key = readers.map((read) => read(loadedRow));
      if (key.some((value) => value === null || value === undefined)) return -1;
      const extras = selectionPlan.showsExtras ? represent(field, key) : undefined;
      return stubs.push(keyOnlyRow(selectionPlan.projection, columns, key, loadedRow.weight, extras)) - 1;
    });
    const results = await resultsOf(request, selectionPlan, stubs);
    return positions.map((position) => results[position]);
  };
}
