import type { Sequelize } from 'sequelize';
import type { BoundStatement, Sql } from '../../fragment.js';
import type { Column, Table, ValueType } from '../../model/descriptions/description.js';
import type { KeyLookup } from './key-lookup.js';
import type { RowImages } from './row-images.js';
import type { WriteDialect } from './write-dialect.js';

/** One row as a driver returns it. Columns are named by position, so an object serves as an array. */
export type RawRow = Record<number, unknown>;

/** What to select for a value, and how to turn a cell that is not null into that value. */
export interface SelectExpression {
  readonly sql: Sql;
  readonly decode?: (cell: unknown) => unknown;
}

/** A key, and the position in its batch that rows with this key belong to. */
export interface IndexedKey {
  readonly keyIndex: number;
  readonly values: readonly unknown[];
}

export const dateParts = [
  'year',
  'quarter',
  'month',
  'week',
  'day',
  'weekDay',
  'isoYear',
  'isoWeekDay',
] as const;
export const timeParts = ['hour', 'minute', 'second'] as const;
export type DatePart = (typeof dateParts | typeof timeParts)[number];

export const dateBuckets = ['YEAR', 'QUARTER', 'MONTH', 'WEEK', 'DAY', 'HOUR', 'MINUTE'] as const;
export type DateBucket = (typeof dateBuckets)[number];

export type SpatialRelation = 'Contains' | 'Within' | 'Intersects' | 'Equals';

export type Comparison = '=' | '<' | '<=' | '>' | '>=';

/** A comparison of a column with an operand. */
export interface ColumnComparison {
  readonly type: ValueType;
  readonly value: Sql;
  readonly symbol: Comparison;
  readonly operand: unknown;
  /** Its usual SQL, with the operand bound by the given function, and perhaps another form of the value. */
  usual(bind: ValueFunctions['bind'], value?: Sql): Sql;
}

/** How values get in and out. */
export interface ValueFunctions {
  read(type: ValueType, value: Sql): SelectExpression;
  /** `beside` is what it will be compared with. */
  bind(type: ValueType, value: unknown, beside?: Sql): Sql;
  /** False for a value that no column of this database could have, such as an infinite date. */
  holds(type: ValueType, value: unknown): boolean;
  /** A timestamp as Sequelize stores it. */
  timestamp(value: Date): Sql;
  /** What compares as the last of a day's values, even in a column that also has the time. */
  endOfDay(day: string): Sql;
  /** Whether a column, which may also have the time, holds a day. An index serves it. */
  isOnDay(value: Sql, day: Sql): Sql;
  /** Where the usual comparison would disagree with what is shown: another. */
  compare?(comparison: ColumnComparison): Sql | undefined;
  /** The form in which a stored value compares with what `bind` gives. */
  comparable(type: ValueType, value: Sql): Sql;
  /** The form in which stored values are equal if a field shows them so. No index serves it. */
  shown(type: ValueType, value: Sql): Sql;
  /** For a type with stored values that are shown as null: whether this is neither one of them, nor null. */
  isShown?(type: ValueType, value: Sql): Sql | undefined;
  /** For a database without booleans: whether a stored value is shown as `wanted`. */
  isTruthValue?(value: Sql, wanted: boolean): Sql;
  /** For a number that is shown rounded: what is shown, and how far from `operand` a value shown so can be. */
  rounded?(
    type: ValueType,
    value: Sql,
    operand: unknown,
  ): { readonly sql: Sql; readonly margin: number } | undefined;
  /** Text or an integer as a value of a column of another type. Null if that column cannot hold it. */
  converted(value: Sql, from: ValueType, to: Column, table: Table): Sql;
  isAnyOf(type: ValueType, value: Sql, candidates: readonly unknown[]): Sql;
  /** A string or number from which `bindExact` restores the stored value to its last digit. */
  exact(type: ValueType, value: Sql): Sql;
  bindExact(type: ValueType, cell: string | number): Sql;
  /** Whether values of this type can be compared at all. */
  compares(type: ValueType): boolean;
  /** A table of keys, with each key's index in `slot` and its values in `k0`, `k1` and so on. */
  keyTable(table: Table, columns: readonly Column[], keys: readonly IndexedKey[]): Sql;
  /** How many values `keyTable` may be given. */
  readonly keyTableSize: number;
}

export type JsonType = 'object' | 'array' | 'string' | 'number' | 'boolean' | 'null';

/** The least that a database must know of JSON. Where a document has no such part, these give null. */
export interface JsonFunctions {
  document(column: Sql): Sql;
  at(document: Sql, step: string | number): Sql;
  isOfType(document: Sql, type: JsonType): Sql;
  /** Of a string, number or boolean. Text compares exactly. */
  scalar(document: Sql, type: 'string' | 'number' | 'boolean'): Sql;
  /** Where comparisons of whole documents are built in. They take numbers to the last stored digit. */
  compare?(document: Sql, operator: '=' | '@>' | '<@', operand: unknown): Sql;
  /** What such comparisons are otherwise put together from. */
  readonly whole: JsonWalker;
}

export interface JsonWalker {
  /** How many elements or keys. */
  size(document: Sql): Sql;
  someElement(array: Sql, alias: Sql, test: (element: Sql) => Sql): Sql;
}

/** What differs between databases in expressions. A function that a database lacks is left out. */
export interface Functions {
  text(value: Sql): Sql;
  double(value: Sql): Sql;
  /** `pattern` uses `%`, `_` and backslash escapes. */
  like(value: Sql, pattern: string, ignoreCase: boolean): Sql;
  regexp?(value: Sql, pattern: string, ignoreCase: boolean): Sql;
  /** In UTC. */
  datePart(type: ValueType, value: Sql, part: DatePart): Sql;
  /** The start of the bucket in UTC: a value of the same type, or text as `YYYY-MM-DDTHH:MM`. */
  dateBucket(
    type: ValueType,
    value: Sql,
    bucket: DateBucket,
  ): { readonly sql: Sql; readonly type: ValueType };
  sum(type: ValueType, value: Sql): Sql;
  /** Of a sample. `anyValue` gives one of the values, to centre a formula on. */
  variance(value: Sql, anyValue: () => Sql): Sql;
  spatial?(type: ValueType, value: Sql, relation: SpatialRelation, geoJson: string): Sql;
  readonly json: JsonFunctions;
}

/** Hears of rows before the driver has them all. It returns false to have the statement cut off. */
export type ReceiveListener = (bytes: number, rows: number) => boolean;

export interface RunOptions {
  /** The statement may be prepared, and kept on the connection. */
  readonly prepare: boolean;
  /** In milliseconds. */
  readonly timeLimit: number;
  /** The tables that the statement reads. */
  readonly tables: Iterable<Table>;
  /** Its rows become model instances, so the driver must parse them as it does for `findAll`. */
  readonly forInstances: boolean;
}

/** Runs statements on a connection from Sequelize's pool. `Connection` is what that is for one package. */
export interface Driver<Connection extends object = object> {
  /** The package that the direct route is written for, and an export by which to recognise it. */
  readonly module?: readonly [packageName: string, entryPoint: string];
  /** What is known of the `dialectOptions` that it takes. */
  readonly options: KnownSettings;
  /** Whether it is the driver that applies Sequelize's parsers, and the application's, to a column. */
  readonly parsesValues: boolean;
  placeholder(position: number): string;
  run(connection: Connection, statement: BoundStatement, options: RunOptions): Promise<RawRow[]>;
  /** For a database that answers faster without parameters: a statement's whole text, if that is as safe. */
  withoutParameters?(select: Sql): string | undefined;
  /** What Sequelize is to send a statement on, where it could not always bind the values by itself. */
  forSequelize?(connection: Connection, statement: BoundStatement): object;
  /** The same for a write of Sequelize's own, where that could run a statement prepared for another database. */
  forWrite?(connection: Connection): object;
  /** For a database that takes a time limit in a statement's text. */
  withTimeLimit?(select: Sql, milliseconds: number): Sql;
  /** Asks the server to stop a connection's statement, if that `isRunning` still. It resolves once it has asked. */
  cancel(connection: Connection, isRunning: () => boolean, sequelize: Sequelize): Promise<void>;
  /** For a database where cancelling stops every statement on a connection: whether one has failed for that. */
  isInterrupted?(error: unknown): boolean;
  /** Tells `listener`, which takes at most `capacity` bytes, of the rows on the connection that `run` is given. */
  meter<Result>(
    connection: Connection,
    listener: ReceiveListener,
    run: (connection: object) => Promise<Result>,
    capacity: number,
  ): Promise<Result>;
  /** Whether Sequelize might answer a statement that has failed like this on the direct route. */
  isWorthResending(error: unknown): boolean;
  /** Says whether an error means a timeout or bad input. Undefined for any other. */
  classifyError(error: unknown): 'time' | 'input' | undefined;
}

/** Expressions that ask the database what a table's name means in the current session. */
export interface SessionFunctions {
  /** Text that is the same in two sessions only if the name means the same table in both. */
  tableAddress(table: Table): Sql;
  isView(table: Table): Sql;
  /** The time, in microseconds since 1970, at which the statement runs or later. */
  readonly clock: Sql;
  /** For a database with row-level security. */
  readonly policies?: {
    areActive(table: Table): Sql;
    /** Selects each policy that lets this session read: whether it is permissive, and its condition as text. */
    select(table: Table): Sql;
    /** What those conditions call the table. */
    alias(table: Table): Sql;
  };
}

export interface Dialect extends ValueFunctions, Functions {
  readonly name: string;
  quote(identifier: string): string;
  /** Whether it has a type for UUIDs, to which their case means nothing. */
  readonly knowsUuids?: boolean;
  /** Whether its sort buffer must hold whole rows, so that a large value can overflow it. */
  readonly sortsWholeRows?: boolean;
  /** Where the plain test would also match other values: another for `IS NULL`. */
  isNull?(type: ValueType, value: Sql): Sql | undefined;
  /** Where the plain `EXISTS` would be planned wrongly: another. */
  exists?(select: Sql): Sql;
  /** Whether `ORDER BY` takes `NULLS FIRST` and `NULLS LAST`. */
  readonly sortsNulls: boolean;
  /**
   * Whether a range must be sorted by every sort key for the planner to read it from the ordering's index.
   * Elsewhere it must be sorted only by the keys that vary within the range.
   */
  readonly seeksByWholeOrder?: boolean;
  /** Where the plain test would keep the planner from seeking among ties: another for `= bound` or, without one, `IS NULL`. */
  seekableTie?(value: Sql, bound: Sql | undefined, tie: Sql): Sql | undefined;
  /** For a database with `LATERAL`: selects a row if an index starts with this column. */
  findIndex?(table: Table, column: Column): Sql;
  /** For a database that `sortsWholeRows`: selects a row if the table's primary key is the model's. */
  findPrimaryKey?(table: Table): Sql;
  /** Selects a row if a column is sorted by the position of its values, though it compares as text. */
  findOrdinal?(table: Table, column: Column): Sql;
  /** Selects a row if a column's real type is a day without a time, so that it joins by plain equality. */
  findDayOnly?(table: Table, column: Column): Sql;
  /** Where the planner would rather scan a table than seek many keys: selects a row if an index finds each. */
  findKeyIndex?(table: Table, columns: readonly Column[]): Sql;
  /** Where a `CHAR` is read with its padding: these select a row if a column is one, or is plain text of another type. */
  findPadded?(table: Table, column: Column): Sql;
  findUnpadded?(table: Table, column: Column): Sql;
  /** Whether a column equals a key but for trailing spaces. An index serves it. */
  isEqualUnpadded?(value: Sql, key: Sql): Sql;
  /** Selects a row if a column may hold times that the clocks skipped, which plain equality can miss. */
  findZoneless?(table: Table, column: Column): Sql;
  /** Whether such a column is read as an instant. An index serves it. */
  isAtInstant?(value: Sql, key: Sql): Sql;
  /** Where a refused value ends a transaction: selects a row if a column's real type is not text. */
  findNonText?(table: Table, column: Column): Sql;
  /**
   * Statements that try texts as values of such a column, and do not fail. They must not overlap on a connection.
   * The last selects the position of each text that the column cannot hold, counted from 1.
   */
  tryTexts?(table: Table, column: Column, texts: readonly string[]): Sql[];
  readonly driver: Driver;
  readonly images: RowImages;
  readonly session: SessionFunctions;
  readonly keyLookup: KeyLookup;
  readonly writes: WriteDialect;
}

/** What is known of some settings. A setting that is in none of these lists is left wholly to Sequelize. */
export interface KnownSettings {
  /** The direct route honours these, or they have no bearing on a read. */
  readonly direct?: readonly string[];
  /** These take the Sequelize route. They choose no tenant, or they choose it in a way that can be read. */
  readonly sequelize?: readonly string[];
  /** The direct route honours these, but they run code that may point a connection at any tenant. */
  readonly connecting?: readonly string[];
}
