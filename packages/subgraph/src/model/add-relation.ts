import { addField } from './add-field.js';
import type { Describer } from './describe-table.js';
import { mayBeWithheld } from './describe-values.js';
import { type DraftEntity, type Family, guardsOn, type Relation } from './description.js';
import { isUnique } from './hops.js';
import type { Naming } from './naming.js';
import type { RelationOptions } from './options.js';
import { type Protections, protectionsOn, withProtections } from './protections.js';

export type RelationDraft = Pick<Relation, 'name' | 'target' | 'hops' | 'many'> &
  Partial<Pick<Relation, 'association' | 'through'>> & {
    /** What `access.fields` and error messages call it. */
    readonly origin: string;
    /** Every source row has a target that every caller can see. */
    readonly certain?: boolean;
  };

export function relationOf(source: DraftEntity, draft: RelationDraft, options: RelationOptions): Relation {
  const { name, target, hops, many, association, through } = draft;
  const [{ from, when }] = hops;
  const own = source.options.access?.fields?.[draft.origin];
  const joinable = source.table?.model.sequelize === target.table.model.sequelize;
  return {
    name,
    source,
    target,
    hops,
    many,
    association,
    through,
    unique: hops.every(isUnique),
    filterable: joinable && (options.filterable ?? true),
    sortable: joinable && (options.sortable ?? true),
    guards: [...(own ? [own] : []), ...guardsOn(source.table, when ? [...from, when.column] : from)],
  };
}

/** The directives on every column that a relation joins by. */
export function protectionsAlong({ source, hops }: Pick<Relation, 'source' | 'hops'>): Protections[] {
  return hops.flatMap(({ table, from, to, when }, index) => [
    ...protectionsOn(hops[index - 1]?.table ?? source.table, when ? [...from, when.column] : from),
    ...protectionsOn(table, to),
  ]);
}

/** The fields that read many rows, given the list's name. */
export function familyNames(naming: Naming, list: string): [Exclude<Family, 'one'>, string][] {
  return [
    ['list', list],
    ['connection', naming.connectionField(list)],
    ['aggregate', naming.aggregateField(list)],
    ['groups', naming.groupsField(list)],
  ];
}

/** Adds a to-one's field, or a to-many's four. */
export function addRelation(
  { naming, problems }: Describer,
  source: DraftEntity,
  draft: RelationDraft,
  given: RelationOptions,
): void {
  const options = withProtections(given, protectionsAlong({ source, hops: draft.hops }));
  const relation = relationOf(source, draft, options);
  const { guards, name, target } = relation;
  const nullable = mayBeWithheld(guards, options) || (options.nullable ?? !(draft.many || draft.certain));
  const common = { kind: 'relation', origin: draft.origin, guards, relation, nullable } as const;
  source.relations.set(name, relation);
  if (!draft.many) {
    addField(problems, source, { ...common, name, family: 'one', options });
    return;
  }
  // The other subgraph has the list alone, so only that is taken over from it or shared with it.
  const { override: _override, provides: _provides, external: _external, ...derived } = options;
  for (const [family, field] of familyNames(naming, name)) {
    if (!(options.families?.[family] ?? target.families[family])) continue;
    addField(problems, source, {
      ...common,
      name: field,
      family,
      options: family === 'list' ? options : derived,
    });
  }
}
