/**
 * A `timestamp` without a zone is read in the session's, where a time that the clocks skipped becomes one of the hour
 * after it. Its index is in the stored order, so a seek for an instant of that hour can go astray. A cast to
 * `timestamptz` keeps such an index out of a comparison, and is nothing to a column that has a zone.
 */
import { and, or, type Sql, sql } from '../../fragment.js';
import { datetime } from '../../model/descriptions/value-types.js';
import { LoadedDate } from '../../model/sequelize/dates.js';
import { digitsOf } from '../../timestamps.js';
import { clockChanges } from '../common/clock-changes.js';
import type { ValueFunctions } from '../common/dialect.js';

const instantOf = (value: Sql) => sql`${value}::timestamptz`;

/** An instant may be stored at its own offset, or at that of the day before. */
export function isAtInstant(value: Sql, key: Sql): Sql {
  const instant = instantOf(key);
  const skipped = sql`(${instant} - interval '24 hours')::timestamp + interval '24 hours'`;
  const usual = sql`${instant}::timestamp`;
  return sql`(${instantOf(value)} = ${instant} AND ${value} BETWEEN LEAST(${skipped}, ${usual}) AND ${usual})`;
}

export function withSkippedTimes(values: ValueFunctions, timezone: string): ValueFunctions {
  const changes = clockChanges(timezone);

  /** For an operand in the hour after a skipped one: the nearest instants on each side that an index can seek. */
  function safeBounds(operand: unknown): Sql[] | undefined {
    const change = operand instanceof Date && changes.near(operand);
    if (!change || change.after < change.before) return undefined;
    const [low, high] = [change.at - 1000, change.at + change.after - change.before + 1000];
    if (operand.getTime() <= low || operand.getTime() >= high) return undefined;
    return [low, high].map((time) => values.bind(datetime, new Date(time)));
  }

  return {
    ...values,
    shown: (type, value) => values.shown(type, type.kind === 'datetime' ? instantOf(value) : value),
    compare({ value, symbol, operand, usual }) {
      const [low, high] = safeBounds(operand) ?? [];
      if (!low) return undefined;
      return and([
        usual(values.bind, instantOf(value)),
        ...(symbol.startsWith('<') ? [] : [sql`${value} >= ${low}`]),
        ...(symbol.startsWith('>') ? [] : [sql`${value} <= ${high}`]),
      ]);
    },
    isAnyOf(type, value, candidates) {
      if (type.kind !== 'datetime') return values.isAnyOf(type, value, candidates);
      const bounds = candidates.map(safeBounds);
      const others = candidates.filter((_, index) => !bounds[index]);
      const near = bounds.flatMap((each, index) => {
        if (!each) return [];
        const instant = values.bind(type, candidates[index]);
        return sql`(${instantOf(value)} = ${instant} AND ${value} BETWEEN ${each[0]} AND ${each[1]})`;
      });
      return or([values.isAnyOf(type, value, others), ...near]);
    },
    // A key keeps its stored spelling, by which Sequelize writes to its row.
    read(type, value) {
      const usual = values.read(type, value);
      if (type.kind !== 'datetime' || !type.precise) return usual;
      const isSkipped = sql`${instantOf(value)}::timestamp <> ${value}::timestamp`;
      return {
        sql: sql`${usual.sql} || CASE WHEN ${isSkipped} THEN '|' || ${value}::text ELSE '' END`,
        decode(cell) {
          const [instant, stored] = String(cell).split('|');
          const decoded = usual.decode?.(instant);
          if (!stored) return decoded;
          const date = decoded instanceof Date ? decoded : new Date(String(decoded));
          return new LoadedDate(date.getTime(), digitsOf(date), stored);
        },
      };
    },
  };
}
