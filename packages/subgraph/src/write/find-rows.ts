import { isDeepStrictEqual } from 'node:util';
import type { Model } from 'sequelize';
import { defined } from '../defined.js';
import type { RawRow } from '../dialects/common/dialect.js';
import { dialectOf } from '../dialects/registry.js';
import { RequestError } from '../errors.js';
import { and, join, nothing, or, raw, type Sql, sql, where } from '../fragment.js';
import { getOrCreate } from '../get-or-create.js';
import { type Column, fieldRulesOn, type JoinStep, type Table } from '../model/descriptions/description.js';
import { storedFormsOf, toStored } from '../model/descriptions/stored-values.js';
import { isInteger, isTemporal } from '../model/descriptions/value-types.js';
import { StoredDay } from '../model/sequelize/dates.js';
import { quotedTable, sequelizeOf, setChanged } from '../model/sequelize/internals.js';
import { joinConditionsOf } from '../read/access/visible-rows.js';
import type { KeyValues } from '../read/fetching/batch.js';
import {
  attributesIn,
  instanceAttributes,
  type LoadedRow,
  loadedRowOf,
  withInstances,
} from '../read/fetching/loaded-rows.js';
import { Projection } from '../read/fetching/projection.js';
import type { Request } from '../read/request/request.js';
import { compare } from '../sql/comparisons.js';
import { paddingTest } from '../sql/join-keys.js';
import { isEqual, isKey, numbered, Statement } from '../sql/statement.js';

/** The columns that hold a key, and for a relation those that the key comes from. */
type KeyColumns = Pick<JoinStep, 'to'> & Partial<Pick<JoinStep, 'from' | 'sources'>>;

interface LockedRead {
  /** The select list, and its length. */
  readonly cells: Sql;
  readonly width: number;
  readonly conditions: readonly Sql[];
  readonly ending?: Sql;
  readonly skipBarred?: boolean | undefined;
}

/** A statement on the table itself, under its model's name: that is what rules and locks both need. */
export class TableStatement extends Statement {
  readonly name = this.dialect.quote(this.table.model.name);

  own(column: Column): Sql {
    return this.column(this.table, this.name, column);
  }

  /** A day in the table's own key is matched as it is stored, unless it is given `asShown`. */
  matches(columns: readonly Column[], key: KeyValues, asShown = false): Sql {
    return and(
      columns.map((column, index) => {
        const { type } = column;
        // An upsert may go by a timestamp that is only shown in milliseconds.
        if (type.kind === 'datetime')
          return compare(this.dialect, { type, sql: this.own(column), isColumn: true }, '=', key[index]);
        const test = asShown || !this.table.identity.includes(column) ? isKey : isEqual;
        return test(this, type, this.own(column), key[index]);
      }),
    );
  }

  /** Whether some column of a join step matches its key without regard to trailing spaces. */
  async isPadded(step: KeyColumns): Promise<boolean> {
    for (const index of step.sources ? step.to.keys() : [])
      if (await paddingTest(this, { ...step, table: this.table }, index)) return true;
    return false;
  }

  /** Holds for the rows that a join step leads to from a key, as a read of its relation finds them. */
  async refersTo(step: KeyColumns, key: KeyValues, asShown = false): Promise<Sql> {
    if (!(await this.isPadded(step))) return this.matches(step.to, key, asShown);
    const conditions = step.to.map(async (column, index) => {
      const test = await paddingTest(this, { ...step, table: this.table }, index);
      const value = key[index];
      return (
        test?.(this.own(column), this.dialect.bind(column.type, value)) ??
        this.matches([column], [value], asShown)
      );
    });
    return and(await Promise.all(conditions));
  }

  /** Holds for the stored rows of some instances. */
  isAnyOf(rows: readonly Model[]): Sql {
    const { identity } = this.table;
    const keys = rows.map((row) => defined(valuesOf(row, identity)));
    const [only, other] = identity;
    if (!only || other || keys.length === 1 || !(isInteger(only.type) || only.type.kind === 'uuid'))
      return or(keys.map((key) => this.matches(identity, key)));
    const forms = keys.flatMap(([value]) => storedFormsOf(only.type, value));
    return this.dialect.isAnyOf(only.type, this.own(only), forms);
  }

  select(cells: Sql, conditions: readonly Sql[]): Sql {
    const from = raw(`${quotedTable(this.table.model)} AS ${this.name}`);
    return sql`SELECT ${cells} FROM ${from}${where(conditions)}`;
  }

  /**
   * Locks the rows that meet some conditions, and reads them. Under row-level security a lock passes over
   * the rows that the caller may not update. Those are there all the same, so they are read without one.
   */
  async readLocked(request: Request, { cells, width, conditions, ending = nothing, skipBarred }: LockedRead) {
    const secured = this.dialect.session.policies?.areActive(this.table);
    const all = secured ? join([cells, ...numbered(this, [sql`(SELECT ${secured})`], width)]) : cells;
    const { lock } = dialectOf(sequelizeOf(this.table.model)).writes;
    const locked = await request.run(this, sql`${this.select(all, conditions)}${ending}${lock}`);
    const [first] = locked;
    if (!secured || (first && (skipBarred || !first[width]))) return locked;
    return request.inspect(
      this,
      sql`${this.select(cells, [sql`(SELECT ${secured})`, ...conditions])}${ending}`,
    );
  }
}

export interface RowSearch {
  /** The rows whose columns `to` hold a key, within the scopes. */
  readonly by?: KeyColumns &
    Partial<Pick<JoinStep, 'scopes'>> & {
      readonly key: KeyValues;
      /** The columns whose field rules must let the caller read them. Default: `to`. */
      readonly revealed?: readonly Column[];
    };
  readonly where?: ((statement: TableStatement) => Promise<readonly Sql[]>) | undefined;
  /** For rows that are about to be written. */
  readonly lock?: boolean;
  /** Rows that row-level security lets the caller read and not update are left out, unless that leaves none. */
  readonly skipBarred?: boolean;
  readonly withDeleted?: boolean;
  readonly limit: number;
}

/** Stored values of a row, or undefined if it lacks one. */
export function valuesOf(row: Model, columns: readonly Column[]): KeyValues | undefined {
  const key = columns.map(({ type, attribute }) => toStored(type, row.getDataValue(attribute) ?? undefined));
  return key.includes(undefined) ? undefined : key;
}

export const idOf = ({ identity }: Table, row: Model) => JSON.stringify(valuesOf(row, identity));

async function conditionsOf(request: Request, statement: TableStatement, search: RowSearch): Promise<Sql[]> {
  const { table } = statement;
  const { conditions, live } = await request.visibility(table);
  const all = [...conditions, ...(search.withDeleted ? [] : live)];
  if (search.by) {
    const { to, key, scopes = [], revealed = to } = search.by;
    let hasTime = false;
    for (const column of to)
      hasTime ||= column.type.kind === 'date' && !(await request.isDayOnly(table, column));
    all.push(await statement.refersTo(search.by, key, hasTime));
    all.push(
      ...(await joinConditionsOf(request, table, { scopes, fieldRules: fieldRulesOn(table, revealed) })),
    );
  }
  return [...all, ...((await search.where?.(statement)) ?? [])];
}

interface CellsOfColumns {
  readonly key: ReturnType<Projection['columns']>;
  readonly all: ReturnType<Projection['instanceColumns']>;
}

/**
 * The instance as `findByPk` gives it, with two additions: its key is exact, so that it saves to its own row,
 * and it has the attributes that scopes withhold, so that validators can read them.
 */
function forWriting(table: Table, cellsOf: CellsOfColumns, { instance, cells }: LoadedRow): Model {
  const row = defined(instance);
  const exact = attributesIn(cellsOf.key, cells);
  let loaded: Record<string, unknown> | undefined;
  for (const column of table.columns.values()) {
    const { attribute, type } = column;
    const value = row.getDataValue(attribute);
    if (
      table.identity.includes(column) &&
      value !== exact[attribute] &&
      !isDeepStrictEqual(toStored(type, value), toStored(type, exact[attribute]))
    )
      row.set(attribute, exact[attribute], { raw: true });
    else if (value === undefined) {
      loaded ??= instanceAttributes(cellsOf.all, cells);
      row.set(attribute, loaded[attribute], { raw: true });
    }
  }
  // What `afterFind` made of a value is for reading, and must not be saved.
  for (const attribute of row.changed() || []) setChanged(row, attribute, false);
  return row;
}

/** A day in a key may stand for a timestamp, which is what names the row. Its text is in the cells from `first`. */
function keepTimes(row: Model, days: readonly Column[], cells: RawRow, first: number): Model {
  for (const [index, { attribute, type }] of days.entries()) {
    const [day, stored] = [toStored(type, row.getDataValue(attribute)), String(cells[first + index])];
    if (typeof day === 'string' && day !== stored)
      row.set(attribute, new StoredDay(day, stored), { raw: true });
  }
  return row;
}

const projections = new WeakMap<Table, Projection>();

/**
 * Visible rows as instances. Where they are locked, the database judges each by its latest version, so a
 * row that another transaction has just hidden is not found.
 */
export async function findRows(request: Request, table: Table, search: RowSearch): Promise<Model[]> {
  const statement = new TableStatement(request, table);
  const { find } = await request.visibility(table);
  const projection = getOrCreate(projections, table, () => {
    const whole = new Projection(table);
    whole.need({ columns: [...table.columns.values()], instance: true });
    return whole;
  });
  const own = await projection.selectList(statement, request.access, statement.name);
  const days = table.identity.filter(({ type }) => type.kind === 'date');
  const exact = days.map((column) => statement.dialect.exact(column.type, statement.own(column)));
  const cells = join([own, ...numbered(statement, exact, projection.width)]);
  const conditions = await conditionsOf(request, statement, search);
  // Transactions that lock in one order do not deadlock.
  const order = table.identity.map((column) => statement.own(column));
  const ending = sql`${order.length > 0 ? sql` ORDER BY ${join(order)}` : nothing}${
    Number.isFinite(search.limit) ? raw(` LIMIT ${search.limit}`) : nothing
  }`;
  const read = {
    cells,
    width: projection.width + days.length,
    conditions,
    ending,
    skipBarred: search.skipBarred,
  };
  const rows = await (search.lock
    ? statement.readLocked(request, read)
    : request.run(statement, sql`${statement.select(cells, conditions)}${ending}`));
  if (rows.length === 0) return [];
  projection.decode(rows);

  const loadedRows = rows.map((row) => loadedRowOf(row, 0, 1));
  const found = await withInstances(request, projection, find, loadedRows);
  const key = projection.columns().filter(([column]) => table.identity.includes(column));
  const cellsOf = { key, all: projection.instanceColumns() };
  return found.map((loadedRow) =>
    keepTimes(forWriting(table, cellsOf, loadedRow), days, loadedRow.cells, projection.width),
  );
}

export async function findRow(request: Request, table: Table, search: Omit<RowSearch, 'limit'>) {
  // Two stored times, or a UUID in two cases, may be one value. To write either could be to write the wrong row.
  const mayBeShared =
    search.lock && search.by?.to.some(({ type }) => isTemporal(type) || type.kind === 'uuid');
  const [row, other] = await findRows(request, table, { ...search, limit: mayBeShared ? 2 : 1 });
  if (other)
    throw new RequestError(
      'CONFLICT',
      `More than one ${table.name} shows this key. Use a filter to name the row.`,
    );
  return row;
}

/** Whether distinct rows, which this transaction has locked or made, all meet some conditions. */
export async function rowsMatch(
  request: Request,
  table: Table,
  rows: readonly Model[],
  conditions: readonly Sql[],
) {
  if (conditions.length === 0) return true;
  const statement = new TableStatement(request, table);
  // A locking read sees the latest version even where the host's transaction reads from a snapshot.
  const found = await statement.readLocked(request, {
    // Another row may have an equal key, and must not pass in the place of one of these.
    cells: join(numbered(statement, [sql`CASE WHEN ${and(conditions)} THEN 1 ELSE 0 END`])),
    width: 1,
    conditions: [statement.isAnyOf(rows)],
  });
  return found.length >= rows.length && found.every((row) => Number(row[0]) === 1);
}
