import type { QueryOptions } from '../model/sequelize/queries.js';
import {
  customValidators,
  hasValidators,
  setDeletion,
  stamp,
  validateAgain,
  validateAsSave,
} from '../model/sequelize/saves.js';
import type { RowAction } from './batch/may-batch.js';
import type { Destination, WriteBatch } from './batch/write-batch.js';
import { pendingAttributes, settle } from './batched.js';
import { type RowWrite, reportInvalid } from './explain-errors.js';
import type { Write } from './write.js';

/** Writes a row through its instance's own method, with some further options. */
type Alone = (extra?: QueryOptions) => Promise<void>;

/** Does what `save` does before its statement. Gives the attributes to write, or undefined if they are not valid. */
async function stampAndValidate(write: Write, { queue }: WriteBatch, rowWrite: RowWrite, action: RowAction) {
  const { row, writable } = rowWrite;
  const { table } = writable.entity;
  const { model } = table;
  const pending = pendingAttributes(row);
  const isSeen =
    pending.length > 0 &&
    (customValidators(model).length > 0 || pending.some((name) => hasValidators(model, name)));
  if (isSeen) await settle(write, table, row);
  if (action === 'delete' || action === 'restore')
    setDeletion(row, action === 'delete' ? queue.now() : undefined);
  const fields = stamp(row, queue.now());
  try {
    await validateAsSave(row, fields, isSeen ? [] : pending);
    if (action === 'update') await validateAgain(row);
    return fields;
  } catch (error) {
    if (reportInvalid(write, rowWrite, error)) return undefined;
    throw error;
  }
}

async function queueRow(
  write: Write,
  batch: WriteBatch,
  { into, describer }: Destination,
  rowWrite: RowWrite,
  action: RowAction,
  alone: Alone,
) {
  const { row } = rowWrite;
  const isRemoval = action === 'delete' && !into.table.model.options.paranoid;
  const fields = isRemoval ? [] : await stampAndValidate(write, batch, rowWrite, action);
  if (!fields || (fields.length === 0 && !isRemoval)) return;
  const verb = isRemoval ? 'delete' : action === 'create' ? 'insert' : 'update';
  const described = verb === 'insert' ? describer.insert(row, fields) : await describer[verb](row, fields);
  // With `silent`, a new row keeps the same time in both of its timestamps.
  const asValidated = () => alone(isRemoval ? {} : { fields, validate: false, silent: verb === 'insert' });
  if (described) {
    const { cells, signature, isEntangled } = described;
    await batch.queue.add({
      into,
      verb,
      row,
      fields,
      cells,
      signature,
      isEntangled,
      alone: write.forLater(asValidated),
    });
    return;
  }
  await batch.queue.flush();
  await settle(write, into.table, row);
  await asValidated();
}

/** Queues a row's write if it may be batched. Otherwise it is written now, after all that are queued. */
export async function enqueue(
  write: Write,
  rowWrite: RowWrite,
  action: RowAction,
  alone: Alone,
  prepare?: () => Promise<void>,
): Promise<void> {
  const { batch } = write;
  const { row, writable } = rowWrite;
  const { table } = writable.entity;
  if (batch?.queue.writeOf(row)) await batch.queue.flush();
  batch?.found.take(row);
  const destination = await batch?.destinationOf(table, action, row);
  if (batch && !destination) {
    await batch.queue.flush();
    await settle(write, table, row);
  }
  await prepare?.();
  return batch && destination ? queueRow(write, batch, destination, rowWrite, action, alone) : alone();
}
