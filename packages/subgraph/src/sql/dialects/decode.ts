/** An integer that was selected as text, as a number if that is exact. */
export function decodeInteger(cell: unknown): unknown {
  const number = Number(cell);
  return Number.isSafeInteger(number) ? number : cell;
}

export const decodeBoolean = (cell: unknown) => Boolean(Number(cell));

export const decodeJson = (cell: unknown) => (typeof cell === 'string' ? JSON.parse(cell) : cell);

const blank = [...Buffer.from('0000-00-00T00:00:00.000Z')];
const iso = [...blank];

/**
 * `2024-05-06 07:08:09.123456` in UTC, ending at `end`, as ISO text. This is far cheaper than a Date,
 * and than joining slices, which JSON.stringify would have to copy again.
 */
export function isoFromUtc(text: string, end: number): string {
  for (let index = 0; index < 23; index++)
    iso[index] = index < end && index !== 10 ? text.charCodeAt(index) : (blank[index] as number);
  return String.fromCharCode(...iso);
}
