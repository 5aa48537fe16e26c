import type { FindOptions, Model, ModelStatic } from 'sequelize';
/** Every use of Sequelize's private API. `test/sequelize-internals.test.js` pins what it assumes. */
import {
  type Association,
  type Includeable,
  Op,
  type Sequelize,
  type Transaction,
  Utils,
  type WhereOptions,
} from 'sequelize';
import { raw, Sql } from '../../fragment.js';
import { getOrCreate } from '../../get-or-create.js';

interface PrivateModel {
  _scope?: FindOptions;
  scoped?: boolean;
  _timestampAttributes: { createdAt?: string; updatedAt?: string; deletedAt?: string };
  _versionAttribute?: string;
  _indexes: { name: string; fields?: (string | { name?: string; attribute?: string })[] }[];
  prototype: { _customGetters: Record<string, unknown>; _customSetters: Record<string, unknown> };
  runHooks(name: string, ...args: unknown[]): Promise<void>;
  _conformIncludes(options: FindOptions, self: AnyModel): void;
  _expandIncludeAll(options: FindOptions): void;
  _expandAttributes(options: FindOptions): void;
  _assignOptions(...options: object[]): FindOptions;
  _schema?: string | null;
  _validateIncludedElements(options: FindOptions): void;
  _paranoidClause(model: AnyModel, options: FindOptions): FindOptions;
}

interface QueryGenerator {
  quoteIdentifier(name: string, force?: boolean): string;
  quoteTable(table: unknown): string;
  whereItemsQuery(where: unknown, options: object): string;
  selectQuery(table: unknown, options: object, model: AnyModel): string;
  getQueryOrders(options: object, model: AnyModel, subQuery: boolean): { mainQueryOrder: string[] };
}

/** The object that Sequelize makes for each statement, and shows to `beforeQuery` hooks. */
export interface PrivateQuery {
  readonly sql?: string;
  readonly sequelize: Sequelize;
  readonly options: { type?: string; readonly searchPath?: string; readonly instance?: Model };
  _logQuery(sql: string, debug: () => void, parameters: unknown[]): () => void;
  readonly connection: object;
  run(sql: string, parameters?: unknown): Promise<unknown>;
}

interface ConnectionConfig {
  host?: string;
  port?: number;
  username?: string;
  database: string;
}

interface PrivateSequelize {
  constructor: { _cls?: { get(name: string): Transaction | undefined } };
  options: {
    [name: string]: unknown;
    timezone: string;
    storage?: string;
    isolationLevel?: Transaction.ISOLATION_LEVELS;
    searchPath?: string;
    host?: string;
    query?: Record<string, unknown>;
    dialectOptions?: Record<string, unknown>;
    hooks: Record<string, object[] | undefined>;
  };
  dialect: {
    queryGenerator: QueryGenerator;
    supports: { returnValues: unknown; searchPath?: boolean };
    Query: {
      new (connection: unknown, sequelize: Sequelize, options: object): PrivateQuery;
      prototype: PrivateQuery;
      formatBindParameters(text: string, values: unknown[]): [string, unknown];
    };
  };
  connectionManager: {
    config: ConnectionConfig & { replication?: false | { write?: ConnectionConfig } };
    /** The driver's package. */
    lib: object;
    pool: { acquire: object };
    /** Only where the database is a file, whose connections are kept here and not in the pool. */
    connections?: Record<string, object>;
    getConnection: object;
    _loadDialectModule(name: string): object;
  };
}

export const isPlain = (value: unknown): value is Record<string | symbol, unknown> =>
  typeof value === 'object' &&
  value !== null &&
  [Object.prototype, null].includes(Object.getPrototypeOf(value));

export const privateModel = (model: AnyModel) => model as unknown as PrivateModel;
export const internalsOf = (sequelize: Sequelize) => sequelize as unknown as PrivateSequelize;

export function sequelizeOf(model: AnyModel): Sequelize {
  return model.sequelize as Sequelize;
}

const generatorOf = (model: AnyModel) => internalsOf(sequelizeOf(model)).dialect.queryGenerator;

/** An object that a model shares with the subclasses that its `scope()` and `schema()` return. */
export const modelIdentity = (model: AnyModel): object => model.options;

const noScope: FindOptions = {};

/** The default scope, or those that `Model.scope()` chose. The object changes when the scope does. */
export const scopeOf = (model: AnyModel): FindOptions => privateModel(model)._scope ?? noScope;
export const isScoped = (model: AnyModel) => privateModel(model).scoped === true;

export const getterNames = (model: AnyModel) => Object.keys(privateModel(model).prototype._customGetters);
export const hasSetter = (model: AnyModel, name: string) =>
  name in privateModel(model).prototype._customSetters;

export const beforeFindHooks = ['beforeFind', 'beforeFindAfterExpandIncludeAll', 'beforeFindAfterOptions'];

/** Unlike `Model.hasHook`, this sees the hooks of the Sequelize instance too. */
export function hasHook(model: AnyModel, name: string): boolean {
  const own = (model.options.hooks as Record<string, unknown[] | undefined> | undefined)?.[name];
  return Boolean(own?.length || internalsOf(sequelizeOf(model)).options.hooks[name]?.length);
}

export const runHook = (model: AnyModel, name: string, ...args: unknown[]) =>
  privateModel(model).runHooks(name, ...args);

/** The transaction that `Sequelize.useCLS` would apply. */
export const ambientTransaction = (sequelize: Sequelize) =>
  internalsOf(sequelize).constructor._cls?.get('transaction');

/** A `transaction` option that means none if there is none: for undefined, Sequelize would look in CLS. */
export const explicitly = (sequelize: Sequelize, transaction: Transaction | null | undefined) =>
  (transaction ?? (internalsOf(sequelize).constructor._cls ? null : undefined)) as Transaction | null;

/** The instance that began a transaction, and whether the transaction has ended. */
export const stateOf = (transaction: Transaction) =>
  transaction as unknown as { sequelize: Sequelize; finished?: string };

/** The schema that a model's table is in, if it names one. */
export const schemaOf = (model: AnyModel) => privateModel(model)._schema || undefined;

/** Whether the application works a table's name out for each statement, from the current tenant for instance. */
export const hasComputedName = (model: AnyModel) =>
  !/addSchema|isInitialized/.test(String(model.getTableName));

/** A select's cells are named by number, and a number needs its quotes even with `quoteIdentifiers: false`. */
export const quoteIdentifier = (sequelize: Sequelize, name: string) =>
  internalsOf(sequelize).dialect.queryGenerator.quoteIdentifier(name, /^\d/.test(name));

export const timezoneOfInstance = (sequelize: Sequelize) => internalsOf(sequelize).options.timezone;

export const isolationLevelOf = (sequelize: Sequelize) => internalsOf(sequelize).options.isolationLevel;

export const quotedTable = (model: AnyModel) => generatorOf(model).quoteTable(model.getTableName());

const tables = new WeakMap<AnyModel, Map<string, Sql>>();

/** A model's table, where SQL reads the row that is being judged. An event puts its own rows there. */
export function storedRows(model: AnyModel): Sql {
  const name = model.getTableName();
  return getOrCreate(
    getOrCreate(tables, model, () => new Map<string, Sql>()),
    typeof name === 'string' ? name : `\0${quotedTable(model)}`,
    () => raw(quotedTable(model)),
  );
}

/** The attributes that a scope or hook selects. Pairs such as `[literal, 'name']` stay as they are. */
export function attributesOf(model: AnyModel, { attributes }: FindOptions): unknown[] | undefined {
  if (!attributes) return undefined;
  const options = { attributes: Utils.cloneDeep(attributes) };
  privateModel(model)._expandAttributes(options);
  return options.attributes as unknown[];
}

export const softDeletion = (model: AnyModel) => privateModel(model)._paranoidClause(model, {}).where;

/** Whether Sequelize validates each value in a `where`. */
export const checksTypes = (model: AnyModel) =>
  internalsOf(sequelizeOf(model)).options.typeValidation === true;

const marker = `\0${Math.random()}:`;

/**
 * A `where` as SQL, on a table that goes by its model's name as in `findAll`. Sequelize binds plain
 * equalities, and escapes other operands itself.
 */
export function whereToSql(model: AnyModel, where: WhereOptions): Sql | undefined {
  return boundWhere(model, Utils.mapWhereFieldNames({ [Op.and]: [where] }, model), model.name);
}

/** The same for the `where` of a write, which names columns and gives the table no alias. */
export const writeWhereToSql = (model: AnyModel, where: WhereOptions) => boundWhere(model, where);

function boundWhere(model: AnyModel, where: unknown, prefix?: string): Sql | undefined {
  const bound: unknown[] = [];
  const text = generatorOf(model).whereItemsQuery(where, {
    model,
    prefix,
    bindParam: (value: unknown) => `${marker}${bound.push(value) - 1}${marker}`,
  });
  if (text === '') return undefined;
  const pieces = `(${text})`.split(marker);
  return new Sql(
    pieces.filter((_, index) => index % 2 === 0),
    pieces.filter((_, index) => index % 2 === 1).map((position) => bound[Number(position)]),
  );
}

/**
 * For find options whose includes decide which rows appear: a statement that selects `attributes`
 * of those rows. Undefined when the includes only add data.
 */
export function requiredIncludesSelect(
  model: AnyModel,
  find: FindOptions,
  attributes: string[],
): Sql | undefined {
  const { include, where } = Utils.cloneDeep(find);
  const options = { model, include, where, attributes, hasJoin: true } as FindOptions;
  privateModel(model)._conformIncludes(options, model);
  privateModel(model)._expandIncludeAll(options);
  if (!options.include) return undefined;
  privateModel(model)._validateIncludedElements(options);
  const required = (options.include as (Includeable & { required?: boolean })[]).some(
    (item) => item.required,
  );
  if (!required && !where) return undefined;
  Utils.mapFinderOptions(options as { attributes: string[] }, model);
  privateModel(model)._paranoidClause(model, Object.assign(options, { paranoid: false }));
  const select = { ...options, subQuery: false, includeIgnoreAttributes: false };
  const text = generatorOf(model).selectQuery(model.getTableName(), select, model).replace(/;$/, '');
  const table = quotedTable(model);
  const at = text.indexOf(` FROM ${table}`) + ' FROM '.length;
  return new Sql([text.slice(0, at), text.slice(at + table.length)], [storedRows(model)]);
}

/** One item of a scope's `order` as SQL, on a table that goes by its model's name. */
export function orderToSql(model: AnyModel, item: unknown): string {
  const options = { order: [Utils.cloneDeep(item)] };
  return generatorOf(model).getQueryOrders(options, model, false).mainQueryOrder.join(', ');
}

/** The association that a step of an `order` item names: by itself, by its alias, or by its target. */
export function aliasInOrder(model: AnyModel, step: unknown): string | undefined {
  if (typeof step === 'string') return step;
  const { as, model: target = step } = Object(step) as { as?: string; model?: unknown };
  const leadsThere = (each: Association) =>
    !each.isAliased && modelIdentity(each.target) === modelIdentity(Object(target));
  return as ?? Object.values(model.associations).find(leadsThere)?.as;
}

/** The attributes that join an association's ends. */
export interface AssociationKeys {
  readonly foreignKey: string;
  readonly sourceKey: string;
  readonly targetKey: string;
  readonly otherKey: string;
  readonly scope?: WhereOptions;
  readonly through: { readonly model: AnyModel; readonly scope?: WhereOptions };
  readonly options: { readonly constraints?: boolean };
}

export const keysOf = (association: Association) => association as unknown as AssociationKeys;

/** What a Sequelize data type says of itself. A type that is written as a string says nothing. */
export interface DataTypeDetails {
  readonly key?: string | undefined;
  readonly unsigned?: boolean | undefined;
  readonly length?: number | undefined;
  readonly scale?: number | undefined;
  readonly precision?: number | undefined;
  /** The type of a range's bounds. */
  readonly subtype?: string | undefined;
  readonly srid?: number | undefined;
  readonly values?: readonly string[] | undefined;
  /** The type of an array's elements. */
  readonly type?: unknown;
  /** A virtual attribute's type, and the attributes that it needs. */
  readonly returnType?: unknown;
  readonly fields?: readonly string[] | undefined;
}

export function detailsOf(dataType: unknown): DataTypeDetails {
  const { key, _unsigned, _length, _scale, _precision, _subtype, srid, values, type, returnType, fields } =
    Object(dataType);
  const sizes = { unsigned: _unsigned, length: _length, scale: _scale, precision: _precision };
  return { key, ...sizes, subtype: _subtype, srid, values, type, returnType, fields };
}

/** Marks an attribute as changed or unchanged. Sequelize's types allow only the names that a model declares. */
export const setChanged = (row: Model, attribute: string, isChanged: boolean) =>
  row.changed(attribute as keyof Model, isChanged);

export const hasChanged = (row: Model, attribute: string) => (row.changed() || []).includes(attribute);

export const modelOf = (row: Model) => row.constructor as AnyModel;

/** An instance as `findAll` makes it from stored values. */
export function buildInstance(model: AnyModel, values: Record<string, unknown>): Model {
  return model.build(values, { raw: true, isNewRecord: false });
}

export const versionAttribute = (model: AnyModel) => privateModel(model)._versionAttribute;

export const deletionAttribute = (model: AnyModel) => privateModel(model)._timestampAttributes.deletedAt;

/** The quoted table and the column that an attribute's foreign key constraint refers to. */
export function referencedColumn(model: AnyModel, attribute: string) {
  const { references } = model.getAttributes()[attribute] ?? {};
  const { model: table, key = 'id' } =
    typeof references === 'string' ? { model: references } : (references ?? {});
  return table ? { table: generatorOf(model).quoteTable(table), column: key } : undefined;
}

/** The timestamps and the version, which Sequelize keeps by itself. */
export const managedAttributes = (model: AnyModel) => [
  ...Object.values(privateModel(model)._timestampAttributes),
  versionAttribute(model),
];

/** Unlike `isSoftDeleted` on the instance, this compares `deletedAt` with its default by value. */
export function isSoftDeleted(model: AnyModel, row: Model): boolean {
  const deletedAt = deletionAttribute(model);
  if (!deletedAt) return false;
  const live = model.getAttributes()[deletedAt]?.defaultValue ?? null;
  const timestamp = (value: unknown) => (value === null ? null : new Date(value as string).getTime());
  // An infinite one is NaN here.
  return !Object.is(timestamp(row.getDataValue(deletedAt) ?? null), timestamp(live));
}

/** The columns of a unique constraint or an index, by the name that Sequelize gives it. */
export function columnsOfIndex(model: AnyModel, name: string): string[] | undefined {
  const attributes = model.getAttributes();
  if (name === 'PRIMARY') return model.primaryKeyAttributes.map((each) => attributes[each]?.field ?? each);
  const { uniqueKeys } = model as unknown as { uniqueKeys: Record<string, { fields: string[] }> };
  const index = uniqueKeys[name] ?? privateModel(model)._indexes.find((each) => each.name === name);
  return index?.fields?.map((each) =>
    typeof each === 'string' ? each : String(each.name ?? each.attribute),
  );
}

/** Wraps a value so that Sequelize's deep copy of the options gives hooks the original, not a copy. */
export const uncloned = (value: unknown): unknown => Object.assign(() => {}, { clone: () => value });

/** The connection of a SQLite transaction, if it is still open though the transaction has ended. */
export function leftOpen<Connection>(sequelize: Sequelize, transaction: Transaction) {
  const { id, connection } = transaction as unknown as {
    id: string;
    connection: Connection & { uuid?: string };
  };
  const { connections = {} } = internalsOf(sequelize).connectionManager;
  if (!Object.values(connections).includes(connection)) return undefined;
  // Without its id, `releaseConnection` would not close it.
  return Object.assign(connection, { uuid: id });
}

let savepoints = 0;

/**
 * When a hook opens a savepoint, Sequelize gives its name to the one around it, which then rolls back
 * too little. The function that this returns gives a savepoint a name that is its alone.
 */
export async function pinSavepoint(sequelize: Sequelize, savepoint: Transaction): Promise<() => void> {
  const name = `seqfed_${++savepoints}`;
  await sequelize.query(`SAVEPOINT ${name}`, { transaction: savepoint });
  return () => void Object.assign(savepoint, { name });
}

export type AnyModel = ModelStatic<Model>;
