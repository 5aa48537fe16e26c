import type { FindOptions, Transaction } from 'sequelize';
import { RequestError } from '../../errors.js';
import type { Table } from '../../model/descriptions/description.js';
import { type HookedFind, mergeScopes, runFindHooks, snapshotOf } from '../../model/sequelize/finds.js';
import {
  beforeFindHooks,
  explicitly,
  hasHook,
  runHook,
  scopeOf,
  sequelizeOf,
  stateOf,
} from '../../model/sequelize/internals.js';
import type { QueryOptions } from '../../model/sequelize/queries.js';
import { searchPathOf } from '../../model/sequelize/settings.js';
import { statementOptions } from '../../sql/known-settings.js';
import type { Engine } from '../engine.js';

/** What a table's scopes and hooks ask of a find, for one request. */
export interface FindSettings {
  /** Their `where`, `include`, `attributes`, `order` and so on. */
  readonly find: FindOptions;
  /** Hooks have seen `find`, and may have added to its conditions. */
  readonly isHooked: boolean;
  /** The rest, which says how a statement is sent: `searchPath`, `transaction`, and whatever they made up. */
  readonly queryOptions: QueryOptions;
  /** All of it, in the form that `findAll` shows to later hooks. */
  readonly findAllOptions: QueryOptions;
}

export interface Finder {
  readonly engine: Engine;
  readonly context: unknown;
  transactionOn(table: Table): Transaction | undefined;
  /** The scopes that the entity's `scopes` option chooses. Undefined stands for what is no scope at all. */
  namedScopes(table: Table): Promise<(FindOptions | undefined)[]>;
  /** Does not check the table's access directives, since it reads no row. */
  settingsOf(table: Table): Promise<FindSettings>;
}

const notSent = new Set([...statementOptions, 'context']);
const refused = ['group', 'having', 'groupedLimit', 'skipLocked'];
const findHooks = [...beforeFindHooks, 'afterFind'];

async function applyFindHooks(
  finder: Finder,
  { model }: Table,
  scope: FindOptions,
  given: Transaction | undefined,
) {
  const transaction =
    scope.transaction === undefined ? explicitly(sequelizeOf(model), given) : scope.transaction;
  const hooked: HookedFind = await runFindHooks(model, scope, { context: finder.context, transaction });
  const chosen = hooked.find.transaction;
  if (chosen && chosen !== transaction && hasHook(model, 'afterFind')) {
    // One run of the hooks serves many statements, so a transaction that lasts for one find will not do.
    await runHook(model, 'afterFind', [], hooked.options);
    if (stateOf(chosen).finished) {
      const remedy = 'Begin it in a beforeQuery hook, or give it through the "transaction" option.';
      throw new RequestError(
        'UNSUPPORTED',
        `The hooks of ${model.name} run each find in a transaction of its own. ${remedy}`,
      );
    }
  }
  // The request's own transaction is not the hooks' choice, and may be another one later.
  const { transaction: _given, ...others } = hooked.find;
  return chosen === transaction && scope.transaction === undefined ? { ...hooked, find: others } : hooked;
}

const noSettings: FindSettings = { find: {}, isHooked: false, queryOptions: {}, findAllOptions: {} };

/** The settings of a table that no scope or hook has a say in, as is true of most. Undefined for any other. */
export function plainSettingsOf({ linkOwners }: Engine, table: Table): FindSettings | undefined {
  const { model, options } = table;
  for (const _ in scopeOf(model)) return undefined;
  for (const hook of findHooks) if (hasHook(model, hook)) return undefined;
  return options.scopes || linkOwners.has(table) ? undefined : noSettings;
}

/** Runs a table's hooks on its scopes, and sorts what comes of it. */
export async function findSettingsOf(finder: Finder, table: Table): Promise<FindSettings> {
  const plain = plainSettingsOf(finder.engine, table);
  if (plain) return plain;
  const { model, options } = table;
  const named = options.scopes ? await finder.namedScopes(table) : [];
  const defaultScope = snapshotOf(scopeOf(model));
  const scope = named.reduce<FindOptions>((all, each) => mergeScopes(model, all, each ?? {}), defaultScope);
  const hooked = findHooks.some((hook) => hasHook(model, hook))
    ? await applyFindHooks(finder, table, scope, finder.transactionOn(table))
    : undefined;
  const find = hooked?.find ?? scope;
  // A link table belongs to the same tenant as the rows that it links, and seldom has hooks of its own.
  const owner = finder.engine.linkOwners.get(table);
  const queryOptions: Record<string, unknown> = owner
    ? { ...(await finder.settingsOf(owner)).queryOptions }
    : {};
  for (const [name, value] of Object.entries(find)) {
    if (value && refused.includes(name))
      throw new RequestError(
        'UNSUPPORTED',
        `A scope or hook of ${model.name} sets "${name}", which a subgraph cannot apply.`,
      );
    if (!notSent.has(name) && value !== undefined) queryOptions[name] = value;
  }
  return { find, isHooked: Boolean(hooked), queryOptions, findAllOptions: hooked?.options ?? { ...scope } };
}

/**
 * The options for a statement that reads a second table too. As in a `findAll` with an include, that table
 * follows the first. If its own scopes or hooks put it elsewhere, no one statement can read both.
 */
export function combineQueryOptions(first: Table, own: QueryOptions, second: Table, other: QueryOptions) {
  const sequelize = sequelizeOf(first.model);
  const differs =
    other.searchPath !== undefined && searchPathOf(sequelize, other) !== searchPathOf(sequelize, own);
  if (differs || (own.transaction && other.transaction && own.transaction !== other.transaction)) {
    const setting = differs ? 'search paths' : 'transactions';
    const message = `The scopes or hooks of ${first.name} and ${second.name} choose different ${setting}, so one cannot be read by way of the other.`;
    throw new RequestError('UNSUPPORTED', message);
  }
  return { ...other, ...own };
}

/**
 * Refuses to follow a relation from rows whose scopes or hooks chose a search path to a table that has none.
 * That table may be shared or the tenant's own, and a wrong guess would mix up tenants.
 */
export async function checkSearchPaths(finder: Finder, source: Table, target: Table): Promise<void> {
  const sequelize = sequelizeOf(source.model);
  const usual = searchPathOf(sequelize, {});
  if (
    usual === undefined ||
    searchPathOf(sequelize, (await finder.settingsOf(source)).queryOptions) === usual
  )
    return;
  if ((await finder.settingsOf(target)).queryOptions.searchPath !== undefined) return;
  const remedy = `Set one for ${target.name} too: the tenant's, or that of the shared schema.`;
  throw new RequestError(
    'UNSUPPORTED',
    `A scope or hook sets a search path for ${source.name}, and none does for ${target.name}. ${remedy}`,
  );
}
