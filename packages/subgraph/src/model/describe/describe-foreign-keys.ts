import type { Association, ModelAttributeColumnReferencesOptions } from 'sequelize';
import { getOrCreate } from '../../get-or-create.js';
import { propertyOf } from '../../narrow.js';
import type { Column, JoinStep, StoredEntity, Table } from '../descriptions/description.js';
import { joinPathOf, type TableOf } from '../descriptions/join-paths.js';
import type { ForeignKey, Values } from '../descriptions/writable.js';
import type { AnyModel } from '../sequelize/internals.js';
import { keysOf, modelIdentity } from '../sequelize/internals.js';

/** The plain values that an association's scope gives the rows that it links. A getter there is asked each time. */
export function scopeValues(scope: unknown): Values {
  const values = {};
  for (const [name, value] of Object.entries(scope ?? {})) {
    if (value === null || typeof value !== 'object')
      Object.defineProperty(values, name, { enumerable: true, get: () => propertyOf(scope, name) });
  }
  return values;
}

export const discriminatorValues = ({ when }: JoinStep): Values =>
  when ? { [when.column.attribute]: when.value } : {};

const tableName = (table: unknown): string => {
  const named = (table as Partial<AnyModel>).getTableName?.() ?? table;
  const { schema, tableName: name = named } = named as { schema?: string; tableName?: string };
  return JSON.stringify([schema, name]);
};

/** What a column's `references` points at, for a foreign key that has no association. */
function declaredKeys(table: Table, byTableName: ReadonlyMap<string, StoredEntity>): ForeignKey[] {
  return [...table.columns.values()].flatMap((column) => {
    const { references } = table.model.getAttributes()[column.attribute] ?? {};
    const { model = references, key = 'id' } = (references ?? {}) as ModelAttributeColumnReferencesOptions;
    const target = model ? byTableName.get(tableName(model)) : undefined;
    const to = [...(target?.table.columns.values() ?? [])].find(({ name }) => name === key);
    return target && to ? [{ from: [column], target, to: [to], when: {} }] : [];
  });
}

/**
 * Finds every column that points at a wrapped model, whichever end declares it and whether or not the
 * relation is exposed: a raw foreign key must not reach a row that a relation could not.
 */
export function foreignKeysAmong(
  entities: readonly StoredEntity[],
  tableOf: TableOf,
): (table: Table) => ForeignKey[] {
  const firsts = [...entities].reverse();
  const byModel = new Map(firsts.map((entity) => [modelIdentity(entity.table.model), entity]));
  const byTableName = new Map(firsts.map((entity) => [tableName(entity.table.model), entity]));
  const found = new Map<object, ForeignKey[]>();
  const add = (
    holder: Table,
    from: readonly Column[],
    model: AnyModel,
    to: ForeignKey['to'],
    when: Values,
  ) => {
    const target = byModel.get(modelIdentity(model));
    if (target) getOrCreate(found, modelIdentity(holder.model), () => []).push({ from, target, to, when });
  };
  const addAssociation = (table: Table, association: Association) => {
    const [first, second] = joinPathOf(table, association, tableOf);
    if (association.associationType === 'BelongsTo')
      return add(table, first.from, association.target, first.to, discriminatorValues(first));
    const { scope, through } = keysOf(association);
    const when = scopeValues(second ? through.scope : scope);
    add(first.table, first.to, table.model, first.from, when);
    if (second) add(first.table, second.from, association.target, second.to, when);
  };

  for (const { table, options, relations } of entities) {
    for (const association of Object.values(table.model.associations)) {
      const ends = [association.target, keysOf(association).through?.model];
      if (!ends.some((model) => model && byModel.has(modelIdentity(model)))) continue;
      try {
        addAssociation(table, association);
      } catch {
        // It joins on something that is not a column, so no input can set it.
      }
    }
    for (const name of Object.keys(options.references ?? {})) {
      const joinStep = relations.get(name)?.joinPath[0];
      if (joinStep) add(table, joinStep.from, joinStep.table.model, joinStep.to, {});
    }
  }

  return (table) => {
    const all = [...(found.get(modelIdentity(table.model)) ?? []), ...declaredKeys(table, byTableName)];
    const idOf = ({ from, target, to, when }: ForeignKey) =>
      JSON.stringify([[...from, ...to].map(({ attribute }) => attribute), target.name, when]);
    return [...new Map(all.map((key) => [idOf(key), key])).values()];
  };
}
