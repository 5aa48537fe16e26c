import type { Model } from 'sequelize';
import type { InputPath } from '../errors.js';
import { discriminatorValues } from '../model/describe-foreign-keys.js';
import type { Column } from '../model/description.js';
import type { DirectLink, ReferenceLink, Values } from '../model/writable.js';
import { valueAt } from '../read/keys.js';
import { findRow, valuesOf } from './find-rows.js';
import { itemsOf, type Nested, newRow, nullsFor, valuesFor } from './nesting.js';
import { keyValue, noSuch, rowToLink } from './targets.js';
import { upsert } from './upsert.js';
import { refused } from './write.js';

/** The values that point a row at an entity of another subgraph, which is taken on trust. */
export function linkReference({ write, link: { field }, verbs, path }: Nested<ReferenceLink>): Values {
  if (verbs.set === undefined) return {};
  if (verbs.set === null) return nullsFor(field.columns);
  const key = field.key.parts.map((part, index) =>
    keyValue(write, field.columns[index] as Column, valueAt(verbs.set, part.path), [
      ...path,
      'set',
      ...part.path,
    ]),
  );
  return valuesFor(field.columns, key);
}

/** Whether the row's key is for this association, and not for another branch of a polymorphic one. */
function applies({ row, link: { hop } }: Nested<DirectLink>): boolean {
  return !hop.when || String(row.getDataValue(hop.when.column.attribute)) === hop.when.value;
}

async function updateParent(nested: Nested<DirectLink>, input: Values, path: InputPath): Promise<void> {
  const { write, saveRow, link, row } = nested;
  const { target, hop } = link;
  write.count();
  const key = applies(nested) && valuesOf(row, hop.from);
  const parent = key && (await findRow(write.request, hop.table, { by: { ...hop, key }, lock: true }));
  if (!parent) throw refused('NOT_FOUND', path, noSuch(target.entity));
  await saveRow(write, target, parent, { input, path });
}

/** Writes the row that a belongsTo leads to, and gives the values that point at it. */
export async function linkParent(nested: Nested<DirectLink>): Promise<Values> {
  const { write, saveRow, link, verbs } = nested;
  const { target, hop, scope: fixed } = link;
  const pointingAt = (parent: Model | undefined, path: InputPath): Values => {
    const key = parent && valuesOf(parent, hop.to);
    if (parent && !key && !write.failed)
      write.report(path, `That ${target.entity.name} has no key to link by.`);
    return { ...valuesFor(hop.from, key), ...discriminatorValues(hop) };
  };

  if (verbs.set === null) return applies(nested) ? nullsFor(hop.from) : {};
  for (const [input, path] of itemsOf(nested, 'set'))
    return pointingAt(await rowToLink(write, target.entity, input, path, { scopes: hop.scopes }), path);
  for (const [input, path] of itemsOf(nested, 'upsert')) {
    write.count();
    return pointingAt(await upsert(write, saveRow, target, { input, path, fixed }), path);
  }
  for (const [input, path] of itemsOf(nested, 'create')) {
    write.count();
    const parent = newRow(target);
    await saveRow(write, target, parent, { input, path, fixed });
    return pointingAt(parent, path);
  }
  for (const [input, path] of itemsOf(nested, 'update')) await updateParent(nested, input, path);
  return {};
}
