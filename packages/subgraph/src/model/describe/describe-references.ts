import type { StoredDraft } from '../descriptions/description.js';
import {
  authOptionsOn,
  type Column,
  type DraftEntity,
  fieldRulesOn,
  isStored,
  type JoinStep,
  type Key,
  type KeyPart,
} from '../descriptions/description.js';
import { isInteger, nullableType } from '../descriptions/value-types.js';
import { withAuthOptions } from '../options/auth-directives.js';
import type { ReferenceKey, ReferenceOptions } from '../options/entity-options.js';
import { isValidName } from '../options/naming.js';
import { addField } from './add-field.js';
import { addRelation } from './add-relation.js';
import type { DescribeContext } from './describe-table.js';

/** The entity of a type name: a wrapped one, or a stub that is made on first use. */
export type EntityNamed = (name: string, reference: ReferenceOptions) => DraftEntity;

interface Matched {
  readonly key: Key;
  /** Our columns, in the order of the key's parts. */
  readonly columns: readonly Column[];
}

const keyField = { options: {}, fieldRules: [] } as const;

/** A stub's key field. Its "column" only says where a row of the stub keeps the value. */
function stubColumn(
  describeContext: DescribeContext,
  stub: DraftEntity,
  name: string,
  type: string,
): Column | undefined {
  const existing = stub.fields.get(name);
  if (existing?.kind === 'value') {
    if (existing.type === type) return existing.column;
    return describeContext.problems.add(
      `${stub.name}.${name}`,
      `references give it two types, ${existing.type} and ${type}.`,
    );
  }
  const valueType = { kind: 'custom', graphql: nullableType(type) } as const;
  const column = { attribute: name, name, type: valueType, nullable: false };
  const traits = { valueType, column, getter: undefined, filterable: false, sortable: false };
  addField(describeContext.problems, stub, {
    ...keyField,
    kind: 'value',
    name,
    origin: name,
    type,
    ...traits,
  });
  return column;
}

/** A stub has one key: the router expects every field of a type from every row of it. */
function setStubKey({ problems }: DescribeContext, entity: StoredDraft, stub: DraftEntity, key: Key): void {
  const paths = ({ parts }: Key) =>
    parts
      .map(({ path }) => path.join('.'))
      .sort()
      .join();
  const [known] = stub.keys;
  if (!known) stub.keys.push(key);
  else if (paths(known) !== paths(key)) {
    const clash = `one refers to ${stub.name} by "${key.fields}", and an earlier one by "${known.fields}"`;
    problems.add(`${entity.label}.references`, `${clash}. A subgraph refers to a type by one key.`);
  }
}

function matchKey(
  describeContext: DescribeContext,
  entityNamed: EntityNamed,
  entity: StoredDraft,
  target: DraftEntity,
  mapping: ReferenceKey,
): Matched | undefined {
  const fields: string[] = [];
  const parts: KeyPart[] = [];
  const columns: Column[] = [];
  for (const [name, value] of Object.entries(mapping)) {
    if (typeof value === 'object' && 'key' in value) {
      const inner = entityNamed(value.type, value);
      const nested = matchKey(describeContext, entityNamed, entity, inner, value.key);
      if (!nested) return undefined;
      const known = target.fields.get(name);
      const own =
        known?.kind === 'reference' ? known.columns : nested.key.parts.map(({ column }) => ({ ...column }));
      if (!known) {
        const field = { ...keyField, kind: 'reference', name, origin: name, nullable: false } as const;
        addField(describeContext.problems, target, {
          ...field,
          target: inner,
          key: nested.key,
          columns: own,
        });
      }
      fields.push(`${name} { ${nested.key.fields} }`);
      nested.key.parts.forEach((part, index) => {
        parts.push({ ...part, path: [name, ...part.path], column: own[index] ?? part.column });
      });
      columns.push(...nested.columns);
      continue;
    }

    const attribute = typeof value === 'string' ? value : value.attribute;
    const ours = entity.table.columns.get(attribute);
    if (!ours) {
      return describeContext.problems.unknown(
        entity.label,
        attribute,
        'a reference names no such attribute',
        entity.table.columns.keys(),
      );
    }
    const natural =
      isInteger(ours.type) || ['text', 'uuid'].includes(ours.type.kind) ? 'ID' : ours.type.graphql;
    const type = typeof value === 'string' ? `${natural}!` : value.type;
    const local = target.fields.get(name);
    const theirs = isStored(target)
      ? (local?.kind === 'value' && local.column) ||
        describeContext.problems.unknown(
          target.name,
          name,
          'a reference names no such field',
          target.fields.keys(),
        )
      : stubColumn(describeContext, target, name, type);
    if (!theirs) return undefined;
    fields.push(name);
    parts.push({ path: [name], column: theirs, argument: name, type: nullableType(type) });
    columns.push(ours);
  }
  const key = { fields: fields.join(' '), parts, resolvable: true };
  if (!isStored(target)) setStubKey(describeContext, entity, target, key);
  return { key, columns };
}

function addReference(
  describeContext: DescribeContext,
  entityNamed: EntityNamed,
  entity: StoredDraft,
  name: string,
  options: ReferenceOptions,
) {
  if (!isValidName(String(options.type ?? '')) || Object.keys(options.key ?? {}).length === 0) {
    const example = "{ type: 'Book', key: { id: 'bookId' } }";
    return describeContext.problems.add(
      `${entity.label}.${name}`,
      `a reference takes a type and a key, as in ${example}.`,
    );
  }
  const target = entityNamed(options.type, options);
  const matched = matchKey(describeContext, entityNamed, entity, target, options.key);
  if (!matched) return;
  const { key, columns } = matched;
  const theirs = key.parts.map(({ column }) => column);

  if (isStored(target)) {
    const sources = columns.map(() => entity.table);
    const joinStep: JoinStep = { table: target.table, sources, from: columns, to: theirs, scopes: [] };
    addRelation(
      describeContext,
      entity,
      { name, origin: name, target, joinPath: [joinStep], many: false },
      options,
    );
  } else {
    const fieldRules = [
      entity.options.access?.fields?.[name] ?? [],
      fieldRulesOn(entity.table, columns),
    ].flat();
    const field = {
      kind: 'reference',
      name,
      origin: name,
      nullable: true,
      fieldRules,
      target,
      key,
      columns,
    } as const;
    addField(describeContext.problems, entity, {
      ...field,
      options: withAuthOptions(options, authOptionsOn(entity.table, columns)),
    });
  }

  if (options.inverse === undefined) return;
  const inverse = typeof options.inverse === 'string' ? { name: options.inverse } : options.inverse;
  const sources = theirs.map(() => target.table);
  const back: JoinStep = { table: entity.table, sources, from: theirs, to: columns, scopes: [] };
  const draft = {
    name: inverse.name,
    origin: inverse.name,
    target: entity,
    joinPath: [back],
    many: !inverse.one,
  } as const;
  addRelation(describeContext, target, draft, inverse);
}

/** Adds an entity's references, and their inverses to the types that they point at. */
export function describeReferences(
  describeContext: DescribeContext,
  entityNamed: EntityNamed,
  entity: StoredDraft,
): void {
  for (const [name, options] of Object.entries(entity.options.references ?? {})) {
    addReference(describeContext, entityNamed, entity, name, options);
  }
}
