import type { Model } from 'sequelize';
import type { InputPath } from '../errors.js';
import type { Column, Key as EntityKey, Hop, KeyPart, StoredEntity } from '../model/description.js';
import { fromClient } from '../model/stored-values.js';
import type { Key } from '../read/batch.js';
import { requireKey } from '../read/keys.js';
import { findRow, type Search } from './find-rows.js';
import { type Input, refused, type Write } from './write.js';

type Scoped = Partial<Pick<Hop, 'scopes'>>;

/** The stored form of a value that names a row. */
export function keyValue(
  write: Write,
  column: Pick<Column, 'type' | 'parse'>,
  given: unknown,
  path: InputPath,
) {
  return (
    fromClient(column, given) ?? write.report(path, `${JSON.stringify(given)} is not a valid ${path.at(-1)}.`)
  );
}

async function byKey(write: Write, entity: StoredEntity, key: EntityKey, input: Input, path: InputPath) {
  await requireKey(write.request, entity, key);
  const values: Key = key.parts.map(({ column, argument }) =>
    keyValue(write, column, input[argument], [...path, argument]),
  );
  return values.includes(undefined) ? undefined : { to: key.parts.map(({ column }) => column), key: values };
}

const pathOfKey = ({ parts }: EntityKey, path: InputPath) =>
  parts.length === 1 ? [...path, (parts[0] as KeyPart).argument] : path;

/** The same words for a row that is hidden and for one that is not there. */
export const noSuch = ({ name }: StoredEntity) => `There is no such ${name}.`;

export const notFound = (entity: StoredEntity, path: InputPath) =>
  refused('NOT_FOUND', pathOfKey(entity.keys[0] as EntityKey, path), noSuch(entity));

/** Locks the row that is to be written. Undefined if its key is malformed. */
export async function rowToWrite(
  write: Write,
  entity: StoredEntity,
  input: Input,
  path: InputPath,
  { scopes = [], ...search }: Pick<Search, 'where' | 'withDeleted'> & Scoped = {},
): Promise<Model | undefined> {
  const [key] = entity.keys as [EntityKey];
  const by = await byKey(write, entity, key, input, path);
  const row =
    by && (await findRow(write.request, entity.table, { ...search, by: { ...by, scopes }, lock: true }));
  if (by && !row) throw notFound(entity, path);
  return row;
}

/** Finds a row to link to, by whichever one of its keys is given. */
export async function rowToLink(
  write: Write,
  entity: StoredEntity,
  input: Input,
  path: InputPath,
  { lock = false, scopes = [] }: Pick<Search, 'lock'> & Scoped,
): Promise<Model | undefined> {
  write.count();
  const given = new Set(
    entity.keys.flatMap(({ parts }) => parts.map(({ argument }) => argument)).filter((name) => name in input),
  );
  const key = entity.keys.find(
    ({ parts }) => parts.length === given.size && parts.every(({ argument }) => given.has(argument)),
  );
  if (!key) {
    const keys = entity.keys.map(({ parts }) => parts.map(({ argument }) => argument).join(' and '));
    return write.report(path, `Give exactly one key of ${entity.name}: ${keys.join(', or ')}.`);
  }
  const by = await byKey(write, entity, key, input, path);
  if (!by) return undefined;
  const row = await findRow(write.request, entity.table, { by: { ...by, scopes }, lock });
  return row ?? write.report(pathOfKey(key, path), noSuch(entity));
}
