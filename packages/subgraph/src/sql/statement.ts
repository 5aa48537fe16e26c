import type { FindOptions } from 'sequelize';
import type { Dialect } from '../dialects/common/dialect.js';
import { dialectOf } from '../dialects/registry.js';
import { badInput, type InputPath, notComparable } from '../errors.js';
import { raw, Sql, sql } from '../fragment.js';
import { type Limits, limitExceeded } from '../limits.js';
import { andThen, type MaybePromise } from '../maybe-promise.js';
import type { Column, ColumnField, Entity, Table, ValueType } from '../model/descriptions/description.js';
import { storedFormsOf } from '../model/descriptions/stored-values.js';
import { withheldBy } from '../model/descriptions/withheld-columns.js';
import type { Rule } from '../model/options/entity-options.js';
import { sequelizeOf } from '../model/sequelize/internals.js';
import { expectRecord } from '../narrow.js';
import { SpeltDay } from '../timestamps.js';

/** What narrows a table's rows further where it is joined. */
export interface JoinRestrictions {
  readonly scopes: readonly FindOptions[];
  /** Rules on the columns that the join reveals. */
  readonly fieldRules: readonly Rule[];
}

/** A field as far as access goes. */
export interface FieldWithRules {
  readonly name: string;
  readonly fieldRules: readonly Rule[];
}

/** A filter operator of the user's own. */
export interface CustomOperator {
  /** The operand's GraphQL type. Default: that of the field. */
  readonly type?: string;
  /** The operator's description in the schema. */
  readonly description?: string;
  /**
   * The condition, given the field's column and the client's operand.
   *
   * @example
   * sql: ({ column, value }) => sql`length(${column}) > ${value}`
   */
  sql(scope: { readonly column: Sql; readonly value: unknown; readonly dialect: string }): Sql;
}

/** By GraphQL scalar, then by name. */
export type CustomOperators = Readonly<Record<string, Readonly<Record<string, CustomOperator>>>>;

export type TypeFinder = 'findPadded' | 'findUnpadded' | 'findZoneless';

/** The caller that a statement is built for. A statement has no other way to a table. */
export interface Reader {
  readonly limits: Limits;
  readonly operators: CustomOperators;
  /** Something to select from that holds the table's visible rows and no others. */
  rows(table: Table, restrictions?: JoinRestrictions): MaybePromise<Sql>;
  /** The `order` that scopes and hooks give the table. */
  defaultOrder(table: Table): Promise<FindOptions['order']>;
  /** Throws unless the caller can read the field on every row. */
  assertComparable(
    entity: Entity,
    field: FieldWithRules & { readonly column?: Column | undefined },
  ): Promise<void>;
  /** Whether the table's scopes or hooks keep a column from the caller. */
  isWithheld(table: Table, column: Column): Promise<boolean>;
  isIndexed(table: Table, column: Column): Promise<boolean>;
  /** Whether the database has the primary key that the model declares. */
  hasPrimaryKey(table: Table): Promise<boolean>;
  /** Whether the catalogue says that a column's real type is not text. */
  isNonText(table: Table, column: Column): Promise<boolean>;
  /** Whether a column that the model takes for a day is known to hold no time. */
  isDayOnly(table: Table, column: Column): Promise<boolean>;
  /** Whether the catalogue says that a column's real type is of a kind. */
  isOfType(finder: TypeFinder, table: Table, column: Column): Promise<boolean>;
  /** Whether a join must be told to seek its keys in an index on these columns. */
  hasKeyIndex(table: Table, columns: readonly Column[]): Promise<boolean>;
}

/** The alias of the table that a statement reads. */
export const main = 't';

function refuseIfWithheld(
  table: Table,
  scope: FindOptions,
  entity: Entity,
  { name, column }: ColumnField,
): void {
  if (entity.table === table && withheldBy(table, scope)(column))
    throw notComparable(`${entity.name}.${name}`);
}

/** The state of one statement while it is built. */
export class Statement {
  readonly reader: Reader;
  readonly table: Table;
  readonly dialect: Dialect;
  /** Every table that it reads. */
  readonly tables = new Set<Table>();
  /** Its rows become model instances. */
  forInstances = false;
  /** About how many cells each of its rows has. */
  width = 1;
  /** It may return thousands of rows. */
  isLarge = false;
  /** The fields that a client has it compare, and the scopes of the associations that it follows. */
  readonly #compared: [Entity, ColumnField][] = [];
  readonly #scopes: [Table, FindOptions][] = [];
  #aliases = 0;
  #size = 0;

  constructor(reader: Reader, table: Table) {
    this.reader = reader;
    this.table = table;
    this.dialect = dialectOf(sequelizeOf(table.model));
  }

  alias(): string {
    return `t${++this.#aliases}`;
  }

  from(table: Table, alias: string, restrictions?: JoinRestrictions): MaybePromise<Sql> {
    this.tables.add(table);
    for (const scope of restrictions?.scopes ?? []) {
      this.#scopes.push([table, scope]);
      for (const compared of this.#compared) refuseIfWithheld(table, scope, ...compared);
    }
    return andThen(this.reader.rows(table, restrictions), (rows) => sql`${rows} AS ${raw(alias)}`);
  }

  /** Throws unless the caller can read a field on every row. An association that withholds it may be joined later. */
  async compare(entity: Entity, field: ColumnField): Promise<void> {
    await this.reader.assertComparable(entity, field);
    this.#compared.push([entity, field]);
    for (const scoped of this.#scopes) refuseIfWithheld(...scoped, entity, field);
  }

  column(table: Table, alias: string, column: Column): Sql {
    if (!column.expression) return raw(`${alias}.${this.dialect.quote(column.name)}`);
    const expression = column.expression({
      dialect: sequelizeOf(table.model).getDialect(),
      column: (attribute) => {
        const found = table.columns.get(attribute);
        if (!found)
          throw new Error(`${table.name}.${column.name} reads "${attribute}", which is not a column.`);
        return this.column(table, alias, found);
      },
    });
    const value = this.written(expression, `${table.name}.${column.name}`);
    // A fraction must compare with it even if it works out as an integer.
    return column.type.kind === 'float' ? this.dialect.double(value) : value;
  }

  /** What a user's `sql` function returned, in brackets. Each driver has its own idea of a Date. */
  written(fragment: unknown, owner: string): Sql {
    if (!(fragment instanceof Sql)) throw new TypeError(`The "sql" of ${owner} must return sql\`...\`.`);
    const stored = (value: unknown): unknown => {
      if (value instanceof Sql) return new Sql(value.strings, value.values.map(stored));
      return value instanceof Date ? this.dialect.timestamp(value) : value;
    };
    return sql`(${stored(fragment)})`;
  }

  /** The entries of an input object. Each is counted against the limits, and none may be null. */
  entries(input: unknown, path: InputPath): [string, unknown, InputPath][] {
    const entries = Object.entries(expectRecord(input)).filter(([, value]) => value !== undefined);
    this.count(entries.length, path);
    return entries.map(([key, value]) => {
      const inner = [...path, key];
      if (value === null) throw badInput(inner, 'null is not an operand. Leave it out, or use isNull.');
      return [key, value, inner];
    });
  }

  count(size: number, path: InputPath): void {
    const { limits } = this.reader;
    this.#size += size;
    if (this.#size > limits.filterSize) throw limitExceeded(limits, 'filterSize', `${path[0]} is too large`);
    // The argument's own name does not nest, nor does a position in a list.
    if (
      path.length > limits.filterDepth &&
      path.filter((step) => typeof step === 'string').length > limits.filterDepth
    ) {
      throw limitExceeded(limits, 'filterDepth', `${path[0]} nests too deeply`);
    }
  }
}

/** Names a select list's columns by position. */
export function numbered(statement: Statement, cells: readonly Sql[], first = 0): Sql[] {
  return cells.map((cell, index) => sql`${cell} AS ${raw(statement.dialect.quote(`${first + index}`))}`);
}

/** Whether a column holds UUIDs as text, to which their case matters. */
export async function isSpeltUuid(
  { dialect, reader }: Statement,
  table: Table,
  column: Column,
): Promise<boolean> {
  return column.type.kind === 'uuid' && !(dialect.knowsUuids && (await reader.isNonText(table, column)));
}

/** Whether a column's field shows a key. A day stands for all its times. */
export function isKey(statement: Statement, type: ValueType, value: Sql, key: unknown): Sql {
  const { dialect } = statement;
  return type.kind === 'date'
    ? dialect.isOnDay(value, dialect.bind(type, key))
    : isEqual(statement, type, value, key);
}

export function isEqual({ dialect }: Statement, type: ValueType, value: Sql, stored: unknown): Sql {
  if (type.kind === 'uuid') return dialect.isAnyOf(type, value, storedFormsOf(type, stored));
  if (stored instanceof SpeltDay) return sql`${value} = ${dialect.bindExact(type, stored.stored)}`;
  const usual = (bind: Dialect['bind'], own = value) =>
    sql`${dialect.comparable(type, own)} = ${bind(type, stored)}`;
  return dialect.compare?.({ type, value, symbol: '=', operand: stored, usual }) ?? usual(dialect.bind);
}
