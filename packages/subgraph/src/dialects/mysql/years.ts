/**
 * Any integer attribute may stand for a YEAR column. Beside one, the database takes the number 24 for 2024, and
 * looks in an index for 0 in place of a number that is no year. What is added here changes nothing for other columns.
 */

import { raw, type Sql, sql } from '../../fragment.js';
import type { Comparison } from '../common/dialect.js';

const [firstYear, lastYear] = [1901, 2155];

export const isShort = (operand: unknown) => Number(operand) > 0 && Number(operand) < 100;

/** The years that the numbers 1 to 99 are taken for. */
const [firstShort, lastShort] = [1970, 2069];

/** Mends `plain`, which tests a column for being one of some integers. */
export function amongYears(plain: Sql, value: Sql, candidates: readonly unknown[]): Sql {
  if (!candidates.some(isShort)) return plain;
  // Unlike the column, a sum is never a YEAR.
  const number = sql`${value} + 0`;
  const isOther = sql`${number} NOT BETWEEN ${raw(`${firstShort} AND ${lastShort}`)}`;
  const meant = candidates.map(Number).filter((each) => each >= firstShort && each <= lastShort);
  if (meant.length === 0) return sql`(${plain} AND ${isOther})`;
  return sql`(${plain} AND (${isOther} OR FIND_IN_SET(${number}, ${meant.join()}) > 0))`;
}

/** Mends `plain`, which compares a column with an integer. */
export function compareYears(plain: Sql, value: Sql, symbol: Comparison, operand: unknown): Sql {
  if (symbol === '=') return amongYears(plain, value, [operand]);
  const isBelow = symbol.startsWith('<');
  if (isBelow && Number(operand) > lastYear) return sql`(${plain} OR ${value} <= ${raw(`${lastYear}`)})`;
  if (!isShort(operand)) return plain;
  const first = raw(`${firstYear}`);
  return isBelow ? sql`(${plain} AND ${value} < ${first})` : sql`(${plain} OR ${value} >= ${first})`;
}
