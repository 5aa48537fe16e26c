import { andThen, type MaybePromise } from '../maybe-promise.js';
import type { QueryOptions } from '../model/sequelize/queries.js';
import {
  customValidators,
  hasValidators,
  setDeletion,
  stamp,
  validateAsSave,
} from '../model/sequelize/saves.js';
import type { RowAction } from './batch/may-batch.js';
import type { Destination } from './batch/write-batch.js';
import { pendingAttributes, settle } from './batched.js';
import { type RowWrite, reportInvalid } from './explain-errors.js';
import type { Write } from './write.js';

/** What is done to a row, and how that is done without a batch. */
export interface Method {
  readonly action: RowAction;
  /** Comes before the validators. */
  prepare?(write: Write, rowWrite: RowWrite): MaybePromise<void>;
  /** Calls the instance's own method, with some further options. */
  alone(write: Write, rowWrite: RowWrite, extra?: QueryOptions): Promise<void>;
}

async function writeNow(write: Write, rowWrite: RowWrite, send: () => MaybePromise<void>): Promise<void> {
  await write.batch?.queue.flush();
  await settle(write, rowWrite.writable.entity.table, rowWrite.row);
  await send();
}

function queueValidated(
  write: Write,
  rowWrite: RowWrite,
  method: Method,
  destination: Destination,
  fields: readonly string[] | undefined,
): MaybePromise<void> {
  const { into, describer, queue } = destination;
  const { row } = rowWrite;
  const verb = !fields ? 'delete' : row.isNewRecord ? 'insert' : 'update';
  // With `silent`, a new row keeps the same time in both of its timestamps.
  const alone = () =>
    method.alone(write, rowWrite, fields && { fields, validate: false, silent: verb === 'insert' });
  return andThen(describer[verb](row, fields ?? []), (described) => {
    if (!described) return writeNow(write, rowWrite, alone);
    const { cells, signature, isEntangled } = described;
    return queue.add({
      into,
      verb,
      row,
      fields: fields ?? [],
      cells,
      signature,
      isEntangled,
      alone: write.forLater(alone),
      returned: undefined,
    });
  });
}

/** Does what `save` does before its statement, and queues that. */
function queueRow(
  write: Write,
  rowWrite: RowWrite,
  method: Method,
  destination: Destination,
): MaybePromise<void> {
  const { row } = rowWrite;
  const { action } = method;
  const { into, queue } = destination;
  const { model } = into.table;
  if (action === 'delete' && !model.options.paranoid)
    return queueValidated(write, rowWrite, method, destination, undefined);

  const pending = pendingAttributes(row);
  const isSeen =
    pending.length > 0 &&
    (customValidators(model).length > 0 || pending.some((name) => hasValidators(model, name)));
  if (isSeen)
    return settle(write, into.table, row).then(() => queueRow(write, rowWrite, method, destination));
  if (action === 'delete' || action === 'restore')
    setDeletion(row, action === 'delete' ? queue.now() : undefined);
  const fields = stamp(row, queue.now());
  const next = () =>
    fields.length > 0 ? queueValidated(write, rowWrite, method, destination, fields) : undefined;
  const validating = validateAsSave(row, fields, pending, action === 'update');
  if (!validating) return next();
  return validating.then(next, (error) => {
    if (!reportInvalid(write, rowWrite, error)) throw error;
  });
}

/** Queues a row's write if it may be batched. Otherwise it is written now, after all that are queued. */
export function enqueue(write: Write, rowWrite: RowWrite, method: Method): MaybePromise<void> {
  const { batch } = write;
  const { row, writable } = rowWrite;
  const send = (destination?: Destination) =>
    andThen(method.prepare?.(write, rowWrite), () =>
      destination ? queueRow(write, rowWrite, method, destination) : method.alone(write, rowWrite),
    );
  if (!batch) return send();
  if (batch.queue.writeOf(row)) return batch.queue.flush().then(() => enqueue(write, rowWrite, method));
  batch.found.take(row);
  return andThen(batch.destinationOf(writable.entity.table, method.action, row), (destination) =>
    destination ? send(destination) : writeNow(write, rowWrite, send),
  );
}
