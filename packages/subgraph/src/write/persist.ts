import type { Model } from 'sequelize';
import type { InputPath } from '../errors.js';
import { getOrCreate } from '../get-or-create.js';
import type { MaybePromise } from '../maybe-promise.js';
import type { Table } from '../model/descriptions/description.js';
import type { Writable } from '../model/descriptions/writable.js';
import { uncloned } from '../model/sequelize/internals.js';
import type { QueryOptions } from '../model/sequelize/queries.js';
import { settle } from './batched.js';
import { confirmed } from './confirm-write.js';
import { enqueue, type Method } from './enqueue.js';
import { conflictOn, explainSave, type RowWrite, reportInvalid, writeErrorOf } from './explain-errors.js';
import { learnKey } from './learn-key.js';
import { pinDates } from './stored-dates.js';
import { prepareUuids } from './uuids.js';
import { refused, type Write } from './write.js';

/** Runs a row's validators, after an earlier problem. `unknown` attributes await another row. */
async function validate(write: Write, rowWrite: RowWrite, unknown: readonly string[]): Promise<void> {
  const { row, writable } = rowWrite;
  const { table } = writable.entity;
  const options = await write.request.callOptions(table);
  await write.batch?.queue.flush();
  if (write.batch) await settle(write, table, row);
  pinDates(table, row);
  const changed = row.changed() || [];
  const unchanged = Object.keys(table.model.getAttributes()).filter((name) => !changed.includes(name));
  try {
    await row.validate({ ...options, skip: [...unknown, ...(row.isNewRecord ? [] : unchanged)] });
  } catch (error) {
    if (!reportInvalid(write, rowWrite, error)) throw explainSave(rowWrite, error) ?? error;
  }
}

async function save(write: Write, rowWrite: RowWrite, extra?: QueryOptions): Promise<void> {
  const { row, writable } = rowWrite;
  const { table } = writable.entity;
  const options = await write.request.callOptions(table);
  const creating = row.isNewRecord;
  const before = { ...row.dataValues };
  pinDates(table, row);
  try {
    await confirmed(write, rowWrite, creating ? 'create' : 'update', (marked) =>
      row.save(
        Object.assign({}, options, extra, marked, { context: uncloned(options.context), omitNull: false }),
      ),
    );
  } catch (error) {
    if (reportInvalid(write, rowWrite, error)) return;
    throw explainSave(rowWrite, error) ?? error;
  }
  if (creating) await learnKey(write.request, table, row, before);
}

async function destroyAlone(write: Write, rowWrite: RowWrite, extra?: QueryOptions): Promise<void> {
  const { writable, row, path } = rowWrite;
  const { entity } = writable;
  const options = await write.request.callOptions(entity.table);
  pinDates(entity.table, row);
  try {
    await confirmed(write, rowWrite, 'delete', (marked) => row.destroy({ ...options, ...extra, ...marked }));
  } catch (error) {
    if (writeErrorOf(entity, error)?.kind === 'foreignKey')
      throw refused('CONFLICT', path, `Other rows still refer to this ${entity.name}.`);
    if (!reportInvalid(write, rowWrite, error)) throw error;
  }
}

async function restoreAlone(write: Write, rowWrite: RowWrite, extra?: QueryOptions): Promise<void> {
  const { writable, row } = rowWrite;
  const options = await write.request.callOptions(writable.entity.table);
  pinDates(writable.entity.table, row);
  try {
    await confirmed(write, rowWrite, 'restore', (marked) => row.restore({ ...options, ...extra, ...marked }));
  } catch (error) {
    if (!reportInvalid(write, rowWrite, error)) throw explainSave(rowWrite, error) ?? error;
  }
}

const withUuids = new WeakMap<Table, boolean>();
const hasUuids = ({ columns }: Table) => [...columns.values()].some(({ type }) => type.kind === 'uuid');

function prepare({ request }: Write, rowWrite: RowWrite): MaybePromise<void> {
  const { table } = rowWrite.writable.entity;
  if (!getOrCreate(withUuids, table, () => hasUuids(table))) return undefined;
  return prepareUuids(request, rowWrite).then((taken) => {
    if (taken) throw conflictOn(rowWrite, taken);
  });
}

const methods = {
  create: { action: 'create', prepare, alone: save },
  update: { action: 'update', prepare, alone: save },
  delete: { action: 'delete', alone: destroyAlone },
  restore: { action: 'restore', alone: restoreAlone },
} satisfies Record<string, Method>;

/** Saves a row, or after an earlier problem only validates it. `unknown` attributes await another row. */
export function persist(write: Write, rowWrite: RowWrite, unknown: readonly string[]): MaybePromise<void> {
  if (write.failed) return validate(write, rowWrite, unknown);
  return enqueue(write, rowWrite, rowWrite.row.isNewRecord ? methods.create : methods.update);
}

export async function destroy(write: Write, writable: Writable, row: Model, path: InputPath): Promise<void> {
  if (!write.failed) await enqueue(write, { writable, row, given: new Map(), path }, methods.delete);
}

export async function restore(write: Write, writable: Writable, row: Model, path: InputPath): Promise<void> {
  if (!write.failed) await enqueue(write, { writable, row, given: new Map(), path }, methods.restore);
}
