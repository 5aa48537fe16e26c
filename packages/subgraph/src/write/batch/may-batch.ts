/** Batching has to be earned: a write is batched only if nothing is there that could tell the difference. */
import { dialectOf } from '../../dialects/registry.js';
import type { Table } from '../../model/descriptions/description.js';
import {
  hasComputedName,
  hasHook,
  hasSetter,
  sequelizeOf,
  versionAttribute,
} from '../../model/sequelize/internals.js';
import type { QueryOptions } from '../../model/sequelize/queries.js';
import {
  customValidators,
  destroysChildren,
  hasStockWriters,
  stampedAttributes,
} from '../../model/sequelize/saves.js';
import { searchPathOf, visitSettings } from '../../model/sequelize/settings.js';
import { returnsRows, watchedCascades } from '../../model/sequelize/statements.js';
import { hasSessionHooks } from '../../sql/route.js';
import { isKeyKind } from './queued-write.js';
import type { Referrers, TableFacts } from './table-facts.js';

export type RowAction = 'create' | 'update' | 'delete' | 'restore';

const validating = ['beforeValidate', 'afterValidate', 'validationFailed', 'beforeSave', 'afterSave'];

const hooksOf: Readonly<Record<RowAction, readonly string[]>> = {
  create: [...validating, 'beforeCreate', 'afterCreate'],
  update: [...validating, 'beforeUpdate', 'afterUpdate'],
  delete: ['beforeDestroy', 'afterDestroy'],
  restore: ['beforeRestore', 'afterRestore'],
};

/** The options that a scope or a hook may add, and that mean the same to a batch's statement as to `save`. */
const harmlessOptions = new Set([
  ...['transaction', 'context', 'useMaster', 'searchPath', 'retry'],
  ...['logging', 'benchmark', 'logQueryParameters'],
]);

/** Whether the application's code sees the statements, which it would expect to be about one instance each. */
export function seesStatements({ model }: Table): boolean {
  let found = hasSessionHooks(sequelizeOf(model));
  visitSettings(sequelizeOf(model), (kind, name) => {
    found ||= kind === 'find option' && !harmlessOptions.has(name);
  });
  return found;
}

/** The database is asked only if the model leaves the answer open. */
export interface Catalogue {
  facts(table: Table): Promise<TableFacts>;
  referrers(table: Table): Promise<Referrers>;
  /** What `mayBatch` says. */
  allows(table: Table, action: RowAction): Promise<boolean>;
}

/** Whether something can be done to many rows of a table with one statement, and come out as it would row by row. */
export async function mayBatch(
  table: Table,
  action: RowAction,
  options: QueryOptions,
  catalogue: Catalogue,
): Promise<boolean> {
  const { model, identity, columns } = table;
  const sequelize = sequelizeOf(model);
  const isRemoval = action === 'delete' && !model.options.paranoid;
  const generated = Object.entries(model.getAttributes()).find(([, each]) => each.autoIncrement)?.[0];

  if (seesStatements(table) || hooksOf[action].some((hook) => hasHook(model, hook))) return false;
  if (!hasStockWriters(model) || hasComputedName(model)) return false;
  if (Object.keys(options).some((name) => !harmlessOptions.has(name))) return false;
  if (options.searchPath && searchPathOf(sequelize, options) === undefined) return false;
  // These wait for something, which may well be a query.
  const waits = customValidators(model).some(
    ({ validator, callbackAt }) =>
      validator.length === callbackAt || validator.constructor.name === 'AsyncFunction',
  );
  if (waits && !isRemoval) return false;
  if (action === 'create' && generated && hasSetter(model, generated)) return false;
  // The order of the events of a cascade would be the database's.
  if (isRemoval && (destroysChildren(model) || watchedCascades.get(sequelize)?.(model))) return false;
  const isOwnKey = identity.map(({ attribute }) => attribute).join() === model.primaryKeyAttributes.join();
  if (!isOwnKey || identity.length === 0 || !identity.every(isKeyKind)) return false;
  if (new Set([...columns.values()].map(({ name }) => name)).size < columns.size) return false;

  const facts = await catalogue.facts(table);
  if (!facts.isPlain || !facts.isQuiet) return false;
  if (isRemoval) return (await catalogue.referrers(table)).allowAnyOrder;
  // The rows of a batch share one time, and an index may rely on their times to differ.
  const stamped = stampedAttributes(model, action).flatMap(
    (name) => columns.get(name)?.name.toLowerCase() ?? [],
  );
  if (
    facts.uniques.some(({ kind, columns: own, involves }) =>
      stamped.some((name) => (kind === 'other' ? involves(name) : own.includes(name))),
    )
  )
    return false;
  if (action === 'create')
    return (
      !generated ||
      returnsRows(sequelize) ||
      Boolean(facts.step && dialectOf(sequelize).writes.batches.reportedKey)
    );
  const version = columns.get(versionAttribute(model) ?? '')?.name.toLowerCase();
  return !version || !facts.uniques.some((index) => index.columns.includes(version));
}
