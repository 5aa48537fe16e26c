import type { Model } from 'sequelize';
import type { InputPath } from '../errors.js';
import { isSoftDeleted } from '../model/sequelize-internals.js';
import type { Writable } from '../model/writable.js';
import { idOf } from './find-rows.js';
import { type Action, pass, permitted } from './permissions.js';
import { destroy, restore } from './persist.js';
import { refused, type Write } from './write.js';

export const isDeleted = ({ entity }: Writable, row: Model) => isSoftDeleted(entity.table.model, row);

export async function checkAllowed(
  write: Write,
  { entity }: Writable,
  row: Model,
  action: Action,
  path: InputPath,
) {
  const { request } = write;
  if (await pass(request, entity.table, [row], await permitted(request, entity, action, path))) return;
  throw refused('FORBIDDEN', path, `You may not ${action} this ${entity.name}.`);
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
  write.obligations = write.obligations.filter(
    (each) => each.table !== table || idOf(table, each.row) !== idOf(table, row),
  );
}

/** Brings back a soft-deleted link row, which takes the same right as making it. */
export async function relinkRow(
  write: Write,
  writable: Writable,
  row: Model,
  path: InputPath,
): Promise<void> {
  await checkAllowed(write, writable, row, 'create', path);
  await restore(write, writable, row, path);
}
