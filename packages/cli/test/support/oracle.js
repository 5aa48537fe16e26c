// What `findAll` gives, in the shape of a GraphQL answer.

const fold = (name) => name.toLowerCase().replace(/[^a-z\d]/g, '');
const bare = (type) => String(type).replace(/\W/g, '');

function shown(value, type) {
  if (value === null || value === undefined) return null;
  if (type.getValues)
    return type.getValues().find((each) => each.value === value)?.name ?? { unknown: value };
  // PostgreSQL's driver gives a count as text.
  if (type.name === 'Int') return Number(value);
  if (type.name === 'Decimal') return Number(value).toFixed(2);
  return ['ID', 'BigInt'].includes(type.name) ? String(value) : JSON.parse(JSON.stringify(value));
}

const matches = (row, scope) =>
  Object.entries(scope ?? {}).every(([name, value]) => row.getDataValue(name) === value);

const joins = (a, aKey, b, bKey) =>
  a.getDataValue(aKey) !== null && a.getDataValue(aKey) === b.getDataValue(bKey);

/** `renamed` has the names of types, as `Model`, and of fields, as `Model.attribute`, that differ from their own. */
export function oracleFor(schema, renamed = {}) {
  const types = Object.values(schema.getTypeMap());
  const loaded = new Map();
  const typeOf = (model) => types.find(({ name }) => fold(name) === fold(renamed[model.name] ?? model.name));
  const fieldOf = (model, name) => {
    const fields = typeOf(model).getFields();
    const wanted = renamed[`${model.name}.${name}`];
    return wanted
      ? fields[wanted]
      : (fields[name] ?? Object.values(fields).find((each) => fold(each.name) === fold(name)));
  };
  const valuesOf = (model) =>
    Object.keys({ ...model.getAttributes(), ...model.options.getterMethods }).flatMap((attribute) => {
      const field = fieldOf(model, attribute);
      return field ? { attribute, name: field.name, type: schema.getType(bare(field.type)) } : [];
    });
  const rows = (model) => loaded.get(model.name) ?? loaded.set(model.name, model.findAll()).get(model.name);

  async function related(row, association) {
    const { associationType, target, foreignKey, sourceKey, targetKey, otherKey, through, scope } =
      association;
    const targets = (await rows(target)).filter((each) => matches(each, scope));
    if (associationType === 'BelongsTo')
      return targets.filter((each) => joins(row, foreignKey, each, targetKey));
    if (!through) return targets.filter((each) => joins(row, sourceKey, each, foreignKey));
    const links = (await rows(through.model)).filter(
      (link) => matches(link, through.scope) && joins(row, sourceKey, link, foreignKey),
    );
    return targets.filter((each) => links.some((link) => joins(link, otherKey, each, targetKey)));
  }

  return {
    typeOf,
    fieldOf,
    valuesOf,
    rows,
    related,
    listOf: (model) =>
      Object.values(schema.getQueryType().getFields()).find(
        ({ type }) => String(type) === `[${typeOf(model).name}!]!`,
      ).name,
    selection: (model) =>
      valuesOf(model)
        .map(({ name }) => name)
        .join(' '),
    answer: (model, row) =>
      Object.fromEntries(
        valuesOf(model).map(({ attribute, name, type }) => [name, shown(row.get(attribute), type)]),
      ),
  };
}
