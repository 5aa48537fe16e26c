import { EmptyResultError } from 'sequelize';
import { dialectOf } from '../dialects/registry.js';
import { join, raw, sql } from '../fragment.js';
import type { Table } from '../model/descriptions/description.js';
import { sequelizeOf } from '../model/sequelize/internals.js';
import {
  countDeletedRows,
  type Interceptor,
  intercepted,
  type QueryOptions,
} from '../model/sequelize/queries.js';
import type { Request } from '../read/request/request.js';
import { numbered } from '../sql/statement.js';
import type { RowAction } from './batch/may-batch.js';
import { type RowWrite, writeErrorOf } from './explain-errors.js';
import { TableStatement, valuesOf } from './find-rows.js';
import { refused, type Write } from './write.js';

/** Whether a write that counted no row has done its job all the same. */
async function isDone(request: Request, table: Table, { row }: RowWrite, verb: RowAction): Promise<boolean> {
  const statement = new TableStatement(request, table);
  const { countsMatches, countsInViews } = dialectOf(sequelizeOf(table.model)).writes;
  if (verb === 'delete') {
    // A cascade or a hook may have deleted it already, or a trigger have hidden it in place of that.
    const { conditions, live } = await request.visibility(table);
    const isRow = statement.matches(table.identity, valuesOf(row, table.identity) ?? []);
    return (
      (await request.inspect(statement, statement.select(raw('1'), [isRow, ...conditions, ...live])))
        .length === 0
    );
  }
  if (countsInViews) return !countsMatches;
  const isView = join(numbered(statement, [statement.dialect.session.isView(table)]));
  return Boolean((await request.inspect(statement, sql`SELECT ${isView}`))[0]?.[0]);
}

/**
 * Calls a method of a row that writes it. Row-level security and triggers can reduce a statement to no rows
 * without an error, and Sequelize would then go on to its `after` hooks as if the row had been written.
 */
export function confirmed(
  { request }: Write,
  rowWrite: RowWrite,
  verb: RowAction,
  call: (options: QueryOptions) => Promise<unknown>,
): Promise<unknown> {
  const { entity } = rowWrite.writable;
  const sequelize = sequelizeOf(entity.table.model);
  const refusal = () =>
    refused('FORBIDDEN', rowWrite.path, `The database does not allow you to ${verb} this ${entity.name}.`);
  const check: Interceptor = async (query, run) => {
    // Hooks hand their options on to other writes.
    if (query.options.instance !== rowWrite.row) return run();
    countDeletedRows(query);
    const result = await run(dialectOf(sequelize).driver.forWrite?.(query.connection)).catch((error) => {
      throw error instanceof EmptyResultError || writeErrorOf(entity, error)?.kind === 'forbidden'
        ? refusal()
        : error;
    });
    const count = Array.isArray(result) ? result[1] : result;
    if (count === 0 && !(await isDone(request, entity.table, rowWrite, verb))) throw refusal();
    return result;
  };
  return intercepted(sequelize, check, call);
}
