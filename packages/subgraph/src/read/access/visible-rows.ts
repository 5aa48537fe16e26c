import type { FindOptions } from 'sequelize';
import { dialectOf } from '../../dialects/registry.js';
import { always, never, raw, type Sql, sql, where } from '../../fragment.js';
import { getOrCreate } from '../../get-or-create.js';
import type { MaybePromise } from '../../maybe-promise.js';
import type { Table } from '../../model/descriptions/description.js';
import { snapshotOf, withParameters } from '../../model/sequelize/finds.js';
import {
  hasComputedName,
  requiredIncludesSelect,
  scopeOf,
  sequelizeOf,
  softDeletion,
  storedRows,
} from '../../model/sequelize/internals.js';
import type { JoinRestrictions } from '../../sql/statement.js';
import { conditionOf } from '../../sql/where-templates.js';
import type { Access } from './access.js';
import { type Finder, type FindSettings, plainSettingsOf } from './find-settings.js';

/** What one caller may see of one table. */
export interface Visibility extends FindSettings {
  /** On the table under its model's name, as in `findAll`. */
  readonly conditions: readonly Sql[];
  /** The conditions without `access.read`. A written row must still meet these. */
  readonly scoped: readonly Sql[];
  /** Soft deletion, apart, since restoring a row has to look past it. */
  readonly live: readonly Sql[];
}

export interface RowViewer extends Finder {
  readonly access: Access;
}

const present = (condition: Sql | undefined) => (condition && condition !== always ? [condition] : []);

function conditionsOfFind(table: Table, find: FindOptions): Sql[] {
  const { model, identity } = table;
  const joined =
    find.include &&
    requiredIncludesSelect(
      model,
      find,
      identity.map(({ attribute }) => attribute),
    );
  if (!joined) return find.where ? present(conditionOf(table, find.where)) : [];
  const { quote } = dialectOf(sequelizeOf(model));
  const key = raw(identity.map(({ name }) => `${quote(model.name)}.${quote(name)}`).join(', '));
  return [sql`(${key}) IN (${joined})`];
}

const scopeConditions = new WeakMap<Table, WeakMap<FindOptions, Sql[]>>();

/** For find options that outlive a request. */
function conditionsOfScope(table: Table, given: FindOptions): Sql[] {
  const scope = snapshotOf(given);
  // An include's SQL names tables, and those names may be another tenant's next time.
  if (scope.include && Object.values(sequelizeOf(table.model).models).some(hasComputedName))
    return conditionsOfFind(table, scope);
  const known = getOrCreate(scopeConditions, table, () => new WeakMap());
  return getOrCreate(known, scope, () => conditionsOfFind(table, scope));
}

const softDeletions = new WeakMap<Table, Sql[]>();

function liveRows(table: Table, find: FindOptions): Sql[] {
  if (find.paranoid === false) return [];
  return getOrCreate(softDeletions, table, () =>
    conditionsOfFind(table, { where: softDeletion(table.model) }),
  );
}

const commonVisibilities = new WeakMap<Table, Visibility>();

/**
 * The one definition of visible rows: the default scope, the request's named scopes, `beforeFind`
 * hooks, soft deletion and `access.read`, all ANDed. With only soft deletion, it is the same for every caller.
 */
export function visibilityOf(viewer: RowViewer, table: Table): MaybePromise<Visibility> {
  const plain = !table.options.access?.read && plainSettingsOf(viewer.engine, table);
  if (!plain) return visibilityFor(viewer, table);
  return getOrCreate(commonVisibilities, table, () => ({
    ...plain,
    conditions: [],
    scoped: [],
    live: liveRows(table, plain.find),
  }));
}

async function visibilityFor(viewer: RowViewer, table: Table): Promise<Visibility> {
  const { model, options } = table;
  const all = [...conditionsOfScope(table, scopeOf(model))];

  // Each scope gives its own condition. If they were merged, a later one could replace an earlier one's.
  for (const named of options.scopes ? await viewer.namedScopes(table) : []) {
    all.push(...(named ? conditionsOfFind(table, named) : [never]));
  }
  const { find, isHooked, queryOptions, findAllOptions } = await viewer.settingsOf(table);
  if (isHooked) all.push(...conditionsOfFind(table, find));
  const scoped = all.map((condition) => withParameters(model, condition, find));
  const conditions = options.access?.read
    ? [...scoped, ...present(await viewer.access.condition(table, options.access.read))]
    : scoped;
  return { find, isHooked, queryOptions, findAllOptions, conditions, scoped, live: liveRows(table, find) };
}

/** What an association's scopes, and the rules on the columns that it joins, add. */
export async function joinConditionsOf(
  { access }: RowViewer,
  table: Table,
  { scopes, fieldRules }: JoinRestrictions,
): Promise<Sql[]> {
  const conditions = scopes.flatMap((scope) =>
    conditionsOfScope(table, scope).map((condition) => withParameters(table.model, condition, scope)),
  );
  for (const fieldRule of fieldRules) conditions.push(...present(await access.condition(table, fieldRule)));
  return conditions;
}

/**
 * The rows that pass, as something to select from. Inside it the table has its model's name, which
 * literals in scopes rely on; every database folds the subquery into the statement around it.
 */
export function rowsWhere(table: Table, conditions: readonly Sql[]): Sql {
  const source = storedRows(table.model);
  if (conditions.length === 0) return source;
  const name = raw(dialectOf(sequelizeOf(table.model)).quote(table.model.name));
  return sql`(SELECT * FROM ${source} AS ${name}${where(conditions)})`;
}
