import type { Association, FindOptions, WhereOptions } from 'sequelize';
import type { AnyModel } from '../sequelize/internals.js';
import { isScoped, keysOf, modelIdentity, scopeOf } from '../sequelize/internals.js';
import type { Column, JoinStep, Table } from './description.js';

export type TableOf = (model: AnyModel) => Table;

function scopesOf(model: AnyModel, where: WhereOptions | undefined): FindOptions[] {
  return [...(isScoped(model) ? [scopeOf(model)] : []), ...(where ? [{ where }] : [])];
}

function column(table: Table, attribute: string): Column[] {
  const found =
    table.columns.get(attribute) ?? [...table.columns.values()].find(({ name }) => name === attribute);
  if (!found) throw new Error(`it joins on ${table.model.name}.${attribute}, which is not a column.`);
  return [found];
}

/** The single condition that the associations leading back from a belongsTo's target agree on. */
function inverseScope(belongsTo: Association): [attribute: string, value: string] | undefined {
  const scopes = Object.values(belongsTo.target.associations)
    .filter((other) => other.associationType === 'HasMany' || other.associationType === 'HasOne')
    .filter((other) => modelIdentity(other.target) === modelIdentity(belongsTo.source))
    .filter((other) => other.foreignKey === belongsTo.foreignKey)
    .map((other) => Object.entries(keysOf(other).scope ?? {}));
  const shared = (scopes[0] ?? []).filter(([name, value]) =>
    scopes.every((scope) => scope.some((entry) => entry[0] === name && entry[1] === value)),
  );
  return shared.length === 1 && shared[0] ? [shared[0][0], String(shared[0][1])] : undefined;
}

/**
 * Sequelize follows a polymorphic belongsTo by its id alone, so a video's comment would find the
 * photo with that id. The discriminator is taken from the options, or from the scopes on the way back.
 */
function discriminatorOf(source: Table, belongsTo: Association): JoinStep['when'] {
  for (const { discriminator, associations } of Object.values(source.options.polymorphic ?? {})) {
    const values = Object.keys(associations).filter((value) => associations[value] === belongsTo.as);
    const found = source.columns.get(discriminator);
    if (found && values[0] !== undefined && values.length === 1) return { column: found, value: values[0] };
  }
  const [attribute, value] = inverseScope(belongsTo) ?? [];
  const found = attribute === undefined ? undefined : source.columns.get(attribute);
  const hasRival = Object.values(belongsTo.source.associations).some((other) => {
    if (other.associationType !== 'BelongsTo' || other.foreignKey !== belongsTo.foreignKey) return false;
    const scope = inverseScope(other);
    return scope?.[0] === attribute && scope?.[1] !== value;
  });
  return found && value !== undefined && hasRival ? { column: found, value } : undefined;
}

/** The steps that an association takes: one, or two through a join table. */
export function joinPathOf(
  source: Table,
  association: Association,
  tableOf: TableOf,
): [JoinStep, ...JoinStep[]] {
  const { foreignKey, sourceKey, targetKey, otherKey, scope, through } = keysOf(association);
  const table = tableOf(association.target);
  const scopes = scopesOf(association.target, scope);
  const sources = [source];
  if (association.associationType === 'BelongsTo') {
    const when = discriminatorOf(source, association);
    return [{ table, scopes, sources, from: column(source, foreignKey), to: column(table, targetKey), when }];
  }
  if (association.associationType !== 'BelongsToMany') {
    return [{ table, scopes, sources, from: column(source, sourceKey), to: column(table, foreignKey) }];
  }
  const link = tableOf(through.model);
  const linkScopes = scopesOf(through.model, through.scope);
  return [
    {
      table: link,
      scopes: linkScopes,
      sources,
      from: column(source, sourceKey),
      to: column(link, foreignKey),
    },
    { table, scopes, sources: [link], from: column(link, otherKey), to: column(table, targetKey) },
  ];
}

/** The step that finds a table's rows by some of their own columns. */
export function lookupStep(table: Table, columns: readonly Column[]): JoinStep {
  return { table, from: columns, to: columns, scopes: [] };
}

/** The columns that an index lists. Undefined if one of its parts is an expression. */
export function columnsNamed({ columns }: Table, parts: readonly unknown[]): Column[] | undefined {
  const found = parts.map((part) => {
    const { name = part, attribute = name } = typeof part === 'object' ? Object(part) : {};
    return columns.get(String(attribute)) ?? [...columns.values()].find((each) => each.name === attribute);
  });
  return found.length > 0 && found.every((each) => each !== undefined) ? found : undefined;
}

/** The sets of columns on which, as the model declares, no two rows agree. The primary key is first. */
export function uniqueColumns(table: Table): Column[][] {
  const { model } = table;
  const constraints = new Map<unknown, string[]>();
  for (const [attribute, { unique }] of Object.entries(model.getAttributes())) {
    const name = (typeof unique === 'object' ? unique.name : unique !== true && unique) || Symbol();
    if (unique) constraints.set(name, [...(constraints.get(name) ?? []), attribute]);
  }
  const indexes = (model.options.indexes ?? []).filter(({ unique, where }) => unique && !where);
  return [model.primaryKeyAttributes, ...constraints.values(), ...indexes.map(({ fields }) => fields ?? [])]
    .map((names) => columnsNamed(table, names))
    .filter((set) => set !== undefined);
}

export function isUnique({ table, to }: JoinStep): boolean {
  return uniqueColumns(table).some((set) => set.every((each) => to.includes(each)));
}
