import { defined } from '../../defined.js';
import type { ValueType } from '../../model/descriptions/description.js';
import { LoadedDate } from '../../model/sequelize/dates.js';

/** An integer that was selected as text, as a number if that is exact. */
export function decodeInteger(cell: unknown): unknown {
  const number = Number(cell);
  return Number.isSafeInteger(number) ? number : cell;
}

export const decodeBoolean = (cell: unknown) => Boolean(Number(cell));

/** What programs write for false where a boolean is stored as text. */
export const falseTexts = ['false', 'f', 'no', 'n', 'off'].flatMap((word) => [
  word,
  word.toUpperCase(),
  word.charAt(0).toUpperCase() + word.slice(1),
]);

/** The same as a list in SQL. */
export const falseWords = falseTexts.map((word) => `'${word}'`).join(', ');

export const decodeJson = (cell: unknown) => (typeof cell === 'string' ? JSON.parse(cell) : cell);

const blank = [...Buffer.from('0000-00-00T00:00:00.000Z')];
const iso = [...blank];

/**
 * `2024-05-06 07:08:09.123456` in UTC, ending at `end`, as ISO text. This is far cheaper than a Date,
 * and than joining slices, which JSON.stringify would have to copy again.
 */
export function isoFromUtc(text: string, end: number): string {
  for (let index = 0; index < 23; index++)
    iso[index] = index < end && index !== 10 ? text.charCodeAt(index) : defined(blank[index]);
  return String.fromCharCode(...iso);
}

/**
 * Extends a decoder of milliseconds for a timestamp that is a key, which keeps its microseconds and
 * its spelling. `isUsual` tells the cells that Sequelize would find again without them.
 */
export function timestampDecoder(
  { precise }: ValueType,
  decode: (cell: unknown) => string | Date | null,
  isUsual: (text: string, decoded: string | Date) => boolean,
): (cell: unknown) => unknown {
  if (!precise) return decode;
  return (cell) => {
    const decoded = decode(cell);
    if (decoded === null || isUsual(String(cell), decoded)) return decoded;
    const time = new Date(decoded).getTime();
    const [, digits] = /:\d\d\.\d{3}(\d{1,3})/.exec(String(cell)) ?? [];
    const stored = typeof cell === 'number' ? cell : String(cell);
    return Number.isNaN(time) ? decoded : new LoadedDate(time, digits, stored);
  };
}
