import type { Model } from 'sequelize';
import { dialectOf } from '../dialects/registry.js';
import type { InputPath } from '../errors.js';
import { getOrCreate } from '../get-or-create.js';
import type { StoredEntity, ValueField } from '../model/descriptions/description.js';
import { expectedFor } from '../model/descriptions/expected-formats.js';
import { fromClient, toStored } from '../model/descriptions/stored-values.js';
import {
  isFromContext,
  isOpen,
  isPrimary,
  type Values,
  type Writable,
} from '../model/descriptions/writable.js';
import { detailsOf, hasSetter, sequelizeOf, setChanged } from '../model/sequelize/internals.js';
import type { Access } from '../read/access/access.js';
import { PreciseDate, SpeltDay } from '../timestamps.js';
import { toAttribute } from './stored-dates.js';
import { type Input, refused, type Write } from './write.js';

export const cannotStore = 'The database cannot store this value.';

/** An input with its own fields as the entity's Standard Schema leaves them, and what that objects to. */
export async function validated({ entity, values }: Writable, input: Input, creating: boolean) {
  const schema = entity.options.validate?.[creating ? 'create' : 'update'];
  if (!schema) return { values: input, issues: [] };
  const known = (holder: unknown) => Object.entries(holder ?? {}).filter(([name]) => values.has(name));
  const given: Input = Object.fromEntries(known(input));
  const result = await schema['~standard'].validate(given);
  // A validator drops the fields that it does not know, and those are still to be written.
  const output = result.issues ? [] : known(result.value).filter(([, value]) => value !== undefined);
  const issues = (result.issues ?? []).map(({ message, path = [] }) => ({
    message,
    path: path
      .map((step) => (typeof step === 'object' ? step.key : step))
      .map((step) => (typeof step === 'number' ? step : String(step))),
  }));
  return { values: { ...input, ...Object.fromEntries(output) }, issues };
}

function storedForm(
  { table, options }: StoredEntity,
  { origin, column }: ValueField,
  value: unknown,
): unknown {
  if (!column || value === null) return value;
  if (column.parse) return fromClient(column, value);
  if (!options.fields?.[origin]?.type) return toStored(column.type, value);
  // A field with a type of the user's choosing is passed to Sequelize as it is.
  return hasSetter(table.model, origin) ? value : (toStored(column.type, value) ?? value);
}

/** Some drivers load a decimal as a number, which Sequelize would take to differ from the same digits as text. */
function isUnchangedDecimal(
  { table: { model } }: StoredEntity,
  row: Model,
  { origin, column }: ValueField,
  value: unknown,
) {
  if (column?.type.kind !== 'decimal' || row.isNewRecord || hasSetter(model, origin)) return false;
  // A number keeps 15 digits apart.
  const { precision = Number.POSITIVE_INFINITY } = detailsOf(model.getAttributes()[origin]?.type);
  return precision <= 15 && typeof value === 'string' && row.getDataValue(origin) === Number(value);
}

/** Sets a field through its setter. Gives back what is wrong with the value, if anything is. */
export function assignValue(entity: StoredEntity, row: Model, field: ValueField, value: unknown) {
  if (value === null && isPrimary(entity, field.origin)) return 'It cannot be null.';
  const stored = storedForm(entity, field, value);
  const { origin, column } = field;
  const { model } = entity.table;
  if (stored === undefined) return `This is not a valid ${field.name}.${column ? expectedFor(column) : ''}`;
  const isOwnForm = entity.options.fields?.[origin]?.type && hasSetter(model, origin) && !column?.parse;
  const isStoredForm = column && stored !== null && !isOwnForm;
  if (isStoredForm && !dialectOf(sequelizeOf(model)).holds(column.type, stored)) return cannotStore;
  if (isUnchangedDecimal(entity, row, field, stored)) return undefined;
  const given = isStoredForm ? toAttribute(model, column, stored) : stored;
  try {
    // Without a setter, `set` would turn a day into text that Sequelize cannot read again.
    if (column?.parse || (given instanceof SpeltDay && !hasSetter(model, origin)))
      row.setDataValue(origin, given);
    else row.set(origin, given);
    // Sequelize compares the milliseconds only.
    if (stored instanceof PreciseDate) setChanged(row, origin, true);
    return undefined;
  } catch (error) {
    return error instanceof Error ? error.message : String(error);
  }
}

const contextValues = new WeakMap<Access, Map<unknown, unknown>>();

/** Sets on a new row what comes from the context. Each function is asked once a request. */
export async function assignFromContext(
  { request }: Write,
  entity: StoredEntity,
  row: Model,
  path: InputPath,
) {
  const known = getOrCreate(contextValues, request.access, () => new Map());
  for (const [attribute, options] of Object.entries(entity.options.fields ?? {})) {
    if (!options?.fromContext) continue;
    const value = await getOrCreate(known, options, async () => options.fromContext?.(request.context));
    if (value === undefined) throw refused('FORBIDDEN', path, `You may not create a ${entity.name}.`);
    row.set(attribute, value);
  }
}

export function isSame({ table }: StoredEntity, attribute: string, left: unknown, right: unknown): boolean {
  const type = table.columns.get(attribute)?.type;
  const form = (value: unknown) => {
    const text = JSON.stringify((type && toStored(type, value ?? undefined)) ?? value ?? null);
    return type?.kind === 'uuid' ? text.toLowerCase() : text;
  };
  return form(left) === form(right);
}

/** Sets what a relation dictates, past any setter. A value that is not known yet is undefined. */
export function assignFixed(entity: StoredEntity, row: Model, fixed: Values, path: InputPath): string[] {
  const changed = Object.keys(fixed).filter(
    (name) => fixed[name] !== undefined && !isSame(entity, name, row.getDataValue(name), fixed[name]),
  );
  for (const name of changed) {
    const closed = row.isNewRecord
      ? isFromContext(entity, name)
      : !isOpen(entity, name) || isPrimary(entity, name);
    if (closed) throw refused('FORBIDDEN', path, `You may not link this ${entity.name} to another row.`);
    const column = entity.table.columns.get(name);
    row.setDataValue(name, column ? toAttribute(entity.table.model, column, fixed[name]) : fixed[name]);
    setChanged(row, name, true);
  }
  return changed;
}
