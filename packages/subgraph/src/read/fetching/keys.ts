import { badInput, notComparable, type RequestError } from '../../errors.js';
import { getOrCreate } from '../../get-or-create.js';
import type { Entity, Key, KeyPart, StoredEntity } from '../../model/descriptions/description.js';
import { expected, expectedFor } from '../../model/descriptions/expected-formats.js';
import { isUnique, lookupStep } from '../../model/descriptions/join-paths.js';
import { fromClient, isRounded } from '../../model/descriptions/stored-values.js';
import { propertyOf } from '../../narrow.js';
import type { JoinPath } from '../../sql/joins.js';
import type { Engine } from '../engine.js';
import type { Request } from '../request/request.js';

const lookups = new WeakMap<Key, { readonly joinPath: JoinPath; readonly unique: boolean }>();

/** How rows are found by one of an entity's keys. */
export function lookupOf({ table }: StoredEntity, key: Key) {
  return getOrCreate(lookups, key, () => {
    const joinStep = lookupStep(
      table,
      key.parts.map(({ column }) => column),
    );
    return { joinPath: [joinStep] as const, unique: isUnique(joinStep) };
  });
}

/** The stored form of a key's part. A client gave it as an argument, or in the representation at `position`. */
export function storedPart(entity: Entity, part: KeyPart, value: unknown, position?: number): unknown {
  const stored = fromClient(part.column, value);
  if (stored !== undefined) return stored;
  const hint = isRounded(value) ? expected('ID') : expectedFor(part.column);
  throw badInput(
    position === undefined ? [part.argument] : ['representations', position, ...part.path],
    `${JSON.stringify(value)} is not a valid ${part.path.join('.')} of ${entity.name}.${hint}`,
  );
}

/** For a key that is well formed, and that the database has refused all the same. */
export function unfitKey(entity: Entity, { parts, fields }: Key, position?: number): RequestError {
  const [only] = parts.length === 1 ? parts : [];
  const path =
    position === undefined
      ? parts.slice(0, 1).map(({ argument }) => argument)
      : ['representations', position, ...(only?.path ?? [])];
  return badInput(path, `the database cannot hold this value as the key "${fields}" of ${entity.name}.`);
}

/** Whether every caller may find rows by a key, so that `requireKey` has nothing to check. */
export const isOpenKey = ({ authDirectives }: Engine, { name, table }: Entity, { parts }: Key) =>
  parts.every(
    ({ path, column }) => table?.identity.includes(column) && !authDirectives.has(`${name}.${path[0]}`),
  );

/** Finding a row by a field says that some row has that value, so the caller must be able to read it. */
export async function requireKey(request: Request, entity: Entity, key: Key): Promise<void> {
  for (const { path, column } of key.parts) {
    const coordinate = `${entity.name}.${path[0]}`;
    await request.access.require(coordinate);
    // The primary key is never withheld, and most lookups are by it.
    const { table } = entity;
    if (table && !table.identity.includes(column) && (await request.isWithheld(table, column)))
      throw notComparable(coordinate);
  }
}

export function valueAt(holder: unknown, path: readonly string[]): unknown {
  let value = holder;
  for (const step of path) value = propertyOf(value, step);
  return value;
}
