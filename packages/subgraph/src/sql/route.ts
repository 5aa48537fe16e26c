import type { Sequelize } from 'sequelize';
import type { Driver, KnownSettings } from '../dialects/common/dialect.js';
import { dialectOf } from '../dialects/registry.js';
import { getOrCreate } from '../get-or-create.js';
import type { QueryOptions } from '../model/sequelize/queries.js';
import { type SettingKind, usesStockDriver, visitSettings } from '../model/sequelize/settings.js';
import { knownSettings } from './known-settings.js';

/** How a statement reaches the database. */
export interface Route {
  /** `direct` goes to the driver itself, and `sequelize` through `sequelize.query`. */
  readonly name: 'direct' | 'sequelize';
  /** The setting that rules the direct route out, such as `the hook beforeQuery`. */
  readonly reason: string | undefined;
  /** A setting that may choose the tenant in a way that cannot be read. Callers then share no rows. */
  readonly hidesTenant: string | undefined;
}

type Treatment = keyof KnownSettings;

function indexOf(known: KnownSettings = {}): Map<string, Treatment> {
  const treatments: Treatment[] = ['direct', 'sequelize', 'connecting'];
  return new Map(treatments.flatMap((each) => known[each]?.map((setting) => [setting, each] as const) ?? []));
}

const hookTreatments = indexOf(knownSettings.hook);
const indexes = new WeakMap<Driver, Record<SettingKind, ReadonlyMap<string, Treatment>>>();

const treatmentsFor = (driver: Driver) =>
  getOrCreate(indexes, driver, () => ({
    option: indexOf(knownSettings.option),
    'find option': indexOf(knownSettings['find option']),
    'dialect option': indexOf(driver.options),
    hook: hookTreatments,
    'replaced method': indexOf(),
  }));

/**
 * Chooses the route for a statement, given the options that its scopes and hooks produced, and its transaction.
 * It goes direct only if every setting in effect is known to allow that.
 */
export function chooseRoute(
  sequelize: Sequelize,
  options: QueryOptions = {},
  transaction = options.transaction,
): Route {
  const { driver } = dialectOf(sequelize);
  const treatments = treatmentsFor(driver);
  let reason: string | undefined;
  let hidesTenant: string | undefined;
  const judge = (kind: SettingKind, name: string) => {
    const isOtherDriver =
      name === 'dialectModule' && driver.module && !usesStockDriver(sequelize, ...driver.module);
    const treatment = isOtherDriver ? undefined : treatments[kind].get(name);
    if (treatment === 'direct') return;
    if (treatment !== 'connecting') reason ??= `the ${kind} ${name}`;
    if (treatment !== 'sequelize') hidesTenant ??= `the ${kind} ${name}`;
  };
  visitSettings(sequelize, judge, () => reason !== undefined && hidesTenant !== undefined);
  for (const name in options)
    if (name !== 'transaction' && options[name] !== undefined) judge('find option', name);
  if (transaction) judge('find option', 'transaction');
  return { name: reason ? 'sequelize' : 'direct', reason, hidesTenant };
}

/** Whether the application's code sees each statement, or each connection as it leaves the pool. */
export function hasSessionHooks(sequelize: Sequelize): boolean {
  let found = false;
  visitSettings(sequelize, (kind, name) => {
    found ||= kind === 'replaced method' || (kind === 'hook' && !hookTreatments.has(name));
  });
  return found;
}
