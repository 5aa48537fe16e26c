import { LRUCache } from 'lru-cache';
import { LoadedDate, offsetOf, toWallClock } from '../../model/sequelize/dates.js';
import { digitsOf, hasFourDigitYear, PreciseDate } from '../../timestamps.js';

const oneDay = 86_400_000;

/** A change of a zone's offset, in milliseconds. */
interface ClockChange {
  readonly at: number;
  readonly before: number;
  readonly after: number;
  /** Sequelize reads the wall-clock times below this one at the earlier offset, be they skipped or repeated. */
  readonly boundary: string;
}

/** A timestamp as the wall-clock text that it has at a fixed offset. */
export const atOffset = (date: Date, offset: number) =>
  toWallClock(new PreciseDate(date.getTime() + offset, digitsOf(date)), '+00:00');

function changeAround(day: number, timezone: string): ClockChange | false {
  let [early, late] = [(day - 1) * oneDay, (day + 2) * oneDay];
  if (![early - oneDay, late + oneDay].every((time) => hasFourDigitYear(new Date(time)))) return false;
  const offsetAt = (time: number) => offsetOf(new Date(time), timezone) * 1000;
  const [before, after] = [offsetAt(early), offsetAt(late)];
  if (before === after) return false;
  while (late - early > 1000) {
    const middle = early + Math.floor((late - early) / 2000) * 1000;
    if (offsetAt(middle) === before) early = middle;
    else late = middle;
  }
  return { at: late, before, after, boundary: atOffset(new Date(late), Math.max(before, after)) };
}

/** Around a change of a zone's clocks, a timestamp may be what two wall-clock times are read as, or none. */
export function clockChanges(timezone: string) {
  const isFixed = /^[-+]/.test(timezone);
  const byDay = new LRUCache<number, ClockChange | false>({
    max: 1000,
    memoMethod: (day) => changeAround(day, timezone),
  });

  /** The change within a day or so of a timestamp, if there is one. */
  const near = (date: Date) => (!isFixed && byDay.memo(Math.floor(date.getTime() / oneDay))) || undefined;

  /** The wall-clock times that a key may be stored as. One that was read from a row knows its own. */
  function spellings(date: Date): string[] {
    const change = near(date);
    const written = toWallClock(date, timezone);
    const skipped = change && atOffset(date, change.before);
    if (!change || !skipped || skipped === written || skipped >= change.boundary) return [written];
    const own = date instanceof LoadedDate ? String(date.format()).slice(0, 19) : undefined;
    const known = [written, skipped].filter((text) => text.slice(0, 19) === own);
    return known.length > 0 ? known : [written, skipped];
  }

  return { near, spellings };
}
