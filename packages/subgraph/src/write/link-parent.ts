import type { Model } from 'sequelize';
import { defined } from '../defined.js';
import type { InputPath } from '../errors.js';
import { discriminatorValues } from '../model/describe/describe-foreign-keys.js';
import type { DirectLink, ReferenceLink, Values } from '../model/descriptions/writable.js';
import { valueAt } from '../read/fetching/keys.js';
import { findByKey, keyOf, settle } from './batched.js';
import { valuesOf } from './find-rows.js';
import { itemsOf, type Nested, newRow, nullsFor, valuesFor } from './nesting.js';
import { keyValue, noSuch, rowToLink } from './targets.js';
import { upsert } from './upsert.js';
import { refused } from './write.js';

/** The values that point a row at an entity of another subgraph, which is taken on trust. */
export function linkReference({ write, link: { field }, verbs, path }: Nested<ReferenceLink>): Values {
  if (verbs.set === undefined) return {};
  if (verbs.set === null) return nullsFor(field.columns);
  const key = field.key.parts.map((part, index) =>
    keyValue(write, defined(field.columns[index]), valueAt(verbs.set, part.path), [
      ...path,
      'set',
      ...part.path,
    ]),
  );
  return valuesFor(field.columns, key);
}

/** Whether the row's key is for this association, and not for another branch of a polymorphic one. */
function applies({ row, link: { joinStep } }: Nested<DirectLink>): boolean {
  return !joinStep.when || String(row.getDataValue(joinStep.when.column.attribute)) === joinStep.when.value;
}

async function updateParent(nested: Nested<DirectLink>, input: Values, path: InputPath): Promise<void> {
  const { write, saveRow, link, row } = nested;
  const { target, joinStep } = link;
  write.count();
  if (write.batch) await settle(write, nested.table, row);
  const key = applies(nested) && valuesOf(row, joinStep.from);
  const parent =
    key &&
    (await findByKey(write, joinStep.table, {
      by: { ...joinStep, key },
      sources: joinStep.from,
      lock: true,
    }));
  if (!parent) throw refused('NOT_FOUND', path, noSuch(target.entity));
  await saveRow(write, target, parent, { input, path });
}

/** Writes the row that a belongsTo leads to, and gives the values that point at it. */
export async function linkParent(nested: Nested<DirectLink>): Promise<Values> {
  const { write, saveRow, link, verbs } = nested;
  const { target, joinStep, scope: fixed } = link;
  const pointingAt = async (parent: Model | undefined, path: InputPath): Promise<Values> => {
    const key = parent && (await keyOf(write, parent, joinStep.to));
    if (parent && !key && !write.failed)
      write.report(path, `That ${target.entity.name} has no key to link by.`);
    return { ...valuesFor(joinStep.from, key), ...discriminatorValues(joinStep) };
  };

  if (verbs.set === null) return applies(nested) ? nullsFor(joinStep.from) : {};
  for (const [input, path] of itemsOf(nested, 'set'))
    return pointingAt(await rowToLink(write, target.entity, input, path, { scopes: joinStep.scopes }), path);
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
