import { defined } from '../defined.js';
import type { IndexedKey } from '../dialects/common/dialect.js';
import { and, join, raw, type Sql, sql, where } from '../fragment.js';
import { andThen, type MaybePromise } from '../maybe-promise.js';
import { type Column, fieldRulesOn, type JoinStep, type Table } from '../model/descriptions/description.js';
import { isInteger } from '../model/descriptions/value-types.js';
import { joinConditions, joinKeys, keyConditions, paddingTest, seeksKeys } from './join-keys.js';
import { isEqual, isKey, main, type Statement } from './statement.js';

export type JoinPath = readonly [JoinStep, ...JoinStep[]];

/** The rows that a statement reads, under the alias `t`. */
export interface FromClause {
  readonly from: Sql;
  readonly conditions: readonly Sql[];
  /** For a batch: what tells which key a row was found by. */
  readonly keyIndex?: Sql;
}

function visit(
  statement: Statement,
  joinPath: readonly JoinStep[],
  index: number,
  alias: string,
): MaybePromise<Sql> {
  const { table, to, scopes } = defined(joinPath[index]);
  const fieldRules = fieldRulesOn(table, [...to, ...(joinPath[index + 1]?.from ?? [])]);
  return statement.from(table, alias, { scopes, fieldRules });
}

const columnsOf = (statement: Statement, table: Table, alias: string, columns: readonly Column[]) =>
  columns.map((column) => statement.column(table, alias, column));

function discriminated(statement: Statement, table: Table, alias: string, { when }: JoinStep): Sql[] {
  return when
    ? [isEqual(statement, when.column.type, statement.column(table, alias, when.column), when.value)]
    : [];
}

/** Joins some keys to the rows of a step. `CROSS JOIN` has the keys read first, which only pays with an index. */
async function joinedTo(statement: Statement, keys: Sql, joinStep: JoinStep, rows: Sql, on: readonly Sql[]) {
  const seeks = await seeksKeys(statement, joinStep);
  return sql`${keys} ${raw(seeks ? 'CROSS JOIN' : 'JOIN')} ${rows} ON ${and(on)}`;
}

/** The rows at the end of `joinPath`, where the first step's rows pass `start`. Each appears once. */
function reached(
  statement: Statement,
  joinPath: readonly JoinStep[],
  start: (alias: string) => MaybePromise<Sql[]>,
  alias: string,
  index = joinPath.length - 1,
): MaybePromise<FromClause> {
  return andThen(visit(statement, joinPath, index, alias), (from) =>
    index === 0
      ? andThen(start(alias), (conditions): FromClause => ({ from, conditions }))
      : linkedTo(statement, joinPath, start, alias, index).then((condition) => ({
          from,
          conditions: [condition],
        })),
  );
}

/** Whether the earlier steps of `joinPath` lead to the row called `alias`. */
async function linkedTo(
  statement: Statement,
  joinPath: readonly JoinStep[],
  start: (alias: string) => MaybePromise<Sql[]>,
  alias: string,
  index: number,
): Promise<Sql> {
  const [previous, joinStep] = [defined(joinPath[index - 1]), defined(joinPath[index])];
  const inner = statement.alias();
  const earlier = await reached(statement, joinPath, start, inner, index - 1);
  const values = columnsOf(statement, previous.table, inner, joinStep.from);
  const links = await joinKeys(statement, previous.table, joinStep, alias, values);
  const conditions = where([
    ...earlier.conditions,
    ...discriminated(statement, previous.table, inner, joinStep),
  ]);
  if (links.others.length > 0) {
    // `IN` only tests equality, so a join finds the values as the table stores them.
    const match = statement.alias();
    const on = await joinConditions(statement, previous.table, joinStep, match, values);
    const rows = await joinedTo(
      statement,
      earlier.from,
      joinStep,
      await visit(statement, joinPath, index, match),
      on,
    );
    const [own, stored] = [alias, match].map((each) =>
      join(columnsOf(statement, joinStep.table, each, joinStep.to)),
    );
    return sql`(${own}) IN (SELECT ${stored} FROM ${rows}${conditions})`;
  }
  const tables = join([earlier.from, ...links.tables]);
  return sql`(${join(links.own)}) IN (SELECT ${join(links.keys)} FROM ${tables}${conditions})`;
}

/** The rows that a relation leads to from the row called `parent`, for a subquery. */
export function related(
  statement: Statement,
  table: Table,
  parent: string,
  joinPath: JoinPath,
  alias: string,
) {
  const [first] = joinPath;
  const start = async (inner: string) => [
    ...(await joinConditions(
      statement,
      table,
      first,
      inner,
      columnsOf(statement, table, parent, first.from),
    )),
    ...discriminated(statement, table, parent, first),
  ];
  return reached(statement, joinPath, start, alias);
}

const keyTableColumns = ({ to }: JoinStep) => to.map((_, index) => raw(`k.k${index}`));

/** The rows for a key of an outer select, by default that of the key table, for a lateral subquery. */
export function rowsOfEachKey(
  statement: Statement,
  joinPath: JoinPath,
  key = keyTableColumns(joinPath[0]),
): MaybePromise<FromClause> {
  return reached(statement, joinPath, (alias) => keyConditions(statement, joinPath[0], alias, key), main);
}

export function rowsOfOneKey(
  statement: Statement,
  joinPath: JoinPath,
  { values }: IndexedKey,
): MaybePromise<FromClause> {
  const [joinStep] = joinPath;
  const { table, to, sources } = joinStep;
  const { dialect } = statement;
  const mayBePadded = sources && dialect.findPadded;
  const start = (alias: string) => {
    const matches = (test: typeof isEqual, column: Column, index: number) =>
      test(statement, column.type, statement.column(table, alias, column), values[index]);
    if (!to.some(({ type }) => type.kind === 'date' || (mayBePadded && type.kind === 'text')))
      return to.map((column, index) => matches(isEqual, column, index));
    return Promise.all(
      to.map(async (column, index) => {
        const test = await paddingTest(statement, joinStep, index);
        if (test)
          return test(statement.column(table, alias, column), dialect.bind(column.type, values[index]));
        const hasTime = column.type.kind === 'date' && !(await statement.reader.isDayOnly(table, column));
        return matches(hasTime ? isKey : isEqual, column, index);
      }),
    );
  };
  return reached(statement, joinPath, start, main);
}

/**
 * An integer key can be compared in JavaScript, so each row is matched to its key by its own value. Other
 * keys are matched by the database, which knows the collation, against a table of keys and their indexes.
 */
export function matchesByValue([{ to }]: JoinPath): boolean {
  return to.length === 1 && isInteger(defined(to[0]).type);
}

async function firstJoin(
  statement: Statement,
  joinPath: JoinPath,
  keys: readonly IndexedKey[],
  alias: string,
) {
  const [joinStep] = joinPath;
  const { dialect } = statement;
  const from = await visit(statement, joinPath, 0, alias);
  if (matchesByValue(joinPath)) {
    const column = defined(joinStep.to[0]);
    const { type } = column;
    const keyIndex = dialect.comparable(type, statement.column(joinStep.table, alias, column));
    return {
      from,
      keyIndex,
      conditions: [
        dialect.isAnyOf(
          type,
          keyIndex,
          keys.map(({ values }) => values[0]),
        ),
      ],
    };
  }
  const on = await keyConditions(statement, joinStep, alias, keyTableColumns(joinStep));
  return {
    from: await joinedTo(statement, dialect.keyTable(joinStep.table, joinStep.to, keys), joinStep, from, on),
    keyIndex: raw('k.slot'),
    conditions: [],
  };
}

/** The rows for all keys at once. A row appears once for each key that reaches it. */
export async function rowsOfKeys(
  statement: Statement,
  joinPath: JoinPath,
  keys: readonly IndexedKey[],
): Promise<FromClause> {
  let alias = joinPath.length === 1 ? main : statement.alias();
  let fromClause: Required<FromClause> = await firstJoin(statement, joinPath, keys, alias);
  for (let index = 1; index < joinPath.length; index++) {
    const [{ table }, joinStep] = [defined(joinPath[index - 1]), defined(joinPath[index])];
    const link = statement.alias();
    const carried = columnsOf(statement, table, alias, joinStep.from).map(
      (column, at) => sql`${column} AS ${raw(`k${at}`)}`,
    );
    const conditions = where([...fromClause.conditions, ...discriminated(statement, table, alias, joinStep)]);
    const links = sql`SELECT DISTINCT ${fromClause.keyIndex} AS slot, ${join(carried)} FROM ${fromClause.from}${conditions}`;
    alias = index === joinPath.length - 1 ? main : statement.alias();
    const on = await joinConditions(
      statement,
      table,
      joinStep,
      alias,
      joinStep.to.map((_, at) => raw(`${link}.k${at}`)),
    );
    const rows = await visit(statement, joinPath, index, alias);
    const from = await joinedTo(statement, sql`(${links}) AS ${raw(link)}`, joinStep, rows, on);
    fromClause = { from, keyIndex: raw(`${link}.slot`), conditions: [] };
  }
  return fromClause;
}

export function allRows(statement: Statement): MaybePromise<FromClause> {
  return andThen(statement.from(statement.table, main), (from) => ({ from, conditions: [] }));
}
