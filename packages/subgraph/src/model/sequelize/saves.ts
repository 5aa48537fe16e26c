/** The part of the adapter to Sequelize's private API that does what `save` does around its statement. */
import { DataTypes, Model, Utils } from 'sequelize';
import { raw, Sql } from '../../fragment.js';
import {
  type AnyModel,
  deletionAttribute,
  internalsOf,
  keysOf,
  modelIdentity,
  modelOf,
  sequelizeOf,
  setChanged,
  versionAttribute,
} from './internals.js';
import { stockTest } from './settings.js';

interface SavingModel {
  readonly _timestampAttributes: { readonly createdAt?: string; readonly updatedAt?: string };
  readonly _virtualAttributes: ReadonlySet<string>;
  readonly prototype: { readonly validators: Readonly<Record<string, Record<string, unknown> | undefined>> };
  _getDefaultTimestamp(attribute: string): unknown;
}

interface ValueFormatter {
  readonly options: { readonly omitNull?: boolean };
  escape(value: unknown, attribute: unknown, options: object): string;
  format(value: unknown, attribute: unknown, options: object, bind: (value: unknown) => string): string;
}

const saving = (model: AnyModel) => model as unknown as SavingModel;
const formatterOf = (model: AnyModel) =>
  internalsOf(sequelizeOf(model)).dialect.queryGenerator as unknown as ValueFormatter;

/** Makes a test of an object's methods, given for each a string that Sequelize's own source of it holds. */
function stockMethods(markers: Readonly<Record<string, string>>) {
  const tests = Object.entries(markers).map(([name, marker]) => [name, stockTest(marker)] as const);
  const areStock = (owner: object) => tests.every(([name, isStock]) => isStock(Reflect.get(owner, name)));
  return { names: Object.keys(markers), areStock };
}

/** The methods that a write of one row goes through. */
const writers = {
  row: stockMethods({
    save: 'defaultFields',
    destroy: 'beforeDestroy',
    restore: 'beforeRestore',
    validate: 'InstanceValidator',
    where: 'whereCollection',
  }),
  model: stockMethods({ create: 'isNewRecord', runHooks: 'hookType' }),
  queryInterface: stockMethods({ insert: 'insertQuery', update: 'updateQuery', delete: 'deleteQuery' }),
  generator: stockMethods({
    insertQuery: 'identityWrapperRequired',
    updateQuery: 'attrValueHash',
    deleteQuery: 'DELETE FROM',
  }),
};

const isStockSet = stockTest('_customSetters');
const isStockSetDataValue = stockTest('_previousDataValues');

/** Whether setting any attribute of a row may run code of the application's, and not only one that has a setter. */
export const hasOwnSet = (row: Model) => !isStockSet(row.set) || !isStockSetDataValue(row.setDataValue);

/** Whether the application has left alone every method through which a model's rows are written. */
export function hasStockWriters(model: AnyModel): boolean {
  // The base class of sequelize-typescript wraps every static method, only to check for initialisation.
  let statics: object = model;
  while (statics !== Model && !writers.model.names.some((name) => Object.hasOwn(statics, name)))
    statics = Object.getPrototypeOf(statics);
  const isWrapper = Object.getPrototypeOf(statics) === Model && Object.hasOwn(statics, 'initialize');
  return (
    (statics === Model || isWrapper) &&
    writers.model.areStock(Model) &&
    writers.row.names.every(
      (name) => Reflect.get(model.prototype, name) === Reflect.get(Model.prototype, name),
    ) &&
    writers.row.areStock(Model.prototype) &&
    writers.queryInterface.areStock(sequelizeOf(model).getQueryInterface()) &&
    writers.generator.areStock(formatterOf(model))
  );
}

/** Whether a constructor or a hook has given one instance methods of its own. */
export const hasOwnWriters = (row: Model) => writers.row.names.some((name) => Object.hasOwn(row, name));

/** Whether Sequelize loads and destroys a row's children itself, for their hooks. */
export const destroysChildren = (model: AnyModel) =>
  Object.values(model.associations).some((each) => Object(Reflect.get(each, 'options')).useHooks === true);

export const hasValidators = (model: AnyModel, attribute: string) =>
  saving(model).prototype.validators[attribute] !== undefined;

/** The application's own validators, each with the number of parameters at which its last is a callback. */
export function customValidators(model: AnyModel) {
  const ofAttributes = Object.values(saving(model).prototype.validators).flatMap((each) =>
    Object.values(each ?? {}),
  );
  return [
    ...ofAttributes.map((validator) => ({ validator, callbackAt: 2 })),
    ...Object.values(model.options.validate ?? {}).map((validator) => ({ validator, callbackAt: 1 })),
  ].flatMap(({ validator, callbackAt }) =>
    typeof validator === 'function' ? { validator, callbackAt } : [],
  );
}

/** Marks a paranoid row as deleted, as `destroy` does before it saves, or as live, as `restore` does. */
export function setDeletion(row: Model, time: Date | undefined): void {
  const model = modelOf(row);
  const attribute = String(deletionAttribute(model));
  const live = model.getAttributes()[attribute]?.defaultValue ?? null;
  const current = row.getDataValue(attribute) ?? null;
  const isLive = current === live || (current instanceof Date && live instanceof Date && +current === +live);
  if (!time || isLive) row.setDataValue(attribute, time ?? live);
}

/** The attributes that Sequelize sets to the time of a write. */
export function stampedAttributes(
  model: AnyModel,
  action: 'create' | 'update' | 'delete' | 'restore',
): string[] {
  const { createdAt, updatedAt } = saving(model)._timestampAttributes;
  return [
    updatedAt,
    action === 'create' && createdAt,
    action === 'delete' && deletionAttribute(model),
  ].flatMap((name) => name || []);
}

/** Gives a row the timestamps that `save` would, and says which attributes it would validate and write. */
export function stamp(row: Model, now: Date): string[] {
  const model = modelOf(row);
  const attributes = model.getAttributes();
  const { createdAt, updatedAt } = saving(model)._timestampAttributes;
  const fields = row.isNewRecord
    ? Object.keys(attributes)
    : (row.changed() || []).filter((name) => Object.hasOwn(attributes, name));
  if (fields.length === 0) return fields;
  for (const name of [updatedAt, versionAttribute(model)])
    if (name && !fields.includes(name)) fields.push(name);
  if (updatedAt) row.dataValues[updatedAt] = saving(model)._getDefaultTimestamp(updatedAt) || now;
  if (createdAt && row.isNewRecord)
    row.dataValues[createdAt] ||= saving(model)._getDefaultTimestamp(createdAt) || now;
  return fields;
}

/** Whether Sequelize would find nothing to check in a value but that it is there, and is no object in place of a text. */
function passesAsItIs(model: AnyModel, attribute: string, value: unknown): boolean {
  if (hasValidators(model, attribute)) return false;
  const definition = model.getAttributes()[attribute];
  if (value !== null && value !== undefined)
    return typeof value !== 'object' || (value instanceof Date && definition?.type instanceof DataTypes.DATE);
  return definition?.allowNull !== false || definition.autoIncrement === true;
}

/**
 * Runs the validators as `save` does on a model without hooks, unless none could object. The attributes in `skipped`
 * have no value yet. An update runs those of the whole row `twice`: again once its hooks have had their turn.
 */
export function validateAsSave(
  row: Model,
  fields: readonly string[],
  skipped: readonly string[],
  twice: boolean,
): Promise<void> | undefined {
  const model = modelOf(row);
  const checksRows = Object.keys(model.options.validate ?? {}).length > 0;
  // A validator of the whole row is skipped too, if it has the name of a skipped attribute.
  const isChecked = (name: string) =>
    !skipped.includes(name) && (checksRows || !passesAsItIs(model, name, row.dataValues[name]));
  if (!checksRows && !fields.some(isChecked)) return undefined;
  const all = Object.keys(model.getAttributes());
  const first = row.validate({
    skip: all.filter((name) => !(fields.includes(name) && isChecked(name))),
    hooks: false,
  });
  return twice && checksRows ? first.then(() => row.validate({ skip: all, hooks: false })) : first;
}

/** Whether `save` would put an attribute in its statement. */
export function isWritten(row: Model, attribute: string): boolean {
  const model = modelOf(row);
  const value = row.dataValues[attribute];
  if (value === undefined || saving(model)._virtualAttributes.has(attribute)) return false;
  if (value !== null || !row.isNewRecord) return true;
  const { autoIncrement, field = attribute } = model.getAttributes()[attribute] ?? {};
  return !autoIncrement && (!formatterOf(model).options.omitNull || field.endsWith('Id'));
}

export const isExpression = (value: unknown) => value instanceof Utils.SequelizeMethod;

const marker = `\0${Math.random()}\0`;
const oneValue = ['', ''];
const noOptions = {};

/** An attribute's value as `save` would put it in a statement: bound, or else, with `inline`, as a literal. */
export function valueToSql(model: AnyModel, attribute: string, value: unknown, inline: boolean): Sql {
  const formatter = formatterOf(model);
  const definition = model.getAttributes()[attribute];
  if (inline || isExpression(value)) return raw(String(formatter.escape(value, definition, noOptions)));
  let bound: unknown[] | undefined;
  const text = formatter.format(value, definition, noOptions, (each) => {
    bound = bound ? [...bound, each] : [each];
    return marker;
  });
  return new Sql(text === marker ? oneValue : String(text).split(marker), bound ?? []);
}

/** Leaves an instance as `save` does once its statement has run. */
export function markSaved(row: Model, fields: readonly string[], returned: object | undefined): void {
  Object.assign(row.dataValues, returned);
  const version = versionAttribute(modelOf(row));
  if (version && !row.isNewRecord) row.dataValues[version] = Number(row.dataValues[version]) + 1;
  const previous: Record<string, unknown> = Reflect.get(row, '_previousDataValues');
  for (const field of fields) {
    previous[field] = row.dataValues[field];
    setChanged(row, field, false);
  }
  row.isNewRecord = false;
}

/** The attributes by which a model's rows are named: its primary key, and any that an association joins by. */
export function joinAttributes(model: AnyModel): string[] {
  const isOwn = (other: AnyModel) => modelIdentity(other) === modelIdentity(model);
  const associations = Object.values(sequelizeOf(model).models).flatMap((each) =>
    Object.values(each.associations),
  );
  const keys = associations.flatMap((each) => [
    isOwn(each.source) && keysOf(each).sourceKey,
    isOwn(each.target) && keysOf(each).targetKey,
  ]);
  return [...new Set([...model.primaryKeyAttributes, ...keys.filter((key) => typeof key === 'string')])];
}
