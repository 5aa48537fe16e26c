/** Reads how a Sequelize instance and its models have been configured, extended and patched. */
import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import { Model, type Sequelize } from 'sequelize';
import { getOrCreate } from '../../get-or-create.js';
import type { AnyModel } from './internals.js';
import { internalsOf, sequelizeOf } from './internals.js';

export type SettingKind = 'option' | 'dialect option' | 'find option' | 'hook' | 'replaced method';

/** The names of the hooks that this library adds begin with this. */
export const ownHookPrefix = 'sequelize-federation ';

const isOwnHook = (hook: object) =>
  'fn' in hook && 'name' in hook && `${hook.name}`.startsWith(ownHookPrefix);

/**
 * Makes a test of whether a method is still Sequelize's own, judged by a string that only its source holds. A
 * comparison with the prototype would miss a patch that was made before this library was loaded.
 */
export function stockTest(...markers: string[]): (method: object) => boolean {
  const verdicts = new WeakMap<object, boolean>();
  return (method) =>
    getOrCreate(verdicts, method, () => markers.some((marker) => String(method).includes(marker)));
}

const isStock = {
  query: stockTest('beforeQuery'),
  run: stockTest('_logQuery'),
  getConnection: stockTest('beforePoolAcquire', 'readWriteMode'),
  acquire: stockTest('pool is draining'),
  acquireReplica: stockTest('.read.acquire'),
  findAll: stockTest('beforeFindAfterOptions'),
};

const stockDrivers = new Map<string, object | undefined>();

/** Whether `dialectModule` is the very package that Sequelize would load without that option. */
export function usesStockDriver(sequelize: Sequelize, packageName: string, entryPoint: string): boolean {
  const { _loadDialectModule, lib } = internalsOf(sequelize).connectionManager;
  if (!stockDrivers.has(packageName)) {
    try {
      stockDrivers.set(packageName, _loadDialectModule.call({ sequelize: { config: {} } }, packageName));
    } catch {
      stockDrivers.set(packageName, undefined);
    }
  }
  return Reflect.get(lib, entryPoint) === Reflect.get(stockDrivers.get(packageName) ?? {}, entryPoint);
}

/** Options that Sequelize fills in by itself. With these values they change nothing. */
const defaults = new Map([
  ['native', false],
  ['quoteIdentifiers', true],
  ['minifyAliases', false],
  ['keepDefaultTimezone', false],
  ['standardConformingStrings', true],
]);

function isDefaultRetry(retry: Record<string, unknown>): boolean {
  for (const name in retry) if (name !== 'max' && name !== 'match') return false;
  const { max, match } = retry;
  const [only, other] = Array.isArray(match) ? match : [match];
  return max === 5 && only === 'SQLITE_BUSY: database is locked' && other === undefined;
}

function isDefault(name: string, value: unknown): boolean {
  if (value === undefined || value === null) return true;
  if (typeof value === 'boolean') return value === defaults.get(name);
  return name === 'retry' && isDefaultRetry(Object(value));
}

/**
 * Calls `visit` for each setting of an instance that is in effect now. Any of them can change at run time. The hooks
 * come first, and if `isDone` then says so, the rest are left out.
 */
export function visitSettings(
  sequelize: Sequelize,
  visit: (kind: SettingKind, name: string) => void,
  isDone?: () => boolean,
): void {
  const { options, connectionManager, dialect } = internalsOf(sequelize);
  for (const name in options.hooks) if (!options.hooks[name]?.every(isOwnHook)) visit('hook', name);
  if (isDone?.()) return;
  for (const name in options) if (!isDefault(name, options[name])) visit('option', name);
  for (const name in options.query) visit('find option', name);
  for (const name in options.dialectOptions)
    if (options.dialectOptions[name] !== undefined) visit('dialect option', name);

  if (!isStock.query(sequelize.query)) visit('replaced method', 'sequelize.query');
  if (!isStock.run(dialect.Query.prototype.run)) visit('replaced method', 'Query.run');
  const { getConnection, pool } = connectionManager;
  if (!isStock.getConnection(getConnection)) visit('replaced method', 'connectionManager.getConnection');
  const isComputed = Object.getOwnPropertyDescriptor(connectionManager, 'pool')?.get;
  if (isComputed || !(options.replication ? isStock.acquireReplica : isStock.acquire)(pool.acquire))
    visit('replaced method', 'connectionManager.pool');
}

/** The search path that Sequelize would put before a statement with these options, if it puts any. */
export function searchPathOf(
  sequelize: Sequelize,
  given: { readonly searchPath?: unknown },
): string | undefined {
  const { options, dialect } = internalsOf(sequelize);
  if (!dialect.supports.searchPath || !options.dialectOptions?.prependSearchPath) return undefined;
  const { searchPath = options.searchPath } = { ...options.query, ...given };
  return String(searchPath || 'DEFAULT');
}

/** The file of a database that is kept in one. */
export function storageOf(sequelize: Sequelize): string | undefined {
  const { options, connectionManager } = internalsOf(sequelize);
  return connectionManager.connections ? (options.storage ?? options.host ?? ':memory:') : undefined;
}

export const isInMemory = (sequelize: Sequelize) => storageOf(sequelize) === ':memory:';

function primaryOf(sequelize: Sequelize) {
  const { config } = internalsOf(sequelize).connectionManager;
  return (config.replication || undefined)?.write ?? config;
}

/** A database's name or file. With replicas, it is the primary's. */
export const databaseName = (sequelize: Sequelize) => storageOf(sequelize) ?? primaryOf(sequelize).database;

const privateDatabases = new WeakMap<Sequelize, string>();

/** Tells apart the databases that live in memory or in a temporary file, which all have the same name. */
export function privateDatabaseId(sequelize: Sequelize): string | undefined {
  const isPrivate = isInMemory(sequelize) || storageOf(sequelize) === '';
  return isPrivate ? getOrCreate<Sequelize, string>(privateDatabases, sequelize, randomUUID) : undefined;
}

/** All that an instance's configuration says about where it connects, as whom, and how it parses values. */
export function connectionSettings(sequelize: Sequelize): unknown[] {
  const { host, port, username, database } = primaryOf(sequelize);
  const { timezone, dialectOptions = {} } = internalsOf(sequelize).options;
  const driverOptions = Object.entries(dialectOptions).filter(
    ([name, value]) => name !== 'password' && Object(value) !== value,
  );
  const storage = storageOf(sequelize);
  const file = privateDatabaseId(sequelize) ?? (storage && resolve(storage));
  return [host, port, username, database, file, timezone, driverOptions];
}

const finders = ['findOne', 'findByPk', 'findAndCountAll', 'count', 'aggregate', 'sum', 'min', 'max'];

/** The methods that the application has replaced, and through which it expects a model's rows to be read. */
export function overriddenFinders(model: AnyModel): string[] {
  const found = new Set<string>();
  for (let owner = model; owner !== Model; owner = Object.getPrototypeOf(owner)) {
    // The base class of sequelize-typescript wraps every static method, only to check for initialisation.
    if (
      Object.getPrototypeOf(owner) === Model &&
      Object.hasOwn(owner, 'initialize') &&
      'isInitialized' in owner
    )
      continue;
    for (const name of ['findAll', ...finders]) if (Object.hasOwn(owner, name)) found.add(name);
  }
  if (!isStock.findAll(Model.findAll)) found.add('findAll');
  const queryInterface = sequelizeOf(model).getQueryInterface();
  if (Object.hasOwn(queryInterface, 'select')) found.add('queryInterface.select');
  if (Object.hasOwn(Object(queryInterface.queryGenerator), 'selectQuery'))
    found.add('queryGenerator.selectQuery');
  return [...found];
}

/** Whether a value is a model, or an instance, of Sequelize 7. */
export function isFromSequelize7(value: unknown): boolean {
  try {
    const { sequelize = value } = Object(value);
    return 'modelDefinition' in Object(value) || Number.parseInt(sequelize?.constructor?.version, 10) >= 7;
  } catch {
    // There, reading the `sequelize` of a model that has not been initialised throws.
    return 'modelDefinition' in Object(value);
  }
}

export const sequelize7 =
  'Sequelize 7 (@sequelize/core) is not supported. Use the "sequelize" package, version 6.37 or later.';

/** Whether the application casts values itself. It may go by a column's name, which our statements do not keep. */
export const hasOwnTypeCast = (sequelize: Sequelize) =>
  typeof internalsOf(sequelize).options.dialectOptions?.typeCast === 'function';
