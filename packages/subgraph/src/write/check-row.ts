import type { Model } from 'sequelize';
import { defined } from '../defined.js';
import type { InputPath } from '../errors.js';
import { getOrCreate } from '../get-or-create.js';
import type { StoredEntity } from '../model/descriptions/description.js';
import { attributeNames, type ForeignKey, type Writable } from '../model/descriptions/writable.js';
import { hasChanged } from '../model/sequelize/internals.js';
import { isSame } from './assign.js';
import { findByKey, pendingAttributes, settle } from './batched.js';
import { valuesOf } from './find-rows.js';
import { toAttribute } from './stored-dates.js';
import { noSuch, withInputPath } from './targets.js';
import { type Input, refused, type Write } from './write.js';

/** Where in the arguments each attribute was given. */
export type InputPaths = Map<string, InputPath>;

/** Fails if the row has changed since the client read the version that it names. */
export function checkVersion({ entity, version }: Writable, row: Model, input: Input, path: InputPath): void {
  const expected = version ? (input[version.name] ?? undefined) : undefined;
  if (!version || expected === undefined) return;
  if (isSame(entity, version.origin, row.getDataValue(version.origin), expected)) return;
  throw refused('CONFLICT', [...path, version.name], `This ${entity.name} has changed since that version.`);
}

/** A row of single-table inheritance must be of a listed type, and take only that type's fields. */
export function checkSubtype(
  write: Write,
  { entity, values }: Writable,
  row: Model,
  given: InputPaths,
  path: InputPath,
) {
  if (!entity.subtypes) return;
  const { column, names, owners } = entity.subtypes;
  const value = row.getDataValue(column.attribute);
  const input = [...values.values()].find(({ field }) => field.column === column)?.field.name;
  // A hook may still choose the type.
  if (value === undefined && !input) return;
  const type = names.get(String(value));
  if (!type) {
    const message = `It must be one of ${[...names.keys()].join(', ')}.`;
    return write.report(input ? [...path, input] : path, message);
  }
  for (const [origin, at] of given) {
    const cleared = entity.table.columns.has(origin) && row.getDataValue(origin) === null;
    if (owners.get(origin)?.includes(type) === false && !cleared)
      write.report(at, `A ${type} has no such field.`);
  }
}

const keyGroups = new WeakMap<Writable, { keys: ForeignKey[]; involved: string[] }[]>();

/** The foreign keys that share their columns, with the attributes that say where they point. */
function groupsOf({ foreignKeys }: Writable) {
  const groups = new Map<string, ForeignKey[]>();
  for (const key of foreignKeys) getOrCreate(groups, attributeNames(key.from).join(), () => []).push(key);
  return [...groups.values()].map((keys) => ({
    keys,
    involved: keys.flatMap(({ from, when }) => [...attributeNames(from), ...Object.keys(when)]),
  }));
}

/** Of the foreign keys that share their columns, those that a row's values make use of. */
function keysInUse(entity: StoredEntity, row: Model, keys: readonly ForeignKey[]): readonly ForeignKey[] {
  // A polymorphic key points where its discriminator says.
  const conditional = keys.filter(({ when }) => Object.keys(when).length > 0);
  if (conditional.length === 0) return keys;
  const chosen = conditional.filter(({ when }) =>
    Object.entries(when).every(([name, value]) => isSame(entity, name, row.getDataValue(name), value)),
  );
  return chosen.length > 0 ? chosen : keys.filter((key) => !conditional.includes(key));
}

/** Constraints, and Sequelize's joins, may go by how these are spelt. */
function takeSpelling({ table }: StoredEntity, row: Model, { from, to }: ForeignKey, parent: Model): void {
  to.forEach(({ attribute, type }, index) => {
    const own = from[index];
    if (own && (type.kind === 'uuid' || type.kind === 'datetime'))
      row.setDataValue(own.attribute, toAttribute(table.model, own, parent.getDataValue(attribute)));
  });
}

/** A foreign key that was given raw must point at a row that the caller can see. */
export function checkForeignKeys(
  write: Write,
  writable: Writable,
  row: Model,
  given: InputPaths,
): Promise<void> | undefined {
  const groups = getOrCreate(keyGroups, writable, () => groupsOf(writable));
  const isTouched = (name: string) => given.has(name) && hasChanged(row, name);
  if (!groups.some(({ involved }) => involved.some(isTouched))) return undefined;
  const { entity } = writable;
  async function check(): Promise<void> {
    for (const { keys, involved } of groups) {
      const touched = involved.find(isTouched);
      if (!touched) continue;
      if (pendingAttributes(row).some((name) => involved.includes(name)))
        await settle(write, entity.table, row);
      const values = valuesOf(row, defined(keys[0]).from);
      if (!values) continue;
      const at = defined(given.get(touched));
      for (const key of keysInUse(entity, row, keys)) {
        const { target, to } = key;
        const parent = await withInputPath(at, findByKey(write, target.table, { by: { to, key: values } }));
        if (parent) takeSpelling(entity, row, key, parent);
        else write.report(at, noSuch(target));
      }
    }
  }
  return check();
}
