import type { ModelAttributeColumnOptions } from 'sequelize';
import type { AnyModel, Column, Table, ValueType } from './description.js';
import type { Naming } from './naming.js';
import type { EntityOptions } from './options.js';
import type { Problems } from './problems.js';
import { attributesOf, buildInstance, getterNames, hasSetter, scopeOf } from './sequelize-internals.js';
import { typeKey, valueTypeOf } from './value-types.js';

/** What every step of describing needs. */
export interface Describer {
  readonly naming: Naming;
  readonly problems: Problems;
  readonly types: Readonly<Record<string, string>>;
  warn(message: string): void;
}

export const isVirtual = (attribute: ModelAttributeColumnOptions) => typeKey(attribute.type) === 'VIRTUAL';

/** Valid names keep their spelling, so they choose first; the others take a number if they must. */
function enumValues(stored: readonly string[], naming: Naming): Map<string, string> {
  const taken = new Set(stored.filter((value) => naming.enumValue(value) === value));
  return new Map(
    stored.map((value) => {
      const stem = naming.enumValue(value);
      let name = stem;
      for (let count = 2; name !== value && taken.has(name); count++) name = `${stem}_${count}`;
      taken.add(name);
      return [name, value];
    }),
  );
}

export function attributeType(
  { naming, types }: Describer,
  typeName: string,
  attribute: string,
  definition: Pick<ModelAttributeColumnOptions, 'type' | 'values'>,
): ValueType {
  return valueTypeOf(definition.type, {
    custom: types,
    enumOf: (values) => ({
      kind: 'enum',
      graphql: naming.enum(typeName, attribute),
      values: enumValues(values.length > 0 ? values : (definition.values ?? []), naming),
    }),
  });
}

const samples: Partial<Record<ValueType['kind'], unknown>> = {
  integer: 12_345,
  bigint: '12345',
  text: 'Sample-1',
  uuid: '0a1b2c3d-0000-4000-8000-00000000000f',
};

/** Tries an attribute's getter on a sample: does it change the value, and does its setter undo that? */
export function probeGetter(model: AnyModel, attribute: string, type: ValueType) {
  const sample = samples[type.kind];
  const undo = (shown: string) => model.build({ [attribute]: shown }).getDataValue(attribute);
  if (!getterNames(model).includes(attribute)) return { rewrites: false };
  try {
    const shown = String(buildInstance(model, { [attribute]: sample }).get(attribute));
    if (sample !== undefined && shown === String(sample)) return { rewrites: false };
    const undone = hasSetter(model, attribute) && String(undo(shown)) === String(sample);
    return { rewrites: true, undo: undone ? undo : undefined };
  } catch {
    return { rewrites: true };
  }
}

/** Attributes that identify a row here or elsewhere. */
export function keyAttributes(model: AnyModel, options: EntityOptions): Set<string> {
  const leaves = (key: unknown): unknown[] => {
    if (typeof key !== 'object' || key === null) return [key];
    if ('attribute' in key && 'type' in key) return [];
    return 'key' in key && 'type' in key ? leaves(key.key) : Object.values(key).flatMap(leaves);
  };
  return new Set([
    ...model.primaryKeyAttributes,
    ...Object.entries(model.getAttributes()).flatMap(([name, { references }]) => (references ? [name] : [])),
    ...Object.values(model.associations).flatMap(({ associationType, foreignKey }) =>
      associationType === 'BelongsTo' ? [foreignKey] : [],
    ),
    ...Object.values(options.references ?? {}).flatMap(({ key }) => leaves(key).map(String)),
  ]);
}

export const keyText = (key: NonNullable<EntityOptions['keys']>[number]) =>
  typeof key === 'string' ? key : key.fields;

export function describeTable(
  describer: Describer,
  model: AnyModel,
  name: string,
  options: EntityOptions,
): Table {
  const keyWords = options.keys?.map((key) => keyText(key).split(/[\s,]+/)) ?? [];
  const keys = new Set([...keyAttributes(model, options), ...keyWords.flat()]);
  const columns = new Map<string, Column>();
  for (const [attribute, definition] of Object.entries(model.getAttributes())) {
    if (isVirtual(definition)) continue;
    const type = attributeType(describer, name, attribute, definition);
    columns.set(attribute, {
      attribute,
      name: definition.field ?? attribute,
      type,
      nullable: definition.allowNull !== false && !definition.primaryKey,
      parse:
        options.fields?.[attribute]?.parse ??
        (keys.has(attribute) ? probeGetter(model, attribute, type).undo : undefined),
    });
  }

  const scope = scopeOf(model);
  if (scope.group || scope.having) {
    describer.problems.add(model.name, `its scope groups rows. Wrap ${model.name}.unscoped(), or a view.`);
  }
  const pick = (names: readonly unknown[]) => names.flatMap((each) => columns.get(String(each)) ?? []);
  const primaryKey = model.primaryKeyAttributes.length > 0 ? model.primaryKeyAttributes : keyWords[0];
  return {
    model,
    name,
    columns,
    selected: pick(attributesOf(model, scope) ?? [...columns.keys()]),
    identity: pick(primaryKey ?? []),
    options,
  };
}
