import type { Model } from 'sequelize';
import { defined } from '../defined.js';
import { dialectOf } from '../dialects/registry.js';
import type { InputPath } from '../errors.js';
import type { MaybePromise } from '../maybe-promise.js';
import type { Column, JoinStep, Key, StoredEntity } from '../model/descriptions/description.js';
import { expectedFor } from '../model/descriptions/expected-formats.js';
import { fromClient } from '../model/descriptions/stored-values.js';
import { sequelizeOf } from '../model/sequelize/internals.js';
import type { KeyValues } from '../read/fetching/batch.js';
import { requireKey } from '../read/fetching/keys.js';
import { isUnusableValue } from '../read/fetching/unfit-keys.js';
import { cannotStore } from './assign.js';
import { findByKey } from './batched.js';
import { findRow, type RowSearch } from './find-rows.js';
import { type Input, refused, type Write } from './write.js';

type Scoped = Partial<Pick<JoinStep, 'scopes'>>;

/** The rows of a relation: as conditions, and as a test of a locked row. */
interface Members {
  readonly where: RowSearch['where'];
  has(row: Model): Promise<boolean>;
}

/** The stored form of a value that names a row. */
export function keyValue(
  write: Write,
  column: Pick<Column, 'type' | 'parse'>,
  given: unknown,
  path: InputPath,
) {
  return (
    fromClient(column, given) ??
    write.report(path, `${JSON.stringify(given)} is not a valid ${path.at(-1)}.${expectedFor(column)}`)
  );
}

/** A search for a key, which fails at `path` if the key's column cannot hold it. */
export function withInputPath<Found>(path: InputPath, search: MaybePromise<Found>): MaybePromise<Found> {
  if (!(search instanceof Promise)) return search;
  return search.catch((error) =>
    Promise.reject(isUnusableValue(error) ? refused('BAD_USER_INPUT', path, cannotStore) : error),
  );
}

async function byKey(write: Write, entity: StoredEntity, key: Key, input: Input, path: InputPath) {
  await requireKey(write.request, entity, key);
  const dialect = dialectOf(sequelizeOf(entity.table.model));
  const values: KeyValues = key.parts.map(({ column, argument }) => {
    const value = keyValue(write, column, input[argument], [...path, argument]);
    return value === undefined || dialect.holds(column.type, value)
      ? value
      : write.report([...path, argument], cannotStore);
  });
  return values.includes(undefined) ? undefined : { to: key.parts.map(({ column }) => column), key: values };
}

const pathOfKey = ({ parts }: Key, path: InputPath) =>
  parts.length === 1 ? [...path, defined(parts[0]).argument] : path;

/** A hidden row and a missing one get the same message, so that it reveals nothing. */
export const noSuch = ({ name }: StoredEntity) => `There is no such ${name}.`;

export const notFound = (entity: StoredEntity, path: InputPath) =>
  refused('NOT_FOUND', pathOfKey(defined(entity.keys[0]), path), noSuch(entity));

/** Locks the row that is to be written. Undefined if its key is malformed. */
export async function rowToWrite(
  write: Write,
  entity: StoredEntity,
  input: Input,
  path: InputPath,
  {
    scopes = [],
    withDeleted = false,
    among,
  }: Pick<RowSearch, 'withDeleted'> & Scoped & { readonly among?: Members } = {},
): Promise<Model | undefined> {
  const { table, keys } = entity;
  const key = defined(keys[0]);
  const by = await byKey(write, entity, key, input, path);
  if (!by) return undefined;
  const search = { by: { ...by, scopes }, withDeleted, lock: true };
  const findMember = async ({ where, has }: Members) => {
    const ahead = await write.batch?.lookahead(table)?.one(table, search);
    return ahead && (await has(ahead)) ? ahead : findRow(write.request, table, { ...search, where });
  };
  const row = await withInputPath(
    pathOfKey(key, path),
    among ? findMember(among) : findByKey(write, table, search),
  );
  if (!row) throw notFound(entity, path);
  return row;
}

/** Finds a row to link to, by whichever one of its keys is given. */
export async function rowToLink(
  write: Write,
  entity: StoredEntity,
  input: Input,
  path: InputPath,
  { lock = false, scopes = [] }: Pick<RowSearch, 'lock'> & Scoped,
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
  const row = await withInputPath(
    pathOfKey(key, path),
    findByKey(write, entity.table, { by: { ...by, scopes }, lock }),
  );
  return row ?? write.report(pathOfKey(key, path), noSuch(entity));
}
