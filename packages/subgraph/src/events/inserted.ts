import { type Model, Op, Utils } from 'sequelize';
import { dialectOf } from '../dialects/registry.js';
import { raw, type Sql } from '../fragment.js';
import type { Table } from '../model/descriptions/description.js';
import { uniqueColumns } from '../model/descriptions/join-paths.js';
import { modelOf, sequelizeOf, writeWhereToSql } from '../model/sequelize/internals.js';
import { returnsRows } from '../model/sequelize/statements.js';
import { propertyOf } from '../narrow.js';
import { inChunks } from './row-states.js';
import { isTableOf } from './targets.js';
import { type ModelWrite, mayConflict } from './write.js';

/** Values by column name. */
type ColumnValues = Record<string, unknown>;

function valuesOf(instance: Model): ColumnValues {
  const attributes = Object.entries(modelOf(instance).getAttributes());
  return Object.fromEntries(attributes.map(([name, { field }]) => [field, instance.getDataValue(name)]));
}

const isKnown = (value: unknown) =>
  value !== null && value !== undefined && !(value instanceof Utils.SequelizeMethod);

/** The keys that a record has: its values for each set of columns in which it lacks none. */
const keysIn = (record: ColumnValues, sets: readonly (readonly string[])[]): ColumnValues[] =>
  sets
    .filter((set) => set.length > 0 && set.every((name) => isKnown(record[name])))
    .map((set) => Object.fromEntries(set.map((name) => [name, record[name]])));

/** Finds the rows of an insert: by the keys that it was given, and by those that the database gave it. */
export class Inserted {
  /** How many rows there must be afterwards, where that is known. */
  readonly expected: number | undefined;
  readonly #write: ModelWrite;
  readonly #identity: readonly string[];
  readonly #single: Model | undefined;
  /** For each record, its keys. Undefined for a `bulkCreate` without hooks. */
  readonly #given: ColumnValues[][] | undefined;

  constructor(write: ModelWrite, table: Table) {
    const { instance, upsertKeys = [] } = write.statement.options;
    this.#write = write;
    this.#identity = table.identity.map(({ name }) => name);
    this.#single = instance?.isNewRecord ? instance : undefined;
    const instances = this.#single ? [this.#single] : write.statement.bulk;
    const unique = uniqueColumns(table).map((set) => set.map(({ name }) => name));
    const sets = mayConflict(write) ? [this.#identity, ...unique, upsertKeys] : [this.#identity];
    const own = instances?.every((each) => isTableOf(modelOf(each), table));
    this.#given = own ? instances?.map((each) => keysIn(valuesOf(each), sets)) : undefined;
    this.expected = mayConflict(write) ? undefined : (write.statement.batch?.size ?? this.#given?.length);
  }

  #conditions(keys: readonly ColumnValues[]): Sql[] {
    return inChunks(keys).flatMap((some) => writeWhereToSql(this.#write.model, { [Op.or]: some }) ?? []);
  }

  /** The rows that it may update instead of adding one. */
  existing(): Sql[] | undefined {
    if (!mayConflict(this.#write)) return [];
    return this.#given && this.#conditions(this.#given.flat());
  }

  /** The rows that it left. Undefined if they cannot be told from others. */
  after(result: unknown): Sql[] | undefined {
    const { batch } = this.#write.statement;
    if (batch) return [batch.condition()];
    const given = this.#given;
    if (given?.every((keys) => keys.length > 0)) return this.#conditions(given.flat());
    const { model } = this.#write;
    const { images, quote } = dialectOf(sequelizeOf(model));
    const [only = '', ...others] = this.#identity;
    const counted = Object.values(model.getAttributes()).some(
      (each) => each.autoIncrement && each.field === only,
    );
    if (this.#single && images.lastKey && counted && others.length === 0)
      return [raw(`${quote(only)} = ${images.lastKey}`)];
    // Elsewhere, Sequelize counts up from one generated key, which is only right if all were generated.
    const trusted = returnsRows(sequelizeOf(model)) || given?.every((keys) => keys.length === 0);
    const returned = this.#single ? [valuesOf(this.#single)] : propertyOf(result, '0');
    if (!trusted || !Array.isArray(returned) || returned.length === 0) return undefined;
    const keys = returned.map((record) => keysIn(record, [this.#identity]));
    return keys.every((each) => each.length > 0) ? this.#conditions(keys.flat()) : undefined;
  }
}
