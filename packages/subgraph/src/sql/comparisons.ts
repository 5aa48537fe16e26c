import type { Comparison, Dialect } from '../dialects/common/dialect.js';
import { and, or, raw, type Sql, sql } from '../fragment.js';
import type { ValueType } from '../model/descriptions/description.js';
import { storedFormsOf } from '../model/descriptions/stored-values.js';
import { float } from '../model/descriptions/value-types.js';
import { dayOf, digitsOf, PreciseDate, toInfinite } from '../timestamps.js';

/** A value in SQL that operands are compared with, as a field would show it. */
export interface Compared {
  readonly sql: Sql;
  readonly type: ValueType;
  /** It is what some program stored, whereas an aggregate or a part of a date is already in its shown form. */
  readonly isColumn?: boolean;
}

const oneDay = 86_400_000;

/**
 * For an operand that stands for many stored values, as a millisecond does for its microseconds: they
 * are those after the first edge, up to and including the second. An index can seek both.
 */
function edgesOf(
  dialect: Dialect,
  type: ValueType,
  operand: unknown,
  bind: Dialect['bind'],
): [Sql, Sql] | undefined {
  if (type.kind === 'date' && !toInfinite(operand)) {
    const day = String(operand);
    return [dialect.endOfDay(dayOf(new Date(Date.parse(day) - oneDay))), dialect.endOfDay(day)];
  }
  if (type.kind !== 'datetime' || !(operand instanceof Date)) return undefined;
  const digits = digitsOf(operand);
  // No database stores less than a microsecond, so no value equals this one.
  if (Number(digits.slice(3)) > 0) return [bind(type, operand), bind(type, operand)];
  if (digits || type.precise) return undefined;
  const endOf = (millisecond: number) => bind(type, new PreciseDate(millisecond, '999'));
  return [endOf(operand.getTime() - 1), endOf(operand.getTime())];
}

function compareEdges(value: Sql, symbol: Comparison, [before, last]: [Sql, Sql]): Sql {
  if (symbol === '=') return sql`(${value} > ${before} AND ${value} <= ${last})`;
  const edge = symbol === '>=' || symbol === '<' ? before : last;
  return symbol.startsWith('>') ? sql`${value} > ${edge}` : sql`${value} <= ${edge}`;
}

/** A stored number is shown with fewer digits. The loose bounds on the column itself are for its index. */
function compareRounded(
  dialect: Dialect,
  { type, sql: value }: Compared,
  symbol: Comparison,
  operand: unknown,
) {
  const rounded = dialect.rounded?.(type, value, operand);
  if (!rounded) return undefined;
  const [low, high] = [Number(operand) - rounded.margin, Number(operand) + rounded.margin];
  return and([
    ...(symbol.startsWith('<') || !Number.isFinite(low)
      ? []
      : [sql`${value} >= ${dialect.bind(float, low)}`]),
    ...(symbol.startsWith('>') || !Number.isFinite(high)
      ? []
      : [sql`${value} <= ${dialect.bind(float, high)}`]),
    sql`${rounded.sql} ${raw(symbol)} ${dialect.bind(type, operand)}`,
  ]);
}

/** The comparisons that are not simply of the value with the bound operand. */
function compareSpecially(
  dialect: Dialect,
  compared: Compared,
  symbol: Comparison,
  operand: unknown,
  bind: Dialect['bind'],
) {
  const { type, sql: value, isColumn } = compared;
  const edges = edgesOf(dialect, type, operand, bind);
  if (edges) return compareEdges(isColumn ? dialect.comparable(type, value) : value, symbol, edges);
  if (!isColumn) return undefined;
  if (type.kind === 'boolean') return dialect.isTruthValue?.(value, operand === true);
  if (type.kind === 'uuid' && symbol !== '=')
    return sql`${dialect.shown(type, value)} ${raw(symbol)} ${String(operand).toLowerCase()}`;
  return compareRounded(dialect, compared, symbol, operand);
}

/** The timestamps in a list or a range compare in milliseconds, unless the operand has more digits. */
export function comparableWith(dialect: Dialect, { type, sql: value }: Compared, operand: unknown): Sql {
  const isExact = type.element && /:\d\d\.\d{4}/.test(JSON.stringify(operand));
  return isExact ? value : dialect.comparable(type, value);
}

function compareUsually(
  dialect: Dialect,
  compared: Compared,
  symbol: Comparison,
  operand: unknown,
  bind: Dialect['bind'],
): Sql {
  const { type, sql: value, isColumn } = compared;
  const special = compareSpecially(dialect, compared, symbol, operand, bind);
  if (special) return special;
  if (type.kind === 'uuid' && symbol === '=')
    return dialect.isAnyOf(type, value, storedFormsOf(type, operand));
  const comparable = isColumn ? comparableWith(dialect, compared, operand) : value;
  return sql`${comparable} ${raw(symbol)} ${bind(type, operand, value)}`;
}

/** Compares a value, as its field shows it, with an operand in its stored form. */
export function compare(dialect: Dialect, compared: Compared, symbol: Comparison, operand: unknown): Sql {
  const usual = (bind: Dialect['bind'], value = compared.sql) =>
    compareUsually(dialect, { ...compared, sql: value }, symbol, operand, bind);
  return (
    dialect.compare?.({ type: compared.type, value: compared.sql, symbol, operand, usual }) ??
    usual(dialect.bind)
  );
}

/** Whether a value, as its field shows it, is one of some operands. */
export function isAmong(dialect: Dialect, compared: Compared, operands: readonly unknown[]): Sql {
  const special = operands.map(
    (operand) =>
      compareSpecially(dialect, compared, '=', operand, dialect.bind) &&
      compare(dialect, compared, '=', operand),
  );
  const listed = operands.flatMap((operand, at) =>
    special[at] ? [] : storedFormsOf(compared.type, operand),
  );
  return or([
    ...special.filter((condition) => condition !== undefined),
    ...(listed.length > 0 ? [dialect.isAnyOf(compared.type, compared.sql, listed)] : []),
  ]);
}
