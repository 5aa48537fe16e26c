import { QueryTypes } from 'sequelize';
import { defined } from '../../defined.js';
import { dialectOf } from '../../dialects/registry.js';
import { raw, Sql } from '../../fragment.js';
import type { Column, Table } from '../../model/descriptions/description.js';
import { toInteger } from '../../model/descriptions/stored-values.js';
import { sequelizeOf, versionAttribute } from '../../model/sequelize/internals.js';
import { type Interceptor, intercepted, type QueryOptions } from '../../model/sequelize/queries.js';
import { joinAttributes } from '../../model/sequelize/saves.js';
import { type BatchedRows, batchedRows, returnsRows } from '../../model/sequelize/statements.js';
import { propertyOf } from '../../narrow.js';
import { connectionFor, renderForSequelize } from '../../sql/run-statement.js';
import { deleteOf, insertOf, isAnyRow, updateOf, type Writes } from './batch-statements.js';
import { attributeOf, type QueuedWrite } from './queued-write.js';

function send({ model }: Table, statement: Sql, options: QueryOptions, around: Interceptor) {
  const sequelize = sequelizeOf(model);
  const { text, values } = renderForSequelize(statement);
  const bind = values.length > 0 ? values : undefined;
  return intercepted(sequelize, around, (marked) =>
    sequelize.query(text, Object.assign({}, options, marked, { bind })),
  );
}

let savepoints = 0;

/**
 * Runs work in a savepoint. False if it has failed and been undone. An error that the rows are not the cause of
 * is thrown, since trying them one by one would not help.
 */
export async function attempt(
  table: Table,
  options: QueryOptions,
  work: () => Promise<void>,
): Promise<boolean> {
  const { driver, writes } = dialectOf(sequelizeOf(table.model));
  const name = `SAVEPOINT seqfed_batch_${++savepoints}`;
  // After an error, PostgreSQL would refuse to set the search path, and so never get to the rollback.
  const control = (text: string) =>
    send(table, raw(text), { ...options, type: QueryTypes.RAW, supportsSearchPath: false }, (_query, run) =>
      run(),
    );
  await control(name);
  let hasSucceeded = true;
  try {
    await work();
  } catch (error) {
    const cause = Object(propertyOf(error, 'parent') ?? error);
    const kind = cause instanceof Error ? writes.writeErrorOf(cause)?.kind : undefined;
    if (kind === 'deadlock' || kind === 'busy' || driver.classifyError(cause) === 'time') throw error;
    await control(`ROLLBACK TO ${name}`).catch(() => Promise.reject(error));
    hasSucceeded = false;
  }
  await control(`RELEASE ${name}`);
  return hasSucceeded;
}

/** At most how many bytes a value takes in a statement. Text may be escaped, and bytes written in hex. */
function sizeOf(value: unknown): number {
  if (value instanceof Sql) {
    let size = 8;
    for (const part of value.strings) size += 3 * part.length;
    for (const part of value.values) size += sizeOf(part);
    return size;
  }
  if (typeof value === 'string') return 3 * value.length + 8;
  if (ArrayBuffer.isView(value)) return 2 * value.byteLength + 8;
  return Array.isArray(value) ? value.reduce((size, each) => size + sizeOf(each), 8) : 32;
}

/** Larger statements are no faster, and hold more memory. */
const mostBytes = 4_000_000;

/** The writes in as few parts as the limits on a statement's parameters and size allow. */
function chunksOf(writes: Writes): Writes[] {
  const { table, facts } = defined(writes[0]).into;
  const { mostParameters } = dialectOf(sequelizeOf(table.model)).writes.batches;
  const room = Math.min(mostBytes, facts.mostBytes * 0.9);
  const shared = defined(writes[0]).cells;
  const varying = [...shared.keys()].filter((column) =>
    writes.some(({ cells }) => cells.get(column) !== shared.get(column)),
  );
  const chunks: QueuedWrite[][] = [];
  let [parameters, bytes] = [Number.POSITIVE_INFINITY, 0];
  for (const write of writes) {
    const { verb, cells, row } = write;
    // A key stands in each `CASE`, and in a list that may be padded to twice its length.
    const keys = verb === 'insert' ? 0 : varying.length + 2;
    let [own, size] = [keys * table.identity.length, 8 * table.columns.size];
    for (const { attribute, name } of keys ? table.identity : [])
      size += keys * (sizeOf(row.dataValues[attribute]) + sizeOf(name) + 32);
    for (const [column, cell] of cells) {
      if (verb === 'update' && !varying.includes(column) && write !== writes[0]) continue;
      own += cell instanceof Sql ? cell.values.length : 1;
      size += cell instanceof Sql ? sizeOf(cell) : 1000;
    }
    if (parameters + own > mostParameters || bytes + size > room) {
      chunks.push([]);
      [parameters, bytes] = [0, 0];
    }
    chunks.at(-1)?.push(write);
    parameters += own;
    bytes += size;
  }
  return chunks;
}

/** Tells new rows what the database has made of the columns by which they are found and linked. */
function takeKeys(writes: Writes, returning: readonly Column[], outcome: unknown): void {
  const { table, facts } = defined(writes[0]).into;
  if (Array.isArray(outcome) && returning.length > 0) {
    for (const [at, write] of writes.entries()) {
      write.returned = {};
      for (const { attribute, name } of returning)
        write.returned[attribute] = outcome[at][name] ?? outcome[at][name.toLowerCase()] ?? null;
    }
    return;
  }
  const generated = [...table.columns.values()].find(
    ({ attribute }) => table.model.getAttributes()[attribute]?.autoIncrement,
  );
  if (!generated) return;
  const { reportedKey } = dialectOf(sequelizeOf(table.model)).writes.batches;
  // A driver may have rounded it.
  const reported = BigInt(defined(toInteger(outcome, generated.type.unsigned)));
  const offset = reportedKey === 'last' ? writes.length - 1 : 0;
  for (const [at, write] of writes.entries()) {
    const key = reported + BigInt((at - offset) * defined(facts.step));
    write.returned = { [generated.attribute]: toInteger(key, generated.type.unsigned) };
  }
}

const types = { insert: QueryTypes.INSERT, update: QueryTypes.BULKUPDATE, delete: QueryTypes.BULKDELETE };

async function sendChunk(writes: Writes, positions: () => ReadonlyMap<QueuedWrite, number>): Promise<void> {
  const { into, verb, fields } = defined(writes[0]);
  const { table, options, inline } = into;
  const { model, identity, columns } = table;
  const sequelize = sequelizeOf(model);
  const { driver, writes: dialect } = dialectOf(sequelize);
  const wanted = verb === 'insert' && returnsRows(sequelize) ? joinAttributes(model) : [];
  const returning = wanted.flatMap((attribute) => columns.get(attribute) ?? []);
  const statement =
    verb === 'insert' ? insertOf(writes, returning) : verb === 'update' ? updateOf(writes) : deleteOf(writes);
  const batch: BatchedRows = {
    model,
    size: writes.length,
    condition: () => isAnyRow(writes),
    positions: () =>
      writes.map((write) => [
        identity.map((column) => attributeOf(write, column)),
        defined(positions().get(write)),
      ]),
  };
  await send(
    table,
    statement,
    { ...options, type: types[verb], fields, [batchedRows]: batch },
    async ({ connection }, run) => {
      const result = await run(
        inline ? connectionFor(driver, connection, statement) : dialect.batches.forOneUse?.(connection),
      );
      const [outcome, count] = Array.isArray(result) ? result : [undefined, result];
      const countsAll = verb !== 'update' || dialect.countsMatches || versionAttribute(model);
      if (countsAll && Number(count) !== writes.length)
        throw new Error('A batch has not written all of its rows.');
      if (verb === 'insert') takeKeys(writes, returning, outcome);
      return result;
    },
  );
}

/** Sends each group's statements. `writes` has them all in their own order. */
export async function sendGroups(groups: readonly Writes[], writes: Writes): Promise<void> {
  let positions: Map<QueuedWrite, number> | undefined;
  const positionsOf = () => {
    positions ??= new Map(writes.map((write, at) => [write, at]));
    return positions;
  };
  for (const group of groups) for (const chunk of chunksOf(group)) await sendChunk(chunk, positionsOf);
}
