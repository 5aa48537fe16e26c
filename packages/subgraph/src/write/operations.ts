import type { Model } from 'sequelize';
import type { Writable } from '../model/descriptions/writable.js';
import { expectRecord } from '../narrow.js';
import { compileFilter } from '../sql/filter.js';
import { Foresight } from './batch/foresee.js';
import { checkVersion } from './check-row.js';
import { checkAllowed, isDeleted } from './delete-row.js';
import { findRows, rowsMatch } from './find-rows.js';
import { newRow, withoutKey } from './nesting.js';
import { allowedRows } from './permissions.js';
import { restore } from './persist.js';
import { saveRow } from './save-row.js';
import { notFound, rowToWrite } from './targets.js';
import { upsert } from './upsert.js';
import { checkSize, type Input, type Write } from './write.js';

/** Gives the rows that a mutation returns. One that deletes only chooses and locks them. */
type WriteOperation = (write: Write, writable: Writable, args: Input) => Promise<(Model | undefined)[]>;

/** Begins a batch if there is more than one row to write. `rows` are those that have been locked for it. */
function planAhead(
  write: Write,
  writable: Writable,
  { input, inputs }: Input,
  keyed: boolean,
  rows: readonly Model[] = [],
): void {
  const { table } = writable.entity;
  const foresight = new Foresight();
  foresight.noteInputs(writable, inputs ?? input, keyed);
  if (foresight.hasMany || rows.length > 1) write.beginBatch(table, foresight);
  write.batch?.found.add(table, rows, true);
}

/** The inputs of a field that takes one or a list, each with its path. */
function inputsOf(write: Write, { input = {}, inputs }: Input) {
  const all = Array.isArray(inputs)
    ? inputs.map((each: Input, index) => ({ input: each, path: ['inputs', index] }))
    : [{ input: expectRecord(input), path: ['input'] }];
  for (const _ of all) write.count();
  return all;
}

const create: WriteOperation = async (write, writable, args) => {
  planAhead(write, writable, args, false);
  const rows: Model[] = [];
  for (const change of inputsOf(write, args)) {
    const row = newRow(writable);
    await saveRow(write, writable, row, change);
    rows.push(row);
  }
  return rows;
};

const update: WriteOperation = async (write, writable, args) => {
  await allowedRows(write.request, writable.entity, 'update', []);
  planAhead(write, writable, args, Boolean(args.inputs));
  const rows: (Model | undefined)[] = [];
  for (const { input, path } of inputsOf(write, args)) {
    const [key, at] = args.inputs ? [input, path] : [args, []];
    const row = await rowToWrite(write, writable.entity, key, at);
    if (row)
      await saveRow(write, writable, row, { input: args.inputs ? withoutKey(writable, input) : input, path });
    rows.push(row);
  }
  return rows;
};

/** Locks the visible rows that match a filter and that the caller's rule allows. */
async function matching(write: Write, writable: Writable, action: 'update' | 'delete', args: Input) {
  const { request } = write;
  const { entity } = writable;
  const allowed = await allowedRows(request, entity, action, []);
  const rows = await findRows(request, entity.table, {
    where: async (statement) => [
      ...allowed,
      await compileFilter({ statement, entity, alias: statement.name }, args.filter ?? {}, ['filter']),
    ],
    lock: true,
    skipBarred: action === 'update',
    limit: request.limits.writeRows + 1,
  });
  checkSize(request.limits, rows.length);
  for (const _ of rows) write.count();
  planAhead(write, writable, args, false, rows);
  return rows;
}

const updateWhere: WriteOperation = async (write, writable, args) => {
  const rows = await matching(write, writable, 'update', args);
  for (const row of rows)
    await saveRow(write, writable, row, { input: expectRecord(args.input), path: ['input'] });
  return rows;
};

const chooseToDelete: WriteOperation = async (write, writable, args) => {
  await allowedRows(write.request, writable.entity, 'delete', []);
  const row = await rowToWrite(write, writable.entity, args, []);
  if (!row) return [];
  await checkAllowed(write, writable, row, 'delete', []);
  checkVersion(writable, row, args, []);
  return [row];
};

const restoreOne: WriteOperation = async (write, writable, args) => {
  const { request } = write;
  const { entity } = writable;
  const allowed = await allowedRows(request, entity, 'delete', []);
  const row = await rowToWrite(write, entity, args, [], { withDeleted: true });
  if (!row) return [];
  if (!isDeleted(writable, row)) {
    await checkAllowed(write, writable, row, 'delete', []);
    return [row];
  }
  // To anyone else a deleted row is one that is not there.
  if (!(await rowsMatch(request, entity.table, [row], allowed))) throw notFound(entity, []);
  await restore(write, writable, row, []);
  return [row];
};

export const operations = {
  create,
  update,
  updateWhere,
  upsert: async (write, writable, input) => {
    write.count();
    planAhead(write, writable, input, false);
    return [await upsert(write, saveRow, writable, { input, path: [] })];
  },
  delete: chooseToDelete,
  deleteWhere: (write, writable, args) => matching(write, writable, 'delete', args),
  restore: restoreOne,
} satisfies Record<string, WriteOperation>;

export type OperationName = keyof typeof operations;
