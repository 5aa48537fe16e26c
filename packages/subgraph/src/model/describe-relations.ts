import type { Association } from 'sequelize';
import { addField } from './add-field.js';
import { addRelation, protectionsAlong, relationOf } from './add-relation.js';
import type { Describer } from './describe-table.js';
import type { AnyModel, DraftEntity, Hop, Relation, StoredEntity, Table } from './description.js';
import { hopsOf, type TableOf } from './hops.js';
import type { PolymorphicOptions, RelationOptions } from './options.js';
import { withProtections } from './protections.js';
import { beforeFindHooks, hasHook, keysOf, scopeOf } from './sequelize-internals.js';

type Draft = DraftEntity & StoredEntity;

/** Finds what has been described for a model. */
export interface Models {
  readonly tableOf: TableOf;
  entityOf(model: AnyModel): StoredEntity | undefined;
  /** The entity of a join table, which is made on demand if the model is not wrapped. */
  linkOf(model: AnyModel): StoredEntity;
}

function mayHideRows({ model, options }: Table): boolean {
  const { where, include } = scopeOf(model);
  const { access, scopes, authenticated, requiresScopes, policy } = options;
  return (
    Boolean(where || include || model.options.paranoid || access?.read || scopes) ||
    Boolean(authenticated || requiresScopes || policy) ||
    [...beforeFindHooks, 'afterFind'].some((hook) => hasHook(model, hook))
  );
}

function isCertain(association: Association, [hop]: Relation['hops']): boolean {
  return (
    association.associationType === 'BelongsTo' &&
    keysOf(association).options.constraints !== false &&
    !hop.from.some((column) => column.nullable) &&
    !hop.when &&
    hop.scopes.length === 0 &&
    !mayHideRows(hop.table)
  );
}

/** Follows association aliases from an entity, or reports why they lead nowhere. */
function follow(
  { problems }: Describer,
  models: Models,
  entity: Draft,
  origin: string,
  path: readonly string[],
) {
  const associations: Association[] = [];
  const hops: Hop[] = [];
  let { table } = entity;
  for (const alias of path) {
    const { associations: known, name } = table.model;
    const association = known[alias];
    if (!association)
      return problems.unknown(name, alias, 'there is no such association', Object.keys(known));
    try {
      hops.push(...hopsOf(table, association, models.tableOf));
    } catch (error) {
      return problems.add(
        `${entity.label}.${origin}`,
        `${(error as Error).message} Hide it with relations.${origin}: false.`,
      );
    }
    associations.push(association);
    table = models.tableOf(association.target);
  }
  const [first, ...rest] = hops;
  const target = models.entityOf(table.model);
  if (first && target) return { associations, hops: [first, ...rest] as const, target };
  return problems.add(
    `${entity.label}.${origin}`,
    `it must lead to a wrapped model, and ${table.model.name} is not.`,
  );
}

function addAssociation(
  describer: Describer,
  models: Models,
  entity: Draft,
  origin: string,
  options: RelationOptions,
) {
  const found = follow(describer, models, entity, origin, options.via ?? [origin]);
  if (!found) return;
  const { associations, hops, target } = found;
  const only = associations.length === 1 ? associations[0] : undefined;
  const many = !options.one && associations.some((each) => each.isMultiAssociation);
  const hasEdges =
    many &&
    only?.associationType === 'BelongsToMany' &&
    (options.families?.connection ?? target.families.connection);
  const draft = {
    name: options.name ?? describer.naming.relation(origin),
    origin,
    target,
    hops,
    many,
    association: options.via || options.one ? undefined : origin,
    through: hasEdges ? models.linkOf(keysOf(only).through.model) : undefined,
    certain: only !== undefined && !entity.options.contributes && isCertain(only, hops),
  };
  addRelation(describer, entity, draft, options);
}

function addUnion(
  describer: Describer,
  models: Models,
  entity: Draft,
  name: string,
  options: PolymorphicOptions,
) {
  const column = entity.table.columns.get(options.discriminator);
  const members = Object.entries(options.associations).flatMap(([value, alias]) => {
    const found = follow(describer, models, entity, name, [alias]);
    if (!found || !column) return [];
    if (found.associations[0]?.associationType !== 'BelongsTo') {
      return (
        describer.problems.add(`${entity.label}.${name}`, `"${alias}" must be a belongsTo association.`) ?? []
      );
    }
    const hops = [{ ...found.hops[0], when: { column, value } }] as const;
    return relationOf(entity, { name, origin: name, target: found.target, hops, many: false }, options);
  });
  const type = options.type ?? describer.naming.union(entity.name, name);
  const guards = [...new Set(members.flatMap((member) => member.guards))];
  const field = { kind: 'union', name, origin: name, guards, type, members } as const;
  addField(describer.problems, entity, {
    ...field,
    options: withProtections(options, members.flatMap(protectionsAlong)),
  });
}

/** Adds each association whose other end is wrapped, and the relations that the options add. */
export function describeRelations(describer: Describer, models: Models, entity: Draft): void {
  const { relations = {}, polymorphic = {} } = entity.options;
  const wrapped = Object.values(entity.table.model.associations).filter(({ target }) =>
    models.entityOf(target),
  );
  for (const alias of new Set([...wrapped.map(({ as }) => as), ...Object.keys(relations)])) {
    const options = relations[alias] ?? {};
    const { associations } = entity.table.model;
    if (options) addAssociation(describer, models, entity, alias, options);
    else if (!(alias in associations)) {
      describer.problems.unknown(
        entity.label,
        alias,
        'there is no such association',
        Object.keys(associations),
      );
    }
  }
  for (const [name, options] of Object.entries(polymorphic))
    addUnion(describer, models, entity, name, options);
}
