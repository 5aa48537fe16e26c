import { QueryTypes, type WhereOptions } from 'sequelize';
import { dialectOf } from '../dialects/registry.js';
import { always, raw, type Sql, sql } from '../fragment.js';
import { getOrCreate } from '../get-or-create.js';
import type { Table } from '../model/descriptions/description.js';
import { bareName, foreignKeysTo, withDependents } from '../model/descriptions/foreign-keys.js';
import type { AnyModel } from '../model/sequelize/internals.js';
import { quotedTable, sequelizeOf, writeWhereToSql } from '../model/sequelize/internals.js';
import { readOnWriteConnection } from './row-states.js';
import type { ModelWrite } from './write.js';

/** For each table, conditions that hold for every row that a write may change, if those can be said. */
export type Targets = Map<Table, Sql[] | undefined>;

/** MySQL follows a cascade no further. */
const deepestCascade = 15;

export const isTableOf = (model: AnyModel, table: Table) => quotedTable(model) === quotedTable(table.model);

/** Whether a write could change a watched table, directly or through a cascade. */
export function reaches(model: AnyModel, watched: readonly Table[]): boolean {
  const reached = withDependents(sequelizeOf(model), [bareName(model)]);
  return watched.some((table) => reached.has(bareName(table.model)));
}

/** The foreign keys through which deleting a model's rows could change a watched table. */
export const cascadesFrom = (model: AnyModel, watched: readonly Table[]) =>
  foreignKeysTo(sequelizeOf(model), bareName(model)).filter(
    (each) => /CASCADE|SET /.test(each.onDelete) && reaches(each.model, watched),
  );

function conditionOf({ model, verb, statement: { options, batch } }: ModelWrite): Sql {
  if (batch) return batch.condition();
  if (options.truncate && verb === 'delete') return always;
  const ofInstance =
    (options.type === QueryTypes.UPDATE || options.type === QueryTypes.DELETE) &&
    options.increment === undefined;
  const where = ofInstance && options.instance ? options.instance.where() : options.where;
  return writeWhereToSql(model, (where ?? {}) as WhereOptions) ?? always;
}

/** The rows of watched tables that an update or a deletion may change, with those that follow by cascade. */
export async function targetsOf(write: ModelWrite, watched: readonly Table[]): Promise<Targets> {
  const sequelize = sequelizeOf(write.model);
  const { quote } = dialectOf(sequelize);
  const found = new Map<Table, Sql[]>();
  let tooDeep = false;

  async function visit(model: AnyModel, condition: Sql, deleted: boolean, depth: number): Promise<void> {
    for (const table of watched)
      if (isTableOf(model, table)) getOrCreate(found, table, () => []).push(condition);
    const cascades = deleted ? cascadesFrom(model, watched) : [];
    const rows = sql`FROM ${raw(quotedTable(model))} WHERE ${condition}`;
    if (cascades.length === 0) return;
    // A table that refers to itself would otherwise be followed for ever.
    if (
      depth > 0 &&
      (await readOnWriteConnection(write.statement, model, sql`SELECT 1 ${rows} LIMIT 1`)).length === 0
    )
      return;
    tooDeep ||= depth > deepestCascade;
    for (const { model: child, column, key, onDelete } of tooDeep ? [] : cascades) {
      const referring = sql`${raw(quote(column))} IN (SELECT ${raw(quote(key))} ${rows})`;
      await visit(child, referring, onDelete === 'CASCADE', depth + 1);
    }
  }

  await visit(write.model, conditionOf(write), write.verb === 'delete', 0);
  return new Map([...found].map(([table, conditions]) => [table, tooDeep ? undefined : conditions]));
}
