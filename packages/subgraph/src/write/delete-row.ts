import type { Model } from 'sequelize';
import type { InputPath } from '../errors.js';
import type { InputValue, Writable } from '../model/descriptions/writable.js';
import { isSoftDeleted } from '../model/sequelize/internals.js';
import { isSame } from './assign.js';
import { idOf } from './find-rows.js';
import { newRow } from './nesting.js';
import { type Action, allowedRows, allowedRowsForField, assertRowMatches } from './permissions.js';
import { destroy, restore } from './persist.js';
import type { Write } from './write.js';

export const isDeleted = ({ entity }: Writable, row: Model) => isSoftDeleted(entity.table.model, row);

export async function checkAllowed(
  write: Write,
  { entity }: Writable,
  row: Model,
  action: Action,
  path: InputPath,
) {
  const { request } = write;
  const conditions = await allowedRows(request, entity, action, path);
  await assertRowMatches(
    write,
    entity.table,
    row,
    conditions,
    path,
    `You may not ${action} this ${entity.name}.`,
  );
}

/** Deletes a locked row, if the caller may. */
export async function deleteRow(
  write: Write,
  writable: Writable,
  row: Model,
  path: InputPath,
): Promise<void> {
  const { table } = writable.entity;
  await checkAllowed(write, writable, row, 'delete', path);
  await destroy(write, writable, row, path);
  write.deferredChecks = write.deferredChecks.filter(
    (each) => each.table !== table || idOf(table, each.row) !== idOf(table, row),
  );
}

/** Brings back a soft-deleted link row, which takes the same rights as making it with its `attributes`. */
export async function relinkRow(
  write: Write,
  writable: Writable,
  row: Model,
  attributes: readonly InputValue[],
  path: InputPath,
): Promise<void> {
  const { request } = write;
  const { entity } = writable;
  await checkAllowed(write, writable, row, 'create', path);
  const blank = newRow(writable);
  for (const { field, fieldRules } of attributes) {
    const { name, origin } = field;
    if (isSame(entity, origin, row.getDataValue(origin), blank.getDataValue(origin))) continue;
    const message = `You may not write ${entity.name}.${name}, which this link had before.`;
    const conditions = await allowedRowsForField(request, entity, { name, fieldRules }, path, message);
    await assertRowMatches(write, entity.table, row, conditions, path, message);
  }
  await restore(write, writable, row, path);
}
