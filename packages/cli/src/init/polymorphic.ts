import type { Association } from 'sequelize';
import { folded, lowerFirst, pascalCase } from './names.js';
import type { Outcome } from './trial.js';

/** The text values that the association leading back from a belongsTo's target asks for. */
function scopeBack({ source, target, foreignKey }: Association): [attribute: string, value: string][] {
  const back = Object.values(target.associations).find(
    (other) =>
      other.associationType !== 'BelongsTo' &&
      other.target.name === source.name &&
      other.foreignKey === foreignKey,
  );
  const scope: object = (back as { scope?: object } | undefined)?.scope ?? {};
  return Object.entries(scope).filter(([, value]) => typeof value === 'string');
}

/** Gives a union to each foreign key that points at several models, as `commentableId` does. */
export function addUnions({ wrapping, type }: Outcome, wrapped: ReadonlySet<string>): boolean {
  const parents = Object.values(wrapping.model.value.associations).filter(
    ({ associationType, target }) => associationType === 'BelongsTo' && wrapped.has(target.name),
  );
  const fields = Object.keys(type.getFields()).map(folded);
  const added = [...new Set(parents.map(({ foreignKey }) => foreignKey))].filter((foreignKey) => {
    const rivals = parents.filter((parent) => parent.foreignKey === foreignKey);
    const scopes = rivals.map((rival) => new Map(scopeBack(rival)));
    const discriminator = [...(scopes[0]?.keys() ?? [])].find(
      (attribute) =>
        wrapping.attributes.includes(attribute) &&
        new Set(scopes.flatMap((scope) => scope.get(attribute) ?? [])).size === rivals.length,
    );
    const name = lowerFirst(pascalCase(foreignKey.replace(/_?id$/i, '')));
    if (rivals.length < 2 || !discriminator || !/^[a-z]/.test(name) || fields.includes(folded(name)))
      return false;
    const associations = Object.fromEntries(
      rivals.map(({ as }, index) => [scopes[index]?.get(discriminator), as]),
    );
    const why = `${foreignKey} points at one of several models, which this joins in a union.`;
    return wrapping.set(['polymorphic', name], { discriminator, associations }, why);
  });
  return added.length > 0;
}
