import { defined } from '../../defined.js';
import { raw, type Sql, sql } from '../../fragment.js';
import { getOrCreate } from '../../get-or-create.js';
import { toWallClock } from '../../model/sequelize/dates.js';

const minute = 60;
const fortnight = 14 * 24 * 60 * minute;
const [firstSecond, lastSecond] = [Date.UTC(1900, 0) / 1000, Date.UTC(2100, 0) / 1000];
/** What `TO_SECONDS` gives for the start of 1970. */
const epoch = 62_167_219_200;

/** A zone's offsets in seconds, and the wall-clock times at which each gives way to the next. */
interface Offsets {
  readonly offsets: readonly number[];
  readonly changes: readonly number[];
}

function findOffsets(timezone: string): Offsets {
  const offsetAt = (timestamp: number) =>
    Date.parse(`${toWallClock(new Date(timestamp * 1000), timezone).replace(' ', 'T')}Z`) / 1000 - timestamp;
  let offset = offsetAt(firstSecond);
  const offsets = [offset];
  const changes: number[] = [];
  const end = /^[-+]/.test(timezone) ? firstSecond : lastSecond;
  for (let early = firstSecond; early < end; ) {
    let late = early + fortnight;
    if (offsetAt(late) !== offset) {
      while (late - early > minute) {
        const middle = early + Math.floor((late - early) / minute / 2) * minute;
        if (offsetAt(middle) === offset) early = middle;
        else late = middle;
      }
      // Sequelize reads an hour that the clocks repeat as the first of the two.
      changes.push(epoch + late + Math.max(offset, offsetAt(late)));
      offset = offsetAt(late);
      offsets.push(offset);
    }
    early = late;
  }
  return { offsets, changes };
}

const known = new Map<string, Offsets>();
const offsetsOf = (timezone: string) => getOrCreate(known, timezone, () => findOffsets(timezone));

/** Moves a wall-clock time that the clocks skipped to the later one that Sequelize reads it as. */
export function wallClockAsShown(timezone: string): (value: Sql) => Sql {
  const { offsets, changes } = offsetsOf(timezone);
  const gaps = changes
    .map((end, at) => ({ end, length: defined(offsets[at + 1]) - defined(offsets[at]) }))
    .filter(({ length }) => length > 0);
  if (gaps.length === 0) return (value) => value;
  const times = raw(gaps.map(({ end, length }) => `${end - length},${end}`).join());
  const amounts = raw(gaps.map(({ length }) => `${length},0`).join());
  return (value) =>
    sql`(${value} + INTERVAL ELT(INTERVAL(TO_SECONDS(${value}), ${times}) + 1, 0, ${amounts}) SECOND)`;
}

/**
 * Turns MySQL's wall-clock times in a zone into UTC. `CONVERT_TZ` will not do: it gives null for a
 * named zone unless the server has had its zone tables loaded, and skips times before 1970 or after 2038.
 */
export function wallClockToUtc(timezone: string): (value: Sql) => Sql {
  const { offsets, changes } = offsetsOf(timezone);
  const [amounts, times] = [raw(offsets.join()), raw(changes.join())];
  return (value) =>
    changes.length === 0
      ? sql`(${value} - INTERVAL ${amounts} SECOND)`
      : sql`(${value} - INTERVAL ELT(INTERVAL(TO_SECONDS(${value}), ${times}) + 1, ${amounts}) SECOND)`;
}
